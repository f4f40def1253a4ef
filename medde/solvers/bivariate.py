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
from medde.model.conic import flat_pilot
from medde.model.renyi import Renyi
from medde.solvers import backends
from medde.solvers.attempts import GOOD_PILOT, Checked, Plan, best_attempt
from medde.solvers.bivariate_optimality import check
from medde.solvers.conic import as_pilot
from medde.solvers.optimality import Answer
from medde.solvers.report import Report

_FAINTEST_BEND = 1e-5  # in log f over one cell. An interior-point method leaves less at flat nodes
# On large grids Clarabel would choose its supernodal factorisation, which takes twice as long.
_FACTORISATION = {"direct_solve_method": "qdldl"}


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
    bent[problem.concavity.centres[verdict.bends[0] > _FAINTEST_BEND]] = True
    return Solution(answer.transformed, bent, verdict.report(plan.solver, answer, began))


def _best_attempt(problem: BivariateProblem, plan: Plan) -> Checked:
    attempt, rescale = partial(_attempt, problem, plan), partial(as_pilot, problem)
    try:
        return best_attempt(attempt, _pilot_for(problem, plan), rescale, plan)
    except SolverError:  # with no answer to scale by, start again from the uniform density
        return best_attempt(attempt, np.ones_like(problem.widths), rescale, plan)


def _pilot_for(problem: BivariateProblem, plan: Plan) -> FloatArray:
    """Equal masses at the nodes. For α < 0 the tails dominate, so it is the fit at α = 0."""
    if problem.family.alpha < 0:
        simpler = replace(problem, family=Renyi(0.0))
        with contextlib.suppress(SolverError):
            answer, _ = _best_attempt(simpler, Plan(plan.solver, "dual", {}, GOOD_PILOT))
            return as_pilot(simpler, answer)
    return flat_pilot(problem)


def _attempt(
    problem: BivariateProblem, plan: Plan, pilot: FloatArray, settings: dict[str, Any]
) -> Iterator[Checked]:
    build = bivariate_conic.primal if plan.form == "primal" else bivariate_conic.dual
    programme = build(problem, pilot)
    if plan.solver == "clarabel":
        settings = _FACTORISATION | settings
    status, iterations = backends.run(programme.problem, plan.solver, settings)
    candidates, multipliers = programme.read()
    for transformed in candidates:
        answer = Answer(transformed, [multipliers], iterations, status)
        with np.errstate(all="ignore"):  # a failed solve may return anything
            verdict = check(problem, answer)
        yield answer, verdict
