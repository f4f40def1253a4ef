"""Solve the bivariate problem through cvxpy, check the answer and write the report."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.errors import SolverError
from medde.model import bivariate_conic
from medde.model.bivariate import BivariateProblem
from medde.model.renyi import Renyi
from medde.solvers import backends
from medde.solvers.attempts import GOOD_PILOT, Checked, Plan, best_attempt
from medde.solvers.bivariate_optimality import check
from medde.solvers.optimality import Answer
from medde.solvers.report import Report

_LEAST_PILOT = 1e-4  # of a node's equal share of the mass, so that no variable is scaled away
_FAINTEST_BEND = 1e-5  # in log f over one cell. An interior-point method leaves less at flat nodes


class Solution(NamedTuple):
    """For each unknown, u and whether it bends there."""

    transformed: FloatArray
    bent: BoolArray
    report: Report


def solve(problem: BivariateProblem, plan: Plan) -> Solution:
    """The first answer that passes the check, or else the best of all attempts."""
    began = time.perf_counter()
    answer, verdict = _best_attempt(problem, plan)
    bent = np.zeros(len(problem.widths), bool)
    bent[problem.concavity.centres] = verdict.bends[0] > _FAINTEST_BEND
    report = Report(
        plan.solver,
        verdict.converged,
        verdict.residual,
        verdict.objective,
        verdict.gap,
        answer.iterations,
        time.perf_counter() - began,
        answer.status,
    )
    return Solution(answer.transformed, bent, report)


def _best_attempt(problem: BivariateProblem, plan: Plan) -> Checked:
    attempt = partial(_attempt, problem, plan)
    return best_attempt(attempt, _pilot_for(problem, plan), partial(_as_pilot, problem), plan)


def _pilot_for(problem: BivariateProblem, plan: Plan) -> FloatArray:
    """The uniform density. For α < 0 the tails dominate, so it is the fit at α = 0."""
    if problem.family.alpha < 0:
        simpler = replace(problem, family=Renyi(0.0))
        with contextlib.suppress(SolverError):
            answer, _ = _best_attempt(simpler, Plan(plan.solver, "dual", {}, GOOD_PILOT))
            return _as_pilot(simpler, answer)
    return np.ones_like(problem.widths)


def _as_pilot(problem: BivariateProblem, answer: Answer) -> FloatArray:
    least = _LEAST_PILOT / (len(problem.widths) * problem.widths)
    return np.clip(problem.family.density(answer.transformed), least, 1 / problem.widths)


def _attempt(
    problem: BivariateProblem, plan: Plan, pilot: FloatArray, settings: dict[str, Any]
) -> Iterator[Checked]:
    build = bivariate_conic.primal if plan.form == "primal" else bivariate_conic.dual
    programme = build(problem, pilot)
    status, iterations = backends.run(programme.problem, plan.solver, settings)
    candidates, multipliers = programme.read()
    for transformed in candidates:
        answer = Answer(transformed, [multipliers], iterations, status)
        with np.errstate(all="ignore"):  # a failed solve may return anything
            verdict = check(problem, answer)
        yield answer, verdict
