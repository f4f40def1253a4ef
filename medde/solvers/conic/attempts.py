"""Try other settings and scalings of a conic problem, until an answer passes the check."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.solvers.conic import backends
from medde.solvers.optimality import GridSolution

GOOD_PILOT = 1e-2  # the residual at which a fit is accurate enough to scale another problem


class Plan(NamedTuple):
    """What the caller asked for, a residual that is `enough` to stop, and advice for a failure."""

    solver: str
    form: str
    options: dict[str, Any]
    enough: float = 0.0
    remedy: str = 'Try solver="auto", the other form or fewer nodes.'


def best_attempt(
    attempt: Callable[[FloatArray, dict[str, Any]], GridSolution],
    pilot: FloatArray,
    as_pilot: Callable[[GridSolution], FloatArray],
    plan: Plan,
) -> GridSolution:
    """The first answer that passes the check, or else the best.

    `attempt` solves once, given the solver's settings and a pilot: a density by which to scale the
    problem. Each round tries all the settings. The best answer so far is the next round's pilot.
    """
    solver, form, options, enough, remedy = plan
    best, iterations, failure = None, 0, "gave an answer that is not a density"
    for _ in range(3 if solver == "clarabel" else 2):
        before = best
        for settings in backends.variants(solver, form):
            try:
                with np.errstate(all="ignore"):  # a failed solve may return anything
                    found = attempt(pilot, settings | options)
            except backends.MosekError:
                raise
            except SolverError as error:
                failure = str(error)
                continue
            iterations += found.report.iterations
            if found.bends:
                best = best_of([best, found]) if best else found
            if best and (best.report.converged or best.report.residual < enough):
                return _after(iterations, best)
        if best is None or best is before:
            break
        pilot = as_pilot(best)
    if best is None:
        raise SolverError(f"solver {solver!r} {failure}. {remedy}")
    return _after(iterations, best)


def best_of(solutions: Iterable[GridSolution]) -> GridSolution:
    """The first solution with the least residual. In a tie, a valid density is preferred."""
    return min(solutions, key=lambda solution: (solution.report.residual, not solution.bends))


def _after(iterations: int, solution: GridSolution) -> GridSolution:
    return replace(solution, report=replace(solution.report, iterations=iterations))
