"""Choose the solver for a problem on a grid, check its answer and write the report."""

import contextlib
import time
from dataclasses import replace
from typing import Literal

import numpy as np

from medde.arguments import Options, as_options, max_iter_of, require_choice
from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.model.problem import GridProblem
from medde.model.terms.base import is_one_difference
from medde.solvers.conic.backends import CONIC_SOLVERS, require_installed
from medde.solvers.grid import active_set
from medde.solvers.grid.active_set import Start
from medde.solvers.optimality import GridSolution, check

SOLVERS = ("auto", "active-set", *CONIC_SOLVERS)
FORMS = ("dual", "primal")
Form = Literal["dual", "primal"]
GridSolver = Literal["auto", "active-set", "clarabel", "scs", "mosek"]
MOST_CONIC_NODES = 50_000  # cvxpy takes minutes and gigabytes beyond this
_RESTARTS = 3  # a stalled search that can recover mostly needs one or two
_CLEAR_BEND = 10  # a bend under this many times the residual may be the solver's error
_FAINTEST_BEND = 1e-6  # a bend above this is a knot even in an answer that failed the check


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
    """`solve` for a caller that reports a failed check itself."""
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
    most_steps = max_iter_of(options, "active-set", active_set.MOST_STEPS)
    began = time.perf_counter()
    answer = active_set.maximise(problem, most_steps, start)
    best, steps = _required_density(check(problem, answer)), answer.iterations
    # Beside a far outlier the search can stall. Starting again from its answer often frees it.
    for _ in range(_RESTARTS):
        if best.report.converged or steps >= most_steps:
            break
        answer = active_set.maximise(problem, most_steps - steps, answer.spline)
        steps += answer.iterations
        again = check(problem, replace(answer, iterations=steps))
        best = min(best, again, key=lambda solution: solution.report.residual)
    return best.since(began)


def _by_cvxpy(problem: GridProblem, solver: str, form: str, options: Options) -> GridSolution:
    if len(problem.nodes) > MOST_CONIC_NODES:
        raise ValueError(
            f"a grid of {len(problem.nodes):,} nodes is beyond the conic solvers' limit of "
            f"{MOST_CONIC_NODES:,}."
        )
    require_installed(solver)
    from medde.solvers.conic.univariate import maximise  # it imports cvxpy

    began = time.perf_counter()
    return _required_density(maximise(problem, solver, form, as_options(options)).since(began))


def _second_opinion(
    problem: GridProblem, first: GridSolution, form: str, options: Options
) -> GridSolution:
    """Clarabel's answer, where it has a better one."""
    with contextlib.suppress(SolverError, ValueError):
        second = _by_cvxpy(problem, "clarabel", form, options)
        return min(first, second, key=lambda solution: solution.report.residual)
    return first


def _required_density(solution: GridSolution) -> GridSolution:
    if not solution.bends:
        raise SolverError(
            f"solver {solution.report.solver!r} gave an answer that is not a density. "
            "Try alpha nearer to 1."
        )
    return solution


def knots_of(problem: GridProblem, solution: GridSolution) -> FloatArray:
    """The ends of the nodes in use, and where any term bends."""
    nodes = problem.grid[problem.in_use]
    faintest = min(_CLEAR_BEND * solution.report.residual, _FAINTEST_BEND)
    inner = [
        term.knots(nodes, (bends > faintest).nonzero()[0])
        for term, bends in zip(problem.terms, solution.bends, strict=True)
    ]
    merged = np.unique(np.concatenate(inner)) if len(inner) > 1 else inner[0]
    return np.concatenate([nodes[:1], merged, nodes[-1:]])


def _remedy(problem: GridProblem, solver: str, options: Options) -> str:
    if solver in CONIC_SOLVERS and is_one_difference(problem.terms):
        return 'Use solver="auto", whose active set is more accurate.'
    if options:
        return "Try again without options, or with a larger max_iter."
    if problem.family.alpha <= 0 and any(
        getattr(term, "derivative", 0) == 2 for term in problem.terms
    ):
        return (
            "At order 2 and a low alpha, the fit can have a spike too sharp for double precision. "
            "Raise alpha, narrow the support, or use order 1."
        )
    return "Try an alpha nearer to 1, or remove far outliers."
