"""Densities that are log-affine on simplices, with their marginals and conditionals."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Density, Region
from medde.densities.multivariate.base import (
    Marginal,
    MultivariateDensity,
    are_axes,
    embed,
)
from medde.densities.multivariate.tabulation import ZeroDensityError
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.piecewise import LogLinearDensity
from medde.geometry.cubature import cubature
from medde.geometry.frame import whitening_frame
from medde.geometry.sampling import draw_from
from medde.geometry.simplices import HEIGHT, Simplices, log_sum
from medde.plotting.views import Features
from medde.records.format import Nested, saved_as
from medde.records.values import (
    COUNT,
    NUMBER,
    several,
)

# The most cubature nodes, by dimension. The plane needs fewer for ten digits than higher dimensions
# do for six.
_EXPECTATION_NODES = {2: 2**18}
_MOST_NODES = 2**20
_EXPECTATION_SCALE = 0.25  # the finest scale on which a function may vary, in standard deviations
# Further below its peak log density than this, a log-concave density has negligible mass.
_DEEPEST_REGION = 80.0
_FLAT = 1e-11  # log densities this close are equal but for rounding


class SimplicialDensity(MultivariateDensity):
    """A density that is log-affine on simplices, which gives its integrals closed forms.

    A subclass supplies `_pieces`, of mass one, and `_logpdf`.
    """

    @property
    @abstractmethod
    def _pieces(self) -> Simplices: ...

    def entropy(self) -> float:
        return -float(self._lifted_moments[0][HEIGHT])

    def mode(self) -> FloatArray:
        return self._pieces.vertices.reshape(-1, self.dim)[self._pieces.heights.argmax()].copy()

    @cached_property
    def _lifted_moments(self) -> tuple[FloatArray, FloatArray]:
        return self._pieces.moments()

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        mean, covariance = self._lifted_moments
        return mean[:HEIGHT], covariance

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        metric = whitening_frame(self._pilot).matrix / _EXPECTATION_SCALE
        nodes, log_weights = self.quadrature(metric, _EXPECTATION_NODES.get(self.dim, _MOST_NODES))
        return nodes, np.exp(log_weights)

    def quadrature(self, metric: FloatArray, budget: int) -> tuple[FloatArray, FloatArray]:
        """At most `budget` nodes and their log weights, for functions that vary on a given scale.

        That scale is one unit of `x @ metric`. If there are too many simplices for a Gauss rule,
        the nodes are random draws.
        """
        if rule := cubature(self._pieces, metric, budget):
            return rule
        draws = self._draw(budget, np.random.default_rng(0))
        frame = whitening_frame(draws)
        # A linear correction of the weights makes the mean exact.
        weights = 1 + frame.whiten(draws) @ frame.whiten(self.mean())
        return draws, np.log(weights / weights.sum())

    def _features(self) -> Features:
        return Features(is_quick=True)

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return draw_from(self._pieces, count, rng)

    def _region(self, coverage: float) -> Region:
        from scipy.optimize import brentq

        def excess(level: float) -> float:
            log_above = self._pieces.log_tail(HEIGHT, np.array([level]), upper=True)[0]
            return float(np.exp(log_above)) - coverage

        peak = self._pieces.heights.max()
        level = peak - _DEEPEST_REGION
        if excess(level) > 0:
            level = brentq(excess, level, peak + _FLAT, xtol=_FLAT / 10)
        # Lower the threshold slightly, so that a plateau at this level falls inside the region.
        return Region(self, coverage, float(np.exp(level - _FLAT)))

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        if len(axes) == self.dim:
            return super()._marginal(axes)
        return AxisMarginal(self, axes[0]) if len(axes) == 1 else SimplicialMarginal(self, axes)

    def _conditional(self, given: dict[int, float]) -> Density:
        section = Section(self, tuple(sorted(given.items())))
        pieces = section._pieces
        if section.dim > 1:
            return section
        edges, firsts = np.unique(pieces.vertices, return_index=True)
        if len(edges) < 2:
            raise ZeroDensityError
        return LogLinearDensity(edges, pieces.heights.ravel()[firsts])


@saved_as(
    "section",
    lambda section: are_axes([axis for axis, _ in section._given], section._joint),
    given=("_given", several(several(COUNT, NUMBER))),
    joint=("_joint", Nested(SimplicialDensity)),
)
@dataclass(frozen=True, eq=False, repr=False)
class Section(SimplicialDensity):
    """The conditional density, given pairs (axis, value) in increasing order of axis."""

    _joint: SimplicialDensity
    _given: tuple[tuple[int, float], ...]

    @property
    def dim(self) -> int:
        return self._joint.dim - len(self._given)

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._joint._names_of(self._joint._free_axes(dict(self._given)))

    @cached_property
    def _pieces_and_log_mass(self) -> tuple[Simplices, float]:
        pieces = self._joint._pieces
        for axis, value in reversed(self._given):
            pieces = pieces.section(axis, value)
        if not len(pieces.corners):
            raise ZeroDensityError
        log_mass = log_sum(pieces.log_masses())
        return pieces.lowered(log_mass), log_mass

    @property
    def _pieces(self) -> Simplices:
        return self._pieces_and_log_mass[0]

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._joint._logpdf(embed(points, dict(self._given))) - self._pieces_and_log_mass[1]

    def _title(self) -> str:
        values = ", ".join(f"axis {axis} = {value:g}" for axis, value in self._given)
        return f"Conditional density given {values}"


@saved_as(
    "tent-marginal",
    lambda marginal: are_axes(marginal._axes, marginal._joint),
    joint=("_joint", Nested(SimplicialDensity)),
    axes=("_axes", several(COUNT)),
)
class SimplicialMarginal(Marginal):
    """A marginal of several variables. Each value is an exact integral over a cross-section."""

    _joint: SimplicialDensity

    @property
    def _survey_size(self) -> int:
        # Cross-sections cost more in higher dimensions.
        return 2**14 if self._joint.dim == 3 else 2**12

    def _logpdf(self, points: FloatArray) -> FloatArray:
        # Take the highest axis first, since removing an axis renumbers those after it.
        order = np.argsort(self._axes)[::-1]
        return _log_sections(self._joint._pieces, np.take(self._axes, order), points[:, order])


@saved_as(
    "axis-marginal",
    lambda marginal: are_axes([marginal._axis], marginal._joint),
    axis=("_axis", COUNT),
    joint=("_joint", Nested(SimplicialDensity)),
)
@dataclass(frozen=True, eq=False, repr=False)
class AxisMarginal(UnivariateDensity):
    """The density of one variable, with exact integrals over sections and half-spaces."""

    _joint: SimplicialDensity
    _axis: int

    def support(self) -> tuple[float, float]:
        return float(self._corners[0]), float(self._corners[-1])

    @cached_property
    def _corners(self) -> FloatArray:
        return np.unique(self._joint._pieces.vertices[:, :, self._axis])

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        mean, covariance = self._joint._moments
        return float(mean[self._axis]), float(np.sqrt(covariance[self._axis, self._axis]))

    @cached_property
    def _mesh(self) -> FloatArray:
        # A log-concave density has negligible mass beyond 40 standard deviations.
        ladder = self.mean() + self.std() * np.arange(-40, 41)
        return np.union1d(self._corners, np.clip(ladder, *self.support()))

    @cached_property
    def _fine_mesh(self) -> FloatArray:
        return self._mesh  # there is only one peak to find

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._joint._pieces.log_marginal(self._axis, x)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._joint._pieces.log_tail(self._axis, x, upper=False), 0.0)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._joint._pieces.log_tail(self._axis, x, upper=True), 0.0)

    def _breakpoints(self) -> FloatArray:
        return self._corners

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._joint._draw(count, rng)[:, self._axis].copy()

    def _title(self) -> str:
        names = self._joint.names
        return f"Marginal density of {names[self._axis] if names else f'axis {self._axis}'}"


def _log_sections(pieces: Simplices, axes: np.ndarray, points: FloatArray) -> FloatArray:
    """The log marginal density. Points with the same first coordinate share a cross-section."""
    if len(axes) == 1 or not len(pieces.corners):
        return pieces.log_marginal(int(axes[0]), np.ascontiguousarray(points[:, 0]))
    logs, order = np.empty(len(points)), np.argsort(points[:, 0])
    values, firsts = np.unique(points[order, 0], return_index=True)
    for value, rows in zip(values, np.split(order, firsts[1:]), strict=True):
        logs[rows] = _log_sections(pieces.section(int(axes[0]), value), axes[1:], points[rows, 1:])
    return logs
