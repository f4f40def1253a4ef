"""The univariate fits on a grid, to data in memory or in chunks."""

from medde.arguments import Options, as_number
from medde.densities.univariate.grid_fit import GridFit
from medde.estimate.misfit import warn_if_grid_misfit
from medde.model.problem import GridProblem
from medde.model.terms.base import Term
from medde.model.terms.penalties import TotalVariation, require_order
from medde.model.terms.shapes import Concave, ConcaveDerivative, Decreasing
from medde.sample.data import Data
from medde.solvers.grid.solve import solve

_SHAPES = (Decreasing(), Concave(), ConcaveDerivative())


def is_exact(grid: object) -> bool:
    """Whether grid="exact" was given. A plain comparison would be elementwise for an array."""
    return isinstance(grid, str) and grid == "exact"


def term_for(lam: float | str | None, order: int) -> Term:
    """The term that `medde` means by `lam` and `order`."""
    require_order(order)
    if lam is None or as_number(lam, "lam") < 0:
        return _SHAPES[int(order)]
    return TotalVariation(float(lam), int(order))


def fit_on_grid(
    data: Data, problem: GridProblem, solver: str, form: str, options: Options
) -> GridFit:
    """Solve the problem that was made from the data."""
    solution = solve(problem, solver, form, options)
    fit = GridFit.of(data, problem, solution)
    if fit.assumption:
        fitted = problem.widths * problem.family.density(solution.transformed)
        warn_if_grid_misfit(fit, data, problem.grid[problem.in_use], problem.masses, fitted)
    return fit
