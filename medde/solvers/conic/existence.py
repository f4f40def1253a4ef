"""After a failed solve: tell a model that has no solution from a solver that missed it."""

import contextlib

import cvxpy as cp
import numpy as np

from medde.errors import SolverError
from medde.model.conic.univariate import dual, flat_pilot, primal
from medde.model.problem import GridProblem
from medde.solvers.conic import backends

_NO_MASS = 1e-9  # of a node's equal share


def refuse_if_unsolvable(problem: GridProblem) -> None:
    """Raise a ValueError with the reason, if the model has no solution."""
    listed = ", ".join(map(repr, problem.terms))
    if _constraints_conflict(problem):
        raise ValueError(f"the model has no solution: no density satisfies all of {listed}.")
    if problem.family.alpha <= 0 and _forces_a_zero(problem):
        raise ValueError(
            f"the model has no solution: under {listed} the density must be zero at a node, which "
            "alpha ≤ 0 forbids. Add a shape or a penalty, narrow the grid, or raise alpha."
        )


def _constraints_conflict(problem: GridProblem) -> bool:
    """A uniform density satisfies every constraint that has no bound, so only others can clash."""
    if problem.has_dual and not any(block.bound.any() for block in problem.blocks):
        return False
    constraints = primal(problem, np.ones_like(problem.nodes)).problem.constraints
    feasibility = cp.Problem(cp.Minimize(0), constraints)
    _try_to_solve(feasibility)
    return feasibility.status == cp.INFEASIBLE


def _forces_a_zero(problem: GridProblem) -> bool:
    """Whether the dual's constraints leave no density that is positive at every node."""
    if not problem.has_dual:
        return False
    built = dual(problem, flat_pilot(problem))
    shares = cp.multiply(len(problem.nodes) * problem.widths * problem.scale, built.density)
    most_even = cp.Problem(cp.Maximize(cp.min(shares)), built.problem.constraints)
    _try_to_solve(most_even)
    return most_even.status == cp.OPTIMAL and most_even.value < _NO_MASS


def _try_to_solve(auxiliary: cp.Problem) -> None:
    with contextlib.suppress(SolverError):  # the status then proves nothing, and nothing is refused
        backends.run(auxiliary, "clarabel", {"tol_gap_abs": 1e-11, "tol_feas": 1e-11})
