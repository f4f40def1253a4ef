"""Fits to censored data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from medde.arguments import Options
from medde.densities.univariate.grid_fit import GridFit
from medde.model.grid import Support, checked_support
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.model.terms.base import Term
from medde.sample.censored.checking import require_maximum
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_finite_floats
from medde.solvers.censored import on_grid


def discretise_censored(
    rows: Censored, family: Renyi, terms: Sequence[Term], grid: Any, support: Support
) -> GridProblem:
    """The problem on a grid, with each row spread evenly over its interval to start from."""
    require_likelihood(family)
    require_maximum(rows)
    # An interval may reach beyond the support, so no bounds are to be checked here.
    low, high = checked_support(support, (np.inf, -np.inf))
    if np.ndim(grid) == 1 and len(grid) > 1:
        nodes = as_finite_floats(grid, "grid")
        low, high = max(low, nodes.min()), min(high, nodes.max())
    return discretise(rows.closed(low, high), family, terms, grid, support)


def fit_censored_on_grid(
    rows: Censored, problem: GridProblem, solver: str, form: str, options: Options
) -> GridFit:
    """Solve the problem that `discretise_censored` made from the rows."""
    nodes = problem.grid[problem.in_use]
    expectation = on_grid.Expectation(rows.pooled().closed(nodes[0], nodes[-1]), nodes)
    problem, solution = on_grid.maximise(problem, expectation, solver, form, options)
    solution.report.warn_unless_converged(
        "The data say little about part of the density. Narrow the support, raise any penalty, "
        "or use logconcave(x)."
    )
    return GridFit.of(rows, problem, solution)


def require_likelihood(family: Renyi) -> None:
    """Refuse a Rényi exponent whose objective has no term for an interval."""
    if family.alpha != 1:
        raise ValueError(
            f"censored data need alpha=1, not {family.alpha:g}: only the likelihood gives a "
            "meaning to an interval. For heavy tails, give a penalty lam, or use density(x)."
        )
