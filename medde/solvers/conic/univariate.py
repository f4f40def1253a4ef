"""Solve the primal or the dual for one variable through cvxpy, then polish the answer."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.conic.objective import Discretised
from medde.model.conic.univariate import dual, flat_pilot, primal
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.solvers.conic import backends
from medde.solvers.conic.attempts import GOOD_PILOT, Plan, best_attempt, best_of
from medde.solvers.conic.custom import checked, polished, restarted
from medde.solvers.conic.existence import refuse_if_unsolvable
from medde.solvers.conic.polish.finish import PRECISE
from medde.solvers.optimality import (
    TOLERANCE,
    GridAnswer,
    GridSolution,
)

_LEAST_PILOT = 1e-4  # of an equal share of the mass. Near zero, a node would be scaled away


def maximise(problem: GridProblem, solver: str, form: str, options: dict[str, Any]) -> GridSolution:
    """The first answer that passes the check, or else the best of all attempts."""
    try:
        solution = _best_attempt(problem, Plan(solver, form, options))
    except SolverError:
        refuse_if_unsolvable(problem)
        if solver != "clarabel" or options:  # the caller's own choices may be at fault
            raise
        solution = restarted(problem, _no_answer(problem, solver))
        if not solution.report.converged:
            raise
    masses = problem.widths * problem.family.density(solution.transformed)
    if not solution.report.converged or (
        problem.family.alpha <= 0 and masses.min() < TOLERANCE / len(masses)
    ):
        refuse_if_unsolvable(problem)
    return solution


def _no_answer(problem: GridProblem, solver: str) -> GridSolution:
    nothing = np.full(len(problem.nodes), np.nan)
    return GridSolution.of(GridAnswer(nothing, [nothing] * len(problem.terms), solver, 0, "failed"))


def pilot_for(problem: GridProblem, solver: str = "clarabel") -> FloatArray:
    """A density to scale by: equal masses at the nodes, or for α < 0 the fit at α = 0."""
    if problem.family.alpha >= 0:
        return flat_pilot(problem)
    form = "dual" if problem.has_dual else "primal"
    simpler = replace(problem, family=Renyi(0.0))
    try:
        return as_pilot(simpler, _best_attempt(simpler, Plan(solver, form, {}, GOOD_PILOT)))
    except SolverError:
        return flat_pilot(problem)


def _best_attempt(problem: GridProblem, plan: Plan) -> GridSolution:
    may_restart = True

    def attempt(pilot: FloatArray, settings: dict[str, Any]) -> GridSolution:
        nonlocal may_restart
        found = _solve_once(problem, plan, pilot, settings)
        report = found.report
        is_cut_short = backends.stopped_on_request(plan.options, report.status, report.iterations)
        if is_cut_short or report.residual < plan.enough:
            return found
        found = polished(problem, found)
        if may_restart and not found.report.residual < PRECISE:
            may_restart = False  # a second restart would give the same result
            return restarted(problem, found)
        return found

    return best_attempt(attempt, pilot_for(problem, plan.solver), partial(as_pilot, problem), plan)


def _solve_once(
    problem: GridProblem, plan: Plan, pilot: FloatArray, settings: dict[str, Any]
) -> GridSolution:
    """The conic solver's answer, checked. The dual gives u twice: by its multipliers, and by f."""
    built = primal(problem, pilot) if plan.form == "primal" else dual(problem, pilot)
    status, iterations = backends.run(built.problem, plan.solver, settings)
    candidates, multipliers = built.read()
    return best_of(
        checked(problem, GridAnswer(u, multipliers, plan.solver, iterations, status))
        for u in candidates
    )


def as_pilot(problem: Discretised, solution: GridSolution) -> FloatArray:
    """A solution's density, clipped so that it is safe to divide by."""
    flat = flat_pilot(problem)
    return np.clip(
        problem.family.density(solution.transformed), _LEAST_PILOT * flat, len(flat) * flat
    )
