"""The active-set method for one difference term on a grid. Every step costs O(nodes)."""

import math

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.model.operators import trapezoid_weights
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi, shift_for, to_transformed
from medde.model.term import DifferenceTerm
from medde.sample.binning import bin_linearly
from medde.solvers.grid_newton import Level, Nodal, Spline, evaluate, newton_on_knots
from medde.solvers.newton import same_knots
from medde.solvers.optimality import Answer
from medde.solvers.splines import jumps_of, make_basis

MOST_STEPS = 50_000
_COARSENING = 6  # a start from every sixth node leaves two or three rounds for the finer grid
_COARSEST = 150
_LOOSE, _TIGHT = 3e-2, 1e-10  # imbalance before the last Newton step, which about squares it
_MOST_ROUNDS = 2000
_NEGLIGIBLE = 1e-11  # probability that a violation would put out of balance
_ROUNDING = 4e-16


def applies_to(problem: GridProblem) -> bool:
    """Whether the problem has the one plain difference term that this method needs."""
    term, *others = problem.terms
    return not others and isinstance(term, DifferenceTerm) and not term.has_bound


def maximise(
    problem: GridProblem, budget: int = MOST_STEPS, start: Spline | None = None
) -> tuple[Answer, Spline]:
    """Solve the problem, from the spline of a similar one on the same nodes if there is one."""
    (term,), (block,) = problem.terms, problem.blocks
    assert isinstance(term, DifferenceTerm)
    order = min(term.derivative, len(problem.nodes) - 1)
    # Order 0 has the same density for every α, and α = 1 finds it soonest.
    family = problem.family if order else Renyi(1.0)
    rule = block.rule
    level = Level(
        problem.nodes, problem.widths, problem.masses, family.rho, order, rule.lower, rule.upper
    )
    spline, values, multipliers, steps = _solve(level, start, _TIGHT, budget)
    if not order:
        values = problem.family.transform(values)
    return Answer(values, [multipliers], steps), spline


def _solve(
    level: Level, start: Spline | None, tolerance: float, budget: int
) -> tuple[Spline, FloatArray, FloatArray, int]:
    """Solve one level, starting from a coarser one's solution."""
    count, earlier = len(level.nodes), 0
    if start is None and count > _COARSEST:
        kept = np.arange(0, count + _COARSENING - 1, _COARSENING)
        kept[-1] = count - 1
        nodes = level.nodes[kept]
        masses = bin_linearly(level.nodes, level.masses, nodes)
        coarse = Level(nodes, trapezoid_weights(nodes), masses, *level[3:])
        start, _, _, earlier = _solve(coarse, None, _LOOSE, budget // 2)
        start = Spline(_refined_starts(start.starts, kept, level.order), *start[1:])
    start = start or Spline(np.empty(0, np.int64), np.empty(0), np.empty(0))
    spline, values, multipliers, steps = _add_knots_until_optimal(
        level, start, tolerance, budget - earlier
    )
    return spline, values, multipliers, earlier + steps


@kernel
def _refined_starts(starts: IntArray, kept: IntArray, order: int) -> IntArray:
    """Knots of the coarse grid, moved to the same places on the fine one."""
    refined = starts.copy()
    for j in range(1, len(starts) - 1):
        refined[j] = (kept[starts[j]] + kept[starts[j] + order - 1] + (order == 0)) // 2
    refined[-1] = kept[-1] + 1
    return refined


@kernel
def _add_knots_until_optimal(
    level: Level, start: Spline, final_tolerance: float, budget: int
) -> tuple[Spline, FloatArray, FloatArray, int]:
    """Add knots where the multipliers are infeasible until none is."""
    count = len(level.nodes)
    work = np.zeros((7, count))
    nodal = Nodal(np.empty(count), work[0], work[1], work[2], work[4:])
    if not _adopt(level, start, nodal):
        start = _uniform(level)
        _adopt(level, start, nodal)
    starts, signs, settled = start.starts, start.signs, start.starts[:0]
    steps, tolerance = 0, _LOOSE
    for _ in range(_MOST_ROUNDS):
        spline, taken = newton_on_knots(level, starts, signs, nodal, tolerance, budget - steps)
        steps += taken
        multipliers = _multipliers(level, spline, nodal.surplus)
        starts, signs = _with_worst_violators(level, spline, multipliers)
        if len(starts) == len(spline.starts) or same_knots(spline.starts, settled):
            if tolerance <= final_tolerance:
                break
            starts, signs, settled = spline.starts, spline.signs, starts[:0]
            tolerance = final_tolerance
        else:
            settled = spline.starts
        if steps >= budget:
            break
    return spline, nodal.values, multipliers, steps


@kernel
def _uniform(level: Level) -> Spline:
    starts, coefficients = np.zeros(2, np.int64), np.empty(level.order + 1)
    starts[1] = len(level.nodes)
    coefficients.fill(to_transformed(-math.log(level.nodes[-1] - level.nodes[0]), level.rho))
    return Spline(starts, np.empty(0), coefficients)


@kernel
def _adopt(level: Level, start: Spline, nodal: Nodal) -> bool:
    """Evaluate a start and sign its knots, or say that it is infeasible."""
    if len(start.starts) == 0:
        return False
    basis = make_basis(level.nodes, start.starts, level.order, nodal.weights)
    jumps = jumps_of(basis, start.coefficients)
    for j in range(len(jumps)):
        if jumps[j] * start.signs[j] < 0:
            if math.isinf(level.upper - level.lower):
                return False
            start.signs[j] *= -1
    evaluate(level, basis, start.coefficients, nodal)
    for i in range(len(nodal.values)):
        beyond_pole = level.rho < 0 and shift_for(level.rho) + level.rho * nodal.values[i] <= 0
        if beyond_pole or not nodal.surplus[i] > -1e3:
            return False
    return True


@kernel
def _multipliers(level: Level, spline: Spline, surplus: FloatArray) -> FloatArray:
    """The η with Dᵀη = surplus, by order + 1 cumulative sums.

    At a knot η is known. What the sums miss it by is spread over the rows since the last knot, so
    that errors do not build up.
    """
    nodes, order, starts = level.nodes, level.order, spline.starts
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
        if j < len(spline.signs):
            row, known = starts[j + 1] - 1, level.upper if spline.signs[j] > 0 else level.lower
        miss, origin = eta[row] - known, nodes[previous + 1]
        drift = (miss - previous_miss) / (nodes[row + 1] - origin) if order else 0.0
        for i in range(previous + 1, row):
            eta[i] -= previous_miss + drift * (nodes[i + 1] - origin)
        eta[row], previous, previous_miss = known, row, miss
    return eta[:rows]


@kernel
def _with_worst_violators(
    level: Level, spline: Spline, eta: FloatArray
) -> tuple[IntArray, FloatArray]:
    """The knots, and in each segment the row whose multiplier is furthest out of range."""
    segments = len(spline.starts) - 1
    starts, signs, count = np.zeros(2 * segments + 1, np.int64), np.empty(2 * segments), 0
    for j in range(segments):
        first, stop = spline.starts[j], min(spline.starts[j + 1] - 1, len(eta))
        worst, excess = -1, 0.0
        for row in range(first, stop):
            beyond = max(eta[row] - level.upper, level.lower - eta[row])
            if beyond > excess:
                worst, excess = row, beyond
        if worst >= 0:
            cell, reach = level.widths[worst + 1], level.nodes[stop] - level.nodes[first]
            if excess > max(_NEGLIGIBLE * cell**level.order, _ROUNDING * reach**level.order):
                starts[count + 1], signs[count] = (
                    worst + 1,
                    1.0 if eta[worst] > level.upper else -1.0,
                )
                count += 1
        starts[count + 1] = spline.starts[j + 1]
        if j < segments - 1:
            signs[count] = spline.signs[j]
            count += 1
    return starts[: count + 2], signs[:count]
