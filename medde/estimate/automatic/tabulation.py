"""Give the chosen fits tails, and add them up in one table of the log density."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.tailed import LIGHT, TailedDensity
from medde.estimate.automatic.averaging import Chosen
from medde.estimate.automatic.evidence import Evidence, Limits
from medde.estimate.automatic.paths import Path
from medde.estimate.automatic.scales import Scale
from medde.estimate.automatic.tails import Indices, tail_indices

_GUARD = 0.5  # the guard density's probability in observations' worth, or less in a tiny sample
_LIGHT_RATE = 6.0  # the least initial rate of decay of a light tail, on a logarithmic scale
_BEYOND_EDGE, _BEYOND_GRID = 0.4, 0.1  # the most observations' worth that a fit's tail may hold
_LEAST_POLE_RATE = 1.5  # above 1, the density falls to zero at a logarithm's origin
_BEND = 3.0  # on a logarithmic scale a light tail curves down, so that its moments are finite
# A tail has nodes where its log density has fallen by these amounts. At the last, it underflows.
_FALLS = np.array([0.4, 0.8, 1.3, 2, 3, 4, 5.5, 7, 9, 12, 16, 22, 30, 50, 100, 300, 1500])
_FAR, _FAR_STEP = 8.0, 0.2  # on the guard's scale: how far the table reaches past every fit
_LONGEST_CELL = 0.15  # on a logarithmic scale. Interpolating in x over such a cell is right to 1%
_STEEP = 0.7  # a change in the log density over one cell, at which interpolation loses 4%
_SPLITS = np.array([0.25, 0.5, 0.7, 0.85, 0.95])  # where a steep cell is cut, from its high end
_ROOM = 5  # an exponential tail is used only if the limit is this many times its mean away
_LARGEST = 1e307


def tabulate(chosen: list[Chosen], evidence: Evidence, support: Limits) -> TailedDensity:
    """The average of the fits, with a small share of a wide guard density."""
    indices, guarded = tail_indices(evidence), _GUARD / (evidence.size + 10)
    by_path: dict[Path, list[Chosen]] = {}
    for fit in chosen:
        by_path.setdefault(fit.candidate.path, []).append(fit)
    parts = [_family_part(path, fits, evidence, indices) for path, fits in by_path.items()]
    guard = _guard(evidence, support, indices, guarded)
    limits = np.array([*evidence.limits, *support])
    edges = np.concatenate([part.edges() for part in (*parts, guard)])
    first, last = guard.scale.forward(
        np.array([edges.min(), edges.max()]).clip(-_LARGEST, _LARGEST)
    )
    far = [
        np.arange(guard.nodes[0], first - _FAR, -_FAR_STEP),
        np.arange(guard.nodes[1], last + _FAR, _FAR_STEP),
    ]
    # A step at a floor or a cap needs a node on either side.
    steps = np.nextafter(limits[:2], limits[2:])
    edges = np.concatenate([edges, guard.scale.inverse(np.concatenate(far)), limits, steps])
    edges = np.unique(edges[np.abs(edges) < _LARGEST].clip(*support))
    heights = np.logaddexp.reduce([part.logpdf(edges) for part in parts]) + math.log1p(-guarded)
    if evidence.is_open[1]:
        edges, heights = _extrapolated(edges, heights, evidence.rows.bounds[1], support[1])
    if evidence.is_open[0]:
        mirrored = _extrapolated(-edges[::-1], heights[::-1], -evidence.rows.bounds[0], -support[0])
        edges, heights = -mirrored[0][::-1], mirrored[1][::-1]
    heights = np.logaddexp(heights, guard.logpdf(edges))
    lower, upper = np.where(np.isinf(support), np.minimum(indices, LIGHT), np.inf).tolist()
    return TailedDensity(edges, heights, evidence.median, (lower, upper))


def _extrapolated(
    edges: FloatArray, heights: FloatArray, last: float, limit: float
) -> tuple[FloatArray, FloatArray]:
    """Replace the fit beyond the last observation by an exponential tail of equal probability.

    The data say nothing of the shape there, so the fits may put that probability anywhere.
    """
    heights = np.maximum(heights, -1e4)
    height = float(np.interp(last, edges, heights))
    beyond = edges > last
    points, logs = np.append(last, edges[beyond]), np.append(height, heights[beyond]) - height
    drops = np.maximum(np.abs(np.diff(logs)), 1e-12)
    peaks = np.exp(np.minimum(np.maximum(logs[:-1], logs[1:]), 600))
    length = float(np.diff(points) @ (peaks * -np.expm1(-drops) / drops))  # the tail's mean
    if not 0 < _ROOM * length < min(limit - last, _LARGEST):
        return edges, heights
    tail = np.unique(np.append(points, np.minimum(last + length * _FALLS, min(limit, _LARGEST))))
    kept = edges < last
    return np.append(edges[kept], tail), np.append(heights[kept], height - (tail - last) / length)


@dataclass(frozen=True, eq=False)
class _Part:
    """A log density of z at nodes, which falls beyond them at `rates`, and ends at `limits`."""

    scale: Scale
    nodes: FloatArray
    heights: FloatArray
    rates: FloatArray
    indices: Indices
    limits: Limits

    @cached_property
    def _table(self) -> tuple[FloatArray, FloatArray]:
        """Points in x and the log density there.

        Interpolating in x, not z, leaves no ripples from the change of variable to count as peaks.
        """
        nodes = self.nodes
        if self.scale.name != "linear" and (widths := np.diff(nodes)).max() > _LONGEST_CELL:
            steps = np.append(0, np.cumsum(np.ceil(widths / _LONGEST_CELL)))
            nodes = np.interp(np.arange(steps[-1] + 1), steps, nodes)
        heights = np.interp(nodes, self.nodes, self.heights) - self.scale.log_stretch(nodes)
        points = self.scale.inverse(nodes)
        usable = np.abs(points) < _LARGEST
        return points[usable], heights[usable]

    def edges(self) -> FloatArray:
        """The points in x at which this part must be tabulated."""
        tails = self.nodes[[0, -1], None] + np.outer(np.array([-1, 1]) / self.rates, _FALLS)
        # A long tail is gentle enough for the guard's nodes, once its first steep drop is over.
        is_near = np.abs(tails - self.nodes[[0, -1], None]) < 1
        wanted = is_near | ~np.array(self.scale.compresses)[:, None]
        points = self.scale.inverse(tails[wanted])
        return np.append(self._table[0], points)

    def logpdf(self, x: FloatArray) -> FloatArray:
        """The log density at the points x, which must be increasing."""
        points, heights = self._table
        logs = np.interp(x, points, heights)
        beyond = slice(x.searchsorted(points[0])), slice(x.searchsorted(points[-1], "right"), None)
        for side, tail in enumerate(beyond):
            z = self.scale.forward(x[tail])
            is_finite = np.isfinite(z)
            z = np.where(is_finite, z, 0.0)
            fall = self._fall(side, np.abs(z - self.nodes[-side])) + self.scale.log_stretch(z)
            logs[tail] = np.where(is_finite, self.heights[-side] - fall, -np.inf)
        logs[(x < self.limits[0]) | (x > self.limits[1])] = -np.inf
        return logs

    def _fall(self, side: int, distances: FloatArray) -> FloatArray:
        rate, index = self.rates[side], self.indices[side]
        with np.errstate(over="ignore"):
            if not self.scale.compresses[side]:
                return rate * distances
        if math.isinf(index):
            return distances * (rate + _BEND / 2 * distances)
        return index * distances + max(rate - index, 0) * np.minimum(distances, min(1, 3 / rate))


def _family_part(path: Path, fits: list[Chosen], evidence: Evidence, indices: Indices) -> _Part:
    """The weighted sum of the fits on one grid. The higher it ends, the faster its tail falls."""
    grid, scale = path.grid, path.family.scale
    # Only the outermost clusters have the data's tails.
    lower, upper = np.where(path.evidence.extremes == evidence.extremes, indices, np.inf).tolist()
    logs = np.logaddexp.reduce([fit.solution.transformed + math.log(fit.share) for fit in fits])
    nodes, heights = _keeping_spikes(grid.nodes, logs, evidence.size)
    ends, inner = [0, -1], [1, -2]
    slopes = (heights[inner] - heights[ends]) / np.abs(nodes[inner] - nodes[ends])
    beyond = np.where(path.family.edges, _BEYOND_EDGE, _BEYOND_GRID) * sum(f.share for f in fits)
    steep = np.exp(heights[ends]) * path.evidence.size / beyond
    least = np.where(scale.poles, _LEAST_POLE_RATE * grid.unit, 4 / (nodes[-1] - nodes[0]))
    rates = np.max([slopes, steep, least], axis=0) / grid.unit
    rates = np.maximum(
        rates, np.where(scale.compresses, np.minimum((lower, upper), _LIGHT_RATE), 0)
    )
    nodes, heights = grid.centre + grid.unit * nodes, heights - math.log(grid.unit)
    return _Part(scale, nodes, heights, rates, (lower, upper), evidence.limits)


def _keeping_spikes(
    nodes: FloatArray, heights: FloatArray, size: float
) -> tuple[FloatArray, FloatArray]:
    """Split steep cells, so that interpolating the logarithm keeps the mass that was fitted."""
    widths, higher = np.diff(nodes), np.maximum(heights[:-1], heights[1:])
    matters = higher + np.log(widths) > -math.log(10 * size)
    cells = np.flatnonzero(matters & (np.abs(np.diff(heights)) > _STEEP))
    if not len(cells):
        return nodes, heights
    left, right = heights[cells, None], heights[cells + 1, None]
    along = np.where(left > right, _SPLITS, 1 - _SPLITS[::-1])
    between = np.logaddexp(left + np.log1p(-along), right + np.log(along))
    places = np.repeat(cells + 1, len(_SPLITS))
    added = nodes[cells, None] + along * widths[cells, None]
    return np.insert(nodes, places, added.ravel()), np.insert(heights, places, between.ravel())


def _guard(evidence: Evidence, support: Limits, indices: Indices, mass: float) -> _Part:
    """A wide density of about this mass, which keeps the logarithm finite in gaps and tails.

    It is flat on an asinh scale across the data, and centred where they are densest, so that it
    adds no peak of its own.
    """
    scale = Scale("asinh", evidence.densest[0], evidence.spread)
    nodes, rates = scale.forward(evidence.extremes), np.minimum(indices, _LIGHT_RATE)
    height = math.log(mass / (nodes[1] - nodes[0] + (1 / rates).sum()))
    return _Part(scale, nodes, np.full(2, height), rates, indices, support)
