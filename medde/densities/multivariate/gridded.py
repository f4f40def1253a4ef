"""Interpolate a solution at the nodes of a rectangular grid to a density in the plane.

The density is log-affine on triangles, so its integrals have closed forms.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.geometry.integrals import masses_and_gradient
from medde.geometry.simplices import Simplices, log_sum
from medde.model.cells import locate
from medde.model.hessian import Axes, corner_sums
from medde.model.renyi import Renyi

# The error allowed, in probability, between the triangles and bilinear interpolation.
_TOLERANCE = 1e-3
_MOST_CELLS = 20_000  # after subdivision. More would slow down marginals and smoothing
_MOST_PARTS = 8  # into which a cell's side is divided
_ZERO_DEPTH = 30.0  # where α > 1 makes f zero, log f is set this far below its peak
# A cell's corners as offsets (i, j), and the two triangles that each diagonal makes of them.
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_ALONG_RISING, _ALONG_FALLING = [[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]


@dataclass(frozen=True, eq=False)
class LogSurface:
    """A log density, given at a grid's nodes and interpolated over some of its cells.

    Each cell is cut into two triangles, along the diagonal that makes the surface concave on it.
    """

    axes: Axes
    cells: BoolArray
    logs: FloatArray

    @classmethod
    def of(
        cls, axes: Axes, cells: BoolArray, transformed: FloatArray, family: Renyi, places: Axes
    ) -> "LogSurface":
        """Interpolate the transformed density bilinearly onto a finer grid, and normalise.

        `places` gives that grid's nodes as fractional indices, and includes the whole numbers.
        """
        x, y = (_interpolated(nodes, at) for nodes, at in zip(axes, places, strict=True))
        cells = cells[np.ix_(*(at[:-1].astype(int) for at in places))]
        transformed = _interpolated(_interpolated(transformed.T, places[0]).T, places[1])
        return cls((x, y), cells, _log_densities(transformed, cells, family)).normalised()

    def normalised(self) -> "LogSurface":
        """The surface, raised or lowered to have mass one."""
        return self.plus(-log_sum(self.pieces.log_masses()))

    def plus(self, logs: FloatArray | float) -> "LogSurface":
        """The surface with `logs` added to the log density at its nodes."""
        return replace(self, logs=self.logs + logs)

    @cached_property
    def pieces(self) -> Simplices:
        """The triangles."""
        triangles, log_areas = self._triangles
        i, j = np.divmod(triangles, self.logs.shape[1])
        return Simplices(np.dstack([self.axes[0][i], self.axes[1][j], self.logs[i, j]]), log_areas)

    def node_masses(self) -> FloatArray:
        """The mass that each node gets when the density is binned linearly on the triangles."""
        triangles, log_areas = self._triangles
        largest = log_areas.max()  # areas and densities may overflow where their products do not
        heights, areas = self.logs.ravel() + largest, np.exp(log_areas - largest)
        return masses_and_gradient(heights, triangles, areas)[1].reshape(self.logs.shape)

    def at(self, points: FloatArray) -> FloatArray:
        """The surface at finite points, and -inf off the cells."""
        homes, shares, found = locate(self.axes, self.cells, points)
        i, j = np.moveaxis(homes[:, None] + _CORNERS, -1, 0)
        heights, (x, y) = self.logs[i, j], shares.T
        twists = _twists(heights)
        fold = np.maximum(twists * np.minimum(x, y), twists * np.maximum(x + y - 1, 0))
        plane = heights[:, 0] * (1 - x - y) + heights[:, 1] * x + heights[:, 3] * y
        return np.where(found, plane + fold, -np.inf)

    @cached_property
    def _triangles(self) -> tuple[IntArray, FloatArray]:
        """Each triangle's corners, as indices of the flattened grid, and its cell's log area."""
        (i, j), columns = np.nonzero(self.cells), self.logs.shape[1]
        corners = (i * columns + j)[:, None] + _CORNERS @ [columns, 1]
        rises = _twists(self.logs.ravel()[corners]) > 0
        triangles = np.where(
            rises[:, None, None], corners[:, _ALONG_RISING], corners[:, _ALONG_FALLING]
        )
        log_areas = np.log(np.diff(self.axes[0]))[i] + np.log(np.diff(self.axes[1]))[j]
        return np.ascontiguousarray(triangles.reshape(-1, 3)), log_areas.repeat(2)


def parts_needed(axes: Axes, cells: BoolArray, transformed: FloatArray, family: Renyi) -> int:
    """How finely to divide each cell's sides so that triangles match bilinear interpolation.

    The error is measured at the cells' centres, and falls as the square of the number of parts.
    """
    i, j = np.moveaxis(np.argwhere(cells)[:, None] + _CORNERS, -1, 0)
    wanted = family.density(transformed[i, j].mean(axis=1))
    given = np.exp(_log_densities(transformed, cells, family)[i, j].mean(axis=1))
    areas = np.outer(*(np.diff(nodes) / np.ptp(nodes) for nodes in axes))[cells]
    error = areas @ np.abs(wanted - given) / (areas @ np.maximum(wanted, given))
    return max(min(math.ceil(math.sqrt(error / _TOLERANCE)), most_parts(axes, cells)), 1)


def most_parts(axes: Axes, cells: BoolArray) -> int:
    """The finest even division of the cells that is affordable, and that floats can represent."""
    return max(int(min(_MOST_PARTS, math.sqrt(_MOST_CELLS / cells.sum()), room_in(axes))), 1)


def room_in(axes: Axes) -> float:
    """Into how many parts every cell can be cut before rounding makes two nodes equal."""
    return min((np.diff(x) / np.spacing(np.maximum(-x[:-1], x[1:]))).min() / 4 for x in axes)


def even_places(axes: Axes, parts: int) -> Axes:
    """The fractional indices that cut each side of each cell into equal parts."""
    x, y = (np.arange((len(nodes) - 1) * parts + 1) / parts for nodes in axes)
    return x, y


def _interpolated(values: FloatArray, places: FloatArray) -> FloatArray:
    """Linear interpolation along the last axis, at fractional indices."""
    before = places.astype(int)
    steps = np.diff(values, append=values[..., -1:])
    return values[..., before] + steps[..., before] * (places - before)


def _twists(heights: FloatArray) -> FloatArray:
    """The mixed difference over each cell."""
    return heights[:, 0] - heights[:, 1] + heights[:, 2] - heights[:, 3]


def _log_densities(transformed: FloatArray, cells: BoolArray, family: Renyi) -> FloatArray:
    used = corner_sums(cells)
    inside = family.log_density(transformed[used])
    logs = np.zeros_like(transformed)
    logs[used] = np.maximum(inside, inside.max() - _ZERO_DEPTH) if family.rho > 0 else inside
    return logs
