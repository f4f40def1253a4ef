"""What every density in two or more dimensions offers, its marginals included."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_number
from medde.arrays import FloatArray
from medde.densities.base import Density, Facts, Region, apply_to_each
from medde.densities.multivariate.tabulation import tabulate
from medde.linalg import gauss_points, weighted_moments
from medde.plotting.views import Features
from medde.records.format import Nested, saved_as
from medde.records.values import COUNT, several
from medde.sample.conversion import as_points

Axis = int | str
PlaneKind = Literal["contour", "hdr", "surface", "log", "marginals"]

# Degrees of freedom of the Student t proposal in `_survey`, whose tails must be heavier than the
# density's.
_SURVEY_FREEDOM = 4
_QUARTILE_RANGE = 1.349  # the interquartile range of the standard normal
_PILOT_DRAWS = 1024
_LINE_RULE = np.polynomial.legendre.leggauss(6)


class Survey(NamedTuple):
    """An importance sample: nodes, weights that sum to one, and the log density at each node."""

    nodes: FloatArray
    weights: FloatArray
    logs: FloatArray


class MultivariateDensity(Density):
    """A density in two or more dimensions. Points have their coordinates along the last axis.

    If both the points and the data have named columns, they are matched by name.

    A subclass supplies `dim`, `_logpdf`, `_draw` and `_title`. For marginals and conditionals it
    adds `_marginal` and `_conditional` or, in two dimensions, just `_breakpoints`. Everything else
    has a numerical fall-back, good to about three digits, which a closed form may replace.
    """

    @property
    def names(self) -> tuple[str, ...] | None:
        """The variables' names, if the data had any."""
        return None

    def logpdf(self, x: ArrayLike) -> Any:
        query = self._as_points(x)
        if query.shape == (0,):
            return query
        if query.shape[-1:] != (self.dim,):
            raise ValueError(
                f"x has shape {query.shape}, but its last axis must hold the {self.dim} "
                "coordinates of a point."
            )
        points = query.reshape(-1, self.dim)
        if points.size and np.isfinite(points).all():
            return self._logpdf(points).reshape(query.shape[:-1])[()]
        finite = np.isfinite(points).all(axis=1)
        logs = np.where(np.isnan(points).any(axis=1), np.nan, -np.inf)
        if finite.any():
            logs[finite] = self._logpdf(points[finite])
        return logs.reshape(query.shape[:-1])[()]

    def mean(self) -> FloatArray:
        return self._moments[0].copy()

    def cov(self) -> FloatArray:
        """The covariance matrix."""
        return self._moments[1].copy()

    def entropy(self) -> float:
        return -float(self._survey.weights @ self._survey.logs)

    def mode(self) -> FloatArray:
        from scipy.optimize import minimize

        pilot = self._pilot[: _PILOT_DRAWS // 4]
        start, root = pilot[self._logpdf(pilot).argmax()], np.linalg.cholesky(self.cov())
        simplex = 0.1 * np.eye(self.dim + 1, self.dim, -1)
        shift = minimize(
            lambda shift: min(-self.logpdf(start + root @ shift), np.finfo(float).max),
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10},
        ).x
        return start + root @ shift

    def expect(self, func: Callable[[Any], Any]) -> Any:
        """The expectation of `func`, by a fixed cubature rule.

        `func` is given an array of shape (m, d), or one point at a time if it does not return one
        value for each row. If `func` has a jump, expect about three correct digits.
        """
        nodes, weights = self._cubature
        return np.tensordot(weights, apply_to_each(func, nodes.copy()), axes=1)[()]

    def marginal(self, axes: Axis | Sequence[Axis]) -> Density:
        """The density of these variables, in this order. For one, it is a univariate density.

        An axis is an index or, if the data had any, a column's name.
        """
        kept = self._resolve([axes] if np.ndim(axes) == 0 else axes)
        if not kept:
            raise ValueError("axes is empty, but a marginal density needs at least one axis.")
        return self if kept == tuple(range(self.dim)) else self._marginal(kept)

    def conditional(self, given: Mapping[Any, float]) -> Density:
        """The density of the other variables, given `{axis: value}`."""
        if not isinstance(given, Mapping):
            raise TypeError(f"given must be a dictionary {{axis: value}}, not {given!r}.")
        values = [as_number(value, f"the value of axis {axis!r}") for axis, value in given.items()]
        fixed = dict(zip(self._resolve(given), values, strict=True))
        if len(fixed) == self.dim:
            raise ValueError("all axes are given, so no variable is left to have a density.")
        return self._conditional(fixed) if fixed else self

    def plot(self, ax: Any = None, kind: PlaneKind | None = None, **options: Any) -> Any:
        """Draw the density on matplotlib axes, and return them.

        Parameters
        ----------
        ax
            The axes. By default, those of a new figure.
        kind
            In the plane "contour" (the default), "hdr", "surface" or "log", which shows a fit's
            triangulation. In any dimension "marginals", which returns a grid of axes and is the
            default beyond two.
        **options
            `data=False` leaves out the data, `limits=((left, right), (bottom, top))` sets the
            ranges, and `coverages` chooses the regions. Others, such as `cmap`, go to matplotlib.
        """
        from medde.plotting.multivariate import plot_multivariate

        return plot_multivariate(self, self._features(), ax, kind, **options)

    @abstractmethod
    def _logpdf(self, points: FloatArray) -> FloatArray:
        """The log density at one or more finite rows, which may lie outside the support."""

    def _as_points(self, x: ArrayLike) -> FloatArray:
        """A query as an array, with labelled columns matched to the variables by name."""
        return as_points(x, self.names, None if type(x) is np.ndarray else self._units)

    def _features(self) -> Features:
        return Features()

    def _breakpoints(self, axis: int) -> FloatArray:
        """Sorted values that span the mass on an axis. The density is smooth between them."""
        raise NotImplementedError(f"{type(self).__name__} has no marginals or conditionals.")

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        """The marginal of distinct axes. They are never all the axes in their original order."""
        if len(axes) == self.dim:
            return Reordered(self, axes)
        across, log_weights = gauss_points(self._breakpoints(1 - axes[0]), _LINE_RULE)

        def log_integrals(values: FloatArray) -> FloatArray:
            lines = (embed(across[:, None], {axes[0]: value}) for value in values)
            return np.array([np.logaddexp.reduce(self._logpdf(x) + log_weights) for x in lines])

        return tabulate(log_integrals, self._breakpoints(axes[0]))

    def _conditional(self, given: dict[int, float]) -> Density:
        """The conditional density, given some but not all axes."""
        (free,) = self._free_axes(given)
        return tabulate(lambda x: self._logpdf(embed(x[:, None], given)), self._breakpoints(free))

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        return weighted_moments(*self._cubature)

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        """Nodes, and weights that sum to one."""
        return self._survey.nodes, self._survey.weights

    @property
    def _survey_size(self) -> int:
        """The number of points in the importance sample, a power of two."""
        return 2**16

    @cached_property
    def _survey(self) -> Survey:
        """Quasi-random importance sampling, from a Student t proposal fitted to the pilot draws."""
        from scipy.stats import qmc, t

        centre, covariance = self._pilot.mean(axis=0), np.cov(self._pilot.T)
        root = np.linalg.cholesky(covariance)
        white = np.linalg.solve(root, (self._pilot - centre).T)
        lower, middle, upper = np.quantile(white, [0.25, 0.5, 0.75], axis=1)
        levels = qmc.Sobol(self.dim, rng=0).random(self._survey_size)
        # Sobol points include 0, where ppf is -inf.
        steps = t.ppf(levels + 2.0**-32, _SURVEY_FREEDOM)
        nodes = centre + (middle + steps * (upper - lower) / _QUARTILE_RANGE) @ root.T
        logs = self._logpdf(nodes)
        log_weights = logs - t.logpdf(steps, _SURVEY_FREEDOM).sum(axis=1)
        weights = np.exp(log_weights - log_weights.max())
        used = weights > 0
        return Survey(nodes[used], weights[used] / weights.sum(), logs[used])

    @cached_property
    def _pilot(self) -> FloatArray:
        """Seeded draws, which show where the mass is."""
        return self._draw(_PILOT_DRAWS, np.random.default_rng(0))

    def _region(self, coverage: float) -> Region:
        _, weights, logs = self._survey
        order = np.argsort(-logs)
        covered = np.cumsum(weights[order]) - weights[order] / 2
        return Region(self, coverage, float(np.exp(np.interp(coverage, covered, logs[order]))))

    def _facts(self) -> Facts:
        rows = {
            "Mean": self.mean(),
            "Standard deviations": np.sqrt(np.diag(self.cov())),
            "Mode": self.mode(),
        }
        facts = [(label, ", ".join(f"{x:.6g}" for x in row)) for label, row in rows.items()]
        return [("Variables", ", ".join(self.names)), *facts] if self.names else facts

    def _free_axes(self, given: Mapping[int, float]) -> tuple[int, ...]:
        return tuple(axis for axis in range(self.dim) if axis not in given)

    def _names_of(self, axes: Sequence[int]) -> tuple[str, ...] | None:
        return tuple(self.names[axis] for axis in axes) if self.names else None

    def _resolve(self, axes: Any) -> tuple[int, ...]:
        resolved = tuple(self._index_of(axis) for axis in axes)
        if len(set(resolved)) < len(resolved):
            raise ValueError(f"the axes {list(axes)} name one variable twice.")
        return resolved

    def _index_of(self, axis: object) -> int:
        if isinstance(axis, str):
            if axis not in (self.names or ()):
                known = f"The names are {self.names}." if self.names else "Use its index."
                raise ValueError(f"no variable is named {axis!r}. {known}")
            return (self.names or ()).index(axis)
        if isinstance(axis, bool) or not isinstance(axis, int | np.integer):
            raise TypeError(f"an axis must be a whole number or a name, not {axis!r}.")
        if not -self.dim <= axis < self.dim:
            raise ValueError(f"axis {axis} is out of range for {self.dim} dimensions.")
        return int(axis) % self.dim


def embed(free: FloatArray, given: Mapping[int, float]) -> FloatArray:
    """Full points, assembled from rows of the free coordinates and the `given` values."""
    points = np.empty((len(free), free.shape[1] + len(given)))
    points[:, [axis for axis in range(points.shape[1]) if axis not in given]] = free
    points[:, list(given)] = list(given.values())
    return points


@dataclass(frozen=True, eq=False, repr=False)
class Marginal(MultivariateDensity):
    """Two or more variables of a joint density. A subclass supplies only `_logpdf`."""

    _joint: MultivariateDensity
    _axes: tuple[int, ...]

    @property
    def dim(self) -> int:
        return len(self._axes)

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._joint._names_of(self._axes)

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        axes = list(self._axes)
        return self._joint.mean()[axes], self._joint.cov()[np.ix_(axes, axes)]

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        nodes, weights = self._joint._cubature
        return nodes[:, self._axes], weights

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._joint._draw(count, rng)[:, self._axes]

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        return self._joint.marginal([self._axes[axis] for axis in axes])

    def _conditional(self, given: dict[int, float]) -> Density:
        fixed = {self._axes[axis]: value for axis, value in given.items()}
        left = self._joint._free_axes(fixed)
        wanted = [left.index(axis) for axis in self._axes if axis not in fixed]
        conditional = self._joint._conditional(fixed)
        if isinstance(conditional, MultivariateDensity):
            return conditional.marginal(wanted)
        return conditional

    def _title(self) -> str:
        return f"Marginal density of axes {', '.join(map(str, self._axes))}"


def are_axes(axes: Sequence[int], density: Density) -> bool:
    """Whether saved indices are distinct variables of the density."""
    return len(set(axes)) == len(axes) > 0 and all(0 <= axis < density.dim for axis in axes)


@saved_as(
    "reordered",
    lambda marginal: are_axes(marginal._axes, marginal._joint),
    joint=("_joint", Nested(MultivariateDensity)),
    axes=("_axes", several(COUNT)),
)
class Reordered(Marginal):
    """All the variables of a density, in another order."""

    def entropy(self) -> float:
        return self._joint.entropy()

    def mode(self) -> FloatArray:
        return self._joint.mode()[list(self._axes)]

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._joint._logpdf(np.ascontiguousarray(points[:, np.argsort(self._axes)]))

    def _region(self, coverage: float) -> Region:
        return Region(self, coverage, self._joint._region(coverage).threshold)
