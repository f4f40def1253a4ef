"""The discrete problem in the plane: a grid, the cells of the support, and the binned data."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arguments import as_count
from medde.arrays import BoolArray, FloatArray
from medde.geometry.frame import whitening_frame
from medde.geometry.hull import Ground
from medde.model.cells import bin_bilinearly, cells_meeting, locate
from medde.model.grid import place_nodes
from medde.model.hessian import Axes, Concavity, concavity, corner_sums
from medde.model.renyi import Renyi
from medde.model.terms.shapes import Concave
from medde.sample.observations import Sample

MOST_NODES = 62_500  # 250 × 250, at which one conic solve takes minutes
_DEFAULT_NODES = 51  # on each axis, for which a fit takes a second or two
# The least useful step between the default nodes for one variable, as a share of the fit's least
# possible width. `_thinned` keeps one node in twenty, so about four cells span that width.
_FINEST_STEP = 1 / 80
_LEAST_NODES = 3  # on each axis, for a second difference
_NO_MASS = 1e-6  # of the least weight. Rounding in the binning can leave this at an empty node


@dataclass(frozen=True, eq=False)
class BivariateProblem:
    """Maximise masses·u - widths·Ψ(u) with a negative semidefinite Hessian of u.

    Attributes
    ----------
    family
        The Rényi family.
    grid
        The nodes of each axis, in the data's units.
    cells
        Which cells form the support. Their corners, in row-major order, carry the unknowns.
    widths
        The trapezoid weights, in units of the support's area, so that they sum to one.
    masses
        The binned data.
    concavity
        The constraints.
    """

    family: Renyi
    grid: Axes
    cells: BoolArray
    widths: FloatArray
    masses: FloatArray
    concavity: Concavity

    def on_grid(self, values: np.ndarray) -> np.ndarray:
        """A value for each unknown as a table over all nodes, with zeros off the support."""
        used = corner_sums(self.cells)
        table = np.zeros(used.shape, values.dtype)
        table[used] = values
        return table

    def in_data_units(self, difference: float) -> float:
        """Convert a difference of objectives to the data's units. It scales as f^ρ does."""
        with np.errstate(over="ignore", invalid="ignore"):
            return float(difference * np.exp(-self.family.rho * log_area(self.grid, self.cells)))

    def objective_in_data_units(self, objective: float) -> float:
        """The objective in the data's units, from that of the scaled problem."""
        shift = log_area(self.grid, self.cells)
        if self.family.alpha == 1:
            return objective - shift
        if self.family.alpha == 0:
            objective += shift
        return self.in_data_units(objective + self.family.origin)


def log_area(grid: Axes, cells: BoolArray) -> float:
    """The logarithm of the area of these cells."""
    spans = [nodes[-1] - nodes[0] for nodes in grid]
    x, y = (np.diff(nodes) / span for nodes, span in zip(grid, spans, strict=True))
    return math.log(x @ cells @ y) + math.log(spans[0]) + math.log(spans[1])


def discretise(sample: Sample, family: Renyi, grid: Any, support: Any) -> BivariateProblem:
    """The problem for a sample with two columns, and a caller's `grid` and `support`."""
    grids, supports = _grid_of_each_axis(grid), _support_of_each_axis(support)
    frame = whitening_frame(sample.points, sample.names)
    x, y = (_nodes(sample, family, axis, grids[axis], supports[axis]) for axis in (0, 1))
    axes = x, y
    corners = sample.points[Ground(frame.whiten(sample.points)).corners]
    low, span = np.array([(nodes[0], nodes[-1] - nodes[0]) for nodes in axes]).T
    unit_axes = (axes[0] - low[0]) / span[0], (axes[1] - low[1]) / span[1]
    cells = cells_meeting(unit_axes, (corners - low) / span)
    places = locate(axes, cells, sample.points)
    cells[tuple(places.cells.T)] = True  # including cells that the hull barely touches
    _require_room(cells)
    used = corner_sums(cells)
    masses = bin_bilinearly(places, sample.probabilities, used.shape)
    widths = corner_sums(cells * np.outer(*map(np.diff, unit_axes)))[used]
    constraints = concavity(unit_axes, cells, masses <= _NO_MASS * sample.probabilities.min())
    return BivariateProblem(family, axes, cells, widths / widths.sum(), masses[used], constraints)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, tuple | list) or np.ndim(value) > 0


def _grid_of_each_axis(grid: Any) -> list[Any]:
    grids = list(grid) if _is_sequence(grid) else [grid, grid]
    if len(grids) != 2 or any(isinstance(one, str) for one in grids):
        found = f"{len(grids)} values" if len(grids) != 2 else repr(grid)
        raise ValueError(
            "for two columns, grid must be None, a number of nodes, or a pair with a number or an "
            f"array of nodes for each axis, not {found}."
        )
    x, y = (_count(one) for one in grids)
    if x * y > MOST_NODES:
        raise ValueError(f"a grid of {x:,} × {y:,} nodes is beyond the limit of {MOST_NODES:,}.")
    return grids


def _count(grid: Any) -> int:
    if grid is None:
        return _DEFAULT_NODES
    return len(grid) if _is_sequence(grid) else as_count(grid, "grid", least=_LEAST_NODES)


def _support_of_each_axis(support: Any) -> list[Any]:
    if support is None:
        return [None, None]
    pairs = list(support) if _is_sequence(support) else []
    if len(pairs) != 2 or not all(pair is None or _is_sequence(pair) for pair in pairs):
        raise ValueError(
            f"for two columns, support must hold a pair (lo, hi) for each, not {support!r}."
        )
    return pairs


def _nodes(sample: Sample, family: Renyi, axis: int, grid: Any, support: Any) -> FloatArray:
    column = Sample(sample.points[:, axis].copy(), sample.weights, sample.size)
    try:
        nodes = place_nodes(column, grid, support, [Concave()])
    except ValueError as error:
        label = repr(sample.names[axis]) if sample.names else axis
        raise ValueError(f"for column {label}, {error}") from None
    return _thinned(nodes, column, family) if grid is None else nodes


def _thinned(nodes: FloatArray, column: Sample, family: Renyi) -> FloatArray:
    """A subset of the default nodes for one variable, no closer together than the fit needs.

    A log-concave fit has the data's mean. So its width is at least the distance from the median to
    that mean, and much smaller cells are wasted. For α ≤ ½ there is no such bound, because a narrow
    peak can go with a long tail.
    """
    drift = abs(column.average(column.points - column.quantiles([0.5])))
    finest = np.clip(2 * family.alpha - 1, 0, 1) * drift * _FINEST_STEP
    steps = np.diff(nodes)
    lengths = np.r_[0, np.cumsum(steps / np.maximum(steps, finest))]
    chosen = np.interp(np.linspace(0, lengths[-1], _DEFAULT_NODES), lengths, np.arange(len(nodes)))
    return nodes[np.unique(chosen.round().astype(int))]


def _require_room(cells: BoolArray) -> None:
    for axis in (0, 1):
        if cells.any(axis=1 - axis).sum() < _LEAST_NODES - 1:
            raise ValueError(
                f"along axis {axis} all the data lie in one cell of the grid, which is too few "
                "to impose concavity. Use more nodes, or a narrower support."
            )
