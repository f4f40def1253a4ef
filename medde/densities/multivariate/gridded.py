"""From a transformed density at the corners of grid cells to a density that is log-affine on
triangles, for which everything has a closed form."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.geometry.simplices import Simplices, log_sum
from medde.model.cells import locate
from medde.model.hessian import Axes, corner_sums
from medde.model.renyi import Renyi

_TOLERANCE = 1e-3  # in probability: how far the triangles may be from the interpolated transform
_MOST_CELLS = 20_000  # after division. Marginals and smoothing cost time in proportion
_MOST_PARTS = 8  # into which a cell's side is divided
_ZERO_DEPTH = 30.0  # where α > 1 makes f zero, log f is held this far below its peak
# A cell's corners (i, j), and the two triangles into which each of its diagonals cuts them.
_CORNERS = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
_ALONG_RISING, _ALONG_FALLING = [[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]


@dataclass(frozen=True, eq=False)
class LogSurface:
    """Logarithms at a grid's nodes, interpolated over some of its cells.

    Each cell is cut along the diagonal that makes a ridge, so that the surface is concave on it.
    """

    axes: Axes
    cells: BoolArray
    logs: FloatArray

    @classmethod
    def of(
        cls, axes: Axes, cells: BoolArray, transformed: FloatArray, family: Renyi
    ) -> "LogSurface":
        """The normalised density, on cells divided until it follows the bilinear transform."""
        parts = _parts_needed(axes, cells, transformed, family)
        for axis in (0, 1):
            transformed, cells = _divided(transformed, parts, axis), cells.repeat(parts, axis)
        axes = _divided(axes[0], parts, 0), _divided(axes[1], parts, 0)
        logs = _log_densities(transformed, cells, family)
        return cls(axes, cells, logs - log_sum(cls(axes, cells, logs).pieces.log_masses()))

    @cached_property
    def pieces(self) -> Simplices:
        """The triangles."""
        i, j = np.moveaxis(np.argwhere(self.cells)[:, None] + _CORNERS, -1, 0)
        corners = np.dstack([self.axes[0][i], self.axes[1][j], self.logs[i, j]])
        rises = _twists(corners[:, :, 2]) > 0
        chosen = np.where(rises[:, None, None], _ALONG_RISING, _ALONG_FALLING)
        triangles = corners[np.arange(len(corners))[:, None, None], chosen].reshape(-1, 3, 3)
        log_areas = np.log(corners[:, 2, :2] - corners[:, 0, :2]).sum(axis=1)
        return Simplices(triangles, log_areas.repeat(2))

    def at(self, points: FloatArray) -> FloatArray:
        """The surface at finite points, and -inf off the cells."""
        homes, shares, found = locate(self.axes, self.cells, points)
        i, j = np.moveaxis(homes[:, None] + _CORNERS, -1, 0)
        heights, (x, y) = self.logs[i, j], shares.T
        twists = _twists(heights)
        fold = np.maximum(twists * np.minimum(x, y), twists * np.maximum(x + y - 1, 0))
        plane = heights[:, 0] * (1 - x - y) + heights[:, 1] * x + heights[:, 3] * y
        return np.where(found, plane + fold, -np.inf)


def _twists(heights: FloatArray) -> FloatArray:
    return heights[:, 0] - heights[:, 1] + heights[:, 2] - heights[:, 3]


def _log_densities(transformed: FloatArray, cells: BoolArray, family: Renyi) -> FloatArray:
    used = corner_sums(cells)
    inside = family.log_density(transformed[used])
    logs = np.zeros_like(transformed)
    logs[used] = np.maximum(inside, inside.max() - _ZERO_DEPTH) if family.rho > 0 else inside
    return logs


def _parts_needed(axes: Axes, cells: BoolArray, transformed: FloatArray, family: Renyi) -> int:
    """From the error at the cells' centres, which falls as the square of the number of parts."""
    i, j = np.moveaxis(np.argwhere(cells)[:, None] + _CORNERS, -1, 0)
    wanted = family.density(transformed[i, j].mean(axis=1))
    given = np.exp(_log_densities(transformed, cells, family)[i, j].mean(axis=1))
    areas = np.outer(*(np.diff(nodes) / np.ptp(nodes) for nodes in axes))[cells]
    error = areas @ np.abs(wanted - given) / (areas @ np.maximum(wanted, given))
    # Nodes a few units in the last place apart have no room between them.
    room = min((np.diff(x) / np.spacing(np.maximum(-x[:-1], x[1:]))).min() / 4 for x in axes)
    most = min(_MOST_PARTS, math.sqrt(_MOST_CELLS / cells.sum()), room)
    return max(min(math.ceil(math.sqrt(error / _TOLERANCE)), int(most)), 1)


def _divided(values: FloatArray, parts: int, axis: int) -> FloatArray:
    """Linear interpolation along an axis, at `parts` points in each interval and at the end."""
    rows = np.moveaxis(values, axis, -1)
    between = rows[..., :-1, None] + np.diff(rows)[..., None] * (np.arange(parts) / parts)
    joined = np.concatenate([between.reshape(*rows.shape[:-1], -1), rows[..., -1:]], axis=-1)
    return np.moveaxis(joined, -1, axis)
