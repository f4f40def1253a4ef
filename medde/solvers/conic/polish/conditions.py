"""The optimality conditions of a problem on a grid, and one Newton step for them.

All terms are stacked into one sparse matrix A, with a bound b and a multiplier η for each row.
A row's residual, `miss`, is A·u - b - softness·η. A point (u, η) is optimal exactly when

1. widths∘f(u) + Aᵀη = masses (balance), and
2. each η is within its limits. The residual is zero, or positive with η at its upper limit, or
   negative with η at its lower limit (complementarity).

A may have further columns, after those of the nodes. They are auxiliary variables without mass.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from medde.arrays import FloatArray, IntArray
from medde.model.problem import GridProblem
from medde.solvers.optimality import probability_moved

_ROUNDING = np.finfo(float).eps
_LEAST_MASS = 1e-20  # keeps the curvature positive where the density vanishes
_AUXILIARY_MASS = 1e-14  # the same for auxiliary variables
_PIVOT = 1e-6  # the scale of the identity block, which evens out the pivots of the whole system
_DENSE, _LAST_PIVOT = 100, 1e-10  # a row with more entries is dense, and is scaled by this factor
_DAMPING = 1e3  # rounding may move a multiplier by only its `room` divided by this
_NEAREST_TO_POLE = 0.2  # for α < 1, f is infinite at some u. A step keeps this share of the gap
_MOST_MOVED = 1.0  # the most that one step may change f, in L1


class Point(NamedTuple):
    """The transformed density followed by any auxiliary variables, and each row's multiplier."""

    u: FloatArray
    eta: FloatArray

    def plus(self, length: float, step: "Point") -> "Point":
        """The point after this share of a step."""
        return Point(self.u + length * step.u, self.eta + length * step.eta)


class Conditions:
    """A problem's rows, each scaled to have an absolute sum of one. η is then a probability."""

    def __init__(self, problem: GridProblem) -> None:
        self.problem, blocks = problem, problem.blocks
        self._counts = [len(block.bound) for block in blocks]
        self._nodes, width = slice(len(problem.nodes)), columns_of(problem)
        matrix = sparse.vstack([block.rows.matrix(width) for block in blocks], format="csr")
        norms = abs(matrix).sum(axis=1)
        self._norms = norms = np.where(norms > 0, norms, 1.0)
        self.matrix = (sparse.diags_array(1 / norms) @ matrix).tocsr()
        self._sizes, self._entries = abs(self.matrix), self.matrix.tocoo()
        self.bound = np.concatenate([block.bound for block in blocks]) / norms
        rules = [(block.rule.lower, block.rule.upper, block.rule.softness) for block in blocks]
        lower, upper, softness = np.repeat(rules, self._counts, axis=0).T
        self.lower, self.upper, self.softness = lower * norms, upper * norms, softness / norms**2
        self.is_fixed = lower == upper
        self.steps = 0

    def point(self, u: FloatArray, multipliers: Sequence[FloatArray]) -> Point:
        """The point for an answer, which has an array of multipliers for each term."""
        eta = np.clip(np.concatenate(multipliers) * self._norms, self.lower, self.upper)
        return Point(self._padded(u), eta)

    def transformed(self, point: Point) -> FloatArray:
        """The point's u at the nodes."""
        return point.u[self._nodes]

    def multipliers(self, point: Point) -> list[FloatArray]:
        """The point's multipliers, unscaled and as an array for each term."""
        return self.by_term(point.eta / self._norms)

    def by_term(self, rows: FloatArray) -> list[FloatArray]:
        """A value for each row, as an array for each term."""
        return np.split(rows, np.cumsum(self._counts)[:-1])

    def miss(self, point: Point) -> FloatArray:
        """Each row's residual: A·u - b - softness·η."""
        return self.matrix @ point.u - self.bound - self.softness * point.eta

    def units(self, u: FloatArray) -> FloatArray:
        """For each row, the size of residual that corresponds to a change of one in log f."""
        power = self.problem.family.power(u[self._nodes])
        if self.problem.family.rho > 0:  # f can be zero, so the unit is that at the peak
            return np.full(len(self.bound), power.max())
        return np.maximum(self._sizes @ self._padded(power), power.min())

    def noise(self, u: FloatArray) -> FloatArray:
        """The rounding error of each row's residual."""
        return _ROUNDING * (self._sizes @ np.abs(u) + np.abs(self.bound) + self.units(u))

    def auxiliary_residual(self, point: Point) -> float:
        """The imbalance at the auxiliary variables, plus the errors of rows with only those."""
        count, eta = len(self.problem.nodes), np.clip(point.eta, self.lower, self.upper)
        imbalances = (self.matrix.T @ eta)[count:]
        miss, sizes = self.miss(point), self.noise(point.u) / _ROUNDING
        # Such a row requires a residual of at most zero, or exactly zero if η has no limits.
        errors = np.where((miss > 0) | (self.lower < 0), 1, np.abs(eta)) * np.abs(miss) / sizes
        return np.abs(imbalances).sum() + errors[self._sizes[:, :count].sum(axis=1) == 0].sum()

    def newton(
        self, point: Point, compliance: FloatArray, room: FloatArray
    ) -> Callable[[FloatArray], Point]:
        """Factorise the Newton system, and return a function from a target to the step.

        The step restores the balance, and changes each residual by target + compliance·Δη.
        A compliance of zero therefore sets the residual, and an infinite one keeps η as it is.

        Rows may depend on each other, and rounding would then push their multipliers anywhere.
        So each multiplier is damped, in inverse proportion to the `room` that it has to move.
        """
        self.steps += 1
        problem, entries, count = self.problem, self._entries, len(point.u)
        mass = problem.widths * problem.family.density(self.transformed(point))
        surplus = self._padded(problem.masses - mass) - self.matrix.T @ point.eta
        room = np.minimum(room, _DAMPING * np.abs(point.eta).max(initial=1))
        diagonal = compliance + self.softness + _DAMPING * self.noise(point.u) / room
        # Scale the columns so that the curvature is one, then the rows so that their norm is one.
        columns = 1 / np.sqrt(self._curvature(self.transformed(point), mass))
        values = entries.data * columns[entries.col]
        squares = np.bincount(entries.row, values**2, len(diagonal))
        rows = 1 / np.sqrt(squares + diagonal)
        pivots = np.r_[np.full(count, _PIVOT), -1 / (1 + squares / diagonal) / _PIVOT]
        solve = _factorised(pivots, values * rows[entries.row], count + entries.row, entries.col)

        def step(target: FloatArray) -> Point:
            found = solve(np.r_[_PIVOT * columns * surplus, rows * target])
            return Point(columns * found[:count], rows * found[count:] / _PIVOT)

        return step

    def safe_length(self, u: FloatArray, change: FloatArray, length: float = 1.0) -> float:
        """The length, shortened until the step stays where f is finite and nearly linear."""
        family = self.problem.family
        if family.rho < 0:
            fastest = (-family.rho * change / family.power(u))[self._nodes].max()
            length = min(length, (1 - _NEAREST_TO_POLE) / max(fastest, _ROUNDING))
        while length > _ROUNDING:
            if self.moved(u, u + length * change) <= _MOST_MOVED:
                return length
            length /= 2
        return 0.0

    def moved(self, before: FloatArray, after: FloatArray) -> float:
        """The L1 distance between the densities for two values of u."""
        return probability_moved(self.problem, before[self._nodes], after[self._nodes])

    def _curvature(self, u: FloatArray, mass: FloatArray) -> FloatArray:
        """The derivative of each node's mass."""
        power = self.problem.family.power(u)
        if self.problem.family.rho > 0:
            power = np.where(power > 0, np.maximum(power, _ROUNDING * power.max()), power.max())
        return self._padded((mass + _LEAST_MASS) / power, _AUXILIARY_MASS / power.max())

    def _padded(self, at_nodes: FloatArray, value: float = 0.0) -> FloatArray:
        """Values at the nodes, followed by this value for each auxiliary variable."""
        return np.append(at_nodes, np.full(self.matrix.shape[1] - len(at_nodes), value))


def columns_of(problem: GridProblem) -> int:
    """The number of nodes and auxiliary variables."""
    last = len(problem.nodes) - 1
    return 1 + max(int(block.rows.indices.max(initial=last)) for block in problem.blocks)


def _factorised(
    diagonal: FloatArray, values: FloatArray, rows: IntArray, columns: IntArray
) -> Callable[[FloatArray], FloatArray]:
    """A solver for the symmetric matrix with this diagonal and these entries below it.

    The system is not reduced to its normal equations, which would square its condition number.
    """
    every = np.arange(len(diagonal))
    places = np.r_[every, rows, columns], np.r_[every, columns, rows]
    system = sparse.csc_array((np.r_[diagonal, values, values], places))
    system.eliminate_zeros()
    # A dense row that became a pivot early would fill the factors. Scaled down, it is chosen last.
    scales = np.where(np.diff(system.indptr) > _DENSE, _LAST_PIVOT, 1.0)
    system.data *= scales[system.indices]
    try:
        factors = splu(system)
    except RuntimeError:  # singular, after an overflow. The step's safe length is then zero
        return lambda wanted: np.nan * wanted

    def solve(wanted: FloatArray) -> FloatArray:
        found = factors.solve(scales * wanted)
        return found + factors.solve(scales * wanted - system @ found)

    return solve
