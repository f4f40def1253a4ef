"""The log-concave MLE with a known mode."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from medde.arrays import FloatArray
from medde.densities.observed.soundness import keeps_its_mass
from medde.densities.univariate.pieces import Pieces, normalised
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER, array, increases
from medde.sample.data import Data
from medde.solvers.report import Report


def _is_sound(fit: "ModeFit") -> bool:
    has_heights = increases(fit._knots) and len(fit._knots) == len(fit._log_heights)
    if not (has_heights and fit._knots[0] <= fit._mode <= fit._knots[-1] and fit._data.dim == 1):
        return False
    return keeps_its_mass(fit, fit._log_heights.max(), fit.logpdf(fit._mode))


@saved_as(
    "mode-fit",
    _is_sound,
    mode=("_mode", NUMBER),
    knots=("_knots", array(1)),
    log_heights=("_log_heights", array(1)),
    report=Nested(Report),
    sample=("_data", Nested(Data)),
)
@dataclass(frozen=True, eq=False, repr=False)
class ModeFit(PiecewiseFit):
    """The most likely log-concave density among those that are highest at a given point.

    It is often flat around that point.

    Attributes
    ----------
    report
        The solver's `Report`.
    """

    report: Report
    _data: Data
    _knots: FloatArray
    _log_heights: FloatArray
    _mode: float

    alpha: ClassVar[float] = 1.0  # type: ignore[misc]

    @property
    def assumption(self) -> str:
        return f"{super().assumption}, with the peak at {self._mode:g}"

    def mode(self) -> float:
        """The mode that was given."""
        return self._mode

    def modes(self) -> FloatArray:
        """The mode that was given, as an array."""
        return np.array([self._mode])

    def _build_pieces(self) -> Pieces:
        return normalised(self._knots, self._log_heights[:-1], self._log_heights[1:], 0.0)

    def _title(self) -> str:
        return f"Log-concave MLE with mode {self._mode:g}"
