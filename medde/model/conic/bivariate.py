"""The bivariate primal and dual as cvxpy problems, scaled like the univariate ones."""

from collections.abc import Callable
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
import scipy.sparse as sparse

from medde.arrays import FloatArray
from medde.model.bivariate import BivariateProblem
from medde.model.conic.objective import (
    conjugate,
    objective_weight,
    potential,
    snapped,
    transform_map,
    transform_of,
)
from medde.model.hessian import Concavity


class Programme(NamedTuple):
    """A `cvxpy.Problem`, and how to read candidates for u and the multipliers from its solution."""

    problem: Any
    read: Callable[[], tuple[list[FloatArray], FloatArray]]


def primal(problem: BivariateProblem, pilot: FloatArray) -> Programme:
    """Maximise masses·u - widths·Ψ(u), with operator·u in the cone that makes u concave."""
    concavity, weight = problem.concavity, objective_weight(problem, pilot)
    slope, intercept = transform_map(problem.family, pilot)
    y = cp.Variable(len(pilot), name="relative_transform")
    u = cp.multiply(slope, y) + intercept
    cost = potential(snapped(problem.family), weight * problem.widths, pilot, y)
    # The rows of one cone must share their scale.
    norms = concavity.on_rows(np.abs(slope)[concavity.centres])
    cones, rim = _in_cone(concavity, (sparse.diags_array(1 / norms) @ concavity.operator) @ u)

    def read() -> tuple[list[FloatArray], FloatArray]:
        prices = np.concatenate([np.ravel(part) for part in (*cones.dual_value, rim.dual_value)])
        return [u.value], prices / (weight * norms)

    gain = (weight * problem.masses) @ u - cost
    return Programme(cp.Problem(cp.Maximize(gain), [cones, rim]), read)


def dual(problem: BivariateProblem, pilot: FloatArray) -> Programme:
    """Maximise Rényi's entropy, with widths∘f - operatorᵀη = masses and η in the primal's cone."""
    concavity, weight = problem.concavity, objective_weight(problem, pilot)
    family, shares = snapped(problem.family), problem.widths * pilot
    z = cp.Variable(len(pilot), name="relative_density")
    scaled = cp.Variable(concavity.operator.shape[0], name="scaled_multiplier")
    units = concavity.on_rows(shares[concavity.centres])
    pull = sparse.diags_array(1 / shares) @ concavity.operator.T @ sparse.diags_array(units)
    balance = z - pull @ scaled == problem.masses / shares
    constraints = [balance, *_in_cone(concavity, scaled), *([z >= 0] if family.alpha > 1 else [])]

    def read() -> tuple[list[FloatArray], FloatArray]:
        from_prices = -balance.dual_value / (weight * shares)
        return [from_prices, transform_of(problem.family, pilot * z.value)], units * scaled.value

    cost = conjugate(family, weight * problem.widths, pilot, z)
    return Programme(cp.Problem(cp.Minimize(cost), constraints), read)


def _in_cone(concavity: Concavity, rows: Any) -> tuple[Any, Any]:
    height, across, skew, rim = concavity.split(rows)
    return cp.SOC(height, cp.vstack([across, skew])), rim >= 0
