"""What the univariate fits, on a grid or exact, have in common."""

from typing import Any

import numpy as np

from medde.arguments import as_number
from medde.arrays import FloatArray, read_only
from medde.densities.bandwidth import default_bandwidth
from medde.densities.base import Facts
from medde.densities.fit import Fit
from medde.densities.univariate.piecewise import PiecewiseDensity
from medde.densities.univariate.smoothed import SmoothedDensity
from medde.plotting.views import Curve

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

        The default bandwidth makes the result's variance equal the sample's unbiased variance.
        A log-concave fit stays log-concave.
        """
        if bandwidth is None:
            return SmoothedDensity(self, self._default_bandwidth())
        if as_number(bandwidth, "bandwidth") <= 0:
            raise ValueError(f"bandwidth must be positive, not {bandwidth:g}.")
        return SmoothedDensity(self, float(bandwidth))

    def _default_bandwidth(self) -> float:
        return default_bandwidth(self.std(), self._data.spread(self), self._is_mle)

    @property
    def _is_mle(self) -> bool:
        """Whether this is the exact log-concave MLE."""
        return False

    def _curves(self) -> dict[str, Curve]:
        rho, curves = self.alpha - 1, super()._curves()

        def transformed(x: FloatArray) -> FloatArray:
            heights = self.logpdf(x)
            # In extreme units the power overflows, and is not drawn.
            with np.errstate(over="ignore"):
                return np.where(np.isfinite(heights), np.exp(rho * heights) / rho, np.nan)

        log = curves["log"]._replace(knots=self.knots)
        label = f"transformed density $f^{{{rho:g}}}\\,/\\,({rho:g})$"
        power = Curve(transformed, label, self.knots) if rho else log
        return {
            "density": curves["density"],
            "log": log,
            "transformed": power,
            **{kind: curves[kind] for kind in ("cdf", "survival", "hazard")},
        }

    def _facts(self) -> Facts:
        knots = f"{len(self._knots)}: {self._listed(self._knots, '.5g')}"
        return [*self._solver_facts(), *super()._facts(), ("Knots", knots)]

    @staticmethod
    def _listed(numbers: Any, style: str) -> str:
        more = ", ..." if len(numbers) > _MOST_LISTED else ""
        return ", ".join(format(number, style) for number in numbers[:_MOST_LISTED]) + more
