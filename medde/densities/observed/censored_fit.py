"""The log-concave MLE for censored data, whose tails may run to infinity."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Facts
from medde.densities.observed.soundness import keeps_its_mass
from medde.densities.univariate.pieces import Pieces, normalised
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER, array, several
from medde.sample.censored.rows import Censored
from medde.solvers.censored.solve import CensoredSolution
from medde.solvers.report import Report

# An infinite tail is stored as one finite piece, along which the log density falls by this much.
# The probability beyond it underflows to zero, so only the logarithmic methods extrapolate.
_TAIL_DROP = 800.0
_FAINT = 1e-9  # the probability left in an infinite tail beyond the outermost breakpoint

MEMBERS = {
    "knots": ("_knots", array(1)),
    "log_heights": ("_log_heights", array(1)),
    "decays": ("_decays", several(NUMBER, NUMBER)),
    "report": Nested(Report),
    "sample": ("_data", Nested(Censored)),
}


def has_sound_shape(fit: Any, cure: float = 0.0) -> bool:
    """Whether the fields of a saved fit describe a density of mass 1 - `cure`."""
    is_ordered = len(fit._knots) == len(fit._log_heights) and (np.diff(fit._knots) > 0).all()
    has_width = len(fit._knots) > 1 or min(fit._decays) < math.inf
    if not (is_ordered and has_width and all(decay > 0 for decay in fit._decays)):
        return False
    timed = CensoredFit(fit.report, fit._data, fit._knots, fit._log_heights, fit._decays)
    return keeps_its_mass(fit, fit._log_heights.max(), timed.logpdf(fit._knots).max(), 1 - cure)


@saved_as("censored-fit", has_sound_shape, **MEMBERS)
@dataclass(frozen=True, eq=False, repr=False)
class CensoredFit(PiecewiseFit):
    """The log-concave MLE for censored data.

    The log density is linear between the knots. Beyond each outer knot the density is either zero
    or has an exponential tail.

    Attributes
    ----------
    report
        The solver's `Report`. It checks that the likelihood is stationary.
    """

    report: Report
    _data: Censored
    _knots: FloatArray
    _log_heights: FloatArray
    _decays: tuple[float, float]

    alpha: ClassVar[float] = 1.0  # type: ignore[misc]

    @classmethod
    def of(cls, rows: Censored, solution: CensoredSolution) -> CensoredFit:
        """The fit for a solver's solution."""
        return cls(solution.report, rows, solution.knots, solution.log_heights, solution.decays)

    def support(self) -> tuple[float, float]:
        below, above = self._decays
        return (
            float(self._knots[0]) if below == math.inf else -math.inf,
            float(self._knots[-1]) if above == math.inf else math.inf,
        )

    def _build_pieces(self) -> Pieces:
        edges, heights, (below, above) = self._knots, self._log_heights, self._decays
        if below < math.inf:
            edges = np.append(edges[0] - _TAIL_DROP / below, edges)
            heights = np.append(heights[0] - _TAIL_DROP, heights)
        if above < math.inf:
            edges = np.append(edges, edges[-1] + _TAIL_DROP / above)
            heights = np.append(heights, heights[-1] - _TAIL_DROP)
        return normalised(edges, heights[:-1], heights[1:], 0.0)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        near = np.clip(x, self._knots[0], self._knots[-1])
        return super()._logpdf(near) - self._drop(near - x, 0) - self._drop(x - near, 1)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        near = np.maximum(x, self._knots[0])
        return super()._logcdf(near) - self._drop(near - x, 0)

    def _logsf(self, x: FloatArray) -> FloatArray:
        near = np.minimum(x, self._knots[-1])
        return super()._logsf(near) - self._drop(x - near, 1)

    def _drop(self, distances: FloatArray, side: int) -> Any:
        """How much the log density, or log tail probability, falls this far past an outer knot."""
        if self._decays[side] == math.inf:
            return 0.0
        with np.errstate(over="ignore"):
            return self._decays[side] * np.maximum(distances, 0)

    def _breakpoints(self) -> FloatArray:
        far = np.array([self.ppf(_FAINT), self.isf(_FAINT)])
        return np.union1d(self._knots, far[np.isfinite(self._decays)])

    @property
    def _is_mle(self) -> bool:
        return True

    def _title(self) -> str:
        return "Log-concave MLE for censored data"

    def _facts(self) -> Facts:
        observations, *facts = super()._facts()
        return [observations, ("Rows", self._data.describe()), *facts, *self._extrapolation()]

    def _extrapolation(self) -> Facts:
        low, high = self._data.bounds
        shares = {f"below {low:.6g}": self.cdf(low), f"above {high:.6g}": self.sf(high)}
        parts = [f"{100 * share:.2g}% {place}" for place, share in shares.items() if share > 0]
        return [("Extrapolated", f"{' and '.join(parts)}, as an exponential tail")] * bool(parts)
