"""Run every solver on one problem, and compare their times and answers."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import require_choice
from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.estimate.grid import term_for
from medde.model.grid import Support
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.progress import Progress, progress_bar
from medde.sample.observations import observe_univariate
from medde.sample.weights import Weights
from medde.solvers.conic.backends import CONIC_SOLVERS, is_installed
from medde.solvers.grid.solve import FORMS, solve_quietly

_ON_OFFER = ("active-set", *CONIC_SOLVERS)
_HEADER = ["solver", "form", "seconds", "iterations", "objective", "error", "converged", "status"]


@dataclass(frozen=True)
class SolverRun:
    """One row of a comparison.

    Attributes
    ----------
    solver, form
        The solver's name, and "dual" or "primal". The active set's form is None.
    seconds, iterations, objective, residual
        As in a `Report`. Time and iterations cover all attempts. If the solver gave no answer,
        `iterations` is 0, and `objective` and `residual` are NaN.
    error
        The largest difference in density from the best converged answer, divided by its peak. NaN
        if this solver gave no answer or none converged.
    status
        The status that the solver itself reported, or why it gave no answer.
    converged
        Whether the answer passed the check of optimality.
    """

    solver: str
    form: str | None
    seconds: float
    iterations: int
    objective: float
    residual: float
    error: float
    status: str
    converged: bool


@dataclass(frozen=True, repr=False)
class SolverComparison:
    """The result of `compare_solvers`. It prints as a table, and iterates over its `rows`."""

    rows: tuple[SolverRun, ...]

    def __iter__(self) -> Iterator[SolverRun]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: int) -> SolverRun:
        return self.rows[index]

    def to_frame(self) -> Any:
        """The rows as a pandas data frame."""
        try:
            import pandas
        except ImportError as error:
            raise ImportError("to_frame() needs pandas: run `pip install pandas`.") from error
        return pandas.DataFrame([asdict(row) for row in self.rows])

    def plot(self, ax: Any = None) -> Any:
        """Draw accuracy against time on matplotlib axes, and return them."""
        from medde.plotting.comparison import plot_comparison

        return plot_comparison(self.rows, ax)

    def __repr__(self) -> str:
        table = [_HEADER, *map(_cells, self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in table)


def compare_solvers(
    x: ArrayLike,
    alpha: float = 1.0,
    lam: float | None = None,
    order: int = 1,
    *,
    grid: Any = None,
    solvers: Iterable[str] | None = None,
    weights: Weights = None,
    support: Support = None,
    progress: Progress = "auto",
) -> SolverComparison:
    """Solve one problem with the active set, and with each conic solver in both forms.

    A solver that fails gets a row that says so, and raises no exception or warning. In a new
    process the active set may still run as plain Python. Set the environment variable
    `MEDDE_COMPILE=always` to time its compiled code.

    Parameters
    ----------
    x, alpha, lam, order, grid, weights, support
        As for `medde`.
    solvers
        Names among "active-set", "clarabel", "scs" and "mosek". By default, all that are installed.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Examples
    --------
    >>> comparison = compare_solvers([0, 1, 1, 2, 5], grid=11, solvers=["active-set", "clarabel"])
    >>> [(row.solver, row.form, row.converged) for row in comparison]
    [('active-set', None, True), ('clarabel', 'dual', True), ('clarabel', 'primal', True)]
    """
    names = _checked_names(solvers)
    sample = observe_univariate(x, weights)
    problem = discretise(sample, Renyi.checked(alpha), [term_for(lam, order)], grid, support)
    _warm_up(problem, names)
    runs = [(name, form) for name in names for form in (FORMS if name in CONIC_SOLVERS else [None])]
    outcomes = []
    with progress_bar(len(runs), "solvers", progress) as bar:
        for name, form in runs:
            outcomes.append(_run(problem, name, form))
            bar.update()
    certified = [(run.residual, values) for run, values in outcomes if run.converged]
    if not certified:
        return SolverComparison(tuple(run for run, _ in outcomes))
    best = min(certified, key=lambda pair: pair[0])[1]
    return SolverComparison(
        tuple(
            replace(run, error=float(np.abs(values - best).max() / best.max()))
            for run, values in outcomes
        )
    )


def _checked_names(solvers: Iterable[str] | None) -> Sequence[str]:
    if solvers is None:
        return ["active-set", *filter(is_installed, CONIC_SOLVERS)]
    names = [solvers] if isinstance(solvers, str) else list(solvers)
    for name in names:
        require_choice(name, "each solver", _ON_OFFER)
    return names


def _warm_up(problem: GridProblem, names: Sequence[str]) -> None:
    """Solve once beforehand, so that imports and compilation are not timed."""
    _run(problem, "active-set", None)
    if set(names) & set(CONIC_SOLVERS):
        tiny = discretise(observe_univariate([0, 1, 3]), Renyi(1.0), [term_for(None, 1)], 4, None)
        _run(tiny, "clarabel", "dual")


def _run(problem: GridProblem, solver: str, form: str | None) -> tuple[SolverRun, FloatArray]:
    began, nan = time.perf_counter(), math.nan
    try:
        solution = solve_quietly(problem, solver, form or "dual")
    except (SolverError, ValueError) as error:
        failed = SolverRun(
            solver, form, time.perf_counter() - began, 0, nan, nan, nan, str(error), False
        )
        return failed, np.full(len(problem.nodes), nan)
    report = solution.report
    measures = report.seconds, report.iterations, report.objective, report.residual
    run = SolverRun(solver, form, *measures, nan, report.status or "finished", report.converged)
    return run, problem.family.density(solution.transformed)


def _cells(run: SolverRun) -> list[str]:
    return [
        run.solver,
        run.form or "-",
        f"{run.seconds:.2g}",
        str(run.iterations),
        f"{run.objective:.10g}",
        f"{run.error:.1e}",
        "yes" if run.converged else "NO",
        run.status,
    ]
