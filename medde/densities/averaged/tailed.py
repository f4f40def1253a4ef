"""A piecewise log-linear density with power-law tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from medde.arguments import as_limits
from medde.arrays import FloatArray
from medde.densities.base import apply_to_each
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.piecewise import LogLinearDensity
from medde.densities.univariate.quadrature import integrate
from medde.records.format import saved_as
from medde.records.values import NUMBER, array, increases, several

# A light tail is continued, far beyond any data, by a power law with this index.
LIGHT = 100.0
# Breakpoints leave out the outer pieces whose log probability is below minus this.
_FAINTEST_BREAK = 80.0
_FAR_LEVELS = np.logspace(-1, -60, 60)


def _is_sound(density: "TailedDensity") -> bool:
    edges = density.edges
    if not (len(edges) == len(density.heights) and increases(edges)):
        return False
    return edges[0] <= density.centre <= edges[-1] and all(index > 0 for index in density.indices)


@dataclass(frozen=True)
class _Tail:
    """A power-law tail. Past `end`, P(beyond x) = mass · ((x - centre) / (end - centre))^-index."""

    end: float
    centre: float
    index: float
    log_mass: float

    def log_beyond(self, x: FloatArray) -> FloatArray:
        # Halve before subtracting, since the distance from the centre could overflow.
        logs = np.log(np.abs(x / 2 - self.centre / 2)) - math.log(abs(self.end - self.centre) / 2)
        return self.log_mass - self.index * logs

    def logpdf(self, x: FloatArray) -> FloatArray:
        distances = np.abs(x / 2 - self.centre / 2)
        return self.log_beyond(x) + math.log(self.index / 2) - np.log(distances)

    def inverse(self, logs: FloatArray) -> FloatArray:
        with np.errstate(over="ignore"):
            ratios = np.exp((self.log_mass - logs) / self.index)
            return self.centre + (self.end - self.centre) * ratios

    def moment(self, order: int, centre: float, unit: float) -> float:
        """The tail's contribution to E[((X - centre) / unit)^order], for an order below `index`."""
        powers = np.arange(order + 1)
        offset, reach = (self.centre - centre) / unit, (self.end - self.centre) / unit
        with np.errstate(over="ignore"):
            sizes = np.exp(self.log_mass + powers * math.log(abs(reach)))
        terms = sizes * np.sign(reach) ** powers * self.index / (self.index - powers)
        ways = [math.comb(order, power) for power in powers]
        return float((terms * np.float64(offset) ** (order - powers)) @ np.array(ways, float))


@saved_as(
    "tailed",
    _is_sound,
    edges=array(1),
    log_heights=("heights", array(1)),
    centre=NUMBER,
    indices=several(NUMBER, NUMBER),
)
@dataclass(frozen=True, eq=False, repr=False)
class TailedDensity(UnivariateDensity):
    """A density whose logarithm, up to a constant, interpolates `heights` linearly at `edges`.

    Beyond the edges it falls as a power of the distance from `centre`. `indices` holds the lower
    and the upper tail index: moments of that order or higher are infinite. An infinite index means
    that there is no tail.
    """

    edges: FloatArray
    heights: FloatArray
    centre: float
    indices: tuple[float, float]

    @cached_property
    def body(self) -> LogLinearDensity:
        """The density without its tails."""
        return LogLinearDensity(self.edges, self.heights)

    @property
    def log_area(self) -> float:
        """The log of the normalising constant: the integral of exp(heights), tails included."""
        top = int(self.heights.argmax())
        return float(self.heights[top] - self.logpdf(self.edges[top]))

    @cached_property
    def _parts(self) -> tuple[float, _Tail | None, _Tail | None]:
        """The log of the body's probability, and the tails."""
        body, ends, logs = self.body._pieces, self.edges[[0, -1]].tolist(), [-math.inf] * 2
        for side, height in enumerate((body.left[0], body.right[-1])):
            if math.isfinite(index := self.indices[side]):
                logs[side] = height + math.log(abs(ends[side] - self.centre) / index)
        total = float(np.logaddexp.reduce([0.0, *logs]))
        lower, upper = (
            _Tail(end, self.centre, index, log - total) if math.isfinite(index) else None
            for end, index, log in zip(ends, self.indices, logs, strict=True)
        )
        return -total, lower, upper

    def support(self) -> tuple[float, float]:
        low, high = np.where(np.isinf(self.indices), self.edges[[0, -1]], [-np.inf, np.inf])
        return float(low), float(high)

    def mode(self) -> float:
        return float(self.edges[self.heights.argmax()])

    def modes(self) -> FloatArray:
        slopes = np.diff(self.heights, prepend=-np.inf, append=-np.inf)
        moves = np.flatnonzero(np.abs(slopes) > 1e-12)
        turns = np.flatnonzero((slopes[moves[:-1]] > 0) & (slopes[moves[1:]] < 0))
        first, last = self.edges[moves[turns]], self.edges[moves[turns + 1] - 1]
        return first + (last - first) / 2

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Any:
        diverging = self._divergence(func or (lambda x: x), as_limits(lb, ub))
        if np.all(diverging != 0):
            return diverging
        with np.errstate(over="ignore", invalid="ignore"):
            found = super().expect(func, lb, ub, conditional)
        return np.where(diverging != 0, diverging, found)[()]

    def _divergence(self, func: Callable[[Any], Any], limits: tuple[float, float]) -> Any:
        """Detect a divergent expectation: ±inf or NaN if `func` grows too fast, otherwise 0."""
        total: Any = np.float64(0.0)
        logs = np.log([1e-20, 1e-40])
        for tail, limit in zip(self._parts[1:], limits, strict=True):
            if tail and tail.index < LIGHT and math.isinf(limit):
                points = tail.inverse(tail.log_mass + logs * min(tail.index, 1))
                with np.errstate(over="ignore", invalid="ignore"):
                    near, far = apply_to_each(func, points)
                    size = np.abs(far) * math.exp((logs[1] - logs[0]) * min(tail.index, 1))
                    grows = (size > 0.99 * np.abs(near)) | np.isinf(far)
                    total = total + np.where(grows, np.copysign(np.inf, np.real(far)), 0.0)
        return total

    def _moment(self, order: int, centre: float, unit: float) -> float:
        log_body, *tails = self._parts
        signs = [(-1) ** order, 1]
        infinite = {sign for sign, index in zip(signs, self.indices, strict=True) if index <= order}
        if infinite:
            return infinite.pop() * math.inf if len(infinite) == 1 else math.nan
        if order > 2:
            inner = _high_moment(self.body, order, centre, unit)
        else:
            mean, std = self.body._mean_and_std
            shift, spread = (mean - centre) / unit, std / unit
            inner = shift if order == 1 else shift * shift + spread * spread
        outer = sum(tail.moment(order, centre, unit) for tail in tails if tail)
        return math.exp(log_body) * inner + outer

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        centre, unit = self.body._mean_and_std
        shift = self._moment(1, centre, unit)
        if min(self.indices) <= 2:
            return centre + unit * shift, math.inf
        return centre + unit * shift, unit * math.sqrt(self._moment(2, centre, unit) - shift**2)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        log_body, lower, upper = self._parts
        logs = self.body._logpdf(x.clip(self.edges[0], self.edges[-1])) + log_body
        for tail, beyond in ((lower, x < self.edges[0]), (upper, x > self.edges[-1])):
            if tail and beyond.any():
                logs[beyond] = tail.logpdf(x[beyond])
        return logs

    def _logcdf(self, x: FloatArray) -> FloatArray:
        tail = self._parts[1]
        return self._with_tail(self.body._logcdf(x), tail, x, x < self.edges[0])

    def _logsf(self, x: FloatArray) -> FloatArray:
        tail = self._parts[2]
        return self._with_tail(self.body._logsf(x), tail, x, x > self.edges[-1])

    def _with_tail(
        self, in_body: FloatArray, tail: _Tail | None, x: FloatArray, beyond: np.ndarray
    ) -> FloatArray:
        """A log tail probability, from the body's part of it and the tail on the same side.

        It is wrong within the opposite tail, but past the median callers use the complement.
        """
        logs = in_body + self._parts[0]
        if tail:
            logs = np.logaddexp(logs, tail.log_mass)
            logs[beyond] = tail.log_beyond(x[beyond])
        return logs

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._from_tail(q, self._parts[1], self.body._ppf)

    def _isf(self, q: FloatArray) -> FloatArray:
        return self._from_tail(q, self._parts[2], self.body._isf)

    def _from_tail(
        self, q: FloatArray, tail: _Tail | None, in_body: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        inner = (q - (math.exp(tail.log_mass) if tail else 0.0)) / math.exp(self._parts[0])
        points = in_body(np.where(inner > 0, inner, 0.5))
        if tail:
            points[inner <= 0] = tail.inverse(np.log(q[inner <= 0]))
        return points

    def _breakpoints(self) -> FloatArray:
        pieces = self.body._pieces
        logs = np.maximum(pieces.left, pieces.right) + np.log(np.diff(self.edges))
        bulk = np.flatnonzero(logs > -_FAINTEST_BREAK)
        return self.edges[bulk[0] : bulk[-1] + 2]

    @cached_property
    def _mesh(self) -> FloatArray:
        mesh = np.concatenate([self._breakpoints(), self.ppf(_FAR_LEVELS), self.isf(_FAR_LEVELS)])
        return np.unique(mesh[np.isfinite(mesh)])

    def _title(self) -> str:
        return "Piecewise log-linear density with power-law tails"


def _high_moment(body: LogLinearDensity, order: int, centre: float, unit: float) -> float:
    """A moment by quadrature over every piece, since high powers depend on the far tails."""

    def integrand(x: FloatArray) -> FloatArray:
        deviations = (x - centre) / unit
        with np.errstate(divide="ignore", over="ignore"):
            sizes = np.exp(body._logpdf(x) + order * np.log(np.abs(deviations)))
        return sizes * np.sign(deviations) ** order

    return float(integrate(integrand, body._edges))
