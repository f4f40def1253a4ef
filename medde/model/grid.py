"""Where the nodes go."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from medde.arguments import as_count
from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.model.terms.base import Tail, Term, is_one_difference
from medde.records.values import increases
from medde.sample.conversion import as_finite_floats, as_floats
from medde.sample.observations import require_range

MOST_NODES = 1_000_000  # beyond this, differences of neighbouring values are mostly rounding
_DEFAULT_NODES = 1001
_DEFAULT_CONIC_NODES = 401  # fewer, because a conic solver takes far longer for each node
_MARGIN = 0.5  # the grid extends beyond an extreme by this share of its distance from the median
_SMALLEST_SPREAD = 1e-12  # of the range, which bounds the ratio of the widest cell to the finest
_SYMMETRY_ROUNDING = 1e-6  # of a cell
# The median, then pairs that measure the spread. The wider ones step in when most values are tied.
_LEVELS = (0.5, 0.25, 0.75, 0.1, 0.9, 0.01, 0.99, 0.001, 0.999, 0.0, 1.0)

Support = Sequence[float | None] | FloatArray | None


class Observations(Protocol):
    """What placing a grid needs to know of the data."""

    @property
    def bounds(self) -> tuple[float, float]: ...

    def quantiles(self, levels: Sequence[float]) -> FloatArray: ...


def place_nodes(
    data: Observations, grid: Any, support: Support, terms: Sequence[Term]
) -> FloatArray:
    """The nodes for a caller's `grid`: None (adaptive), a count (equispaced) or the nodes."""
    if isinstance(grid, str):
        raise ValueError(f"grid must be None, a number of nodes or an array here, not {grid!r}.")
    limits = checked_support(support, data.bounds)
    pins = [term.pinned for term in terms if term.pinned is not None]
    centre = _centre_of_symmetry(terms)
    if not isinstance(grid, int | None) and np.ndim(grid) > 0:
        return _checked_nodes(grid, _hull(data.bounds, pins), limits, centre)
    if any(not limits[0] <= pin <= limits[1] for pin in pins):
        raise ValueError(f"the mode {pins[0]:g} lies outside the support {support}.")
    ends = _hull(data.bounds, pins)
    if grid is None:
        nodes = _adaptive_nodes(data, ends, limits, centre, terms)
    else:
        count = _checked_count(grid)
        count += centre in pins and count % 2 == 0
        stated = [limits[side] if math.isfinite(limits[side]) else ends[side] for side in (0, 1)]
        nodes = _equispaced(*_symmetrised(stated, ends, limits, centre), count)
    return _with_pins(nodes, pins, centre)


def tails_of(terms: Sequence[Term]) -> tuple[Tail, Tail]:
    """The behaviour beyond the data, below and above, that all the terms allow."""
    if len(terms) == 1 and terms[0].centre is None:
        return terms[0].tails
    precedence = [Tail.SPREADS, Tail.DECAYS, Tail.FOLLOWS, Tail.VANISHES]
    below, above = zip(*(term.tails for term in terms), strict=True)
    if _centre_of_symmetry(terms) is not None:
        below = above = below + above
    return min(below, key=precedence.index), min(above, key=precedence.index)


def nodes_in_use(nodes: FloatArray, bounds: tuple[float, float], terms: Sequence[Term]) -> slice:
    """The nodes that remain when those at which the density must vanish are trimmed."""
    low, high = _hull(bounds, [term.pinned for term in terms if term.pinned is not None])
    below, above = tails_of(terms)
    start = nodes.searchsorted(low, "right") - 1 if below is Tail.VANISHES else 0
    stop = nodes.searchsorted(high) + 1 if above is Tail.VANISHES else len(nodes)
    if _centre_of_symmetry(terms) is not None:
        start = min(start, len(nodes) - stop)
        stop = len(nodes) - start
    return slice(int(start), int(stop))


def checked_support(support: Any, bounds: tuple[float, float]) -> tuple[float, float]:
    """The ends of a caller's support, infinite where open, which must hold the data."""
    if support is None:
        return -math.inf, math.inf
    if np.array(support, dtype=object).shape != (2,):
        raise ValueError(f"support must be a pair (lo, hi), either may be None, not {support!r}.")
    ends = [
        -math.inf if support[0] is None else support[0],
        math.inf if support[1] is None else support[1],
    ]
    low, high = as_floats(ends, "support").tolist()
    if not low < high:
        raise ValueError(f"support must be a pair (lo, hi) with lo < hi, not {support!r}.")
    if bounds[0] < low or bounds[1] > high:
        raise ValueError(
            f"the data run from {bounds[0]:g} to {bounds[1]:g}, outside the support {support}. "
            "Widen the support, or drop the values outside it."
        )
    return low, high


def _hull(bounds: Sequence[float], points: Sequence[float]) -> tuple[float, float]:
    return min([bounds[0], *points]), max([bounds[1], *points])


def _centre_of_symmetry(terms: Sequence[Term]) -> float | None:
    centres = {term.centre for term in terms if term.centre is not None}
    if len(centres) > 1:
        raise ValueError(
            f"the model has no solution: no density is symmetric about each of {sorted(centres)}."
        )
    return centres.pop() if centres else None


def _checked_count(grid: Any) -> int:
    if isinstance(grid, int | float | np.number) and grid > MOST_NODES:
        raise ValueError(f"a grid of {grid:,.0f} nodes is beyond the limit of {MOST_NODES:,}.")
    return as_count(grid, "grid", least=2)


def _checked_nodes(
    grid: Any, ends: tuple[float, float], limits: tuple[float, float], centre: float | None
) -> FloatArray:
    _checked_count(len(grid))
    nodes = as_finite_floats(grid, "grid")
    if nodes.ndim != 1 or not (nodes[1:] > nodes[:-1]).all():
        raise ValueError("grid must be a one-dimensional array of strictly increasing nodes.")
    span = f"the grid runs from {nodes[0]:g} to {nodes[-1]:g}"
    if nodes[0] > ends[0] or nodes[-1] < ends[1]:
        raise ValueError(
            f"{span}, but the data reach outside it: it must cover {ends[0]:g} to {ends[1]:g}."
        )
    if nodes[0] < limits[0] or nodes[-1] > limits[1]:
        raise ValueError(f"{span}, outside the support {limits}.")
    if centre is not None:
        lopsidedness = np.abs((nodes - centre) + (nodes[::-1] - centre)).max()
        if lopsidedness > _SYMMETRY_ROUNDING * np.diff(nodes).min() + 4 * np.spacing(abs(centre)):
            raise ValueError(f"{span}, but a symmetric fit needs nodes symmetric about {centre:g}.")
    require_range(nodes[0], nodes[-1], "the grid")
    return nodes


def _symmetrised(
    wanted: Sequence[float],
    needed: tuple[float, float],
    limits: tuple[float, float],
    centre: float | None,
) -> tuple[float, float]:
    """The ends of the grid: those wanted, widened to be symmetric as far as the support allows."""
    low, high = wanted
    if centre is not None:
        room = min(centre - limits[0], limits[1] - centre)
        if max(centre - needed[0], needed[1] - centre) > room:
            raise ValueError(
                f"the model has no solution: the data's mirror image about {centre:g} "
                "reaches outside the support."
            )
        reach = min(max(centre - low, high - centre), room)
        low, high = _hull((centre - reach, centre + reach), needed)  # against rounding
    require_range(low, high, "the grid")
    return low, high


def _adaptive_nodes(
    data: Observations,
    ends: tuple[float, float],
    limits: tuple[float, float],
    centre: float | None,
    terms: Sequence[Term],
) -> FloatArray:
    """Nodes equispaced in asinh((x - median) / spread): fine in the bulk, wide in long tails."""
    median, spread = median_and_spread(data)
    wanted = []
    for end, limit, tail, side in zip(ends, limits, tails_of(terms), (-1, 1), strict=True):
        if tail is Tail.DECAYS:
            end += side * _MARGIN * max(abs(end - median), spread)
        reaches_limit = math.isfinite(limit) and tail is not Tail.VANISHES
        wanted.append(limit if reaches_limit else min(max(end, limits[0]), limits[1]))
    low, high = _symmetrised(wanted, ends, limits, centre)
    if centre is not None:
        median, spread = centre, spread + abs(median - centre)
    spread = max(spread, _SMALLEST_SPREAD * (high - low))
    start, stop = math.asinh((low - median) / spread), math.asinh((high - median) / spread)
    # The median is a node, so that values tied there stay together.
    count = _DEFAULT_NODES if is_one_difference(terms) else _DEFAULT_CONIC_NODES
    cells_below = round((count - 1) * start / (start - stop))
    below = _equispaced(start, 0.0, cells_below + 1)[:-1]
    above = _equispaced(0.0, stop, count - cells_below)
    nodes = median + spread * np.sinh(np.concatenate([below, above]))
    nodes[0], nodes[-1] = low, high
    return np.minimum(np.maximum(nodes, low), high)


@kernel
def _equispaced(low: float, high: float, count: int) -> FloatArray:
    """The values of `np.linspace`, without its overhead."""
    nodes, step = np.empty(count), (high - low) / max(count - 1, 1)
    for i in range(count):
        nodes[i] = i * step + low
    nodes[-1] = high
    return nodes


def median_and_spread(data: Observations) -> tuple[float, float]:
    """The median, and the interquartile range or, where that is zero, a wider one."""
    median, *quantiles = data.quantiles(_LEVELS).tolist()
    pairs = [*zip(quantiles[::2], quantiles[1::2], strict=True), data.bounds]
    return median, next((high - low for low, high in pairs if high > low), 0.0)


def _with_pins(nodes: FloatArray, pins: Sequence[float], centre: float | None) -> FloatArray:
    """Distinct nodes, with the inner node nearest to each pin moved onto it."""
    images = [2 * centre - pin for pin in pins if pin != centre] if centre is not None else []
    pins = [pin for pin in (*pins, *images) if nodes[0] < pin < nodes[-1]]
    if pins:
        nearest = [np.abs(nodes[1:-1] - pin).argmin() + 1 for pin in pins if len(nodes) > 2]
        nodes = np.append(np.delete(nodes, nearest), pins)
    # Data a few units in the last place apart leave room for only a few nodes.
    return nodes if increases(nodes) else np.unique(nodes)
