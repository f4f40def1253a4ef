"""A univariate fit convolved with a Gaussian."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Facts
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.convolution import convolved_quantiles, log_convolved_at
from medde.densities.univariate.pieces import Pieces, quantiles
from medde.densities.univariate.piecewise import PiecewiseDensity
from medde.records.format import Nested, saved_as
from medde.records.values import (
    NUMBER,
)
from medde.sample.data import Data

# In bandwidths around a kink or a jump, where it is rounded off.
_REACH = np.array([-8.0, -2.0, 2.0, 8.0])


@saved_as(
    "smoothed",
    lambda smoothed: smoothed.bandwidth > 0,
    bandwidth=NUMBER,
    source=Nested(PiecewiseDensity),
)
@dataclass(frozen=True, eq=False, repr=False)
class SmoothedDensity(UnivariateDensity):
    """The density of a fit's variable plus Gaussian noise, as `fit.smoothed()` returns it.

    Attributes
    ----------
    source
        The fit.
    bandwidth
        The Gaussian's standard deviation.
    """

    source: PiecewiseDensity
    bandwidth: float

    def support(self) -> tuple[float, float]:
        return -math.inf, math.inf

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return log_convolved_at(self.source._pieces, self.bandwidth, x, False)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return log_convolved_at(self.source._pieces, self.bandwidth, x, True)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return log_convolved_at(self.source._mirror, self.bandwidth, -x, True)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._lower_quantiles(self.source._pieces, q)

    def _isf(self, q: FloatArray) -> FloatArray:
        return -self._lower_quantiles(self.source._mirror, q)

    def _lower_quantiles(self, pieces: Pieces, q: FloatArray) -> FloatArray:
        from scipy.special import ndtri

        shifts = self.bandwidth * ndtri(q)
        return convolved_quantiles(pieces, self.bandwidth, q, shifts, quantiles(pieces, q) + shifts)

    def _breakpoints(self) -> FloatArray:
        points = np.add.outer(self.source._breakpoints(), self.bandwidth * _REACH)
        # One in each bandwidth is enough, since nothing narrower survives the smoothing.
        cells = np.floor((points - points.min()) / self.bandwidth)
        return points.flat[np.unique(cells, return_index=True)[1]]

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        return self.source.mean(), math.hypot(self.source.std(), self.bandwidth)

    @property
    def data(self) -> Data | None:
        return self.source.data

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.source._draw(count, rng) + self.bandwidth * rng.standard_normal(count)

    def _title(self) -> str:
        return f"{self.source._title()}, smoothed with bandwidth {self.bandwidth:.4g}"

    def _facts(self) -> Facts:
        return [("Before smoothing", repr(self.source)), *super()._facts()]
