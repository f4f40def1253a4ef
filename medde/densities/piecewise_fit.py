"""What the univariate fits, on a grid or exact, have in common."""

import math
from typing import Any

from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts, Fit
from medde.densities.piecewise import PiecewiseDensity
from medde.densities.smoothed import SmoothedDensity
from medde.sample.conversion import as_number

_MOST_LISTED = 12


class PiecewiseFit(Fit, PiecewiseDensity):
    """A univariate fit from a solver."""

    alpha: float
    _knots: FloatArray

    @property
    def knots(self) -> FloatArray:
        return read_only(self._knots)

    def smoothed(self, bandwidth: float | None = None) -> SmoothedDensity:
        """The convolution with a Gaussian whose standard deviation is `bandwidth`.

        By default that is the one which gives the result the sample's (unbiased) variance.
        A log-concave fit stays log-concave.
        """
        if bandwidth is None:
            return SmoothedDensity(self, self._restoring_bandwidth())
        if as_number(bandwidth, "bandwidth") <= 0:
            raise ValueError(f"bandwidth must be positive, not {bandwidth:g}.")
        return SmoothedDensity(self, float(bandwidth))

    def _restoring_bandwidth(self) -> float:
        ratio = self.std() / self._sample.std
        if not ratio < 1:
            raise ValueError(
                f"the fit's standard deviation, {self.std():.6g}, is no less than the sample's, "
                f"{self._sample.std:.6g}, so smoothing has nothing to restore. Give a bandwidth."
            )
        return self._sample.std * math.sqrt((1 - ratio) * (1 + ratio))

    def _facts(self) -> Facts:
        knots = f"{len(self._knots)}: {self._listed(self._knots, '.5g')}"
        return [*self._solver_facts(), *super()._facts(), ("Knots", knots)]

    @staticmethod
    def _listed(numbers: Any, style: str) -> str:
        more = ", ..." if len(numbers) > _MOST_LISTED else ""
        return ", ".join(format(number, style) for number in numbers[:_MOST_LISTED]) + more
