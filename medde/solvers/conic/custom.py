"""Check and polish an answer to a model with `Custom` terms, which have no constraint matrix.

Such a term's multipliers form one vector, here called its *force*, with an entry for each node.
At the optimum the term acts like one linear constraint: the half-space whose normal is the force.
So the term is replaced by that half-space, and a projection then verifies the replacement.
A restart has no multipliers to begin with, so it writes the term as linear rows if it can.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.conic.linear import linear_blocks
from medde.model.conic.univariate import nearest_allowed
from medde.model.operators import Rows
from medde.model.problem import GridProblem
from medde.model.terms.custom import Custom
from medde.solvers.conic import backends
from medde.solvers.conic.polish.conditions import columns_of
from medde.solvers.conic.polish.finish import polish, restart
from medde.solvers.optimality import GridAnswer, GridSolution, check, leeway_at, probability_moved

_NO_FORCE = 1e-7  # in probability: a smaller force is the solver's error at a slack constraint


def checked(problem: GridProblem, answer: GridAnswer) -> GridSolution:
    """The usual check, and for each Custom term the check of its force."""
    solution, u = check(*_with_half_spaces(problem, answer)), answer.transformed
    report, forces = solution.report, _forces(problem, answer)
    if not forces:
        return solution
    residual = report.residual
    if report.converged:
        residual += sum(_projection_error(problem, problem.terms[i], u, forces[i]) for i in forces)
    return GridSolution.of(answer, solution.bends, residual, report.objective)


def polished(problem: GridProblem, rough: GridSolution) -> GridSolution:
    """The answer after polishing, if that improves it.

    Polishing changes only the size of a force, not its direction. That is exact if the term is
    slack, or binds on one flat face.
    """
    if problem.has_dual:
        return polish(problem, rough)
    multipliers = list(rough.answer.multipliers)
    for i, force in _forces(problem, rough.answer).items():
        multipliers[i] = force * (np.abs(force).sum() > _NO_FORCE)
    start = replace(rough.answer, multipliers=multipliers)
    linear, answer = _with_half_spaces(problem, start)
    found = polish(linear, check(linear, answer)).answer
    multipliers = list(found.multipliers)
    for i, force in _forces(problem, start).items():
        multipliers[i] = force * multipliers[i].sum()
    solution = checked(problem, replace(found, multipliers=multipliers))
    if not any(force.any() for force in _forces(problem, start).values()):
        return solution if solution.report.converged else rough
    # With a direction slightly off, a slightly smaller residual need not mean a smaller error.
    return solution if solution.report.residual < rough.report.residual / 10 else rough


def restarted(problem: GridProblem, failed: GridSolution) -> GridSolution:
    """The result of a restart, if that is better. It needs every Custom term as linear rows."""
    linear = problem
    for i in _forces(problem, failed.answer):
        if not (blocks := linear_blocks(problem, problem.terms[i], columns_of(linear))):
            return failed
        linear = replace(linear, blocks=(*linear.blocks, *blocks))
    found = restart(linear, failed)
    return replace(found, bends=found.bends[: len(problem.terms)])


def _forces(problem: GridProblem, answer: GridAnswer) -> dict[int, FloatArray]:
    """The force of each Custom term, by the term's index."""
    terms = enumerate(problem.terms)
    return {i: answer.multipliers[i] for i, term in terms if isinstance(term, Custom)}


def _with_half_spaces(problem: GridProblem, answer: GridAnswer) -> tuple[GridProblem, GridAnswer]:
    """The problem and the answer, with each non-zero force as a constraint of multiplier one."""
    u, blocks, multipliers = answer.transformed, list(problem.blocks), list(answer.multipliers)
    for i, force in _forces(problem, answer).items():
        multipliers[i] = np.ones(int(force.any()))
        if force.any():
            row = Rows(force, np.arange(len(u)), np.array([0, len(u)]))
            blocks[i] = blocks[i]._replace(rows=row, bound=force[None] @ u)
    return replace(problem, blocks=tuple(blocks)), replace(answer, multipliers=multipliers)


def _projection_error(problem: GridProblem, term: Any, u: FloatArray, force: FloatArray) -> float:
    """The L1 change in f when u moves along the force and is projected onto the term's set."""
    projection, nearest = nearest_allowed(problem, term, u, force, leeway_at(problem, u))
    try:
        backends.run(projection, "clarabel", {})
    except SolverError:
        return np.inf
    return probability_moved(problem, u, nearest.value)
