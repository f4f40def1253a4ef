"""The cvxpy route: solve the primal or the dual, rescaling until the answer passes the check."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model import conic
from medde.model.custom import Custom
from medde.model.objective import Discretised
from medde.model.operators import Rows
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.solvers import backends
from medde.solvers.attempts import GOOD_PILOT, Checked, Plan, best_attempt
from medde.solvers.existence import refuse_if_unsolvable
from medde.solvers.optimality import TOLERANCE, Answer, Verdict, check, leeway_at, probability_moved

_LEAST_PILOT = 1e-4  # of a node's equal share of the mass, so that no variable is scaled away


def maximise(problem: GridProblem, solver: str, form: str, options: dict[str, Any]) -> Checked:
    """The first answer that passes the check, or else the best of all attempts."""
    try:
        answer, verdict = _best_attempt(problem, solver, form, options)
    except SolverError:
        refuse_if_unsolvable(problem)
        raise
    masses = problem.widths * problem.family.density(answer.transformed)
    if not verdict.converged or (
        problem.family.alpha <= 0 and masses.min() < TOLERANCE / len(masses)
    ):
        refuse_if_unsolvable(problem)
    return answer, verdict


def pilot_for(problem: GridProblem, solver: str = "clarabel") -> FloatArray:
    """A density to scale by. For α < 0 the tails dominate, so it is the fit at α = 0."""
    if problem.family.alpha >= 0:
        return conic.flat_pilot(problem)
    form = "dual" if problem.has_dual else "primal"
    simpler = replace(problem, family=Renyi(0.0))
    try:
        return as_pilot(simpler, _best_attempt(simpler, solver, form, {}, GOOD_PILOT)[0])
    except SolverError:
        return conic.flat_pilot(problem)


def _best_attempt(
    problem: GridProblem, solver: str, form: str, options: dict[str, Any], enough: float = 0.0
) -> Checked:
    return best_attempt(
        partial(_attempt, problem, solver, form),
        pilot_for(problem, solver),
        partial(as_pilot, problem),
        Plan(solver, form, options, enough),
    )


def _attempt(
    problem: GridProblem, solver: str, form: str, pilot: FloatArray, settings: dict[str, Any]
) -> Iterator[Checked]:
    """One solve. The dual gives u by its prices, whose shape is cleaner, and then by f."""
    built = conic.primal(problem, pilot) if form == "primal" else conic.dual(problem, pilot)
    status, iterations = backends.run(built.problem, solver, settings)
    candidates, multipliers = built._read()
    for transformed in candidates:
        answer = Answer(transformed, multipliers, iterations, status)
        with np.errstate(all="ignore"):  # a failed solve may return anything
            verdict = _check_with_custom_terms(problem, answer)
        yield answer, verdict
        if verdict.converged:
            return


def as_pilot(problem: Discretised, answer: Answer) -> FloatArray:
    """An answer's density, kept within bounds that make it fit to scale by."""
    flat = conic.flat_pilot(problem)
    return np.clip(
        problem.family.density(answer.transformed), _LEAST_PILOT * flat, len(flat) * flat
    )


def _check_with_custom_terms(problem: GridProblem, answer: Answer) -> Verdict:
    """The usual check, with each Custom term replaced by the half-space that it claims to be."""
    u, blocks, multipliers = answer.transformed, list(problem.blocks), list(answer.multipliers)
    forces = {i: multipliers[i] for i, term in enumerate(problem.terms) if isinstance(term, Custom)}
    for i, force in forces.items():
        row = Rows(force, np.arange(len(u)), np.array([0, len(u)]))
        blocks[i], multipliers[i] = blocks[i]._replace(rows=row, bound=force[None] @ u), np.ones(1)
    verdict = check(
        replace(problem, blocks=tuple(blocks)), replace(answer, multipliers=multipliers)
    )
    if forces and verdict.converged:
        doubt = sum(_untruth(problem, problem.terms[i], u, force) for i, force in forces.items())
        return replace(verdict, residual=verdict.residual + doubt, gap=None)
    return verdict


def _untruth(problem: GridProblem, term: Any, u: FloatArray, force: FloatArray) -> float:
    """How far u is from a point of the user's set at which that half-space supports it."""
    projection, nearest = conic.nearest_allowed(problem, term, u, force, leeway_at(problem, u))
    try:
        backends.run(projection, "clarabel", {})
    except SolverError:
        return np.inf
    return probability_moved(problem, u, nearest.value)
