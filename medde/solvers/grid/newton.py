"""Newton's method for the best spline with given knots. A knot whose jump vanishes is dropped.

The surplus at a node is the data's probability there less the density's.
"""

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import (
    allow_interrupt,
    borrowing_kernel,
    inlined_kernel,
    interpreted_for,
    kernel,
)
from medde.model.intervals import Intervals, Spread, spread_intervals
from medde.model.renyi import fill_density, shift_for
from medde.solvers.grid.missing import direction_with_intervals
from medde.solvers.grid.splines import (
    Basis,
    expand,
    jump_at,
    project,
    subtract_jumps_gradient,
    with_knots,
)
from medde.solvers.newton import (
    MOST_HALVINGS,
    absolute_sum,
    has_gained,
    has_settled,
    move,
    newton_direction,
    room_at_knot,
    slope_along,
    step_limits,
)

_PATIENCE = 600  # steps on one set of knots; α = -10 needs up to about 200
_NEGLIGIBLE_SLOPE = 1e-18  # below this, a line search would see only rounding error


class Level(NamedTuple):
    """A problem with one difference term, whose multipliers lie between `lower` and `upper`.

    The data are the `masses` at the nodes and, only if `rho` is 0, any `intervals`.
    """

    nodes: FloatArray
    widths: FloatArray
    masses: FloatArray
    rho: float
    order: int
    lower: float
    upper: float
    intervals: Intervals


class Spline(NamedTuple):
    """An iterate: its basis, the sign of the jump at each knot, and its coefficients."""

    basis: Basis
    signs: FloatArray
    coefficients: FloatArray


class Nodal(NamedTuple):
    """Working arrays with an entry for each node, which describe the latest point evaluated."""

    values: FloatArray
    surplus: FloatArray
    curvature: FloatArray
    change: FloatArray
    balanced: FloatArray
    spread: Spread


@borrowing_kernel
def evaluate(level: Level, basis: Basis, coefficients: FloatArray, nodal: Nodal) -> bool:
    """Fill in u, the surplus and the curvature widths∘f^(2-α). False if u is outside its domain."""
    values, surplus, curvature = nodal.values, nodal.surplus, nodal.curvature
    rho, shift = level.rho, shift_for(level.rho)
    expand(basis, coefficients, values)
    fill_density(values, rho, surplus)
    not_positive = 0
    for i in range(len(values)):
        mass, power = level.widths[i] * surplus[i], shift + rho * values[i]
        surplus[i], curvature[i] = level.masses[i] - mass, mass / max(power, 1e-300)
        not_positive += power <= 0
    if len(level.intervals.weights):
        spread_intervals(level.intervals, level.widths, values, curvature, nodal.spread, surplus)
    return rho > 0 or not_positive == 0


@interpreted_for(evaluate)
def _evaluate_at_once(level: Level, basis: Basis, coefficients: FloatArray, nodal: Nodal) -> bool:
    expand(basis, coefficients, nodal.values)
    fill_density(nodal.values, level.rho, nodal.surplus)
    mass, power = level.widths * nodal.surplus, shift_for(level.rho) + level.rho * nodal.values
    nodal.surplus[:], nodal.curvature[:] = level.masses - mass, mass / np.maximum(power, 1e-300)
    if len(level.intervals.weights):
        spread_intervals(
            level.intervals, level.widths, nodal.values, mass, nodal.spread, nodal.surplus
        )
    return level.rho > 0 or not (power <= 0).any()


@inlined_kernel
def newton_on_knots(
    level: Level, spline: Spline, nodal: Nodal, tolerance: float, budget: int
) -> tuple[Spline, int, bool]:
    """Take Newton steps until a full step starts from a point with Σ|gradient| ≤ `tolerance`.

    The spline must already be evaluated in `nodal`. Returns the new spline, the number of steps,
    and whether the search gave up for lack of progress.
    """
    basis, signs, coefficients = spline
    lower, upper, surplus, curvature = level.lower, level.upper, nodal.surplus, nodal.curvature
    gradient, bands = _derivatives(basis, signs, lower, upper, surplus, curvature)
    steps, unblocked, previous = 0, 0, math.inf
    while steps < budget and unblocked < _PATIENCE:
        allow_interrupt()
        steps, unblocked = steps + 1, unblocked + 1
        imbalance = absolute_sum(gradient)
        if len(level.intervals.weights):
            step = direction_with_intervals(
                level.intervals, basis, nodal.curvature, nodal.spread, bands, gradient, coefficients
            )
        else:
            step = newton_direction(bands, gradient, coefficients, level.rho)
        rooms, length = np.empty(len(signs)), 0.0
        room = _fill_rooms(basis, signs, coefficients, step, rooms)
        if room > 0:
            slope, trial = slope_along(gradient, step), np.empty(len(step))
            length = _search(level, basis, nodal, coefficients, step, slope, room, trial)
            coefficients = trial
        if is_blocked := length == room < 1:
            unblocked = 0
            starts, signs = _without_knots(basis.starts, signs, rooms, room)
            basis, coefficients = with_knots(basis, coefficients, starts, level.nodes, nodal.values)
        gradient, bands = _derivatives(basis, signs, lower, upper, surplus, curvature)
        if not is_blocked and has_settled(length, imbalance, previous, tolerance):
            break
        previous = imbalance if room == 1 else math.inf
    _balance(basis, newton_direction(bands, gradient, coefficients, level.rho), nodal)
    return Spline(basis, signs, coefficients), steps, unblocked == _PATIENCE


@borrowing_kernel
def _balance(basis: Basis, step: FloatArray, nodal: Nodal) -> None:
    """Find the surplus after one more Newton step, by linearising it and without changing u.

    The multipliers are sums of the surplus. They can be far smaller than the error of rounding u.
    """
    expand(basis, step, nodal.change)
    for i in range(len(nodal.change)):
        nodal.balanced[i] = nodal.surplus[i] - nodal.curvature[i] * nodal.change[i]


@kernel
def _derivatives(
    basis: Basis,
    signs: FloatArray,
    lower: float,
    upper: float,
    surplus: FloatArray,
    curvature: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    gradient, bands = project(basis, surplus, curvature)
    prices = np.empty(len(gradient))
    for j in range(len(signs)):
        prices[j] = upper if signs[j] > 0 else lower
    subtract_jumps_gradient(basis, prices, gradient)
    return gradient, bands


@borrowing_kernel
def _fill_rooms(
    basis: Basis, signs: FloatArray, coefficients: FloatArray, step: FloatArray, rooms: FloatArray
) -> float:
    """Find how far along the step each knot keeps its sign. Returns the least of these and 1."""
    least = 1.0
    for j in range(len(signs)):
        (jump, size), (change, _) = jump_at(basis, coefficients, j), jump_at(basis, step, j)
        rooms[j] = room_at_knot(signs[j] * jump, signs[j] * change, size)
        least = min(least, rooms[j])
    return least


@borrowing_kernel
def _search(
    level: Level,
    basis: Basis,
    nodal: Nodal,
    coefficients: FloatArray,
    step: FloatArray,
    slope: float,
    room: float,
    trial: FloatArray,
) -> float:
    """Halve the step until it improves the objective, and return its length.

    The new point is left in `trial`, and evaluated in `nodal`.
    """
    expand(basis, step, nodal.change)
    longest, safe = step_limits(nodal.values, nodal.change, level.rho)
    if len(level.intervals.weights) and slope >= _NEGLIGIBLE_SLOPE:
        safe = 0.0  # without concavity, no length is sure to gain
    length = min(room, longest)
    # While the knots keep their signs, the penalty grows at a constant rate.
    penalty = slope_along(nodal.surplus, nodal.change) - slope if length > safe else 0.0
    for halvings in range(MOST_HALVINGS + 1):
        move(coefficients, step, length, trial)
        if evaluate(level, basis, trial, nodal) and (
            length <= safe or has_gained(slope_along(nodal.surplus, nodal.change) - penalty, slope)
        ):
            break
        length = length / 2 if halvings + 1 < MOST_HALVINGS else 0.0
    return length


@inlined_kernel
def _without_knots(
    starts: IntArray, signs: FloatArray, rooms: FloatArray, room: float
) -> tuple[IntArray, FloatArray]:
    kept_starts, kept_signs, count = starts.copy(), signs.copy(), 0
    for j in range(len(signs)):
        if rooms[j] > room:
            kept_starts[count + 1], kept_signs[count] = starts[j + 1], signs[j]
            count += 1
    kept_starts[count + 1] = starts[-1]
    return kept_starts[: count + 2], kept_signs[:count]
