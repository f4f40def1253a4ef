"""A univariate fit without a grid."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray
from medde.densities.base import Facts
from medde.densities.misfit import terms_in_words
from medde.densities.univariate.pieces import Pieces, integrated_lower_tails, normalised
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.plotting.views import Curve
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER, array, increases
from medde.sample.conversion import as_floats
from medde.sample.data import Data
from medde.sample.observations import Sample
from medde.solvers.exact.solve import ExactSolution
from medde.solvers.report import Report


def _is_sound(fit: ExactFit) -> bool:
    has_heights = len(fit._knots) - len(fit._log_heights) in (0, 1)
    return has_heights and increases(fit._knots) and fit._data.dim == 1


@saved_as(
    "exact",
    _is_sound,
    alpha=NUMBER,
    knots=("_knots", array(1)),
    log_heights=("_log_heights", array(1)),
    report=Nested(Report),
    sample=("_data", Nested(Data)),
)
@dataclass(frozen=True, eq=False, repr=False)
class ExactFit(PiecewiseFit):
    """The log-concave MLE, a gridless ρ-concave fit or Grenander's estimator.

    Its knots are observations, and the transformed density is linear between them (for Grenander's
    estimator, constant).

    Attributes
    ----------
    alpha
        The Rényi exponent.
    report
        The solver's `Report`.
    """

    alpha: float
    report: Report
    _data: Data
    _knots: FloatArray
    _log_heights: FloatArray

    @classmethod
    def of(cls, data: Data, alpha: float, solution: ExactSolution) -> ExactFit:
        """The fit for a solver's solution."""
        return cls(alpha, solution.report, data, solution.knots, solution.log_heights)

    @property
    def assumption(self) -> str | None:
        return terms_in_words("Decreasing()" if self._stepwise else "Concave()", self.alpha)

    def integrated_cdf(self, t: ArrayLike) -> Any:
        """The integral of the CDF up to t."""
        query, end = as_floats(t, "t", self._units), self.support()[1]
        return self._within_support(self._integrated_cdf, query) + np.maximum(query - end, 0)

    def h_process(self, t: ArrayLike) -> Any:
        """The optimality condition: the integral up to t of the fit's CDF minus the sample's.

        A concave fit is optimal if and only if this is nowhere positive, and is zero at the knots.
        """
        return self._within_support(lambda x: self._integrated_cdf(x) - self._integrated_ecdf(x), t)

    def _within_support(self, formula: Any, t: ArrayLike) -> Any:
        return self._evaluate(
            formula, np.clip(as_floats(t, "t", self._units), *self.support()), 0, 0, closed=True
        )

    def _integrated_cdf(self, x: FloatArray) -> FloatArray:
        return integrated_lower_tails(self._pieces, x)

    def _integrated_ecdf(self, x: FloatArray) -> FloatArray:
        points, weights = self._distinct
        return np.interp(
            x, points, np.append(0, np.cumsum(np.cumsum(weights)[:-1] * np.diff(points)))
        )

    @cached_property
    def _distinct(self) -> tuple[FloatArray, FloatArray]:
        """The data as weighted points: their distinct values, or the edges of their bins."""
        points = self._data.empirical_cdf().points
        return points, self._data.binned(points, self)

    @property
    def _is_mle(self) -> bool:
        return self.alpha == 1 and not self._stepwise

    def _curves(self) -> dict[str, Curve]:
        label = "H: integrated difference of the CDFs"
        return super()._curves() | {"h": Curve(self.h_process, label, self.knots)}

    @property
    def _stepwise(self) -> bool:
        return len(self._log_heights) < len(self._knots)

    def _build_pieces(self) -> Pieces:
        heights = self._log_heights
        left, right = (heights, heights) if self._stepwise else (heights[:-1], heights[1:])
        return normalised(self._knots, left, right, self.alpha - 1)

    def _title(self) -> str:
        if self._stepwise:
            return "Grenander's estimator"
        return "Log-concave MLE" if self.alpha == 1 else f"Exact concave fit, alpha={self.alpha:g}"

    def _facts(self) -> Facts:
        observations, *facts = super()._facts()
        points = self._distinct[0]
        is_points = isinstance(self._data, Sample)
        count = ("Distinct values" if is_points else "Nodes of the bins", str(len(points)))
        facts = [observations, count, *facts]
        if self._stepwise:
            return facts
        if is_points:
            facts.append(
                ("Ranks of the knots", self._listed(points.searchsorted(self._knots) + 1, "d"))
            )
        if self.std() < self._data.spread(self):
            smoothed = self.smoothed()
            facts += [
                ("Smoothing bandwidth", f"{smoothed.bandwidth:.6g}"),
                ("Smoothed mode", smoothed._peak()),
            ]
        return facts
