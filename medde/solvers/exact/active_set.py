"""The active-set method for the gridless concave fit, with the observations as candidate knots.

The likelihood depends on the data only through their linear binning onto the knots, so a Newton
step costs O(knots). The search for new knots looks at few of the observations. After sorting, a fit
costs little more than one pass. H, the gain from a new knot, is defined in `optimality`.
"""

import math

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.model.renyi import to_log_density, to_transformed
from medde.model.segments import log_power_mean
from medde.solvers.exact.derivatives import concave_derivatives, semiconcave_derivatives
from medde.solvers.exact.optimality import data_shares, highest_gain
from medde.solvers.exact.range_sums import SortedData
from medde.solvers.newton import (
    MOST_HALVINGS,
    absolute_sum,
    has_gained,
    has_settled,
    move,
    newton_direction,
    room_at_knot,
    same_knots,
    slope_along,
    step_limits,
)

MOST_STEPS = 20_000
IMBALANCE = 1e-11  # the gradient's size before the last Newton step, which about squares it
_SLACK = 1.1  # accept a new knot whose gain is within this factor of the best, to search less


@kernel
def maximise(data: SortedData, rho: float, budget: int) -> tuple[IntArray, FloatArray, int]:
    """The knots, the log density at them and the number of steps, starting from the uniform."""
    knots, heights = np.zeros(2, np.int64), np.empty(2)
    knots[1] = len(data.points) - 1
    heights.fill(-math.log(data.points[-1] - data.points[0]))
    return maximise_from(data, rho, knots, heights, budget)


@kernel
def maximise_from(
    data: SortedData, rho: float, knots: IntArray, heights: FloatArray, budget: int
) -> tuple[IntArray, FloatArray, int]:
    """Add knots where H is positive, until H ≤ 0 everywhere."""
    steps, settled = 0, knots[:0]
    while True:
        knots, heights, taken = _newton_on_knots(data, rho, knots, heights, budget - steps)
        steps += taken
        if steps >= budget or same_knots(knots, settled):
            return knots, heights, steps
        settled = knots
        knots, heights = _with_highest_gains(data, rho, knots, heights)
        if len(knots) == len(settled):
            return knots, heights, steps


@kernel
def _with_highest_gains(
    data: SortedData, rho: float, knots: IntArray, heights: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The same density with a new knot in each segment where H is positive."""
    x = data.points
    more, more_heights, count = np.empty(2 * len(knots), np.int64), np.empty(2 * len(knots)), 0
    for j in range(len(knots)):
        more[count], more_heights[count] = knots[j], heights[j]
        count += 1
        if j + 1 < len(knots):
            first, last, a, b = knots[j], knots[j + 1], heights[j], heights[j + 1]
            best, _ = highest_gain(data, first, last, a, b, rho, _SLACK)
            if best >= 0:
                width = x[last] - x[first]
                before, after = (x[best] - x[first]) / width, (x[last] - x[best]) / width
                more[count], more_heights[count] = best, log_power_mean(a, b, after, before, rho)
                count += 1
    return more[:count], more_heights[:count]


@kernel
def _newton_on_knots(
    data: SortedData, rho: float, knots: IntArray, heights: FloatArray, budget: int
) -> tuple[IntArray, FloatArray, int]:
    """The best concave function on these knots. A knot whose bend falls to zero is dropped."""
    x, u = np.empty(len(knots)), np.empty(len(knots))
    for j in range(len(knots)):
        x[j], u[j] = data.points[knots[j]], to_transformed(heights[j], rho)
    shares = data_shares(data, knots)
    knots, u, steps = newton_on_knots(knots.copy(), x, u, shares, rho, None, IMBALANCE, budget)
    for j in range(len(u)):
        u[j] = to_log_density(u[j], rho)
    return knots, u, steps


@kernel
def newton_on_knots(
    knots: IntArray,
    x: FloatArray,
    u: FloatArray,
    shares: FloatArray,
    rho: float,
    convexity: float | None,
    tolerance: float,
    budget: int,
    spacing: float | None = None,
    flat: int | None = None,
) -> tuple[IntArray, FloatArray, int]:
    """Maximise shares·u - ∫Ψ(u) over concave u at the knots x, dropping knots whose bend vanishes.

    With a `convexity` c, the integrand is exp(u + c·x²). With a `spacing`, the integral is a sum.
    With `flat`, u stays constant on the segment that holds observations `flat` and `flat` + 1.
    The arrays are overwritten.
    """
    gradient, bands = _derivatives(x, u, shares, rho, convexity, spacing)
    steps, previous = 0, math.inf
    while steps < budget:
        steps += 1
        if flat is None:
            level = -1
            imbalance, step = absolute_sum(gradient), newton_direction(bands, gradient, u, rho)
        else:
            level = _segment_of(knots, flat)
            imbalance, step = _level_direction(bands, gradient, u, level)
        blocking, room = first_to_straighten(x, u, step, level)
        length = 0.0
        if room > 0:
            length, u, gradient, bands = _search(
                x, u, shares, rho, convexity, spacing, step, slope_along(gradient, step), room
            )
        if length == room < 1:
            knots, x, u, shares = without_knot(blocking, knots, x, u, shares)
            if flat is not None:  # merging with the flat segment leaves a slope from rounding
                level = _segment_of(knots, flat)
                u[level] = u[level + 1] = max(u[level], u[level + 1])
            gradient, bands = _derivatives(x, u, shares, rho, convexity, spacing)
        elif has_settled(length, imbalance, previous, tolerance):
            break
        previous = imbalance if room == 1 else math.inf
    return knots, u, steps


@kernel
def _segment_of(knots: IntArray, index: int) -> int:
    """The segment that holds observations `index` and `index` + 1."""
    j = 0
    while knots[j + 1] <= index:
        j += 1
    return j


@kernel
def _level_direction(
    bands: FloatArray, gradient: FloatArray, u: FloatArray, level: int
) -> tuple[float, FloatArray]:
    """The gradient's 1-norm and Newton's step, with the flat segment's two knots as one unknown."""
    count = len(u) - 1
    joint_bands, joint, point = np.zeros((3, count)), np.zeros(count), np.empty(count)
    for j in range(len(u)):
        place = j - int(j > level)
        joint_bands[0, place] += bands[0, j] + (2 * bands[1, j] if j == level else 0.0)
        joint_bands[1, place], point[place] = bands[1, j], u[j]
        joint[place] += gradient[j]
    found, step = newton_direction(joint_bands, joint, point, 0.0), np.empty(len(u))
    for j in range(len(u)):
        step[j] = found[j - int(j > level)]
    return absolute_sum(joint), step


@kernel
def _derivatives(
    x: FloatArray,
    u: FloatArray,
    shares: FloatArray,
    rho: float,
    convexity: float | None,
    spacing: float | None,
) -> tuple[FloatArray, FloatArray]:
    if convexity is None:  # numba then leaves the other branch uncompiled
        return concave_derivatives(x, u, shares, rho, spacing)
    return semiconcave_derivatives(x, u, shares, convexity)


@kernel
def first_to_straighten(
    x: FloatArray, u: FloatArray, step: FloatArray, level: int
) -> tuple[int, float]:
    """The first knot whose bend vanishes along the step, and that step length (at most 1).

    The slope of segment number `level` counts as exactly zero, however short it is.
    """
    blocking, room = -1, 1.0
    for j in range(1, len(x) - 1):
        before = math.inf if j - 1 == level else x[j] - x[j - 1]
        after = math.inf if j == level else x[j + 1] - x[j]
        bend = (u[j] - u[j - 1]) / before - (u[j + 1] - u[j]) / after
        change = (step[j] - step[j - 1]) / before - (step[j + 1] - step[j]) / after
        size = (abs(u[j]) + abs(u[j - 1])) / before + (abs(u[j + 1]) + abs(u[j])) / after
        knot_room = room_at_knot(bend, change, size)
        if knot_room < room:
            blocking, room = j, knot_room
    return blocking, room


@kernel
def _search(
    x: FloatArray,
    u: FloatArray,
    shares: FloatArray,
    rho: float,
    convexity: float | None,
    spacing: float | None,
    step: FloatArray,
    slope: float,
    room: float,
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """Backtrack until the objective rises. Returns the length, the new u and its derivatives."""
    longest, safe = step_limits(u, step, rho)
    length, trial = min(room, longest), u.copy()
    for halvings in range(MOST_HALVINGS + 1):
        move(u, step, length, trial)
        gradient, bands = _derivatives(x, trial, shares, rho, convexity, spacing)
        if length <= safe or has_gained(slope_along(gradient, step), slope):
            break
        length = length / 2 if halvings + 1 < MOST_HALVINGS else 0.0
    return length, trial, gradient, bands


@kernel
def without_knot(
    j: int, knots: IntArray, x: FloatArray, u: FloatArray, shares: FloatArray
) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
    """Remove a knot in place. Its share of the data is binned onto its neighbours."""
    width = x[j + 1] - x[j - 1]
    shares[j - 1] += shares[j] * (x[j + 1] - x[j]) / width
    shares[j + 1] += shares[j] * (x[j] - x[j - 1]) / width
    for i in range(j, len(x) - 1):
        knots[i], x[i], u[i], shares[i] = knots[i + 1], x[i + 1], u[i + 1], shares[i + 1]
    return knots[:-1], x[:-1], u[:-1], shares[:-1]
