"""What every density that was estimated from data offers, in any dimension."""

import math
from abc import abstractmethod
from functools import cached_property
from typing import Any

from medde.arrays import FloatArray
from medde.densities.base import Density, Facts
from medde.densities.members import FitMembers
from medde.densities.misfit import agreement_in_words, concavity_in_words
from medde.sample.data import Data
from medde.solvers.report import Report


class Fit(Density, FitMembers):
    """A density that a solver estimated from data. Every estimator returns a subclass of it.

    A subclass lists it first among its base classes, and has the fields `report` and `_data`.

    Attributes
    ----------
    report
        How the fit was computed, and whether it passed the check of optimality.
    """

    report: Report
    _data: Data

    @cached_property
    def data(self) -> Data:
        """What was observed."""
        return self._data.protected()

    @cached_property
    def loglik(self) -> float:
        """The mean log-likelihood of the data, using their weights if they have any."""
        return self._data.loglik(self)

    @cached_property
    def misfit(self) -> float:
        """How well the fit suits the data: the largest distance between its CDF and theirs.

        This is the Kolmogorov-Smirnov distance, but measured at the middle of each jump of the
        empirical CDF, so that rounded data are not penalised. Values up to about 1.63 / √n can
        arise by chance. In several dimensions it is the largest over the columns and the principal
        axes.
        """
        return self._data.misfit(self)

    @property
    def assumption(self) -> str | None:
        """The shape that the fit assumes, in words. None if it assumes none."""
        return concavity_in_words(getattr(self, "alpha", 1.0))

    @property
    @abstractmethod
    def knots(self) -> FloatArray:
        """The points at which the transformed density bends, and the support's corners."""

    @abstractmethod
    def smoothed(self, bandwidth: Any = None) -> Density:
        """The convolution with a Gaussian. By default the result has the data's variance."""

    def __repr__(self) -> str:
        state = "converged" if self.report.converged else "NOT converged"
        return f"<{self._title()}: n={self._size}, {len(self.knots)} knots, {state}>"

    @property
    def _size(self) -> str:
        if (size := float(self._data.size)) == math.inf:
            return "unknown"
        return f"{size:.10g}" if size.is_integer() else f"{size:.1f} effective"

    def _solver_facts(self) -> Facts:
        report = self.report
        converged = "yes" if report.converged else "NO"
        return [
            ("Observations", self._size),
            ("Mean log-likelihood", f"{self.loglik:.6f}"),
            ("Objective", f"{report.objective:.7g}"),
            ("Solver", f"{report.solver}, {report.iterations} steps, {report.seconds:.2g} s"),
            ("Converged", f"{converged} (residual {report.residual:.1e})"),
            *self._agreement_facts(),
        ]

    def _agreement_facts(self) -> Facts:
        return [
            ("Assumes", self.assumption or "no shape: a penalty keeps it smooth"),
            ("Agrees with the data", agreement_in_words(self.misfit, self._data.size)),
        ]
