"""Polish a conic solver's answer to full precision.

A conic solver stalls long before that on a fine grid, but its answer usually shows which rows are
active. Newton's method then finishes in a few steps. This code uses neither splines nor the kind
of term, so the result is an independent check on the active-set solver.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from medde.model.operators import Rows
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.model.terms.base import Block
from medde.solvers.conic.attempts import best_of
from medde.solvers.conic.polish import active_rows, central_path
from medde.solvers.conic.polish.conditions import Conditions, Point
from medde.solvers.optimality import GridAnswer, GridSolution, check

PRECISE = 1e-9  # the residual below which no other candidate is tried
_TOO_ROUGH = 0.3  # the residual above which an answer is a worse start than the uniform density
# The sum of gap·slack at which a central path starts: `_FAR` from the uniform density, `_NEAR` from
# the solution for a nearby α, and never below `_LEAST`, or the active rows could not change.
_FAR, _NEAR, _LEAST = 1.0, 1e-3, 1e-6
_ALPHA_STEP, _MOST_ALPHA_STEPS = 0.25, 12


@np.errstate(all="ignore")  # a step may overflow, and infinite limits are part of the arithmetic
def polish(problem: GridProblem, rough: GridSolution) -> GridSolution:
    """The polished answer with its check, or the rough one if polishing does not improve it."""
    residual = rough.report.residual
    if not residual < _TOO_ROUGH:
        return rough
    conditions = Conditions(problem)
    start = conditions.point(rough.transformed, rough.answer.multipliers)

    def candidates() -> Iterator[Point | None]:
        yield active_rows.solve(conditions, start)
        yield from _ends_of_path(conditions, start, max(residual, _LEAST))

    return _first_precise(conditions, candidates(), rough)


@np.errstate(all="ignore")
def restart(problem: GridProblem, failed: GridSolution) -> GridSolution:
    """Follow the central path from the uniform density, when an answer is too poor to polish.

    For α < 0 the objective no longer keeps Newton's steps away from f = ∞, and they stall there.
    So α starts at 0 and is lowered in stages.
    """
    alpha, steps = problem.family.alpha, failed.answer.iterations
    stages = min(math.ceil(max(-alpha, 0) / _ALPHA_STEP), _MOST_ALPHA_STEPS)
    logs = np.full(len(problem.nodes), -np.log(problem.widths.sum()))
    multipliers, total = [np.zeros_like(block.bound) for block in problem.blocks], _FAR
    for stage in range(stages):
        family = Renyi(alpha * stage / stages)
        conditions = Conditions(replace(problem, family=family))
        start = conditions.point(family.transform(logs), multipliers)
        end, has_arrived = central_path.follow(conditions, start, total)
        if not has_arrived:
            return failed
        logs = family.log_density(conditions.transformed(end))
        multipliers, total, steps = conditions.multipliers(end), _NEAR, steps + conditions.steps
    conditions = Conditions(problem)
    start = conditions.point(problem.family.transform(logs), multipliers)
    label = replace(failed.answer, iterations=steps, status=f"{failed.answer.status}, restarted")
    candidates = _ends_of_path(conditions, start, total)
    return best_of([failed, _first_precise(conditions, candidates, GridSolution.of(label))])


def _ends_of_path(conditions: Conditions, start: Point, total: float) -> Iterator[Point | None]:
    """The end of the central path: with its active rows made exact, and then as it is."""
    end, _ = central_path.follow(conditions, start, total)
    yield active_rows.solve(conditions, end)
    yield end


def _first_precise(
    conditions: Conditions, candidates: Iterator[Point | None], earlier: GridSolution
) -> GridSolution:
    """The first candidate with a tiny residual, or else the best of them and an earlier answer."""
    best, given = earlier, earlier.answer
    for point in filter(None, candidates):
        steps, multipliers = given.iterations + conditions.steps, conditions.multipliers(point)
        answer = GridAnswer(
            conditions.transformed(point), multipliers, given.solver, steps, given.status
        )
        solution = _checked(conditions, point, answer)
        if solution.report.residual < PRECISE:
            return solution
        best = best_of([best, solution])
    return best


def _checked(conditions: Conditions, point: Point, answer: GridAnswer) -> GridSolution:
    """The usual check with any auxiliary variables held fixed, and the check of those variables."""
    problem, count = conditions.problem, len(answer.transformed)
    if len(point.u) == count:
        return check(problem, answer)
    blocks, multipliers = [], []
    for (rows, bound, rule), eta in zip(problem.blocks, answer.multipliers, strict=True):
        matrix = rows.matrix(len(point.u))
        kept = np.flatnonzero(abs(matrix[:, :count]).sum(axis=1))
        shifted = bound - matrix[:, count:] @ point.u[count:]
        blocks.append(Block(Rows.of(matrix[kept][:, :count]), shifted[kept], rule))
        multipliers.append(eta[kept])
    fixed = check(replace(problem, blocks=tuple(blocks)), replace(answer, multipliers=multipliers))
    residual = fixed.report.residual + conditions.auxiliary_residual(point)
    return GridSolution.of(answer, fixed.bends, residual, fixed.report.objective)
