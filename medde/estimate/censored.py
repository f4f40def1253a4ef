"""Fits to censored data."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arguments import Options, require_choice
from medde.arrays import FloatArray
from medde.densities.fit import Fit
from medde.densities.observed.censored_fit import CensoredFit
from medde.densities.observed.cured_fit import CuredFit
from medde.densities.univariate.grid_fit import GridFit
from medde.errors import MisfitWarning, advise, is_advising
from medde.estimate.censored_tuning import cross_validated_lam
from medde.estimate.grid import is_exact, term_for
from medde.estimate.misfit import warn_if_misfit
from medde.model.grid import Support, checked_support
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.model.terms.base import Term
from medde.model.terms.shapes import Concave
from medde.sample.censored.checking import require_maximum
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_finite_floats
from medde.solvers.censored import on_grid, solve

# Cut the grid beyond the data into halves. A warning is due if the outer half has more probability
# than `_LEAST_PILE`, and more than `_CLEAR_RISE` times the inner half's.
_LEAST_PILE, _CLEAR_RISE = 0.01, 1.1
_WITH_CURE = "cure=True if some may never have the event, or density(x), which assumes no shape"


def logconcave_censored(
    rows: Censored, cure: bool = False, solver: str = "auto", options: Options = None
) -> CensoredFit | CuredFit:
    """`logconcave` for rows that have been checked, of which some are censored."""
    require_choice(solver, "for censored data, solver", ("auto", solve.SOLVER))
    require_maximum(rows, cure)
    solution = solve.maximise(rows, cure, options)
    solution.report.warn_unless_converged(
        "Try again without options, or fit on a grid with medde(x)."
    )
    fit = CuredFit.of(rows, solution) if solution.cure else CensoredFit.of(rows, solution)
    warn_if_misfit(fit, remedy=_WITH_CURE if not cure and _levels_off(rows) else None)
    return fit


def _levels_off(rows: Censored) -> bool:
    """Whether some rows are censored after the last event, which suggests a cure fraction."""
    return bool(rows.lower.max() > rows.upper[rows.upper < np.inf].max())


def medde_censored(
    rows: Censored,
    family: Renyi,
    lam: float | str | None,
    order: int,
    grid: Any,
    support: Support,
    solver: str,
    form: str,
    options: Options,
) -> Fit:
    """`medde` for rows that have been checked, of which some are censored."""
    term = term_for(1.0 if lam == "cv" else lam, order)
    if is_exact(grid):
        require_likelihood(family)
        if not isinstance(term, Concave):
            raise ValueError(
                'for censored data, grid="exact" needs the concave shape: order 1 and no lam. '
                "Leave out grid, or give a number of nodes."
            )
        return logconcave_censored(rows.within(*_limits(support)), False, solver, options)
    problem = discretise_censored(rows, family, [term], grid, support)
    if lam == "cv":
        term = term_for(cross_validated_lam(rows, problem, int(order)), order)
        problem = discretise_censored(rows, family, [term], grid, support)
    return fit_censored_on_grid(rows, problem, solver, form, options)


def discretise_censored(
    rows: Censored, family: Renyi, terms: Sequence[Term], grid: Any, support: Support
) -> GridProblem:
    """The problem on a grid, with each row spread evenly over its interval to start from."""
    require_likelihood(family)
    require_maximum(rows)
    low, high = _limits(support)
    if np.ndim(grid) == 1 and len(grid) > 1:
        nodes = as_finite_floats(grid, "grid")
        low, high = max(low, nodes.min()), min(high, nodes.max())
    return discretise(_ForGrid(rows, rows.closed(low, high)), family, terms, grid, support)


@dataclass(frozen=True)
class _ForGrid:
    """Censored rows as `discretise` needs them. `closed` has their infinite ends made finite."""

    rows: Censored
    closed: Censored

    @property
    def bounds(self) -> tuple[float, float]:
        """The grid's range. Right-censored rows do not set its start, nor left-censored its end."""
        low = self.closed.lower[self.rows.upper < np.inf].min()
        return float(low), float(self.closed.upper[self.rows.lower > -np.inf].max())

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """Quantiles of the original rows. Those of `closed` would spread the grid too widely."""
        return np.clip(self.rows.quantiles(levels), *self.bounds)

    def binned(self, nodes: FloatArray) -> FloatArray:
        return self.closed.binned(nodes)


def fit_censored_on_grid(
    rows: Censored, problem: GridProblem, solver: str, form: str, options: Options
) -> GridFit:
    """Solve the problem that `discretise_censored` made from the rows."""
    nodes = problem.grid[problem.in_use]
    expectation = on_grid.Expectation(rows.pooled().closed(nodes[0], nodes[-1]), nodes)
    problem, solution = on_grid.maximise(problem, expectation, solver, form, options)
    solution.report.warn_unless_converged(
        "The data say little about part of the density, such as a tail beyond the last row. Raise "
        "any lam, or use logconcave(x), with cure=True if the survival curve levels off."
    )
    fit = GridFit.of(rows, problem, solution)
    warn_if_misfit(fit)
    _warn_if_piled_at_grid_end(fit, rows)
    return fit


def _warn_if_piled_at_grid_end(fit: GridFit, rows: Censored) -> None:
    """Warn if the density rises towards an end of the grid that stands for infinity."""
    if not is_advising():
        return
    for last, closure, end in zip(rows.bounds, rows.closed().bounds, fit.support(), strict=True):
        # A grid that ends before the default closure was ended by the caller.
        stands_for_infinity = closure != last and (end - last) / (closure - last) > 1 - 1e-9
        if not stands_for_infinity:
            continue
        inner, outer = np.abs(np.diff(fit.cdf([last, last / 2 + end / 2, end])))
        if outer > max(_CLEAR_RISE * inner, _LEAST_PILE):
            cure = "logconcave(x, cure=True) if some may never have the event, or "
            advise(
                f"the fit puts {inner + outer:.0%} of the probability beyond the data, mostly "
                f"towards the grid's end at {end:.4g}. The data do not say where it lies, so the "
                f"mean and the mode are arbitrary. Try {cure if end > last else ''}density(x).",
                MisfitWarning,
            )


def _limits(support: Support) -> tuple[float, float]:
    """The support's ends. Censoring intervals may extend beyond them, so they are not checked."""
    return checked_support(support, (np.inf, -np.inf))


def require_likelihood(family: Renyi) -> None:
    """Refuse α ≠ 1: only the likelihood is defined for censored observations."""
    if family.alpha != 1:
        raise ValueError(
            f"censored data need alpha=1, not {family.alpha:g}: only the likelihood is defined "
            "for censored rows. For heavy tails, give a penalty lam, or use density(x)."
        )
