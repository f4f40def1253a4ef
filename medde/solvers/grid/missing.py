"""The Newton direction when some observations are intervals.

The likelihood's negative Hessian is then A - M (Louis 1982). A is the banded matrix that exact
data would give. M is the missing information: the covariance of the B-splines within each
interval, summed with the intervals' weights. EM ignores M, and so needs thousands of steps where M
is nearly as large as A. Narrow intervals (see `is_wide`) add little, and are left out of M.
"""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import inlined_kernel, interpreted_for, kernel
from medde.model.intervals import Intervals, Spread, integrals_over, is_wide
from medde.solvers.grid.splines import Basis, project, segment_of_each_node
from medde.solvers.newton import absolute_sum, newton_direction, ridge

_MOST_COEFFICIENTS = 300  # M is dense, so with more it costs more time than it saves
_LEAST_DAMPING = 1e-9  # A - M is singular if there are more coefficients than intervals
_MORE_DAMPING = 4.0
_ROUNDING = 1e-14  # added to the diagonal, so that rounding errors cannot make a pivot negative


@inlined_kernel
def direction_with_intervals(
    intervals: Intervals,
    basis: Basis,
    fitted: FloatArray,
    spread: Spread,
    bands: FloatArray,
    gradient: FloatArray,
    point: FloatArray,
) -> FloatArray:
    """Solve (A - (1 - damping)·M)·step = gradient, where `bands` holds A.

    The likelihood need not be concave. So the damping starts at the size of the gradient, and
    rises until the matrix is positive definite. A damping of 1 ignores M, as for exact data.
    """
    count, damping = len(gradient), max(absolute_sum(gradient), _LEAST_DAMPING)
    if count <= _MOST_COEFFICIENTS:
        missing = _missing_information(intervals, basis, fitted, spread)
        step = np.empty(count)
        for j in range(count):
            bands[0, j] += _ROUNDING * bands[0, j] + 1e-300 + ridge(gradient[j], point[j], 1.0)
        while damping < 1:
            if _solve_if_positive(bands, missing, 1 - damping, gradient, step):
                return step
            damping *= _MORE_DAMPING
    return newton_direction(bands, gradient, point, 0.0)


@kernel
def _missing_information(
    intervals: Intervals, basis: Basis, fitted: FloatArray, spread: Spread
) -> FloatArray:
    """M, of which only the upper triangle may be read. Below order 2 it is padded with zeros."""
    (ends, parts, weights), starts, splines = intervals, basis.starts, basis.weights
    size, segments = len(starts) + 1, np.empty(len(fitted), np.int64)
    up_to = np.empty((len(fitted), 3))  # cumulative sums of fitted∘splines
    one = two = three = 0.0
    for j in range(len(starts) - 1):
        for i in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
            one += fitted[i] * splines[0, i]
            two += fitted[i] * splines[1, i]
            three += fitted[i] * splines[2, i]
            segments[i], up_to[i, 0], up_to[i, 1], up_to[i, 2] = j, one, two, three
    missing, integrals = np.zeros((size, size)), np.zeros(size)
    _, squares = project(basis, spread.shares, spread.shares)
    for k in range(3):
        for j in range(size - k):
            missing[j, j + k] = squares[k, j]
    for row in range(len(weights)):
        probability = spread.probabilities[row]
        if probability == 0 or not is_wide(ends, row):
            continue
        first, last = segments[ends[row, 0]], segments[ends[row, 3]]
        for k in range(4):
            node = np.uint64(ends[row, k])
            j, area = segments[node], parts[row, k] * fitted[node]
            for a in range(3):
                integrals[np.uint64(j + a)] += area * splines[a, node]
        for j in range(first, last + 1):
            low, high = max(starts[j] - 1, ends[row, 1]), min(starts[j + 1], ends[row, 2]) - 1
            if low < high:
                for a in range(3):
                    integrals[j + a] += up_to[high, a] - up_to[low, a]
        scale = weights[row] / (probability * probability)
        for i in range(np.uint64(first), np.uint64(last + 3)):
            scaled = scale * integrals[i]
            for other in range(i, np.uint64(last + 3)):
                missing[i, other] -= scaled * integrals[other]
            integrals[i] = 0.0
    return missing


@interpreted_for(_missing_information)
def _missing_information_at_once(
    intervals: Intervals, basis: Basis, fitted: FloatArray, spread: Spread
) -> FloatArray:
    splines = np.zeros((len(basis.starts) + 1, len(fitted)))
    used = segment_of_each_node(basis.starts) + np.arange(3)[:, None]
    splines[used, np.arange(len(fitted))] = basis.weights
    counts = (spread.probabilities > 0) & is_wide(intervals.ends, slice(None))
    means = integrals_over(intervals, splines * fitted)
    means /= np.where(counts, spread.probabilities, math.inf)
    return (splines * spread.shares) @ splines.T - (means * intervals.weights) @ means.T


@kernel
def _solve_if_positive(
    bands: FloatArray, missing: FloatArray, share: float, gradient: FloatArray, step: FloatArray
) -> bool:
    """Solve (bands - share·missing)·step = gradient. False if that is not positive definite."""
    count = len(gradient)
    matrix = np.empty((count, count + 1))
    for j in range(count):
        for k in range(j, count):
            matrix[j, k] = (bands[k - j, j] if k < j + 3 else 0.0) - share * missing[j, k]
        matrix[j, count] = gradient[j]
    for j in range(count):
        if not matrix[j, j] > 0:
            return False
        for i in range(j + 1, count):
            if matrix[j, i] != 0:
                factor = matrix[j, i] / matrix[j, j]
                for column in range(np.uint64(i), np.uint64(count + 1)):
                    matrix[i, column] -= factor * matrix[j, column]
    for j in range(count - 1, -1, -1):
        rest = matrix[j, count]
        for k in range(j + 1, count):
            rest -= matrix[j, k] * step[k]
        step[j] = rest / matrix[j, j]
    return True


@interpreted_for(_solve_if_positive)
def _solve_if_positive_at_once(
    bands: FloatArray, missing: FloatArray, share: float, gradient: FloatArray, step: FloatArray
) -> bool:
    count = len(gradient)
    upper = sum(np.diag(bands[k, : count - k], k) for k in range(min(count, 3)))
    try:
        root = np.linalg.cholesky((upper - share * missing[:count, :count]).T)
        step[:] = np.linalg.solve(root.T, np.linalg.solve(root, gradient))
    except np.linalg.LinAlgError:
        return False
    return not np.isnan(root).any()
