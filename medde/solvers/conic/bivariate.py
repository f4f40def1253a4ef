"""Solve the bivariate problem through cvxpy, check the answer and write the report."""

import contextlib
import time
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.errors import SolverError
from medde.model.bivariate import BivariateProblem
from medde.model.conic.bivariate import dual, primal
from medde.model.conic.univariate import flat_pilot
from medde.model.renyi import Renyi
from medde.solvers.conic import backends
from medde.solvers.conic.attempts import GOOD_PILOT, Plan, best_attempt, best_of
from medde.solvers.conic.bivariate_optimality import check
from medde.solvers.conic.univariate import as_pilot
from medde.solvers.optimality import GridAnswer, GridSolution

_FAINTEST_BEND = 1e-5  # in log f over one cell. A smaller bend is the solver's error at a flat node
# On large grids Clarabel would choose its supernodal factorisation, which takes twice as long.
_FACTORISATION = {"direct_solve_method": "qdldl"}


def solve(problem: BivariateProblem, plan: Plan) -> GridSolution:
    """The first answer that passes the check, or else the best of all attempts."""
    began = time.perf_counter()
    return _best_attempt(problem, plan).since(began)


def bent_nodes(problem: BivariateProblem, solution: GridSolution) -> BoolArray:
    """For each unknown, whether the transformed density bends there."""
    bent = np.zeros(len(problem.widths), bool)
    bent[problem.concavity.centres[solution.bends[0] > _FAINTEST_BEND]] = True
    return bent


def _best_attempt(problem: BivariateProblem, plan: Plan) -> GridSolution:
    attempt, rescale = partial(_attempt, problem, plan), partial(as_pilot, problem)
    near_histogram = (flat_pilot(problem) + problem.masses / problem.widths) / 2
    # If no attempt gives a density, the pilot was too far off. The second suits heavily tied data.
    for pilot in (_pilot_for(problem, plan), near_histogram):
        with contextlib.suppress(SolverError):
            return best_attempt(attempt, pilot, rescale, plan)
    return best_attempt(attempt, np.ones_like(problem.widths), rescale, plan)


def _pilot_for(problem: BivariateProblem, plan: Plan) -> FloatArray:
    """A density to scale by: equal masses at the nodes, or for α < 0 the fit at α = 0."""
    if problem.family.alpha < 0:
        simpler = replace(problem, family=Renyi(0.0))
        with contextlib.suppress(SolverError):
            pilot = _best_attempt(simpler, Plan(plan.solver, "dual", {}, GOOD_PILOT))
            return as_pilot(simpler, pilot)
    return flat_pilot(problem)


def _attempt(
    problem: BivariateProblem, plan: Plan, pilot: FloatArray, settings: dict[str, Any]
) -> GridSolution:
    build = primal if plan.form == "primal" else dual
    programme = build(problem, pilot)
    if plan.solver == "clarabel":
        settings = _FACTORISATION | settings
    status, iterations = backends.run(programme.problem, plan.solver, settings)
    candidates, multipliers = programme.read()
    return best_of(
        check(problem, GridAnswer(u, [multipliers], plan.solver, iterations, status))
        for u in candidates
    )
