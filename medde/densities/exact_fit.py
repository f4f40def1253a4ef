"""A univariate fit without a grid."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray
from medde.densities.base import Facts
from medde.densities.pieces import Pieces, integrated_lower_tails, normalised
from medde.densities.piecewise_fit import PiecewiseFit
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample
from medde.solvers.exact_choice import ExactSolution
from medde.solvers.report import Report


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
    _sample: Sample
    _knots: FloatArray
    _log_heights: FloatArray

    @classmethod
    def _of(cls, sample: Sample, alpha: float, solution: ExactSolution) -> "ExactFit":
        return cls(alpha, solution.report, sample, solution.knots, solution.log_heights)

    def integrated_cdf(self, t: ArrayLike) -> Any:
        """The integral of the CDF up to t."""
        query, end = as_floats(t, "t"), self.support()[1]
        return self._within_support(self._integrated_cdf, query) + np.maximum(query - end, 0)

    def h_process(self, t: ArrayLike) -> Any:
        """The integral up to t of the fit's CDF less the sample's.

        It characterises a concave fit: it is nowhere positive, and is zero at the knots.
        """
        return self._within_support(lambda x: self._integrated_cdf(x) - self._integrated_ecdf(x), t)

    def _within_support(self, formula: Any, t: ArrayLike) -> Any:
        return self._evaluate(
            formula, np.clip(as_floats(t, "t"), *self.support()), 0, 0, closed=True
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
        return self._sample.distinct()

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
        facts = [observations, ("Distinct values", str(len(points))), *facts]
        if self._stepwise:
            return facts
        facts.append(("Their ranks", self._listed(np.searchsorted(points, self._knots) + 1, "d")))
        if self.std() < self._sample.std:
            smoothed = self.smoothed()
            facts += [
                ("Smoothing bandwidth", f"{smoothed.bandwidth:.6g}"),
                ("Smoothed mode", smoothed._peak()),
            ]
        return facts
