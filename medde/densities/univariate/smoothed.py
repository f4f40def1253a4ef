"""A univariate fit convolved with a Gaussian."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Facts
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.convolution import convolved_quantiles, log_convolved_at
from medde.densities.univariate.expansion import (
    Expansion,
    count_cells,
    expand,
    expanded_logs,
    expanded_quantiles,
)
from medde.densities.univariate.pieces import Pieces, quantiles
from medde.densities.univariate.piecewise import PiecewiseDensity
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER
from medde.sample.data import Data

# Breakpoints go this many bandwidths from each kink or jump, to cover where it is smoothed out.
_REACH = np.array([-8.0, -2.0, 2.0, 8.0])
# Making an expansion costs about this many direct evaluations, and one more for each cell.
_FIXED_COST = 200
_QUADRATURE_COST = 4  # the relative cost of a direct evaluation that has no closed form
_EVALUATIONS_PER_QUANTILE = 8
_MANY_PIECES = 100  # with more, finding one quantile directly costs about as much as an expansion


@saved_as(
    "smoothed",
    lambda smoothed: 0 < smoothed.bandwidth < math.inf,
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

    @cached_property
    def _upright(self) -> "_Convolution":
        return _Convolution(self.source._pieces, self.bandwidth)

    @cached_property
    def _mirrored(self) -> "_Convolution":
        return _Convolution(self.source._mirror, self.bandwidth)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._upright.logs(x, cumulative=False)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return self._upright.logs(x, cumulative=True)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self._mirrored.logs(-x, cumulative=True)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._upright.quantiles(q)

    def _isf(self, q: FloatArray) -> FloatArray:
        return -self._mirrored.quantiles(q)

    def _breakpoints(self) -> FloatArray:
        points = np.add.outer(self.source._breakpoints(), self.bandwidth * _REACH)
        # Keep one point per bandwidth, since no narrower feature survives the smoothing.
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


@dataclass(frozen=True, eq=False)
class _Convolution:
    """Evaluates by the expansion where that is quicker and accurate, and otherwise directly."""

    pieces: Pieces
    bandwidth: float

    def logs(self, x: FloatArray, cumulative: bool) -> FloatArray:
        if not self._expansion_pays(len(x)):
            return log_convolved_at(self.pieces, self.bandwidth, x, cumulative)
        result = expanded_logs(self._expansion, x, cumulative)
        if (far := np.isnan(result)).any():
            result[far] = log_convolved_at(self.pieces, self.bandwidth, x[far], cumulative)
        return result

    def quantiles(self, q: FloatArray) -> FloatArray:
        if not self._expansion_pays(len(q) * _EVALUATIONS_PER_QUANTILE):
            return self._direct_quantiles(q)
        result = expanded_quantiles(self._expansion, q)
        if (far := np.isnan(result)).any():
            result[far] = self._direct_quantiles(q[far])
        return result

    def _direct_quantiles(self, q: FloatArray) -> FloatArray:
        from statistics import NormalDist  # far quicker to import than SciPy

        shifts = self.bandwidth * np.fromiter(map(NormalDist().inv_cdf, q), float, len(q))
        starts = quantiles(self.pieces, q) + shifts
        return convolved_quantiles(self.pieces, self.bandwidth, q, shifts, starts)

    def _expansion_pays(self, evaluations: int) -> bool:
        # Ignore whether the expansion is cached, so that a call always gives the same digits.
        if len(self.pieces.left) > _MANY_PIECES:
            return evaluations >= _EVALUATIONS_PER_QUANTILE
        work = evaluations * (_QUADRATURE_COST if self.pieces.rho else 1)
        return work > _FIXED_COST + count_cells(self.pieces, self.bandwidth)

    @cached_property
    def _expansion(self) -> Expansion:
        return expand(self.pieces, self.bandwidth)
