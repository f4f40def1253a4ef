"""Attempts at a conic problem, with other settings and scalings, until one passes the check."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.solvers.conic import backends
from medde.solvers.optimality import GridSolution

GOOD_PILOT = 1e-2  # residual at which a fit is accurate enough to scale another


class Plan(NamedTuple):
    """What the caller asked for, a residual that is `enough` to stop, and advice for a failure."""

    solver: str
    form: str
    options: dict[str, Any]
    enough: float = 0.0
    remedy: str = 'Try solver="auto", the other form or fewer nodes.'


def best_attempt(
    attempt: Callable[[FloatArray, dict[str, Any]], Iterable[GridSolution]],
    pilot: FloatArray,
    as_pilot: Callable[[GridSolution], FloatArray],
    plan: Plan,
) -> GridSolution:
    """The first answer that passes, or else the best. Each round is scaled by the best so far.

    `attempt` solves once, for a pilot density and the solver's settings.
    """
    solver, form, options, enough, remedy = plan
    best, iterations, failure = None, 0, "gave an answer that is not a density"
    for _ in range(3 if solver == "clarabel" else 2):
        before = best
        for settings in backends.variants(solver, form):
            try:
                found = list(attempt(pilot, settings | options))
            except backends.MosekError:
                raise
            except SolverError as error:
                failure = str(error)
                continue
            iterations += found[0].report.iterations
            usable = [solution for solution in (best, *found) if solution and solution.bends]
            best = min(usable, key=lambda solution: solution.report.residual, default=None)
            if best and (best.report.converged or best.report.residual < enough):
                return _after(iterations, best)
        if best is None or best is before:
            break
        pilot = as_pilot(best)
    if best is None:
        raise SolverError(f"solver {solver!r} {failure}. {remedy}")
    return _after(iterations, best)


def _after(iterations: int, solution: GridSolution) -> GridSolution:
    return replace(solution, report=replace(solution.report, iterations=iterations))
