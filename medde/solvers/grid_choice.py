"""Choose the solver for a problem on a grid, check its answer and write the report."""

import contextlib
import time
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.problem import GridProblem
from medde.model.term import is_one_difference
from medde.sample.conversion import as_count
from medde.solvers import grid_active_set
from medde.solvers.backends import CONIC_SOLVERS, require_installed
from medde.solvers.grid_active_set import Start
from medde.solvers.optimality import Answer, Verdict, check
from medde.solvers.options import Options, as_options, require_choice, with_defaults
from medde.solvers.report import Report

SOLVERS = ("auto", "active-set", *CONIC_SOLVERS)
FORMS = ("dual", "primal")
MOST_CONIC_NODES = 50_000  # cvxpy takes minutes and gigabytes beyond this
_CLEAR_BEND = 10  # times the residual, below which a bend may be the solver's error
_FAINTEST_BEND = 1e-6  # a bend above this is a knot even in an answer that failed the check


@dataclass(frozen=True, eq=False)
class GridSolution:
    """A checked answer. The active set's `spline` can start the solve of a similar problem."""

    transformed: FloatArray
    knots: FloatArray
    report: Report
    spline: Start | None


def solve(
    problem: GridProblem,
    solver: str = "auto",
    form: str = "dual",
    options: Options = None,
    start: Start | None = None,
) -> GridSolution:
    """Solve the problem, with a warning if the answer fails the check."""
    solution = solve_quietly(problem, solver, form, options, start)
    if not solution.report.converged:
        solution.report.warn_unless_converged(_remedy(problem, solver, options))
    return solution


def solve_quietly(
    problem: GridProblem,
    solver: str,
    form: str,
    options: Options = None,
    start: Start | None = None,
) -> GridSolution:
    """`solve` for a caller that reports the verdict itself."""
    require_choice(solver, "solver", SOLVERS)
    require_choice(form, "form", FORMS)
    if solver in CONIC_SOLVERS or (solver == "auto" and not is_one_difference(problem.terms)):
        return _by_cvxpy(problem, "clarabel" if solver == "auto" else solver, form, options)
    if solver == "active-set":
        return _by_active_set(problem, options, start)
    try:
        first = _by_active_set(problem, options, start)
    except SolverError:
        return _by_cvxpy(problem, "clarabel", form, options)
    return first if first.report.converged else _second_opinion(problem, first, form, options)


def _by_active_set(problem: GridProblem, options: Options, start: Start | None) -> GridSolution:
    if not is_one_difference(problem.terms):
        raise ValueError(
            "the active set solves a single monotone, concave, convex or total-variation term "
            'without an offset. For this model use solver="auto" or "clarabel".'
        )
    settings = with_defaults(options, "active-set", max_iter=grid_active_set.MOST_STEPS)
    began = time.perf_counter()
    answer, spline = grid_active_set.maximise(
        problem, as_count(settings["max_iter"], "max_iter"), start
    )
    return _solution(problem, "active-set", answer, check(problem, answer), began, spline)


def _by_cvxpy(problem: GridProblem, solver: str, form: str, options: Options) -> GridSolution:
    if len(problem.nodes) > MOST_CONIC_NODES:
        raise ValueError(
            f"a grid of {len(problem.nodes):,} nodes is beyond the conic solvers' limit of "
            f"{MOST_CONIC_NODES:,}."
        )
    require_installed(solver)
    from medde.solvers import conic

    began = time.perf_counter()
    answer, verdict = conic.maximise(problem, solver, form, as_options(options))
    return _solution(problem, solver, answer, verdict, began)


def _second_opinion(
    problem: GridProblem, first: GridSolution, form: str, options: Options
) -> GridSolution:
    """Clarabel's answer, where it has a better one."""
    with contextlib.suppress(SolverError, ValueError):
        second = _by_cvxpy(problem, "clarabel", form, options)
        return min(first, second, key=lambda solution: solution.report.residual)
    return first


def _solution(
    problem: GridProblem,
    solver: str,
    answer: Answer,
    verdict: Verdict,
    began: float,
    spline: Start | None = None,
) -> GridSolution:
    if not verdict.bends:
        raise SolverError(
            f"solver {solver!r} gave an answer that is not a density. Try alpha nearer to 1."
        )
    report = verdict.report(solver, answer, began)
    return GridSolution(answer.transformed, _knots(problem, verdict), report, spline)


def _knots(problem: GridProblem, verdict: Verdict) -> FloatArray:
    """The ends of the nodes in use, and where any term bends."""
    nodes = problem.grid[problem.in_use]
    faintest = min(_CLEAR_BEND * verdict.residual, _FAINTEST_BEND)
    inner = [
        term.knots(nodes, (bends > faintest).nonzero()[0])
        for term, bends in zip(problem.terms, verdict.bends, strict=True)
    ]
    merged = np.unique(np.concatenate(inner)) if len(inner) > 1 else inner[0]
    return np.concatenate([nodes[:1], merged, nodes[-1:]])


def _remedy(problem: GridProblem, solver: str, options: Options) -> str:
    if solver in CONIC_SOLVERS and is_one_difference(problem.terms):
        return 'Use solver="auto", whose active set is more accurate.'
    if problem.family.alpha <= 0 and any(
        getattr(term, "derivative", 0) == 2 for term in problem.terms
    ):
        return (
            "At order 2 a low alpha can call for a spike too sharp for double precision. "
            "Raise alpha, narrow the support, or use order 1."
        )
    if options:
        return "Try again without options, or with a larger max_iter."
    return "Try a coarser or an equispaced grid, an alpha nearer to 1, or the other form."
