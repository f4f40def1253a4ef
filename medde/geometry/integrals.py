"""Integrals of exp(affine) over simplices, through divided differences of exp.

Over a simplex with heights h₀ … h_d at its corners, the integral is determinant · exp[h₀ … h_d].
Repeating the node hᵢ puts the barycentric coordinate λᵢ into the integrand.
"""

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel, summing_kernel

# Nodes that span up to this use the series, which is then short. Wider spans use the recurrence,
# which then loses few digits.
_WIDEST_SERIES = 16.0
# The series stops at a term below this share of the sum.
EXACT = 1e-16
# A table of 1 / k, longer than any series needs. Division would be the slowest step.
_RECIPROCALS = 1 / np.maximum(np.arange(128), 1)


@kernel
def log_divided_differences(nodes: FloatArray) -> FloatArray:
    """log exp[z₀ … z_k] for each row z, accurate for any ties and any span."""
    count, size = nodes.shape
    logs = np.empty(count)
    work = np.empty((3, size))
    for row in range(count):
        for i in range(size):
            work[0, i] = nodes[row, i]
        logs[row] = _log_divided_difference(work, size)
    return logs


@kernel
def _log_divided_difference(work: FloatArray, size: int) -> float:
    """log exp[z] for z = work[0, :size], which is sorted in place. Rows 1 and 2 are scratch."""
    for i in range(1, size):
        j = i
        while j and work[0, j - 1] > work[0, j]:
            work[0, j - 1], work[0, j] = work[0, j], work[0, j - 1]
            j -= 1
    top = work[0, size - 1]
    if top - work[0, 0] <= _WIDEST_SERIES:
        return work[0, 0] + np.log(_series(work, 0, size))
    for length in range(1, size + 1):  # work[1, i] becomes exp[z_i … z_last] / exp(top)
        for i in range(size - length + 1):
            last = i + length - 1
            span = work[0, last] - work[0, i]
            if span > _WIDEST_SERIES:
                work[1, i] = (work[1, i + 1] - work[1, i]) / span
            elif (i > 0 and work[0, last] - work[0, i - 1] > _WIDEST_SERIES) or (
                last + 1 < size and work[0, last + 1] - work[0, i] > _WIDEST_SERIES
            ):  # no other entry is ever read
                work[1, i] = np.exp(work[0, i] - top) * _series(work, i, length)
    return top + np.log(work[1, 0])


@kernel
def _series(work: FloatArray, first: int, length: int) -> float:
    """Taylor's series for sorted nodes, expanded about the least so that no term is negative."""
    term = 1.0
    for i in range(2, length):
        term *= _RECIPROCALS[i]
    for i in range(1, length):
        work[2, i] = term
    total, degree = term, length
    while term > EXACT * total:
        term = 0.0
        for i in range(1, length):
            term += work[2, i] * (work[0, first + i] - work[0, first]) * _RECIPROCALS[degree]
            work[2, i] = term
        total += term
        degree += 1
    return total


def masses_and_gradient(
    heights: FloatArray, simplices: IntArray, determinants: FloatArray, error: float = EXACT
) -> tuple[FloatArray, FloatArray]:
    """Each simplex's integral, and the derivative of their sum by each height.

    A larger relative `error` saves time.
    """
    return _integrate(heights, simplices, determinants, error)


@summing_kernel
def _integrate(
    heights: FloatArray, simplices: IntArray, determinants: FloatArray, error: float
) -> tuple[FloatArray, FloatArray]:
    """The series for the d + 1 repeated nodes share their terms, so they are summed together."""
    count, size = simplices.shape
    masses, gradient = np.zeros(count), np.zeros(len(heights))
    rise, plain, repeated, sums = np.empty(size), np.empty(size), np.empty(size), np.empty(size)
    work = np.empty((3, size + 1))
    leading = 1.0
    for i in range(2, size):
        leading /= i
    for s in range(count):
        low, high = np.inf, -np.inf
        for i in range(size):
            low, high = min(low, heights[simplices[s, i]]), max(high, heights[simplices[s, i]])
        if high - low <= _WIDEST_SERIES and size == 3:
            a, b, c = heights[simplices[s, 0]], heights[simplices[s, 1]], heights[simplices[s, 2]]
            sums[0], sums[1], sums[2] = _triangle_series(a - low, b - low, c - low, error)
            scale = determinants[s] * np.exp(low)
        elif high - low <= _WIDEST_SERIES:
            for i in range(size):
                rise[i] = heights[simplices[s, i]] - low
                plain[i], repeated[i], sums[i] = leading, leading, leading * _RECIPROCALS[size]
            term, total, degree = leading, leading, size
            while term > error * total:
                term, this, following = 0.0, _RECIPROCALS[degree], _RECIPROCALS[degree + 1]
                for i in range(size):
                    term += plain[i] * rise[i] * this
                    plain[i] = term
                for i in range(size):
                    repeated[i] = repeated[i] * rise[i] * this + term
                    sums[i] += repeated[i] * following
                total += term
                degree += 1
            scale = determinants[s] * np.exp(low)
        else:
            for i in range(size):
                for j in range(size):
                    work[0, j] = heights[simplices[s, j]]
                work[0, size] = heights[simplices[s, i]]
                sums[i] = np.exp(_log_divided_difference(work, size + 1))
            scale = determinants[s]
        for i in range(size):
            masses[s] += scale * sums[i]
            gradient[simplices[s, i]] += scale * sums[i]
    return masses, gradient


@kernel
def _triangle_series(a: float, b: float, c: float, error: float) -> tuple[float, float, float]:
    """exp[a, b, c, z] for z = a, b and c: the series of `_integrate`, unrolled for speed."""
    first = second = term = total = at_a = at_b = at_c = 0.5
    sum_a = sum_b = sum_c = 0.5 * _RECIPROCALS[3]
    degree = 3
    while term > error * total:
        this, following = _RECIPROCALS[degree], _RECIPROCALS[degree + 1]
        first *= a * this
        second = first + second * (b * this)
        term = second + term * (c * this)
        at_a, at_b, at_c = term + at_a * a * this, term + at_b * b * this, term + at_c * c * this
        sum_a += at_a * following
        sum_b += at_b * following
        sum_c += at_c * following
        total += term
        degree += 1
    return sum_a, sum_b, sum_c


def barycentric_moments(heights: FloatArray) -> FloatArray:
    """E λᵢλⱼ under the density ∝ exp(λ · row) on a simplex, for each row of heights."""
    count, size = heights.shape
    heights = heights - heights.max(axis=1, keepdims=True)
    log_totals = log_divided_differences(heights)
    moments = np.empty((count, size, size))
    for i, j in zip(*np.triu_indices(size), strict=True):
        nodes = np.ascontiguousarray(heights[:, [*range(size), i, j]])
        ratio = np.exp(log_divided_differences(nodes) - log_totals)
        moments[:, i, j] = moments[:, j, i] = 2 * ratio if i == j else ratio
    return moments
