"""The one check that every answer on a grid must pass, whichever solver gave it.

An answer is the transformed density u and a multiplier η for each row of each term. With
z = operator·u - bound, it is optimal exactly when

1. each η is in its range, and at the range's end wherever z ≠ 0 (complementarity), and
2. widths∘f(u) + Σ operatorᵀη = masses (balance).

A row that violates the first condition is repaired in the cheaper of two ways. Either η moves to
the end of its range, which shows in the second condition, or u moves so that z = 0. The residual
adds the violation of the second condition to the change in the density, both as probabilities.
A duality gap would not do, because for α < 0 the tails dominate it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.model.problem import GridProblem
from medde.model.renyi import fill_density, shift_for
from medde.solvers.report import Report

TOLERANCE = 1e-6  # in probability; the density is then right to about 1e-4 of its peak or better
_ROUNDING = 16 * np.finfo(float).eps
_LEAST_MASS = 1e-13  # keeps the repair of u well posed where the density vanishes
_RIDGE = 1e-22  # keeps the repair solvable if rows repeat, yet is below any operator's spectrum


@dataclass(frozen=True, eq=False)
class GridAnswer:
    """A solver's claim: the transformed density, and the multipliers of each block."""

    transformed: FloatArray
    multipliers: Sequence[FloatArray]
    solver: str
    iterations: int
    status: str | None = None
    spline: Any = None  # the active set's, from which it can start a similar problem


@dataclass(frozen=True, eq=False)
class GridSolution:
    """A checked answer.

    `bends` has an array for each term, with an entry for each row. The entry is 0 where z = 0.
    Elsewhere it is roughly the probability that would move if z were made 0. `bends` is empty if
    the answer is not a density.
    """

    answer: GridAnswer
    bends: Sequence[FloatArray]
    report: Report

    @classmethod
    def of(
        cls,
        answer: GridAnswer,
        bends: Sequence[FloatArray] = (),
        residual: float = math.inf,
        objective: float = math.nan,
        gap: float | None = None,
    ) -> "GridSolution":
        """The answer with what a check found: by default, that it is not a density."""
        converged = bool(residual <= TOLERANCE)
        found = residual if residual >= 0 else math.inf, objective, gap if converged else None
        return cls(
            answer,
            bends,
            Report(answer.solver, converged, *found, answer.iterations, 0.0, answer.status),
        )

    @property
    def transformed(self) -> FloatArray:
        return self.answer.transformed

    def since(self, began: float) -> "GridSolution":
        """The solution, with its report timed from this value of `time.perf_counter()`."""
        return GridSolution(self.answer, self.bends, self.report.since(began))


def check(problem: GridProblem, answer: GridAnswer) -> GridSolution:
    """Measure how far an answer is from optimal. The residual is infinite if it is no density."""
    family, u = problem.family, answer.transformed
    is_density, unit, surplus, objective, gap = _survey(
        u, problem.masses, problem.widths, family.rho
    )
    if not is_density:
        return GridSolution.of(answer)
    rounding, bends, defects, has_defects = np.zeros(len(u)), [], [], False
    for (rows, bound, rule), eta in zip(problem.blocks, answer.multipliers, strict=True):
        bent, defect, has_defect, charge, dual_charge = _audit(
            *rows, bound, rule.lower, rule.upper, rule.softness, eta, u, unit, surplus, rounding
        )
        bends.append(bent)
        defects.append(defect)
        has_defects |= has_defect
        objective, gap = objective - charge, gap + charge + dual_charge
    residual = _imbalance(surplus, rounding)
    if has_defects:
        residual += _repair_cost(problem, u, bends, defects)
    value = problem.objective_in_data_units(objective)
    return GridSolution.of(answer, bends, residual, value, problem.in_data_units(abs(gap)))


def leeway_at(problem: GridProblem, u: FloatArray) -> FloatArray:
    """The inverse square root of the objective's curvature: how freely u can move at each node."""
    family = problem.family
    mass = problem.widths * family.density(u)
    return np.sqrt(_unit_of_change(family.rho, family.power(u)) / (mass + _LEAST_MASS))


def probability_moved(problem: GridProblem, before: FloatArray, after: FloatArray) -> float:
    """The L1 distance between the densities of two transforms."""
    family = problem.family
    if family.rho < 0 and family.power(after).min() <= 0:
        return np.inf
    return float(problem.widths @ np.abs(family.density(after) - family.density(before)))


def _unit_of_change(rho: float, power: FloatArray) -> FloatArray:
    """The change in u for a unit change in log f. If f can be zero (ρ > 0), use the peak's."""
    return np.full_like(power, power.max()) if rho > 0 else power


@kernel
def _survey(
    u: FloatArray, masses: FloatArray, widths: FloatArray, rho: float
) -> tuple[bool, FloatArray, FloatArray, float, float]:
    """Whether u is a density, `_unit_of_change`, masses - widths∘f, the objective and the gap.

    The last two do not yet include the terms' penalties.
    """
    unit, surplus, shift = np.empty(len(u)), np.empty(len(u)), shift_for(rho)
    fill_density(u, rho, surplus)
    is_valid, highest = True, -math.inf
    total = objective = gap = 0.0
    for i in range(len(u)):
        density, unit[i] = surplus[i], shift + rho * u[i]
        is_valid &= math.isfinite(u[i]) and (rho > 0 or unit[i] > 0)
        potential = math.log(density) if rho == -1 else density * unit[i] / (rho + 1)
        surplus[i] = masses[i] - widths[i] * density
        total, highest = total + widths[i] * density, max(highest, unit[i])
        objective += masses[i] * u[i] - widths[i] * potential
        gap -= surplus[i] * u[i]
    if rho > 0:
        unit.fill(highest)
    return is_valid and 0 < total < math.inf, unit, surplus, objective, gap


@kernel
def _audit(
    data: FloatArray,
    indices: IntArray,
    indptr: IntArray,
    bound: FloatArray,
    lower: float,
    upper: float,
    softness: float,
    multipliers: FloatArray,
    u: FloatArray,
    unit: FloatArray,
    surplus: FloatArray,
    rounding: FloatArray,
) -> tuple[FloatArray, FloatArray, bool, float, float]:
    """Repair η where that is cheaper than moving u, and subtract operatorᵀη from the surplus.

    Returns the bends, the z that is left to repair, whether there is any, and the primal's and
    dual's charges.
    """
    bent, defect = np.zeros(len(bound)), np.zeros(len(bound))
    has_defect, charge, dual_charge = False, 0.0, 0.0
    for row in range(len(bound)):
        z, noise, norm, natural = -bound[row], abs(bound[row]), 0.0, 0.0
        first, stop = np.uint64(indptr[row]), np.uint64(indptr[row + 1])  # quicker as indices
        for at in range(first, stop):
            entry, node = data[at], np.uint64(indices[at])
            z += entry * u[node]
            norm += abs(entry)
            natural += abs(entry) * unit[node]
            noise += abs(entry) * (abs(u[node]) + unit[node])
        eta = min(max(multipliers[row], lower), upper)
        miss = z - softness * eta
        if abs(miss) > _ROUNDING * noise:
            end = upper if miss > 0 else lower
            moved = len(u) * abs(miss) / natural  # a kink moves u at all nodes on one side of it
            if abs(end - eta) * norm <= moved:
                eta, bent[row] = end, moved
                charge += eta * (z - softness * eta)
            else:
                defect[row], has_defect = miss, True
        charge += softness * eta * eta / 2
        dual_charge += eta * bound[row] + softness * eta * eta / 2
        for at in range(first, stop):
            node = np.uint64(indices[at])
            surplus[node] -= data[at] * eta
            rounding[node] += _ROUNDING * abs(data[at] * eta)
    return bent, defect, has_defect, charge, dual_charge


@kernel
def _imbalance(surplus: FloatArray, rounding: FloatArray) -> float:
    """Σ|surplus| beyond rounding, and no less than its largest partial sum.

    Rounding cancels in partial sums, so they still see an error that hides beneath it at each node.
    """
    total = partial = largest = 0.0
    for i in range(len(surplus)):
        total += max(abs(surplus[i]) - rounding[i], 0.0)
        partial += surplus[i]
        largest = max(largest, abs(partial))
    return max(total, largest) if np.isfinite(partial) else np.inf


def _repair_cost(
    problem: GridProblem,
    u: FloatArray,
    bends: Sequence[FloatArray],
    defects: Sequence[FloatArray],
) -> float:
    """The probability moved by the least change in u that removes the defects.

    Its size is weighted by the objective's curvature. It keeps z = 0 on rows that do not bend.
    """
    import scipy.sparse as sparse
    from scipy.sparse.linalg import splu

    held = np.concatenate(bends) == 0
    softness = np.concatenate([np.full(len(b.bound), b.rule.softness) for b in problem.blocks])[
        held
    ]
    leeway = leeway_at(problem, u)
    rows = sparse.vstack([block.rows.matrix(len(u)) for block in problem.blocks], format="csr")
    rows = rows[held].multiply(leeway)
    norms = np.sqrt(rows.multiply(rows).sum(axis=1) + softness) + np.finfo(float).tiny
    rows = rows.multiply(1 / norms[:, None])
    # Scaling the identity down evens out the pivots of the augmented system.
    balance = 1e-6
    corner = sparse.diags_array(-(softness / norms / norms + _RIDGE) / balance)
    system = sparse.block_array([[balance * sparse.eye_array(len(u)), rows.T], [rows, corner]])
    target = np.concatenate([np.zeros_like(u), -np.concatenate(defects)[held] / norms])
    try:
        change = leeway * splu(system.tocsc()).solve(target)[: len(u)]
    except RuntimeError:  # singular
        return np.inf
    return probability_moved(problem, u, u + change)
