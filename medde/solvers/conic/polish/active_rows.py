"""Newton's method on the optimality conditions, for a guess of the active rows.

An active row has a residual (`Conditions.miss`) of zero and a free multiplier. In every other row
the multiplier is at one of its limits. For a given guess the conditions are smooth equations.
"""

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.solvers.conic.polish.conditions import Conditions, Point

_SETTLED = 1e-9  # stop after a step that changes f this little in L1. The next is about its square
_MOST_STEPS = 12
_MOST_GUESSES = 4  # a guess that needs more corrections is too poor, and they may cycle
_NEGLIGIBLE = 1e-12  # in probability: how far a multiplier may exceed its limit
_CLEAR = 16  # a residual counts as non-zero above this many times its rounding error
_LEAST_ROOM = 1e-3  # how far a multiplier at its limit may move, relative to its term's typical one


def solve(conditions: Conditions, point: Point) -> Point | None:
    """The optimum, if the rows that look active at this point are right or nearly so."""
    lower, upper, is_fixed = conditions.lower, conditions.upper, conditions.is_fixed
    at_lower, at_upper = _rows_at_limits(conditions, point)
    for _ in range(_MOST_GUESSES):
        eta = np.where(at_lower, lower, np.where(at_upper, upper, point.eta))
        found = _newton(conditions, Point(point.u, eta), ~(at_lower | at_upper))
        if found is None:
            return None
        miss, noise = conditions.miss(found), _CLEAR * conditions.noise(found.u)
        # Activate rows whose residual has the wrong sign. Release those with η beyond a limit.
        to_lower = (at_lower & (miss <= noise)) | (found.eta < lower - _NEGLIGIBLE) | is_fixed
        to_upper = (at_upper & (miss >= -noise)) | (found.eta > upper + _NEGLIGIBLE) | is_fixed
        if np.array_equal(to_lower, at_lower) and np.array_equal(to_upper, at_upper):
            return found
        point, at_lower, at_upper = found, to_lower, to_upper
    return None


def exchange_rates(conditions: Conditions, point: Point) -> FloatArray:
    """For each row, the factor that converts a multiplier to a comparable residual.

    The two have different units, so each is measured against its typical size in the term.
    """
    units = conditions.units(point.u)
    # The typical sizes have floors, for a term whose rows are all active or all inactive.
    misses = _typical(conditions, conditions.miss(point) / units, 1 / len(point.u) ** 3)
    return units * misses / _typical(conditions, point.eta, 1 / len(point.u))


def _typical(conditions: Conditions, rows: FloatArray, least: float) -> FloatArray:
    """The mean size within each row's term."""
    terms = [np.abs(term) for term in conditions.by_term(rows)]
    return np.concatenate([np.full(len(t), max(t.sum() / max(len(t), 1), least)) for t in terms])


def _rows_at_limits(conditions: Conditions, point: Point) -> tuple[BoolArray, BoolArray]:
    """Guess the rows at each limit: their residual outweighs their multiplier's distance to it."""
    miss, is_fixed = conditions.miss(point), conditions.is_fixed
    clear = np.maximum(np.abs(miss) - _CLEAR * conditions.noise(point.u), 0) * np.sign(miss)
    pushed = point.eta + clear / exchange_rates(conditions, point)
    return (pushed < conditions.lower) | is_fixed, (pushed > conditions.upper) | is_fixed


def _newton(conditions: Conditions, point: Point, active: BoolArray) -> Point | None:
    compliance = np.where(active, 0.0, np.inf)
    for _ in range(_MOST_STEPS):
        room = np.minimum(point.eta - conditions.lower, conditions.upper - point.eta)
        least = _LEAST_ROOM * _typical(conditions, point.eta, 1 / len(point.u))
        step_for = conditions.newton(point, compliance, np.maximum(room, least))
        step = step_for(-conditions.miss(point))
        length = conditions.safe_length(point.u, step.u)
        if not length:
            break
        before, point = point, point.plus(length, step)
        if length == 1 and conditions.moved(before.u, point.u) < _SETTLED:
            return point
    return None
