"""Turn a solution at the nodes of a grid into a density between them.

The solution gives each node a probability: its density times its trapezoid weight. Interpolating
the transformed density roughly preserves those probabilities. The exception is a spike on a single
node, which can lose nearly all of its probability. There the density is a step instead, constant
from the node to the middle of the cell. `drift` measures the error that remains.
"""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.densities.univariate.pieces import Pieces, log_lower_tails, mean_and_std, normalised
from medde.model.operators import trapezoid_weights
from medde.model.renyi import Renyi
from medde.model.segments import log_mean_height

_ROUNDING = 1e-13
_MOST_DRIFT = 0.01  # in probability, and in standard deviations
_COARSE_DRIFT = 4.0  # divided by the number of nodes, the drift allowed on a coarse grid
_AIM = 0.25  # aim for this share of the allowed drift, since binning the data adds error too
_WORTH_STEPS = 0.5  # steps spoil the shape, so they must at least halve the drift
_LOSSES = (0.5, 0.1, 0.01, 0.0)  # cells that lose more than these shares become steps, in turn


def most_drift(count: int) -> float:
    """The largest acceptable `drift` on a grid of `count` nodes."""
    return max(_MOST_DRIFT, _COARSE_DRIFT / count)


def as_steps(family: Renyi, nodes: FloatArray, u: FloatArray) -> Pieces:
    """The step function that changes at the cells' midpoints."""
    starts = np.concatenate([nodes[:1], nodes[:-1] + np.diff(nodes) / 2])
    wide = np.diff(starts, append=nodes[-1]) > 0  # a midpoint can round onto a node
    starts, heights = starts[wide], family.log_density(u)[wide]
    changes = np.concatenate([[True], heights[1:] != heights[:-1]])
    return _trimmed(
        np.append(starts[changes], nodes[-1]), heights[changes], heights[changes], family
    )


def interpolated(
    family: Renyi, nodes: FloatArray, u: FloatArray, knots: FloatArray, data_std: float
) -> Pieces:
    """The density whose transform is linear between nodes, with steps where that would drift."""
    edges, heights = _with_zeros(family, *_corners(nodes, u, knots))
    best = _trimmed(edges, heights[:-1], heights[1:], family)
    density = family.density(u)
    if not may_drift(nodes, density, family.rho, _AIM):
        return best
    unit = min(data_std, _mean_and_std_at(nodes, density)[1])
    least, losses = drift(best, nodes, density, unit), _losses(family.log_density(u), family.rho)
    for loss in _LOSSES:
        if least <= _AIM * most_drift(len(nodes)):
            break
        candidate = _with_steps(family, nodes, u, losses > loss)
        if (moved := drift(candidate, nodes, density, unit)) < _WORTH_STEPS * least:
            best, least = candidate, moved
    return best


def may_drift(nodes: FloatArray, density: FloatArray, rho: float, share: float = 1.0) -> bool:
    """A quick screen: False if `drift` is sure to be within this share of `most_drift`."""
    return not _drift_bound(nodes, density, rho) <= share * most_drift(len(nodes))


def drift(pieces: Pieces, nodes: FloatArray, density: FloatArray, unit: float) -> float:
    """How far a density is from the solution at the nodes.

    It is the largest of three differences: between their CDFs and, measured in `unit`, between
    their means and between their standard deviations.
    """
    cells = np.cumsum(np.diff(nodes) / (nodes[-1] - nodes[0]) * (density[1:] + density[:-1]))
    distance = np.abs(np.exp(log_lower_tails(pieces, nodes[1:].copy())) - cells / cells[-1]).max()
    (mean, std), (node_mean, node_std) = mean_and_std(pieces), _mean_and_std_at(nodes, density)
    moved = max(abs(mean - node_mean), abs(std - node_std)) - 2 * math.ulp(mean)
    return max(float(distance), moved / max(unit, math.ulp(mean)))


def _mean_and_std_at(nodes: FloatArray, density: FloatArray) -> tuple[float, float]:
    span = nodes[-1] - nodes[0]
    places = (nodes - nodes[0]) / span  # so that the squares cannot overflow
    masses = trapezoid_weights(nodes) / span * (density / density.max())
    masses /= masses.sum()
    centre = masses @ places
    return float(nodes[0] + span * centre), float(span * math.sqrt(masses @ (places - centre) ** 2))


@kernel
def _drift_bound(nodes: FloatArray, density: FloatArray, rho: float) -> float:
    """A bound on `drift`: the probability that interpolation can move, weighted by distance."""
    unit, origin = 1 / (nodes[-1] - nodes[0]), nodes[len(nodes) // 2]
    total = first = second = lost = lost_first = lost_second = widths = 0.0
    for j in range(len(nodes) - 1):
        both, width = density[j] + density[j + 1], (nodes[j + 1] - nodes[j]) * unit
        if both > 0:
            mass, place = both * width, (nodes[j] - origin) * unit + width / 2
            step = (density[j + 1] - density[j]) / both
            loss = mass * min(1.0, (1 + abs(rho)) * step * step)
            total, first, second = total + mass, first + mass * place, second + mass * place * place
            lost, lost_first = lost + loss, lost_first + loss * place
            lost_second, widths = lost_second + loss * place * place, widths + mass * width * width
    mean = first / total
    spread = second - first * mean
    if not spread > 1e-9 * second:
        return math.inf
    return (
        lost / total + (lost_second - 2 * mean * lost_first + mean * mean * lost + widths) / spread
    )


@kernel
def _losses(heights: FloatArray, rho: float) -> FloatArray:
    """The share of each cell's probability that interpolation would lose, or gain."""
    losses = np.zeros(len(heights) - 1)
    for j in range(len(losses)):
        top, bottom = max(heights[j], heights[j + 1]), min(heights[j], heights[j + 1])
        if top > bottom:
            kept = math.exp(log_mean_height(top, bottom, rho) - top)
            losses[j] = abs(1 - 2 * kept / (1 + math.exp(bottom - top)))
    return losses


def _with_steps(family: Renyi, nodes: FloatArray, u: FloatArray, stepped: np.ndarray) -> Pieces:
    """Interpolation, but in the stepped cells each node keeps its height to the middle."""
    heights = family.log_density(u)
    middles = nodes[:-1] + np.diff(nodes) / 2
    cells = np.flatnonzero(stepped & (nodes[:-1] < middles) & (middles < nodes[1:]))
    left, right = heights[:-1].copy(), heights[1:].copy()
    left[cells] = heights[cells + 1]
    left, right = (np.insert(side, cells, heights[cells]) for side in (left, right))
    return _trimmed(np.insert(nodes, cells + 1, middles[cells]), left, right, family)


def _trimmed(edges: FloatArray, left: FloatArray, right: FloatArray, family: Renyi) -> Pieces:
    positive = np.flatnonzero(np.maximum(left, right) > -np.inf)
    start, stop = positive[0], positive[-1] + 1
    return normalised(edges[start : stop + 1], left[start:stop], right[start:stop], family.rho)


def _corners(nodes: FloatArray, u: FloatArray, knots: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Only the knots, if they describe u: fewer pieces make everything derived quicker."""
    at_knots = u[np.searchsorted(nodes, knots)]
    with np.errstate(all="ignore"):
        error = np.abs(np.interp(nodes, knots, at_knots) - u)
    if (error <= _ROUNDING * (np.abs(u) + np.abs(u).min())).all() and (np.diff(knots) > 0).all():
        return knots, at_knots
    return nodes, u


def _with_zeros(family: Renyi, edges: FloatArray, u: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Edges and log heights, with an edge added wherever α > 1 takes the density to zero."""
    power, heights = family.power(u), family.log_density(u)
    if family.rho <= 0:
        return edges, heights
    crossed = np.flatnonzero((power[:-1] > 0) != (power[1:] > 0))
    shares = power[crossed] / (power[crossed] - power[crossed + 1])
    zeros = edges[crossed] + shares * (edges[crossed + 1] - edges[crossed])
    inside = (edges[crossed] < zeros) & (zeros < edges[crossed + 1])
    places = crossed[inside] + 1
    return np.insert(edges, places, zeros[inside]), np.insert(heights, places, -np.inf)
