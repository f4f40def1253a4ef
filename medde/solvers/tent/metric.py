"""The metric that preconditions the descent, built from the objective's kinks.

The objective has a kink |a·h| wherever the triangulation is about to change: at each interior
facet, and at each point under the tent. As in reweighted least squares, a quadratic with the
weight (jump in slope) / (|a·h| + smoothing) lies above it. The metric is the sum of those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel, summing_kernel
from medde.geometry.triangulation import Triangulation
from medde.solvers.tent.problem import Tent

Columns = NDArray[np.uint32]  # unsigned, so that indexing needs no test for negative values

# A sliver has no mass, yet its kinks are as sharp as the weight that its corners lack.
_BORROWING = 3.0
# The curvature of the smooth part, per unit of probability at a pole.
_CURVATURE = 0.5
_ACCURACY = 1e-3  # a solve that has come this far stops early


class Kinks(NamedTuple):
    """The sparse rows a, already weighted: d + 2 entries each."""

    entries: FloatArray
    columns: Columns


class Metric(NamedTuple):
    """The matrix diag(diagonal) + AᵀA, where A has the given rows. It is never formed."""

    diagonal: FloatArray
    entries: FloatArray
    columns: Columns

    @classmethod
    def of(
        cls, diagonal: FloatArray, history: Sequence[Kinks], shares: Sequence[float]
    ) -> "Metric":
        """The weighted mean over several triangulations' kinks, plus a diagonal."""
        total = sum(shares)
        scaled = [
            kinks.entries * (share / total) ** 0.5
            for kinks, share in zip(history, shares, strict=True)
        ]
        columns = np.concatenate([kinks.columns for kinks in history])
        return cls(diagonal, np.concatenate(scaled), columns)

    def solve(self, vector: FloatArray, steps: int) -> FloatArray:
        """Roughly the inverse times the vector, by this many steps of conjugate gradients."""
        return _conjugate_gradients(*self, vector, _ACCURACY, steps)


def smooth_curvature(tent: Tent, weights: FloatArray, scales: FloatArray) -> FloatArray:
    """The metric's diagonal part."""
    return _CURVATURE * np.maximum(tent.supply, weights) / scales


def find_kinks(
    tent: Tent, heights: FloatArray, weights: FloatArray, scales: FloatArray, smoothing: float
) -> Kinks:
    """The kinks near `heights`. Each pole moves in units of its entry in `scales`."""
    simplices, poles, jumps = _list_kinks(tent.mesh, tent.homes, tent.masses, tent.supply, weights)
    return Kinks(*_weigh_kinks(tent.mesh, simplices, poles, jumps, heights, scales, smoothing))


@kernel
def _list_kinks(
    mesh: Triangulation,
    homes: IntArray,
    masses: FloatArray,
    supply: FloatArray,
    weights: FloatArray,
) -> tuple[IntArray, IntArray, FloatArray]:
    """Each kink as a simplex, a pole that may cross its plane, and the probability at stake.

    The probability is negated for a point under the tent.
    """
    _, simplices, neighbours, determinants, _ = mesh
    count, size = simplices.shape
    degrees, stakes = np.zeros(len(weights)), np.empty(count)
    for s in range(count):
        for i in range(size):
            degrees[simplices[s, i]] += determinants[s] > 0
    for s in range(count):
        stakes[s] = masses[s]
        for i in range(size):
            p = simplices[s, i]
            stakes[s] += _BORROWING * max(weights[p] - supply[p], 0.0) / max(degrees[p], 1.0)
    most = count * size + len(weights)
    bases, poles, jumps = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    k = 0
    for s in range(count):
        for i in range(size):
            t = neighbours[s, i]
            if t > s and determinants[s] > 0 and determinants[t] > 0:
                poles[k] = simplices[t, 0]
                for j in range(size):
                    if neighbours[t, j] == s:
                        poles[k] = simplices[t, j]
                bases[k], jumps[k] = s, (stakes[s] + stakes[t]) / size
                k += 1
    for p in range(len(weights)):
        if degrees[p] == 0:
            bases[k], poles[k], jumps[k] = homes[p], p, -2 * weights[p]
            k += 1
    return bases[:k], poles[:k], jumps[:k]


@kernel
def _weigh_kinks(
    mesh: Triangulation,
    bases: IntArray,
    poles: IntArray,
    jumps: FloatArray,
    heights: FloatArray,
    scales: FloatArray,
    smoothing: float,
) -> tuple[FloatArray, Columns]:
    """The rows a, where a·h is the height of a simplex's plane above a pole."""
    points, simplices, _, _, inverses = mesh
    dim = points.shape[1]
    entries = np.empty((len(bases), dim + 2))
    columns = np.empty((len(bases), dim + 2), np.uint32)
    for k in range(len(bases)):
        s, p = bases[k], poles[k]
        entries[k, 0], columns[k, 0] = 1.0, simplices[s, 0]
        for i in range(dim):
            share = 0.0
            for j in range(dim):
                share += inverses[s, i, j] * (points[p, j] - points[simplices[s, 0], j])
            entries[k, i + 1], columns[k, i + 1] = share, simplices[s, i + 1]
            entries[k, 0] -= share
        entries[k, dim + 1], columns[k, dim + 1] = -1.0, p
        gap, norm, scale = 0.0, 0.0, 0.0
        for i in range(dim + 2):
            gap += entries[k, i] * heights[columns[k, i]]
            norm += abs(entries[k, i])
            scale += abs(entries[k, i]) * scales[columns[k, i]]
        scale /= norm
        unit = 2 / norm  # a point under the tent has a row of 1-norm two: give all rows that
        jump = jumps[k] / scale if jumps[k] > 0 else -jumps[k]
        factor = unit * np.sqrt(jump / (unit * abs(gap) + smoothing * scale))
        for i in range(dim + 2):
            entries[k, i] *= factor
    return entries, columns


@summing_kernel
def _multiply(
    diagonal: FloatArray, entries: FloatArray, columns: Columns, x: FloatArray, out: FloatArray
) -> None:
    for p in range(len(x)):
        out[p] = diagonal[p] * x[p]
    if entries.shape[1] == 4:  # the plane, unrolled: this loop is most of a fit's time
        for k in range(len(entries)):
            a, b, c, d = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 3]
            p, q, r, s = columns[k, 0], columns[k, 1], columns[k, 2], columns[k, 3]
            product = a * x[p] + b * x[q] + c * x[r] + d * x[s]
            out[p] += a * product
            out[q] += b * product
            out[r] += c * product
            out[s] += d * product
        return
    for k in range(len(entries)):
        product = 0.0
        for i in range(entries.shape[1]):
            product += entries[k, i] * x[columns[k, i]]
        for i in range(entries.shape[1]):
            out[columns[k, i]] += entries[k, i] * product


@summing_kernel
def _conjugate_gradients(
    diagonal: FloatArray,
    entries: FloatArray,
    columns: Columns,
    vector: FloatArray,
    accuracy: float,
    most_steps: int,
) -> FloatArray:
    """With Jacobi's preconditioner, until the residual's norm has shrunk by `accuracy`."""
    count = len(vector)
    jacobi, residual = diagonal.copy(), vector.copy()
    for k in range(len(entries)):
        for i in range(entries.shape[1]):
            jacobi[columns[k, i]] += entries[k, i] * entries[k, i]
    solution, direction, image = np.zeros(count), np.empty(count), np.empty(count)
    size = 0.0
    for p in range(count):
        jacobi[p] = 1 / jacobi[p]
        direction[p] = jacobi[p] * residual[p]
        size += direction[p] * residual[p]
    target = accuracy * accuracy * size
    for _ in range(most_steps):
        if size <= target:
            break
        _multiply(diagonal, entries, columns, direction, image)
        curvature = 0.0
        for p in range(count):
            curvature += direction[p] * image[p]
        step, previous, size = size / curvature, size, 0.0
        for p in range(count):
            solution[p] += step * direction[p]
            residual[p] -= step * image[p]
            size += jacobi[p] * residual[p] * residual[p]
        turn = size / previous
        for p in range(count):
            direction[p] = jacobi[p] * residual[p] + turn * direction[p]
    return solution
