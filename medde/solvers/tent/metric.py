"""The metric that preconditions the descent, built from the objective's kinks.

The objective has a kink wherever the triangulation is about to change: at each interior facet, and
at each point under the tent. A kink involves d + 2 points and has the form |a·h|, where a·h is the
height of one of them over the plane of the others. As in reweighted least squares, each kink is
replaced by a quadratic above it: (a·h)² · (jump in slope) / (|a·h| + smoothing). The metric is
the sum of these quadratics.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, kernel, summing_kernel
from medde.geometry.insertion import IndexArray
from medde.geometry.triangulation import Triangulation, random_keys
from medde.solvers.tent.problem import Tent, TentProblem

# A thin simplex has almost no mass, so its kinks would not count, and steps would jump across
# them. It is credited with this multiple of its vertices' unmatched data weight.
_BORROWING = 3.0
_FADING = 0.2  # a kink's weight decays to this share by the time it is forgotten
_ACCURACY = 1e-3  # conjugate gradients stop early once the residual has shrunk by this
_EMPTY = -1


class Kinks(NamedTuple):
    """A table of kinks.

    Attributes
    ----------
    columns, entries
        The sparse row a, scaled to a 1-norm of two.
    stiffness
        The coefficient of (a·h)².
    keys
        A hash of the kink's points, which identifies it in a later triangulation.
    ages
        How many steps ago the kink was last seen.
    """

    columns: IndexArray
    entries: FloatArray
    stiffness: FloatArray
    keys: IntArray
    ages: NDArray[np.uint8]


class Metric:
    """A diagonal matrix plus the mean quadratic of recent steps' kinks. The matrix is implicit.

    Most kinks persist from step to step, and have one row each.

    Parameters
    ----------
    problem
        Its candidates' heights are the variables.
    memory
        For how many steps a kink counts after it has vanished.
    fading
        The weight of a step's kinks after that many steps. With 1, all steps count alike.
    """

    def __init__(self, problem: TentProblem, memory: int, fading: float = _FADING) -> None:
        weights, dim = problem.weights[: problem.candidates], problem.points.shape[1]
        self._weights, self._memory, self._forgetting = weights, memory, fading ** (1 / memory)
        self._curvature = 2 / (dim + 2)  # E λ² / E λ, for a barycentric coordinate λ
        self._point_keys = random_keys(len(weights))
        self._diagonal, self._total, self._count = weights, 0.0, 0
        self._kinks = Kinks(
            np.empty((0, dim + 2), np.uint32),
            np.empty((0, dim + 2)),
            np.empty(0),
            np.empty(0, np.int64),
            np.empty(0, np.uint8),
        )

    def add(self, tent: Tent, scales: FloatArray, smoothing: float) -> None:
        """Add the kinks near a tent. Each height moves in units of its entry in `scales`."""
        past = self._forgetting * self._total
        self._total = past + 1
        self._diagonal = self._curvature * np.maximum(tent.supply, self._weights) / scales
        found = _list_kinks(tent.mesh, tent.homes, tent.masses, tent.supply, self._weights)
        self._count = _forget(self._kinks, self._count, self._memory, past / self._total)
        if (needed := self._count + len(found[0])) > len(self._kinks.keys):
            self._kinks = Kinks(*(_grown(column, needed + needed // 4) for column in self._kinks))
        self._count = _merge(
            self._kinks,
            self._count,
            tent.mesh,
            found,
            self._point_keys,
            (tent.heights, scales, smoothing, 1 / self._total),
        )

    def solve(self, vector: FloatArray, steps: int) -> FloatArray:
        """Solve metric @ x = vector roughly, by this many steps of conjugate gradients."""
        return _conjugate_gradients(self._diagonal, self._kinks, self._count, vector, steps)


def _grown(column: np.ndarray, length: int) -> np.ndarray:
    grown = np.empty((length, *column.shape[1:]), column.dtype)
    grown[: len(column)] = column
    return grown


@kernel
def _list_kinks(
    mesh: Triangulation,
    homes: IntArray,
    masses: FloatArray,
    supply: FloatArray,
    weights: FloatArray,
) -> tuple[IndexArray, IndexArray, FloatArray]:
    """Each kink as a simplex, a point that may cross its plane, and the jump in slope there.

    The jump is negated for a point under the tent.
    """
    _, simplices, neighbours, determinants, _ = mesh
    count, size = simplices.shape
    degrees, loans = np.zeros(len(weights)), np.empty(len(weights))
    stakes, totals = np.empty(count), np.empty(count, np.int64)
    for s in range(count):
        for i in range(size):
            degrees[simplices[s, i]] += determinants[s] > 0
    for p in range(len(weights)):
        loans[p] = _BORROWING * max(weights[p] - supply[p], 0.0) / max(degrees[p], 1.0)
    for s in range(count):
        stake, total = masses[s], 0
        for i in range(size):
            stake, total = stake + loans[simplices[s, i]], total + simplices[s, i]
        stakes[s], totals[s] = stake / size if determinants[s] > 0 else -np.inf, total
    most = count * size // 2 + len(weights) + 1
    bases, points, jumps = np.empty(most, np.uint32), np.empty(most, np.uint32), np.empty(most)
    k = 0
    for s in range(count):
        for i in range(size):  # written first and counted after, to avoid a branch
            t = max(neighbours[s, i], s)
            bases[k], points[k] = s, totals[t] - totals[s] + simplices[s, i]
            jumps[k] = stakes[s] + stakes[t]
            k += int((t > s) & (jumps[k] > 0))
    for p in range(len(weights)):
        bases[k], points[k], jumps[k] = homes[p], p, -2 * weights[p]
        k += int(degrees[p] == 0)
    return bases[:k], points[:k], jumps[:k]


@kernel
def _forget(kinks: Kinks, count: int, memory: int, decay: float) -> int:
    """Age the kinks by a step, and drop the oldest. Returns how many are left."""
    columns, entries, stiffness, keys, ages = kinks
    kept = 0
    for k in range(count):
        for i in range(columns.shape[1]):
            columns[kept, i], entries[kept, i] = columns[k, i], entries[k, i]
        stiffness[kept], keys[kept], ages[kept] = decay * stiffness[k], keys[k], ages[k] + 1
        kept += int(ages[kept] < memory)
    return kept


@summing_kernel
def _merge(
    kinks: Kinks,
    count: int,
    mesh: Triangulation,
    found: tuple[IndexArray, IndexArray, FloatArray],
    point_keys: IntArray,
    state: tuple[FloatArray, FloatArray, float, float],
) -> int:
    """Add the stiffness of each kink found to its row, which may be new. Returns the rows used."""
    columns, entries, stiffness, keys, ages = kinks
    points, simplices, _, _, inverses = mesh
    bases, crossers, jumps = found
    heights, scales, smoothing, share = state
    dim, mask = points.shape[1], 1
    while mask < 3 * (count + len(bases)):
        mask = 2 * mask + 1
    rows, row = np.full(mask + 1, _EMPTY, np.int32), np.empty(dim + 2)
    for old in range(count):
        slot = np.uint32(keys[old] & mask)
        while rows[slot] != _EMPTY:
            slot = np.uint32((slot + 1) & mask)
        rows[slot] = old
    for f in range(len(bases)):
        s, p = bases[f], crossers[f]
        key = point_keys[p]
        for i in range(dim + 1):
            key += point_keys[np.uint32(simplices[s, i])]
        slot = np.uint32(key & mask)
        while rows[slot] != _EMPTY and keys[np.uint32(rows[slot])] != key:
            slot = np.uint32((slot + 1) & mask)
        if rows[slot] == _EMPTY:
            origin, first, norm = np.uint32(simplices[s, 0]), 1.0, 1.0
            for i in range(dim):
                part = 0.0
                for j in range(dim):
                    part += inverses[s, i, j] * (points[p, j] - points[origin, j])
                row[i + 1], first, norm = part, first - part, norm + abs(part)
            row[0], unit = first, 2 / (norm + abs(first))
            for i in range(dim + 1):
                columns[count, i], entries[count, i] = simplices[s, i], unit * row[i]
            columns[count, dim + 1], entries[count, dim + 1] = p, -unit
            stiffness[count], keys[count], rows[slot] = 0.0, key, count
            count += 1
        k = np.uint32(rows[slot])
        gap, scale, level = 0.0, 0.0, heights[p]
        for i in range(dim + 2):
            gap += entries[k, i] * (heights[columns[k, i]] - level)
            scale += abs(entries[k, i]) * scales[columns[k, i]] / 2
        divisor = (abs(gap) + smoothing * scale) * (scale if jumps[f] > 0 else 1.0)
        stiffness[k], ages[k] = stiffness[k] + share * abs(jumps[f]) / divisor, 0
    return count


@summing_kernel
def _multiply(
    diagonal: FloatArray, kinks: Kinks, count: int, x: FloatArray, out: FloatArray
) -> None:
    columns, entries, stiffness, _, _ = kinks
    for j in range(len(x)):
        out[j] = diagonal[j] * x[j]
    if columns.shape[1] == 4:  # the plane, unrolled, which nearly halves the time
        for k in range(count):
            a, b, c, d = entries[k, 0], entries[k, 1], entries[k, 2], entries[k, 3]
            p, q, r, s = columns[k, 0], columns[k, 1], columns[k, 2], columns[k, 3]
            product = stiffness[k] * (a * x[p] + b * x[q] + c * x[r] + d * x[s])
            out[p] += a * product
            out[q] += b * product
            out[r] += c * product
            out[s] += d * product
        return
    for k in range(count):
        product = 0.0
        for i in range(columns.shape[1]):
            product += entries[k, i] * x[columns[k, i]]
        product *= stiffness[k]
        for i in range(columns.shape[1]):
            out[columns[k, i]] += entries[k, i] * product


@summing_kernel
def _conjugate_gradients(
    diagonal: FloatArray, kinks: Kinks, rows: int, vector: FloatArray, most_steps: int
) -> FloatArray:
    """Conjugate gradients with Jacobi's preconditioner."""
    columns, entries, stiffness, _, _ = kinks
    count = len(vector)
    jacobi, residual = diagonal.copy(), vector.copy()
    for k in range(rows):
        for i in range(columns.shape[1]):
            jacobi[columns[k, i]] += stiffness[k] * entries[k, i] * entries[k, i]
    solution, direction, image = np.zeros(count), np.empty(count), np.empty(count)
    size = 0.0
    for p in range(count):
        jacobi[p] = 1 / jacobi[p]
        direction[p] = jacobi[p] * residual[p]
        size += direction[p] * residual[p]
    target = _ACCURACY**2 * size
    for _ in range(most_steps):
        if size <= target:
            break
        allow_interrupt()
        _multiply(diagonal, kinks, rows, direction, image)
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
