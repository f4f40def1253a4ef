"""A piecewise log-affine density convolved with a Gaussian."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.densities.base import Density
from medde.densities.multivariate.base import MultivariateDensity, embed
from medde.densities.multivariate.blurred import (
    REACH,
    BlurredNodes,
    blur_on_line,
    equally_weighted_draws,
    gaussian_noise,
    in_bandwidths,
)
from medde.densities.multivariate.simplicial import AxisMarginal
from medde.densities.multivariate.tabulation import tabulate
from medde.densities.multivariate.tent import TentDensity
from medde.errors import warn_inaccurate
from medde.geometry.convolution import PlanarConvolution
from medde.linalg import whitener
from medde.records.format import Nested, saved_as
from medde.records.values import (
    array,
)
from medde.sample.data import Data

# Cubature nodes by dimension. They give four correct digits up to d = 4, and two beyond.
_NODES = {3: 2**17, 4: 2**18, 5: 2**18, 6: 2**18}
# The cubature is fine enough if a kernel at the density's centre covers this many nodes.
_LEAST_NODES_UNDER_KERNEL = 300
_KERNEL_POINTS = 2**12
_PANEL_RULE = np.polynomial.legendre.leggauss(5)  # accurate to 1e-9 on a panel one bandwidth wide
_MOST_PANELS = 10_000
# Panels shrink towards the support's ends, which determine the far tails.
_END_GRADING = 0.5 ** np.arange(1, 9, 0.5)


def has_square_bandwidth(smoothed: "SmoothedTent") -> bool:
    """Whether a saved bandwidth has a row and a column for each variable."""
    return smoothed._bandwidth.shape == (smoothed._tent.dim,) * 2


@saved_as(
    "smoothed-tent",
    has_square_bandwidth,
    bandwidth=("_bandwidth", array(2)),
    tent=("_tent", Nested(TentDensity)),
)
@dataclass(frozen=True, eq=False, repr=False)
class SmoothedTent(MultivariateDensity):
    """The distribution of a draw from a fit plus independent Gaussian noise.

    Draws, mean and covariance are exact. In two dimensions so is the density, even far into the
    tails. In higher dimensions the density comes from a cubature rule.
    """

    _tent: TentDensity
    _bandwidth: FloatArray

    @property
    def dim(self) -> int:
        return self._tent.dim

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._tent.names

    @property
    def bandwidth(self) -> FloatArray:
        """The Gaussian's covariance matrix."""
        return read_only(self._bandwidth)

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        return self._tent.mean(), self._tent.cov() + self._bandwidth

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        return self._survey[:2] if self.dim == 2 else equally_weighted_draws(self)

    @property
    def _survey_size(self) -> int:
        return 2**16 if self.dim == 2 else 2**12

    @property
    def data(self) -> Data | None:
        return self._tent.data

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._tent._draw(count, rng) + gaussian_noise(self._bandwidth, count, rng)

    def _logpdf(self, points: FloatArray) -> FloatArray:
        if self.dim == 2:
            white = in_bandwidths(points, self._moments[0], self._whitener)
            return self._planar.logs(white)
        if self._nodes_resolve(tuple(range(self.dim))):
            return self._blurred._logpdf(points)
        logs = np.array([self._average_under_kernel(point) for point in points])
        missed = logs == -np.inf
        logs[missed] = self._blurred._logpdf(points[missed])
        return logs

    @cached_property
    def _whitener(self) -> FloatArray:
        return whitener(self._bandwidth)

    @cached_property
    def _planar(self) -> PlanarConvolution:
        pieces = self._tent._pieces
        white = (pieces.vertices - self._moments[0]) @ self._whitener
        return PlanarConvolution(np.dstack([white, pieces.heights]))

    @cached_property
    def _blurred(self) -> BlurredNodes:
        nodes, log_weights = self._tent.quadrature(self._whitener, _NODES[self.dim])
        return BlurredNodes(nodes, log_weights, self._bandwidth, self.names)

    def _nodes_resolve(self, axes: tuple[int, ...]) -> bool:
        block = np.ix_(axes, axes)
        narrowness = np.linalg.slogdet(self._bandwidth[block])[1]
        narrowness -= np.linalg.slogdet(self._moments[1][block])[1]
        return bool(_NODES[self.dim] * math.exp(narrowness / 2) >= _LEAST_NODES_UNDER_KERNEL)

    @cached_property
    def _kernel_points(self) -> FloatArray:
        from scipy.stats import qmc

        normal = qmc.MultivariateNormalQMC(np.zeros(self.dim), rng=0).random(_KERNEL_POINTS // 2)
        return np.vstack([normal, -normal]) @ np.linalg.cholesky(self._bandwidth).T

    def _average_under_kernel(self, point: FloatArray) -> float:
        """The log density for a narrow kernel, by averaging the fit over points from the kernel.

        This works because the fit varies more slowly than such a kernel.
        """
        logs = self._tent._logpdf(point + self._kernel_points)
        return float(np.logaddexp.reduce(logs)) - math.log(_KERNEL_POINTS)

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        if len(axes) == self.dim:
            return super()._marginal(axes)
        if len(axes) == 1:
            spread = math.sqrt(self._bandwidth[axes[0], axes[0]])
            return _smooth_axis(AxisMarginal(self._tent, axes[0]), spread)
        self._warn_unless_resolved(axes)
        return self._blurred._marginal(axes)

    def _conditional(self, given: dict[int, float]) -> Density:
        free, every_axis = self._free_axes(given), tuple(range(self.dim))
        if len(free) == 1 and (self.dim == 2 or not self._nodes_resolve(every_axis)):
            breakpoints = self._span_along(free[0], given)
            return tabulate(lambda x: self._logpdf(embed(x[:, None], given)), breakpoints)
        self._warn_unless_resolved(every_axis)
        return self._blurred._conditional(given)

    def _span_along(self, free: int, given: dict[int, float]) -> FloatArray:
        """Breakpoints for a conditional: where each knot's kernel peaks, and a margin beyond."""
        precision = self._whitener @ self._whitener[free]
        base = embed(np.zeros((1, 1)), given)
        peaks = (self._tent.knots - base) @ precision / precision[free]
        margin = REACH / math.sqrt(precision[free])
        return np.union1d(peaks, [peaks.min() - margin, peaks.max() + margin])

    def _warn_unless_resolved(self, axes: tuple[int, ...]) -> None:
        if not self._nodes_resolve(axes):
            warn_inaccurate(
                "the bandwidth is too narrow for the cubature behind this marginal or conditional "
                "density, which will be bumpy. Widen it, or use the unsmoothed fit."
            )

    def _title(self) -> str:
        return f"Smoothed log-concave density in {self.dim} dimensions"


def _smooth_axis(marginal: AxisMarginal, spread: float) -> Density:
    """Smooth a univariate marginal, by summing Gaussians at its quadrature nodes.

    Where it has mass, the panels of the Gauss rule are at most one bandwidth wide.
    """
    low, high = marginal.support()
    start, end = np.clip(marginal.mean() + marginal.std() * np.array([-40, 40]), low, high)
    panels = math.ceil((end - start) / spread)
    if panels > _MOST_PANELS:
        warn_inaccurate(
            "the bandwidth is too narrow for the quadrature behind this marginal density, which "
            "will be bumpy. Widen it, or use the unsmoothed fit."
        )
    even = np.linspace(start, end, min(panels, _MOST_PANELS) + 1)
    graded = np.concatenate([low + spread * _END_GRADING, high - spread * _END_GRADING])
    edges = np.unique(np.concatenate([marginal._mesh, even, np.clip(graded, low, high)]))
    halves = np.diff(edges)[:, None] / 2
    nodes = (edges[:-1, None] + halves * (1 + _PANEL_RULE[0])).ravel()
    log_weights = marginal.logpdf(nodes) + np.log(halves * _PANEL_RULE[1]).ravel()
    return blur_on_line(nodes, log_weights - np.logaddexp.reduce(log_weights), spread)
