"""Polish a conic solver's answer to full precision.

A conic solver stalls long before that on a fine grid, but its answer usually shows which rows are
active. Newton's method then finishes in two or three steps. Nothing here knows of splines or of the
kind of term, so the result is an independent check on the active set.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from medde.arrays import FloatArray
from medde.model.problem import GridProblem
from medde.solvers.conic.attempts import best_of
from medde.solvers.conic.polish import active_rows, central_path
from medde.solvers.conic.polish.conditions import Conditions, Point
from medde.solvers.optimality import GridSolution, check

_TOO_ROUGH = 0.3  # the residual above which the pilot density is a better start than the answer
_LEAST_TOTAL = 1e-6  # closer to its end, the central path leaves no room to change the active rows


@np.errstate(all="ignore")  # a step may overflow, and infinite limits are part of the arithmetic
def polish(problem: GridProblem, rough: GridSolution, pilot: FloatArray) -> GridSolution:
    """The polished answer with its check, or the rough one if polishing does not improve it."""
    conditions, best = Conditions(problem), rough
    for point in _candidates(conditions, rough, pilot):
        steps = rough.answer.iterations + conditions.steps
        answer = replace(
            rough.answer,
            transformed=point.u,
            multipliers=conditions.multipliers(point),
            iterations=steps,
        )
        solution = check(problem, answer)
        if solution.report.converged:
            return solution
        best = best_of([best, solution])
    return best


def _candidates(conditions: Conditions, rough: GridSolution, pilot: FloatArray) -> Iterator[Point]:
    """Points that may be optimal, the cheapest to find first."""
    residual = rough.report.residual
    if residual < _TOO_ROUGH:
        start = conditions.point(rough.transformed, rough.answer.multipliers)
        if found := active_rows.solve(conditions, start):
            yield found
    else:
        u = conditions.problem.family.transform(np.log(pilot))
        start = conditions.point(u, [np.zeros_like(b.bound) for b in conditions.problem.blocks])
    end = central_path.follow(conditions, start, min(max(residual, _LEAST_TOTAL), 1.0))
    if found := active_rows.solve(conditions, end):
        yield found
    yield end
