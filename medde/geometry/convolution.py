"""The convolution of log-affine triangles with the standard Gaussian in the plane.

On a triangle with slope b, exp(affine) times the Gaussian about x is a multiple of the Gaussian
about x + b. Its mass in the triangle is a sum over the three edges of integrals along a line.
Values are computed relative to the integrand's peak, so the far tails are as accurate as the bulk.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import allow_interrupt, kernel
from medde.geometry.simplices import log_sum

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_PANEL = 2.0  # eight Gauss points integrate a Gaussian over this width to ten digits
_IRRELEVANT = 30.0  # a term this far below the largest, in logarithm, is left out
_NEAR = 2.0  # nearer to an edge than this, the pole of 1 / r² would spoil the quadrature
# In bandwidths. The trapezoid rule errs by 2 exp(-π² / (2 spacing²)) = 5e-9 on the lattice.
_SPACING = 0.5
_MARGIN = 10.0  # the lattice extends this far beyond the triangles, and serves queries within it
_LONGEST_SIDE = 1000  # in nodes: a query's cost on the lattice grows as its square
_LEAST_LOG = -230.0
_FAINTEST = 1e-80  # a smaller sum over the lattice may be biased by the floor `_LEAST_LOG`
_BATCH = 1024


@dataclass(frozen=True, eq=False)
class PlanarConvolution:
    """`log_convolution`, with a short cut for many queries.

    Smoothing once equals smoothing twice with half the variance. The first of those two results is
    so smooth that it is needed only on a lattice. The second then takes two matrix products.
    """

    corners: FloatArray

    def logs(self, queries: FloatArray) -> FloatArray:
        """The log convolution at rows (x, y)."""
        low, high, counts = self._box
        if len(queries) < counts.prod() or counts.max() > _LONGEST_SIDE:
            return log_convolution(self.corners, queries)
        within = np.flatnonzero(((low <= queries) & (queries <= high)).all(axis=1))
        sums = np.zeros(len(queries))
        for first in range(0, len(within), _BATCH):
            rows = within[first : first + _BATCH]
            sums[rows] = self._sum_over_lattice(queries[rows])
        logs = np.log(np.maximum(sums, _FAINTEST)) + self.corners[:, :, 2].max()
        logs[sums < _FAINTEST] = log_convolution(self.corners, queries[sums < _FAINTEST])
        return logs

    @cached_property
    def _box(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        points = self.corners[:, :, :2].reshape(-1, 2)
        low, high = points.min(axis=0) - _MARGIN, points.max(axis=0) + _MARGIN
        return low, high, np.ceil((high - low) / _SPACING) + 1

    @cached_property
    def _lattice(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The lattice's two axes, and the masses at its nodes relative to the triangles' peak."""
        low, _, counts = self._box
        xs, ys = (start + _SPACING * np.arange(n) for start, n in zip(low, counts, strict=True))
        nodes = np.stack(np.meshgrid(xs, ys, indexing="ij"), axis=2).reshape(-1, 2)
        stretch = math.sqrt(2)
        logs = log_convolution(self.corners * [stretch, stretch, 1], nodes * stretch)
        masses = _faded(logs - self.corners[:, :, 2].max()) * _SPACING**2 / np.pi
        return xs, ys, masses.reshape(len(xs), len(ys))

    def _sum_over_lattice(self, queries: FloatArray) -> FloatArray:
        xs, ys, masses = self._lattice
        across = _faded(-np.square(queries[:, :1] - xs))
        along = _faded(-np.square(queries[:, 1:] - ys))
        return np.einsum("ij,ij->i", across @ masses, along)


def _faded(logs: FloatArray) -> FloatArray:
    """exp with a floor, so that a product of three values cannot underflow, which is slow."""
    return np.exp(np.maximum(logs, _LEAST_LOG))


def log_convolution(corners: FloatArray, queries: FloatArray) -> FloatArray:
    """The log convolution at the queries. `corners` is (m, 3, 3), with rows (x, y, log density)."""
    edges = corners[:, 1:] - corners[:, :1]
    normals = np.cross(edges[:, 0], edges[:, 1])
    corners = np.where(normals[:, 2, None, None] > 0, corners, corners[:, ::-1])
    corners, normals = corners[normals[:, 2] != 0], normals[normals[:, 2] != 0]
    sides = np.roll(corners, -1, axis=1) - corners
    lengths = np.hypot(sides[..., 0], sides[..., 1])[..., None]
    table = np.concatenate([corners, sides / lengths, lengths], axis=2)
    slopes = -normals[:, :2] / normals[:, 2:]
    # A triangle's integral is at most the integrand's peak times the triangle's area.
    log_caps = np.log(np.minimum(np.abs(normals[:, 2]) / (4 * np.pi), 1.0))
    return _log_convolution(table, slopes, log_caps, np.ascontiguousarray(queries))


@kernel
def _log_convolution(
    table: FloatArray, slopes: FloatArray, log_caps: FloatArray, queries: FloatArray
) -> FloatArray:
    """A row of `table` is an edge: its start (x, y, height), their derivatives, and its length."""
    count = len(table)
    results, peaks, gaps = np.empty(len(queries)), np.empty(count), np.empty(count)
    terms = np.empty(count)
    for q in range(len(queries)):
        allow_interrupt()
        x, y = queries[q, 0], queries[q, 1]
        best, used = -np.inf, 0
        for s in range(count):
            peaks[s], gaps[s] = _peak(table, s, x, y, slopes[s, 0], slopes[s, 1])
            best = max(best, peaks[s] + log_caps[s])
        for s in range(count):
            if peaks[s] + log_caps[s] >= best - _IRRELEVANT:
                mass = _scaled_mass(table, s, x + slopes[s, 0], y + slopes[s, 1], gaps[s])
                share = math.log(mass) if mass > 0 else -np.inf
                # Far out, rounding can cancel the mass. The peak then dominates, so clip it.
                terms[used] = peaks[s] + min(max(share, log_caps[s] - _IRRELEVANT), log_caps[s])
                used += 1
        results[q] = log_sum(terms[:used])
    return results


@kernel
def _peak(
    table: FloatArray, s: int, x: float, y: float, slope_x: float, slope_y: float
) -> tuple[float, float]:
    """The maximum of height - |· - (x, y)|² / 2 on triangle s, and how far out it lies.

    The second value is the squared distance from the maximiser to (x, y) + slope.
    """
    peak, gap, inside = -np.inf, 0.0, True
    for e in range(3):
        dx, dy, ux, uy = x - table[s, e, 0], y - table[s, e, 1], table[s, e, 3], table[s, e, 4]
        inside &= ux * (dy + slope_y) >= uy * (dx + slope_x)
        along = min(max(dx * ux + dy * uy + table[s, e, 5], 0.0), table[s, e, 6])
        dx, dy = dx - along * ux, dy - along * uy
        value = table[s, e, 2] + along * table[s, e, 5] - (dx * dx + dy * dy) / 2
        if value > peak:
            peak, gap = value, (dx + slope_x) ** 2 + (dy + slope_y) ** 2
    return (peak + gap / 2, 0.0) if inside else (peak, gap)


@kernel
def _scaled_mass(table: FloatArray, s: int, x: float, y: float, gap: float) -> float:
    """exp(gap / 2) times the triangle's mass under the Gaussian about (x, y).

    An edge at the signed distance h spans a sector of mass ∫ h (1 - exp(-r²/2)) / (2π r²) dt,
    with r² = h² + t². For a centre well outside the triangle, the terms from the 1 cancel over the
    three edges, and are left out.
    """
    near, total = gap < _NEAR**2, 0.0
    for e in range(3):
        dx, dy, ux, uy = table[s, e, 0] - x, table[s, e, 1] - y, table[s, e, 3], table[s, e, 4]
        h, start = dx * uy - dy * ux, dx * ux + dy * uy
        end = start + table[s, e, 6]
        closest = max(start, -end, 0.0)
        if h == 0 or (not near and h * h + closest**2 - gap > 2 * _IRRELEVANT):
            continue
        reach = math.sqrt(closest**2 + 2 * _IRRELEVANT)
        low, high = max(start, -reach), min(end, reach)
        if near:  # beyond the reach only the angle remains
            total += math.atan(end / h) - math.atan(high / h)
            total += math.atan(low / h) - math.atan(start / h)
        panels = 1 + int((high - low) * (1 + closest / 3) / _PANEL)
        half = (high - low) / (2 * panels)
        for panel in range(panels):
            for k in range(len(_NODES)):
                square = h * h + (low + half * (2 * panel + 1 + _NODES[k])) ** 2
                fall = math.expm1(-square / 2) if near else math.exp(min(gap - square, 0.0) / 2)
                total -= half * _WEIGHTS[k] * h * fall / max(square, 1e-300)
    return total / (2 * np.pi) * (math.exp(gap / 2) if near else 1.0)
