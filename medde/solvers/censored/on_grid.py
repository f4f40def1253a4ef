"""Censored data on a grid, with any terms.

The likelihood is stationary when a fit solves the ordinary problem for its own expected masses. EM
seeks such a fit (Dümbgen, Rufibach and Schuhmacher 2014): each step spreads the rows over the nodes
by the present density, and solves for those masses. Where the active set applies, its Newton method
does most of the work, and EM usually has only to confirm the answer.
"""

import contextlib
import math
import sys
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from medde.arguments import Options, max_iter_of
from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.intervals import expected_masses, intervals_on
from medde.model.operators import trapezoid_weights
from medde.model.problem import GridProblem
from medde.sample.binning import bin_linearly
from medde.sample.censored.rows import Censored
from medde.solvers.grid import active_set
from medde.solvers.grid.active_set import Start
from medde.solvers.grid.solve import solve_quietly
from medde.solvers.optimality import TOLERANCE, GridSolution, check

_MOST_STEPS = 3000
_MOST_NEWTON_STEPS = 2000
_MOST_NEWTON_KNOTS = 60  # with more, EM is quicker: a Newton step's time grows as knots²
_MOST_CONIC_STEPS = 400  # each takes about a hundred times as long as one of the active set
_GROWTH = 4.0  # the limit on extrapolation grows by this factor after a success at the limit
_LEAST_MASS = 1e-16  # at any node that a row covers, since EM can never leave zero
_NOISE, _NOISE_PER_RESIDUAL = 1e-12, 0.1  # in an objective, from rounding and from a solver


class Expectation:
    """The E-step on fixed nodes, for rows that lie within them."""

    def __init__(self, rows: Censored, nodes: FloatArray) -> None:
        exact, weights = rows.is_exact, rows.probabilities
        self.intervals = intervals_on(
            nodes, rows.lower[~exact], rows.upper[~exact], weights[~exact]
        )
        self.exact = bin_linearly(rows.lower[exact], weights[exact], nodes)
        self._widths = trapezoid_weights(nodes)
        self._least = _LEAST_MASS * (self._expected(np.zeros(len(nodes)))[0] > 0)

    def __call__(self, log_density: FloatArray) -> tuple[FloatArray, float]:
        """The expected masses of the nodes and the mean log-likelihood, from log f at the nodes."""
        masses, loglik, _ = self._expected(log_density)
        return np.maximum(masses, self._least), loglik

    def _expected(self, log_density: FloatArray) -> tuple[FloatArray, float, float]:
        return expected_masses(self.intervals, self.exact, self._widths, log_density)


class _Step(NamedTuple):
    """The solution for some masses, the masses that it implies, and its penalised likelihood."""

    masses: FloatArray
    solution: GridSolution
    implied: FloatArray
    objective: float

    @property
    def moved(self) -> float:
        return float(np.abs(self.implied - self.masses).sum())

    def improves_on(self, other: "_Step") -> bool:
        """Whether it was solved, and its likelihood is no lower, apart from the solver's error."""
        noise = _NOISE + other.solution.report.residual * _NOISE_PER_RESIDUAL
        return self.solution.report.converged and self.objective >= other.objective - noise


@dataclass
class _Stepper:
    """Takes steps of EM, each from the last one's knots, and counts them."""

    problem: GridProblem
    expectation: Expectation
    settings: tuple[str, str, Options]
    start: Start | None
    count: int = 0

    def __call__(self, masses: FloatArray) -> _Step:
        solution = solve_quietly(replace(self.problem, masses=masses), *self.settings, self.start)
        self.start, self.count = solution.answer.spline, self.count + 1
        log_density = solution.transformed - math.log(self.problem.scale)
        implied, loglik = self.expectation(log_density)
        objective = solution.report.objective - float(masses @ log_density) + loglik
        return _Step(masses, solution, implied, objective)


def maximise(
    problem: GridProblem,
    expectation: Expectation,
    solver: str = "auto",
    form: str = "dual",
    options: Options = None,
    start: Start | None = None,
    tolerance: float = TOLERANCE / 2,
) -> tuple[GridProblem, GridSolution]:
    """The problem with the fit's own expected masses, and the solution, checked against those.

    The problem has α = 1, and EM starts from its masses. It stops when a step would move less
    probability than `tolerance`. The caller must look at the report.
    """
    began = time.perf_counter()
    stepper = _Stepper(problem, expectation, (solver, form, options), start)
    step, longest, has_tried_newton = stepper(problem.masses), _GROWTH, False
    budget = _MOST_STEPS if stepper.start else _MOST_CONIC_STEPS
    while step.moved > max(tolerance, step.solution.report.residual) and stepper.count < budget:
        if not has_tried_newton and stepper.start and len(stepper.start[1]) <= _MOST_NEWTON_KNOTS:
            step, has_tried_newton = _by_newton(stepper, step), True
        else:
            step, longest = _accelerated(stepper, step, longest)
    problem = replace(problem, masses=step.implied)
    solution = check(problem, step.solution.answer).since(began)
    report = replace(
        solution.report,
        solver=f"em, {solution.report.solver}",
        objective=step.objective,
        gap=None,
        iterations=stepper.count,
    )
    return problem, replace(solution, report=report)


def _by_newton(stepper: _Stepper, step: _Step) -> _Step:
    """Solve by Newton's method, then take one EM step. Keep `step` if the result is worse."""
    expectation, start = stepper.expectation, stepper.start
    problem = replace(stepper.problem, masses=expectation.exact)
    budget = max_iter_of(stepper.settings[2], "active-set", _MOST_NEWTON_STEPS)
    answer = active_set.maximise(problem, budget, start, expectation.intervals)
    masses, loglik = expectation(answer.transformed)
    if math.isfinite(loglik):
        stepper.start = answer.spline
        with contextlib.suppress(SolverError):
            trial = stepper(masses)
            if trial.improves_on(step):
                return trial
    stepper.start = start
    return step


def _accelerated(stepper: _Stepper, step: _Step, longest: float) -> tuple[_Step, float]:
    """A cycle of SQUAREM (Varadhan and Roland 2008) on the log masses, and the next one's limit.

    It extrapolates from two steps, and keeps the result only if the likelihood is no lower.
    """
    following = stepper(step.implied)
    used = (step.masses > 0) & (step.implied > 0)
    first, second, third = np.log([step.masses[used], step.implied[used], following.implied[used]])
    change, bend, weights = second - first, third - 2 * second + first, step.implied[used]
    ratio = float(weights @ change**2) / max(float(weights @ bend**2), sys.float_info.min)
    length = min(max(math.sqrt(ratio), 1.0), longest)
    logs, masses = first + 2 * length * change + length**2 * bend, np.zeros(len(used))
    masses[used] = np.maximum(np.exp(logs - np.logaddexp.reduce(logs)), _LEAST_MASS)
    with contextlib.suppress(SolverError):
        trial = stepper(stepper(masses).implied)
        if trial.improves_on(following):
            return trial, longest * _GROWTH if length == longest else longest
    return stepper(following.implied), max(longest / _GROWTH, _GROWTH)
