"""A univariate density as one of SciPy's random variables."""

from typing import Any

import numpy as np
from scipy import stats


class _Formulas:
    """A density's methods under the names that `scipy.stats.make_distribution` looks for."""

    __make_distribution_version__ = "1.16.0"
    parameters = ()

    def __init__(self, density: Any) -> None:
        self._density = density
        self.support = {"endpoints": density.support(), "inclusive": (True, True)}
        self.pdf, self.logpdf = density.pdf, density.logpdf
        self.cdf, self.logcdf, self.icdf = density.cdf, density.logcdf, density.ppf
        self.ccdf, self.logccdf, self.iccdf = density.sf, density.logsf, density.isf
        self.entropy, self.median, self.mode = density.entropy, density.median, density.mode

    def sample(self, shape: tuple[int, ...], *, rng: np.random.Generator) -> Any:
        return self._density.rvs(shape, rng)

    def moment(self, order: int, kind: str) -> float | None:
        """Use our quadrature, which splits at the kinks. SciPy derives standardised moments."""
        if kind not in ("raw", "central"):
            return None
        centre = self._density.mean() if kind == "central" else 0.0
        return self._density.expect(lambda x: (x - centre) ** order)


def as_random_variable(density: Any) -> Any:
    """See `UnivariateDensity.to_scipy`."""
    return stats.make_distribution(_Formulas(density))()
