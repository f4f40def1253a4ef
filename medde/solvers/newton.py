"""The parts of a Newton step that the two active-set solvers share.

Each keeps its own short loop over them. A common loop would hand the iterate around in tuples,
which slows exact fits by about 5%.
"""

import math

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import inlined_kernel, interpreted_for, kernel, summing_kernel
from medde.model.renyi import shift_for

MOST_HALVINGS = 60
_ROUNDING_SETS_IN = 1e-7  # once Σ|gradient| is below this, a step that does not lower it is final
_ROUNDING = 1e-15
_PIVOT_FLOOR = 1e-15  # a pivot below this share of its diagonal entry is rounding error
_LONGEST_STEP = 1e4  # times a coefficient's own size
_NEAREST_APPROACH = 0.9  # of the way to the pole at which f becomes infinite
_SAFE_GROWTH = 0.5  # a step that raises the log of the Hessian by less is sure to gain
_OVERSHOOT = 0.5  # a step may pass the maximum until this share of its slope is reversed


@kernel
def newton_direction(
    bands: FloatArray, gradient: FloatArray, point: FloatArray, rho: float
) -> FloatArray:
    """Solve H·step = gradient by banded Cholesky (LDLᵀ), where bands[k, j] = H[j, j + k], k ≤ 2.

    The bands are overwritten.
    """
    count, least_size = len(gradient), 1.0 if rho > 0 else shift_for(rho)
    step = np.zeros(count + 2)
    for j in range(count):
        pivot, step[j] = bands[0, j], gradient[j]
        floor = _PIVOT_FLOOR * pivot + 1e-300
        for back in range(1, min(j, 2) + 1):
            factor = bands[back, j - back]
            pivot -= factor * factor * bands[0, j - back]
            step[j] -= factor * step[j - back]
        if j > 0:
            bands[1, j] -= bands[1, j - 1] * bands[2, j - 1] * bands[0, j - 1]
        pivot = max(pivot, floor) + ridge(gradient[j], point[j], least_size)
        bands[0, j], bands[1, j], bands[2, j] = pivot, bands[1, j] / pivot, bands[2, j] / pivot
    for j in range(count - 1, -1, -1):
        step[j] = step[j] / bands[0, j] - bands[1, j] * step[j + 1] - bands[2, j] * step[j + 2]
    return step[:count]


@inlined_kernel
def ridge(gradient: float, coefficient: float, least_size: float) -> float:
    """An addition to the Hessian's diagonal, since that is zero where the density has underflowed.

    The ridge keeps the step within a multiple of the coefficient's size. It is zero at the optimum.
    """
    return abs(gradient) / (_LONGEST_STEP * (abs(coefficient) + least_size))


@kernel
def room_at_knot(bend: float, change: float, size: float) -> float:
    """The step length at which a knot's jump, `bend`, reaches zero. Allowed jumps are positive.

    A new knot's jump is zero only up to rounding. `size`, the magnitude of the jump's terms, sets
    the tolerance for that.
    """
    if change >= 0:
        return math.inf
    return bend / -change if bend > _ROUNDING * size else 0.0


@kernel
def step_limits(values: FloatArray, change: FloatArray, rho: float) -> tuple[float, float]:
    """The longest step to try, and the longest sure to improve, from how fast log f rises."""
    if rho > 0:
        return 1.0, 0.0
    growth, shift = 0.0, shift_for(rho)
    for i in range(len(values)):
        power = shift + rho * values[i]
        if change[i] > growth * power:
            growth = change[i] / power
    if growth <= 0:
        return 1.0, 1.0
    return min(1.0, _NEAREST_APPROACH / abs(rho * growth)), _SAFE_GROWTH / ((1 - rho) * growth)


@kernel
def has_gained(slope: float, initial_slope: float) -> bool:
    """Judge a trial by its slope along the step, since the objective itself loses digits."""
    return slope >= -_OVERSHOOT * initial_slope


@kernel
def has_settled(length: float, imbalance: float, previous: float, tolerance: float) -> bool:
    """Whether to stop after this step. `imbalance` is Σ|gradient| at the step's start."""
    is_stuck = length == 0 or previous <= imbalance < _ROUNDING_SETS_IN
    return is_stuck or (length == 1 and imbalance <= tolerance)


@kernel
def move(point: FloatArray, step: FloatArray, length: float, trial: FloatArray) -> None:
    """Write point + length·step, or the point itself at length 0, whatever the step holds."""
    for j in range(len(point)):
        trial[j] = point[j] + length * step[j] if length else point[j]


@kernel
def same_knots(first: IntArray, second: IntArray) -> bool:
    """Whether two sets of knots are equal."""
    same = len(first) == len(second)
    for j in range(len(first)):
        same = same and first[j] == second[j]
    return same


@summing_kernel
def slope_along(gradient: FloatArray, step: FloatArray) -> float:
    """The directional derivative."""
    slope = 0.0
    for j in range(len(step)):
        slope += gradient[j] * step[j]
    return slope


@interpreted_for(slope_along)
def _slope_at_once(gradient: FloatArray, step: FloatArray) -> float:
    return float(gradient @ step)


@kernel
def absolute_sum(values: FloatArray) -> float:
    """Σ|values|. For a gradient in B-spline coefficients, it is in units of probability."""
    total = 0.0
    for value in values:
        total += abs(value)
    return total
