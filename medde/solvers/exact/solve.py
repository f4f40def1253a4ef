"""Choose the solver for a gridless univariate fit, check its answer and write the report."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from medde.arguments import Options, max_iter_of
from medde.arrays import FloatArray, IntArray
from medde.errors import SolverError
from medde.model.problem import unit_for
from medde.model.renyi import Renyi
from medde.solvers.exact import active_set, grenander
from medde.solvers.exact.optimality import TOLERANCE, ExactAnswer, data_shares, residual_of
from medde.solvers.exact.range_sums import SortedData, with_range_sums
from medde.solvers.report import Report

_TWIN_TOLERANCE = TOLERANCE / 100  # so that ICMA agrees with the active set to several digits
_THRESHOLDS = (1e-9, 1e-7, 1e-5, 1e-4, 1e-3, 1e-2)  # changes of slope, on the unit scale


@dataclass(frozen=True, eq=False)
class ExactSolution:
    """A checked answer in the data's units: log f at the knots, or on each step between them."""

    knots: FloatArray
    log_heights: FloatArray
    report: Report


def concave(
    points: FloatArray,
    weights: FloatArray,
    family: Renyi,
    solver: str = "active-set",
    options: Options = None,
    start: tuple[FloatArray, FloatArray] | None = None,
) -> ExactSolution:
    """The concave fit to sorted distinct points, which are rescaled in place.

    A `start` is an earlier fit's knots and its log density at them.
    """
    began = time.perf_counter()
    scale = unit_for(points[-1] - points[0])
    points /= scale
    data = with_range_sums(points, weights)
    if start is None:
        answer = SOLVERS[solver](data, family, options)
    else:
        answer = _from_start(data, family, start[0] / scale, start[1] + math.log(scale))
    residual = residual_of(data, answer, family)
    if residual == np.inf:
        raise SolverError(
            f"solver {solver!r} gave an answer that is not a density. Try a larger alpha or a grid."
        )
    heights = answer.log_heights - math.log(scale)
    objective = _objective(family, data_shares(data, answer.knots), heights)
    report = _report(solver, residual, objective, answer.iterations, began)
    return ExactSolution(points[answer.knots] * scale, heights, report)


def decreasing(
    start: float, points: FloatArray, weights: FloatArray, family: Renyi
) -> ExactSolution:
    """Grenander's estimator on sorted distinct points above `start`."""
    began = time.perf_counter()
    edges, heights = grenander.maximise(start, points, weights)
    residual = grenander.residual_of(points, weights, edges, heights)
    objective = _objective(
        family, heights * np.diff(edges), np.log(heights), float(edges[-1] - start)
    )
    return ExactSolution(edges, np.log(heights), _report("pava", residual, objective, 1, began))


def _by_active_set(data: SortedData, family: Renyi, options: Options) -> ExactAnswer:
    budget = max_iter_of(options, "active-set", active_set.MOST_STEPS)
    return ExactAnswer(*active_set.maximise(data, family.rho, budget))


def _from_start(
    data: SortedData, family: Renyi, positions: FloatArray, heights: FloatArray
) -> ExactAnswer:
    """The active set from an earlier fit, whose knots move to the nearest observations above."""
    last = len(data.points) - 1
    knots = np.union1d(np.minimum(np.searchsorted(data.points, positions), last), [0, last])
    heights = np.interp(data.points[knots], positions, heights)
    return ExactAnswer(
        *active_set.maximise_from(data, family.rho, knots, heights, active_set.MOST_STEPS)
    )


def _by_icma(data: SortedData, family: Renyi, options: Options) -> ExactAnswer:
    from medde.solvers.exact import icma

    budget = max_iter_of(options, "icma", icma.MOST_STEPS)
    if len(data.points) > icma.MOST_POINTS:
        raise ValueError(
            f"solver 'icma' takes at most {icma.MOST_POINTS:,} distinct values, not "
            f'{len(data.points):,}. Use solver="auto".'
        )

    def is_optimal(knots: IntArray, heights: FloatArray) -> bool:
        return residual_of(data, ExactAnswer(knots, heights, 0), family) < _TWIN_TOLERANCE

    return ExactAnswer(*icma.maximise(data.points, data.weights, is_optimal, budget))


def _by_shor(data: SortedData, family: Renyi, options: Options) -> ExactAnswer:
    """Shor's method leaves many tiny bends. Try thresholds for dropping them, and keep the best."""
    from medde.solvers.tent.line import shor_on_line

    knots, heights, steps = shor_on_line(data.points, data.weights, options)
    x = data.points[knots]
    bends = -np.diff(np.diff(heights) / np.diff(x), prepend=np.inf, append=-np.inf)
    answers = [
        ExactAnswer(knots[bends > least], heights[bends > least], steps) for least in _THRESHOLDS
    ]
    return min(answers, key=lambda answer: residual_of(data, answer, family))


SOLVERS: dict[str, Callable[[SortedData, Renyi, Options], ExactAnswer]] = {
    "active-set": _by_active_set,
    "icma": _by_icma,
    "shor": _by_shor,
}


def _objective(
    family: Renyi, shares: FloatArray, log_heights: FloatArray, length: float = 0.0
) -> float:
    """The objective e·u - ∫Ψ(u) at an optimum, where e is the binned data.

    No integral is needed, since ∫f·u = e·u there, and Ψ is a multiple of f·u.
    """
    if family.alpha == 1:
        return float(shares @ log_heights) - 1
    if family.alpha == 0:
        return -length - float((shares * np.exp(-log_heights)) @ log_heights)
    with np.errstate(over="ignore"):
        return float(shares @ np.exp(family.rho * log_heights)) / (family.rho * family.alpha)


def _report(
    solver: str, residual: float, objective: float, iterations: int, began: float
) -> Report:
    seconds = time.perf_counter() - began
    return Report(solver, residual <= TOLERANCE, residual, objective, None, iterations, seconds)
