"""A measure given by a list of simplices, with a log density that is affine on each.

Cutting such simplices by a hyperplane gives more simplices. That yields marginals, conditionals,
distribution functions and the mass of level sets without any numerical integration.
"""

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, kernel
from medde.geometry.integrals import barycentric_moments, log_divided_differences

HEIGHT = -1  # the column of the log density


class Simplices(NamedTuple):
    """Simplices in d dimensions.

    Attributes
    ----------
    corners
        Shape (m, d + 1, d + 1): each corner's coordinates, then the log density there.
    log_determinants
        The logarithm of d! times each volume.
    """

    corners: FloatArray
    log_determinants: FloatArray

    @property
    def heights(self) -> FloatArray:
        """The log density at each corner."""
        return np.ascontiguousarray(self.corners[:, :, HEIGHT])

    @property
    def vertices(self) -> FloatArray:
        """The coordinates of each corner."""
        return self.corners[:, :, :HEIGHT]

    def log_masses(self) -> FloatArray:
        """The logarithm of each simplex's integral."""
        return self.log_determinants + log_divided_differences(self.heights)

    def lowered(self, amount: float) -> "Simplices":
        """The same simplices, with this subtracted from the log density."""
        corners = self.corners.copy()
        corners[:, :, HEIGHT] -= amount
        return Simplices(corners, self.log_determinants)

    def moments(self) -> tuple[FloatArray, FloatArray]:
        """The mean of (x, log density) and the covariance of x. The total mass must be one."""
        moments = barycentric_moments(self.heights) * np.exp(self.log_masses())[:, None, None]
        peak = self.corners.reshape(-1, self.corners.shape[2])[self.heights.argmax()]
        mean = peak + np.tensordot(moments.sum(axis=2), self.corners - peak, axes=2)
        centred = self.vertices - mean[:HEIGHT]
        covariance = np.tensordot(centred, moments @ centred, axes=([0, 1], [0, 1]))
        return mean, (covariance + covariance.T) / 2

    def section(self, axis: int, value: float) -> "Simplices":
        """The simplices of one dimension less in which a coordinate has this value."""
        if not len(self.corners):
            return Simplices(np.delete(self.corners[:, 1:], axis, axis=2), self.log_determinants)
        column = self.corners[:, :, axis]
        side = 1.0 if value > (column.min() + column.max()) / 2 else -1.0
        crossing = np.flatnonzero((column.min(axis=1) <= value) & (value <= column.max(axis=1)))
        corners, log_determinants = cut(self, crossing, axis, value, side, True)
        return Simplices(np.ascontiguousarray(np.delete(corners, axis, axis=2)), log_determinants)

    def log_marginal(self, axis: int, values: FloatArray) -> FloatArray:
        """The log integral over the section at each value."""
        if not len(self.corners):
            return np.full(len(values), -np.inf)
        return _log_integrals(self, *self._spans(axis), np.empty(0), axis, values, 0.0)

    def log_tail(self, column: int, values: FloatArray, upper: bool) -> FloatArray:
        """The log mass where a coordinate, or the `HEIGHT`, is below (or above) each value."""
        side = -1.0 if upper else 1.0
        return _log_integrals(self, *self._spans(column), self.log_masses(), column, values, side)

    def _spans(self, column: int) -> tuple[FloatArray, FloatArray]:
        return self.corners[:, :, column].min(axis=1), self.corners[:, :, column].max(axis=1)


@kernel
def cut(
    pieces: Simplices, chosen: IntArray, column: int, value: float, side: float, section: bool
) -> tuple[FloatArray, FloatArray]:
    """The part of the chosen simplices where side · (column - value) < 0, as simplices.

    With `section`, it is instead their intersection with the hyperplane column = value.

    An edge from an inner to an outer corner is split where it crosses the hyperplane. The crossing
    replaces one of the two corners, and the volume divides as the edge does. This repeats until no
    outer corner is left. The bits of `path` say which corner is replaced at each turn.
    """
    corners, log_determinants = pieces
    _, size, width = corners.shape
    room = _most_parts(corners, chosen, column, value, side) + 1
    parts, logs = np.empty((room, size - int(section), width)), np.empty(room)
    inner, outer, depths = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    count = 0
    for s in chosen:
        inners, outers = 0, 0
        for i in range(size):
            depths[i] = side * (value - corners[s, i, column])
            if depths[i] > 0:
                inner[inners], inners = i, inners + 1
            else:
                outer[outers], outers = i, outers + 1
        for path in range(1 << (size - 1) if inners else 0):
            i, j, share = 0, 0, 1.0
            while i < inners and j < outers:
                near, far = depths[inner[i]], -depths[outer[j]]
                if (path >> (i + j)) & 1:
                    i, share = i + 1, share * far / (near + far)
                else:
                    j, share = j + 1, share * near / (near + far)
            if i == inners or path >> (i + j) or share == 0 or (section and i < inners - 1):
                continue
            if section and outers == 0:
                continue
            logs[count] = log_determinants[s] + np.log(share)
            if section:
                logs[count] -= np.log(depths[inner[i]])
            i, j = 0, 0
            for row in range(size - int(section)):
                a = inner[i]
                b = outer[j] if j < outers else a
                t = depths[a] / (depths[a] - depths[b]) if j < outers else 0.0
                for c in range(width):
                    start, end = corners[s, a, c], corners[s, b, c]
                    parts[count, row, c] = end if t == 1 else start + t * (end - start)
                if j == outers or (path >> row) & 1:
                    i += 1
                else:
                    j += 1
            count += 1
    return parts[:count], logs[:count]


@kernel
def _most_parts(
    corners: FloatArray, chosen: IntArray, column: int, value: float, side: float
) -> int:
    """A bound on the parts that `cut` makes: d choose q for a simplex with q outer corners."""
    size, total = corners.shape[1], 0
    for s in chosen:
        paths, outers = 1, 0
        for i in range(size):
            if side * (value - corners[s, i, column]) <= 0:
                outers += 1
                paths = paths * (size - outers) // outers
        total += paths
    return total


@kernel
def _log_integrals(
    pieces: Simplices,
    lows: FloatArray,
    highs: FloatArray,
    log_masses: FloatArray,
    column: int,
    values: FloatArray,
    side: float,
) -> FloatArray:
    """The log integral over one side of each value or, for side 0, over the section at it."""
    results = np.empty(len(values))
    crossing, whole = np.empty(len(lows), np.int64), np.empty(len(lows))
    middle = (lows.min() + highs.max()) / 2
    for q in range(len(values)):
        allow_interrupt()
        value, crossings, wholes = values[q], 0, 0
        for s in range(len(lows)):
            if lows[s] <= value <= highs[s]:
                crossing[crossings], crossings = s, crossings + 1
            elif side * (value - lows[s]) > 0:
                whole[wholes], wholes = log_masses[s], wholes + 1
        # Approach a section from the support's middle, so that one on the boundary is not empty.
        facing = side if side else 1.0 if value > middle else -1.0
        parts, logs = cut(pieces, crossing[:crossings], column, value, facing, side == 0)
        averages = log_divided_differences(parts[:, :, HEIGHT].copy())
        for k in range(len(logs)):
            logs[k] += averages[k]
        results[q] = np.logaddexp(log_sum(logs), log_sum(whole[:wholes]))
    return results


@kernel
def log_sum(logs: FloatArray) -> float:
    """log Σ exp, which is -inf for no terms."""
    top, total = -np.inf, 0.0
    for term in logs:
        top = max(top, term)
    if top == -np.inf:
        return top
    for term in logs:
        total += math.exp(term - top)
    return top + math.log(total)
