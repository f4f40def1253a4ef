"""The primal and the dual as cvxpy problems, both derived from the blocks of a `GridProblem`.

In their textbook form they are badly scaled, and conic solvers get them wrong without a warning.
So here the variables are relative to a pilot density, every row has norm one, and the objective's
coefficients lie around one. The two problems have the same optimal value.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np

from medde.arrays import FloatArray
from medde.model.conic.objective import (
    Discretised,
    conjugate,
    objective_weight,
    potential,
    snapped,
    transform_map,
    transform_of,
)
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.model.terms.base import Block, Rule
from medde.model.terms.custom import Custom

Reading = tuple[list[FloatArray], list[FloatArray]]


@dataclass(frozen=True, eq=False)
class Primal:
    """A model as a cvxpy problem in the transformed density u, as `Model.primal` returns it.

    It maximises e·u - s·Ψ(u) minus the penalties, subject to the constraints. Here e is the binned
    data, and s the trapezoid weights.

    Attributes
    ----------
    problem
        The `cvxpy.Problem`. Its objective is rescaled.
    nodes
        The nodes at which the density may be positive.
    transformed
        An expression for u at those nodes, in the data's units.
    read
        A function that gives the answer on the solver's own scale, for the check of optimality.
    """

    problem: Any
    nodes: FloatArray
    transformed: Any
    read: Callable[[], Reading] = field(repr=False)


@dataclass(frozen=True, eq=False)
class Dual:
    """A model as a cvxpy problem in the density f, as `Model.dual` returns it.

    It maximises Rényi's entropy subject to s∘f + Σ operatorᵀη = e, with multipliers η for each
    term. Here e is the binned data, and s the trapezoid weights.

    Attributes
    ----------
    problem
        The `cvxpy.Problem`. Its objective is rescaled.
    nodes
        The nodes at which the density may be positive.
    density
        An expression for f at those nodes, in the data's units.
    multipliers
        For each term, an expression for η. For the built-in shapes and total variation, η is that
        of rescaled data: x divided by a power of two near the grid's length.
    read
        As for `Primal`.
    """

    problem: Any
    nodes: FloatArray
    density: Any
    multipliers: tuple[Any, ...]
    read: Callable[[], Reading] = field(repr=False)


def flat_pilot(problem: Discretised) -> FloatArray:
    """The density that gives each node the same mass."""
    return 1 / (len(problem.widths) * problem.widths)


def primal(problem: GridProblem, pilot: FloatArray) -> Primal:
    """The primal, scaled for a solution near the pilot."""
    family = snapped(problem.family)
    weight = objective_weight(problem, pilot)
    y = cp.Variable(len(pilot), name="relative_transform")
    slope, intercept = transform_map(problem.family, pilot)
    u = cp.multiply(slope, y) + intercept
    transformed = in_data_units(problem, family, u)
    gain = (weight * problem.masses) @ u - potential(family, weight * problem.widths, pilot, y)
    constraints, readers = [], []
    for term, block in zip(problem.terms, problem.blocks, strict=True):
        if isinstance(term, Custom):
            charge, added, read = _custom(term, problem, family, u, np.abs(slope), weight)
        else:
            charge, added, read = _charge(block, u, np.abs(slope), weight)
        gain -= charge
        constraints += added
        readers.append(read)
    return Primal(
        cp.Problem(cp.Maximize(gain), constraints),
        problem.grid[problem.in_use].copy(),
        transformed,
        lambda: ([u.value], [read() for read in readers]),
    )


def dual(problem: GridProblem, pilot: FloatArray) -> Dual:
    """The dual, scaled for a solution near the pilot."""
    if not problem.has_dual:
        raise ValueError(
            'a model with Custom constraints has no dual: use form="primal". '
            "A linear constraint given as Constraint(operator) has both forms."
        )
    family, count = snapped(problem.family), len(pilot)
    weight = objective_weight(problem, pilot)
    z = cp.Variable(count, name="relative_density")
    cost = conjugate(family, weight * problem.widths, pilot, z)
    shares, pulls = problem.widths * pilot, np.zeros(count)
    constraints, multipliers = [z >= 0] if family.alpha > 1 else [], []
    for block in problem.blocks:
        eta, pull, charge, limits = _multiplier(block, count, weight)
        pulls, cost = pull + pulls, cost + charge
        constraints += limits
        multipliers.append(eta)
    balance = z + cp.multiply(1 / (count * shares), pulls) == problem.masses / shares

    def read() -> Reading:
        from_density = transform_of(problem.family, pilot * z.value)
        from_prices = -balance.dual_value / (weight * shares)
        return [from_prices, from_density], [eta.value for eta in multipliers]

    return Dual(
        cp.Problem(cp.Minimize(cost), [balance, *constraints]),
        problem.grid[problem.in_use].copy(),
        cp.multiply(pilot / problem.scale, z),
        tuple(multipliers),
        read,
    )


def nearest_allowed(
    problem: GridProblem, term: Custom, u: FloatArray, force: FloatArray, leeway: FloatArray
) -> tuple[Any, Any]:
    """A cvxpy problem that checks a Custom term's multipliers, and an expression for its result.

    It moves u along `force`, the multipliers, and projects it onto the term's feasible set. The
    result is u itself exactly when u is feasible and the force is an outward normal there.
    """
    change = cp.Variable(len(u))
    moved = u + cp.multiply(leeway, change)
    seen = in_data_units(problem, problem.family, moved)
    distance = len(u) * (cp.sum_squares(change) / 2 - (force * leeway) @ change)
    constraints = term.constraints_on(seen, problem.grid[problem.in_use])
    return cp.Problem(cp.Minimize(distance), constraints), moved


def in_data_units(problem: GridProblem, family: Renyi, u: Any) -> Any:
    """An expression for u in the data's units, from one for the solvers' variable."""
    if family.alpha == 1:
        return u - np.log(problem.scale)
    return (u + family.origin) * min(problem.in_data_units(1.0), np.finfo(float).max)


def _charge(
    block: Block, u: Any, unit: FloatArray, weight: float
) -> tuple[Any, list[Any], Callable[[], FloatArray]]:
    """A block in the primal: its penalty, its constraints, and how to read its multipliers."""
    if not len(block.bound):
        return 0, [], lambda: np.empty(0)
    matrix, rule = block.rows.matrix(len(unit)), block.rule
    norms = _row_norms(matrix.multiply(unit))
    z = matrix.multiply(1 / norms[:, None]).tocsr() @ u - block.bound / norms
    worth = weight * norms
    if not rule.softness:
        return _piecewise_linear_charge(z, rule, worth)
    # A separate variable takes the part of z that is penalised quadratically.
    stretch = np.sqrt(worth * norms / (2 * rule.softness))
    squared = cp.Variable(len(norms))
    charge, constraints, read = _piecewise_linear_charge(
        cp.multiply(stretch, z) - squared, rule, worth / stretch
    )
    return charge + cp.sum_squares(squared), constraints, read


def _piecewise_linear_charge(
    z: Any, rule: Rule, worth: FloatArray
) -> tuple[Any, list[Any], Callable[[], FloatArray]]:
    """The penalty Σ worth·max(lower·z, upper·z), in which an infinite slope is a constraint."""
    lower, upper = rule.lower, rule.upper
    if np.isinf(lower) and np.isinf(upper):
        tie = z == 0
        return 0, [tie], lambda: tie.dual_value / worth
    if np.isinf(lower) or np.isinf(upper):
        sign, slope = (1, lower) if np.isinf(upper) else (-1, upper)
        cone = sign * z <= 0
        return (slope * worth) @ z, [cone], lambda: slope + sign * cone.dual_value / worth
    # max(lower·z, upper·z) = middle·z + radius·|z|
    middle, radius = lower / 2 + upper / 2, upper / 2 - lower / 2
    if not radius:
        return (middle * worth) @ z, [], lambda: np.full(len(worth), middle)
    size = cp.Variable(len(worth))
    stretch = np.sqrt(np.maximum(radius * worth, 1))  # splits a huge weight between cost and rows
    above, below = cp.multiply(stretch, z) <= size, cp.multiply(-stretch, z) <= size
    return (
        (middle * worth) @ z + (radius * worth / stretch) @ size,
        [above, below],
        lambda: middle + (above.dual_value - below.dual_value) * stretch / worth,
    )


def _custom(
    term: Custom, problem: GridProblem, family: Renyi, u: Any, unit: FloatArray, weight: float
) -> tuple[Any, list[Any], Callable[[], FloatArray]]:
    """The user's constraints, on a copy of u. The term's multipliers are those of copy = u."""
    copy = cp.Variable(len(unit))
    tie = cp.multiply(1 / unit, u) - copy == 0
    seen = in_data_units(problem, family, cp.multiply(unit, copy))
    constraints = term.constraints_on(seen, problem.grid[problem.in_use])
    return 0, [tie, *constraints], lambda: tie.dual_value / (weight * unit)


def _multiplier(block: Block, count: int, weight: float) -> tuple[Any, Any, Any, list[Any]]:
    """A block in the dual: η, count·operatorᵀη, its part of the cost, and the limits on η."""
    if not len(block.bound):
        return cp.Constant(np.empty(0)), 0, 0, []
    matrix, rule = block.rows.matrix(count), block.rule
    norms = _row_norms(matrix)
    scaled = cp.Variable(len(norms), name="scaled_multiplier")
    per_unit = 1 / (count * norms)
    charge = (weight * block.bound * per_unit) @ scaled
    if rule.softness:
        charge += (weight * rule.softness * per_unit**2 / 2) @ cp.square(scaled)
    limits = []
    for sign, end in ((-1, rule.lower), (1, rule.upper)):
        if np.isfinite(end):
            reach = np.maximum(abs(end) / per_unit, 1)  # scales a distant limit down to one
            limits.append(cp.multiply(sign / reach, scaled) <= sign * end / per_unit / reach)
    pull = matrix.multiply(1 / norms[:, None]).T.tocsr() @ scaled
    return cp.multiply(per_unit, scaled), pull, charge, limits


def _row_norms(matrix: Any) -> FloatArray:
    norms = abs(matrix).max(axis=1).toarray().ravel()
    return np.where(norms > 0, norms, 1.0)
