"""The active-set method for one difference term on a grid. Every step costs O(nodes).

The solution is a spline with few knots. Each round finds the best spline for the present knots,
and adds a knot wherever a multiplier is out of its range. A coarser grid supplies the first knots.
"""

import math
from dataclasses import replace

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import inlined_kernel, kernel
from medde.model.intervals import NO_INTERVALS, Intervals, Spread
from medde.model.operators import trapezoid_weights
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi, to_transformed
from medde.model.terms.base import DifferenceTerm
from medde.sample.binning import binned_masses
from medde.solvers.grid.newton import Level, Nodal, Spline, evaluate, newton_on_knots
from medde.solvers.grid.splines import jump_at, make_basis, with_knots
from medde.solvers.newton import absolute_sum, same_knots
from medde.solvers.optimality import GridAnswer

MOST_STEPS = 50_000
_COARSENING = 6  # a start from every sixth node leaves two or three rounds for the finer grid
_COARSEST = 150
# Tolerances on Σ|gradient| before the last Newton step. That step roughly squares it.
_LOOSE, _TIGHT = 3e-2, 1e-10
# A loose solution ignores multipliers that exceed the penalty by under this share of it. They would
# only move a knot by a node or two.
_SLACK = 0.15
_MOST_COARSE_STEPS = 2000  # on a coarse grid, whose solution is only a start
_MOST_MASS = 1e3  # a start with more total mass is worse than the uniform density
_NEGLIGIBLE = 1e-11  # a violated multiplier that moves less probability adds no knot
_ROUNDING = 4e-16

# A spline without its basis: its segments' starts, its knots' signs and its coefficients.
Start = tuple[IntArray, FloatArray, FloatArray]
_NO_START: Start = (np.empty(0, np.int64), np.empty(0), np.empty(0))


def maximise(
    problem: GridProblem,
    budget: int = MOST_STEPS,
    start: Start | None = None,
    intervals: Intervals = NO_INTERVALS,
) -> GridAnswer:
    """Solve the problem, from the spline of a similar one on the same nodes if there is one.

    At α = 1 the data may include `intervals`, besides the problem's masses.
    """
    (term,), (block,) = problem.terms, problem.blocks
    assert isinstance(term, DifferenceTerm)
    order = min(term.derivative, len(problem.nodes) - 1)
    # Order 0 has the same density for every α, and α = 1 finds it soonest.
    family = problem.family if order else Renyi(1.0)
    rule = block.rule
    level = Level(
        problem.nodes,
        problem.widths,
        problem.masses,
        family.rho,
        order,
        rule.lower,
        rule.upper,
        intervals,
    )
    answer = maximise_on(level, budget, start)
    if order:
        return answer
    return replace(answer, transformed=problem.family.transform(answer.transformed))


def maximise_on(
    level: Level, budget: int, start: Start | None, is_rough: bool = False
) -> GridAnswer:
    """`maximise` without a `GridProblem`, for a caller that tries many penalties and checks few.

    A rough answer has nearly the best objective, but fails the check of optimality.
    """
    tolerance = _LOOSE if is_rough else _TIGHT
    spline, values, multipliers, steps = _solve(level, start or _NO_START, tolerance, budget)
    return GridAnswer(values, [multipliers], "active-set", steps, spline=spline)


@kernel
def _solve(
    level: Level, start: Start, tolerance: float, budget: int
) -> tuple[Start, FloatArray, FloatArray, int]:
    """With no start and no intervals, solve on coarser grids first, each starting the next."""
    stride, steps, count = 1, 0, len(level.nodes)
    if len(start[0]) == len(level.intervals.weights) == 0:
        while _count_kept(count, stride) > _COARSEST:
            stride *= _COARSENING
    while True:
        present, accuracy, allowed = level, tolerance, budget - steps
        if stride > 1:
            present, accuracy = _coarsened(level, stride), _LOOSE
            allowed = min(allowed // 2, _MOST_COARSE_STEPS)
        start, values, multipliers, taken = _add_knots_until_optimal(
            present, start, accuracy, allowed
        )
        steps += taken
        if stride == 1:
            return start, values, multipliers, steps
        stride //= _COARSENING
        _refine(start[0], level.order, _count_kept(count, stride))


@inlined_kernel
def _count_kept(count: int, stride: int) -> int:
    """The size of a coarse grid, which keeps every `stride`-th node and the last."""
    return (count - 2) // stride + 2


@kernel
def _coarsened(level: Level, stride: int) -> Level:
    nodes, _, masses, rho, order, lower, upper, intervals = level
    kept = np.empty(_count_kept(len(nodes), stride))
    for j in range(len(kept)):
        kept[j] = nodes[min(j * stride, len(nodes) - 1)]
    widths, binned = trapezoid_weights(kept), binned_masses(nodes, masses, kept)
    return Level(kept, widths, binned, rho, order, lower, upper, intervals)


@kernel
def _refine(starts: IntArray, order: int, count: int) -> None:
    """Move the knots to the same places on the next finer grid, which has `count` nodes."""
    for j in range(1, len(starts) - 1):
        first, last = starts[j] * _COARSENING, (starts[j] + order - 1) * _COARSENING
        starts[j] = (min(first, count - 1) + min(last, count - 1) + (order == 0)) // 2
    starts[-1] = count


@inlined_kernel
def _add_knots_until_optimal(
    level: Level, start: Start, final_tolerance: float, budget: int
) -> tuple[Start, FloatArray, FloatArray, int]:
    """Add knots where the multipliers are infeasible until none is."""
    work = np.empty((5, len(level.nodes)))
    spread = Spread(np.empty(len(level.intervals.weights)), work[4])
    nodal = Nodal(np.empty(len(level.nodes)), work[0], work[1], work[2], work[3], spread)
    spline, is_feasible = _adopt(level, start if len(start[0]) else _uniform(level), nodal)
    if not is_feasible:
        spline, _ = _adopt(level, _uniform(level), nodal)
    steps, tolerance, before = 0, _LOOSE, start[0][:0]
    slack = _SLACK * min(level.upper, -level.lower) if final_tolerance == _LOOSE else 0.0
    while True:
        spline, taken, is_lost = newton_on_knots(level, spline, nodal, tolerance, budget - steps)
        steps += taken
        basis, signs, coefficients = spline
        multipliers = _multipliers(level, basis.starts, signs, nodal.balanced)
        starts, more_signs = _with_worst_violators(level, basis.starts, signs, multipliers, slack)
        is_settled = len(starts) == len(basis.starts) or same_knots(basis.starts, before)
        if steps >= budget or is_lost or (is_settled and tolerance <= final_tolerance):
            return (basis.starts, signs, coefficients), nodal.values, multipliers, steps
        if is_settled:
            tolerance, before = final_tolerance, before[:0]
        else:
            before = basis.starts
            basis, coefficients = with_knots(basis, coefficients, starts, level.nodes, nodal.values)
            spline = Spline(basis, more_signs, coefficients)


@kernel
def _uniform(level: Level) -> Start:
    starts, coefficients = np.zeros(2, np.int64), np.empty(level.order + 1)
    starts[1] = len(level.nodes)
    coefficients.fill(to_transformed(-math.log(level.nodes[-1] - level.nodes[0]), level.rho))
    return starts, np.empty(0), coefficients


@inlined_kernel
def _adopt(level: Level, start: Start, nodal: Nodal) -> tuple[Spline, bool]:
    """Evaluate a start, reset each knot's sign to its jump's, and say whether it is feasible."""
    starts, signs, coefficients = start[0], start[1].copy(), start[2]
    basis = make_basis(level.nodes, starts, level.order, np.zeros((3, len(level.nodes))))
    is_feasible = True
    for j in range(len(signs)):
        if jump_at(basis, coefficients, j)[0] * signs[j] < 0:
            signs[j] *= -1
            is_feasible &= math.isfinite(level.upper - level.lower)
    is_feasible &= evaluate(level, basis, coefficients, nodal)
    return Spline(basis, signs, coefficients), is_feasible and absolute_sum(
        nodal.surplus
    ) < _MOST_MASS


@kernel
def _multipliers(
    level: Level, starts: IntArray, signs: FloatArray, surplus: FloatArray
) -> FloatArray:
    """The Lagrange multipliers η, which solve Dᵀη = surplus, by order + 1 cumulative sums.

    At a knot η is known. The sums' error there is spread over the rows since the last knot, so
    that errors do not build up.
    """
    nodes, order = level.nodes, level.order
    rows = len(nodes) - order - 1
    eta = np.empty(rows + 1)
    first = second = third = 0.0
    for i in range(rows + 1):
        first -= surplus[i]
        if order > 0:
            second -= first * (nodes[i + 1] - nodes[i])
        if order > 1:
            third -= second * (nodes[i + 2] - nodes[i]) / 2
        eta[i] = first if order == 0 else second if order == 1 else third
    previous, previous_miss = -1, 0.0
    for j in range(len(starts) - 1):
        row, known = rows, 0.0
        if j < len(signs):
            row, known = starts[j + 1] - 1, level.upper if signs[j] > 0 else level.lower
        miss, origin = eta[row] - known, nodes[previous + 1]
        drift = (miss - previous_miss) / (nodes[row + 1] - origin) if order else 0.0
        for i in range(previous + 1, row):
            eta[i] -= previous_miss + drift * (nodes[i + 1] - origin)
        eta[row], previous, previous_miss = known, row, miss
    return eta[:rows]


@kernel
def _with_worst_violators(
    level: Level, old_starts: IntArray, old_signs: FloatArray, eta: FloatArray, slack: float
) -> tuple[IntArray, FloatArray]:
    """The knots, plus a new one in each segment where its multiplier is furthest out of range."""
    segments = len(old_starts) - 1
    starts, signs, count = np.zeros(2 * segments + 1, np.int64), np.empty(2 * segments), 0
    for j in range(segments):
        first, stop = old_starts[j], min(old_starts[j + 1] - 1, len(eta))
        worst, excess = -1, slack
        for row in range(first, stop):
            beyond = max(eta[row] - level.upper, level.lower - eta[row])
            if beyond > excess and beyond > _least_violation(level, row, first, stop):
                worst, excess = row, beyond
        if worst >= 0:
            starts[count + 1], signs[count] = worst + 1, 1.0 if eta[worst] > level.upper else -1.0
            count += 1
        starts[count + 1] = old_starts[j + 1]
        if j < segments - 1:
            signs[count] = old_signs[j]
            count += 1
    return starts[: count + 2], signs[:count]


@inlined_kernel
def _least_violation(level: Level, row: int, first: int, stop: int) -> float:
    """The smallest violation that both moves some probability and exceeds rounding error."""
    cell, nodes = level.widths[row + 1], level.nodes
    if level.order == 0:
        return _NEGLIGIBLE
    nearer = min(nodes[row + 1] - nodes[first], nodes[stop + 1] - nodes[row + 1])
    if level.order == 1:
        return max(_NEGLIGIBLE * cell, _ROUNDING * nearer)
    return max(_NEGLIGIBLE * cell * cell, _ROUNDING * nearer * (nodes[stop] - nodes[first]))
