"""The cells of a rectangular grid: which meet a convex hull, and which hold given points."""

from typing import NamedTuple

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.model.hessian import Axes

_GRAZE = 1e-6  # of a cell's width. A smaller overlap with the hull is put down to rounding


class Places(NamedTuple):
    """For each point its cell (i, j), how far across it lies, and whether there is such a cell."""

    cells: IntArray
    shares: FloatArray
    found: BoolArray


def cells_meeting(axes: Axes, corners: FloatArray) -> BoolArray:
    """The cells that overlap a convex polygon, whose corners run counter-clockwise."""
    middles = [nodes[:-1] + np.diff(nodes) / 2 for nodes in axes]
    reaches = [np.diff(nodes) * (0.5 - _GRAZE) for nodes in axes]
    low, high = corners.min(axis=0), corners.max(axis=0)
    x, y = (
        (middles[axis] + reaches[axis] > low[axis]) & (middles[axis] - reaches[axis] < high[axis])
        for axis in (0, 1)
    )
    cells = np.outer(x, y)
    # Two convex sets are apart only if a side of one of them separates them.
    for start, (dx, dy) in zip(corners, np.roll(corners, -1, axis=0) - corners, strict=True):
        across = abs(dy) * reaches[0] - dy * (middles[0] - start[0])
        up = abs(dx) * reaches[1] + dx * (middles[1] - start[1])
        cells &= np.add.outer(across, up) >= 0
    return cells


def locate(axes: Axes, cells: BoolArray, points: FloatArray) -> Places:
    """Find each point in the chosen cells, whose sides count as inside."""
    low, high = np.array([nodes[[0, -1]] for nodes in axes]).T
    within = np.clip(points, low, high)
    homes = np.column_stack(
        [nodes[:-1].searchsorted(x, "right") - 1 for nodes, x in zip(axes, within.T, strict=True)]
    )
    starts, ends = _corner(axes, homes), _corner(axes, homes + 1)
    shares = (within - starts) / (ends - starts)
    found = cells[homes[:, 0], homes[:, 1]]
    for step in np.array([[1, 0], [0, 1], [1, 1]]):  # a point on a side is in the cell before, too
        lost = np.flatnonzero(~found)
        lost = lost[((shares[lost] * step == 0) & (homes[lost] >= step)).all(axis=1)]
        lost = lost[cells[tuple((homes[lost] - step).T)]]
        homes[lost] -= step
        shares[lost] += step
        found[lost] = True
    return Places(homes, shares, found & (within == points).all(axis=1))


def bin_bilinearly(places: Places, weights: FloatArray, shape: tuple[int, ...]) -> FloatArray:
    """Share each weight among its cell's corners, which keeps the mass and the mean."""
    (i, j), (right, up) = places.cells.T, places.shares.T
    masses = np.zeros(shape)
    for di, across in enumerate((1 - right, right)):
        for dj, along in enumerate((1 - up, up)):
            np.add.at(masses, (i + di, j + dj), weights * across * along)
    return masses


def _corner(axes: Axes, indices: IntArray) -> FloatArray:
    return np.column_stack([axes[0][indices[:, 0]], axes[1][indices[:, 1]]])
