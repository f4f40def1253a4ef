"""The cvxpy route: solve the primal or the dual, rescaling until the answer passes the check."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.conic.objective import Discretised
from medde.model.conic.univariate import dual, flat_pilot, nearest_allowed, primal
from medde.model.operators import Rows
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.model.terms.custom import Custom
from medde.solvers.conic import backends
from medde.solvers.conic.attempts import GOOD_PILOT, Plan, best_attempt
from medde.solvers.conic.existence import refuse_if_unsolvable
from medde.solvers.optimality import (
    TOLERANCE,
    GridAnswer,
    GridSolution,
    check,
    leeway_at,
    probability_moved,
)

_LEAST_PILOT = 1e-4  # of a node's equal share of the mass, so that no variable is scaled away


def maximise(problem: GridProblem, solver: str, form: str, options: dict[str, Any]) -> GridSolution:
    """The first answer that passes the check, or else the best of all attempts."""
    try:
        solution = _best_attempt(problem, solver, form, options)
    except SolverError:
        refuse_if_unsolvable(problem)
        raise
    masses = problem.widths * problem.family.density(solution.transformed)
    if not solution.report.converged or (
        problem.family.alpha <= 0 and masses.min() < TOLERANCE / len(masses)
    ):
        refuse_if_unsolvable(problem)
    return solution


def pilot_for(problem: GridProblem, solver: str = "clarabel") -> FloatArray:
    """A density to scale by. For α < 0 the tails dominate, so it is the fit at α = 0."""
    if problem.family.alpha >= 0:
        return flat_pilot(problem)
    form = "dual" if problem.has_dual else "primal"
    simpler = replace(problem, family=Renyi(0.0))
    try:
        return as_pilot(simpler, _best_attempt(simpler, solver, form, {}, GOOD_PILOT))
    except SolverError:
        return flat_pilot(problem)


def _best_attempt(
    problem: GridProblem, solver: str, form: str, options: dict[str, Any], enough: float = 0.0
) -> GridSolution:
    return best_attempt(
        partial(_attempt, problem, solver, form),
        pilot_for(problem, solver),
        partial(as_pilot, problem),
        Plan(solver, form, options, enough),
    )


def _attempt(
    problem: GridProblem, solver: str, form: str, pilot: FloatArray, settings: dict[str, Any]
) -> Iterator[GridSolution]:
    """One solve. The dual gives u by its prices, whose shape is cleaner, and then by f."""
    built = primal(problem, pilot) if form == "primal" else dual(problem, pilot)
    status, iterations = backends.run(built.problem, solver, settings)
    candidates, multipliers = built.read()
    for transformed in candidates:
        answer = GridAnswer(transformed, multipliers, solver, iterations, status)
        with np.errstate(all="ignore"):  # a failed solve may return anything
            solution = _check_with_custom_terms(problem, answer)
        yield solution
        if solution.report.converged:
            return


def as_pilot(problem: Discretised, solution: GridSolution) -> FloatArray:
    """A solution's density, kept within bounds that make it fit to scale by."""
    flat = flat_pilot(problem)
    return np.clip(
        problem.family.density(solution.transformed), _LEAST_PILOT * flat, len(flat) * flat
    )


def _check_with_custom_terms(problem: GridProblem, answer: GridAnswer) -> GridSolution:
    """The usual check, with each Custom term replaced by the half-space that it claims to be."""
    u, blocks, multipliers = answer.transformed, list(problem.blocks), list(answer.multipliers)
    forces = {i: multipliers[i] for i, term in enumerate(problem.terms) if isinstance(term, Custom)}
    for i, force in forces.items():
        row = Rows(force, np.arange(len(u)), np.array([0, len(u)]))
        blocks[i], multipliers[i] = blocks[i]._replace(rows=row, bound=force[None] @ u), np.ones(1)
    solution = check(
        replace(problem, blocks=tuple(blocks)), replace(answer, multipliers=multipliers)
    )
    if forces and solution.report.converged:
        doubt = sum(_untruth(problem, problem.terms[i], u, force) for i, force in forces.items())
        report = solution.report
        return GridSolution.of(answer, solution.bends, report.residual + doubt, report.objective)
    return solution


def _untruth(problem: GridProblem, term: Any, u: FloatArray, force: FloatArray) -> float:
    """How far u is from a point of the user's set at which that half-space supports it."""
    projection, nearest = nearest_allowed(problem, term, u, force, leeway_at(problem, u))
    try:
        backends.run(projection, "clarabel", {})
    except SolverError:
        return np.inf
    return probability_moved(problem, u, nearest.value)
