"""After a failed solve, find out whether the model has no solution or the solver missed it."""

from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import structural_rank

from medde.errors import SolverError
from medde.model.conic.univariate import dual, flat_pilot, primal
from medde.model.problem import GridProblem
from medde.model.terms.base import Rule
from medde.solvers.conic import backends

_NO_MASS = 1e-9  # of an equal share of the mass: a node with less counts as having none
_SETTINGS = {"tol_gap_abs": 1e-11, "tol_feas": 1e-11}


def refuse_if_unsolvable(problem: GridProblem) -> None:
    """Raise a ValueError with the reason, if the model has no solution."""
    listed = ", ".join(map(repr, problem.terms))
    if _constraints_conflict(problem):
        raise ValueError(f"the model has no solution: no density satisfies all of {listed}.")
    if _rewards_without_limit(problem):
        raise ValueError(
            f"the model has no solution: under {listed} the objective grows without limit, because "
            "a Rule's penalty can be made as negative as one likes. "
            "Let each Rule have lower ≤ 0 ≤ upper, or add a penalty."
        )
    if problem.family.alpha <= 0 and _forces_a_zero(problem):
        raise ValueError(
            f"the model has no solution: under {listed} the density must be zero at a node, which "
            "alpha ≤ 0 forbids. Add a shape or a penalty, narrow the grid, or raise alpha."
        )


def _constraints_conflict(problem: GridProblem) -> bool:
    """Whether the primal is infeasible. If all bounds are zero, a uniform density is feasible."""
    if problem.has_dual and not any(block.bound.any() for block in problem.blocks):
        return False
    return _is_infeasible(primal(problem, np.ones_like(problem.nodes)).problem.constraints)


def _rewards_without_limit(problem: GridProblem) -> bool:
    """Whether the dual is infeasible. If all multipliers may be 0, the histogram is feasible."""
    if not problem.has_dual or all(b.rule.lower <= 0 <= b.rule.upper for b in problem.blocks):
        return False
    built = dual(problem, flat_pilot(problem))
    return _is_infeasible([*built.problem.constraints, _shares(problem, built.density) >= 0])


def _forces_a_zero(problem: GridProblem) -> bool:
    """Whether the dual's constraints leave no density that is positive at every node.

    A penalty's weight does not change the answer. But a small weight allows only tiny densities,
    which could be mistaken for zero. So each weight is taken to be infinite.
    """
    if not problem.has_dual or _holds_every_empty_node(problem):
        return False
    blocks = tuple(block._replace(rule=_unlimited(block.rule)) for block in problem.blocks)
    built = dual(replace(problem, blocks=blocks), flat_pilot(problem))
    least = cp.min(_shares(problem, built.density))
    most_even = cp.Problem(cp.Maximize(least), built.problem.constraints)
    try:
        status, _ = backends.run(most_even, "clarabel", _SETTINGS)
    except SolverError:  # a failure proves nothing
        return False
    return status == cp.OPTIMAL and least.value < _NO_MASS


def _holds_every_empty_node(problem: GridProblem) -> bool:
    """Whether two-sided penalties or constraints keep u bounded at every node without data.

    This decides the case of the usual penalties, whose high-order differences make the linear
    programme fail.
    """
    empty, count = np.flatnonzero(problem.masses == 0), len(problem.nodes)
    rows = [b.rows.matrix(count) for b in problem.blocks if b.rule.lower < 0 < b.rule.upper]
    return bool(rows) and structural_rank(sparse.vstack(rows, "csr")[:, empty]) == len(empty)


def _unlimited(rule: Rule) -> Rule:
    return Rule(-np.inf if rule.lower < 0 else 0.0, np.inf if rule.upper > 0 else 0.0)


def _shares(problem: GridProblem, density: Any) -> Any:
    """Each node's mass, as a multiple of an equal share."""
    return cp.multiply(len(problem.nodes) * problem.widths * problem.scale, density)


def _is_infeasible(constraints: list[Any]) -> bool:
    try:
        backends.run(cp.Problem(cp.Minimize(0), constraints), "clarabel", _SETTINGS)
    except SolverError as error:
        return isinstance(error, backends.InfeasibleError)
    return False
