"""The univariate fits on a grid, to data in memory or in chunks."""

from dataclasses import replace

from medde.densities.grid_fit import GridFit
from medde.model.penalties import TotalVariation, require_order
from medde.model.problem import GridProblem
from medde.model.shapes import Concave, ConcaveDerivative, Decreasing
from medde.model.term import Term
from medde.sample.chunked import ChunkedSample
from medde.sample.conversion import as_number
from medde.sample.observations import BinnedSample, Sample
from medde.solvers import grid_choice
from medde.solvers.options import Options

_SHAPES = (Decreasing(), Concave(), ConcaveDerivative())


def term_for(lam: float | str | None, order: int) -> Term:
    """The term that `medde` means by `lam` and `order`."""
    require_order(order)
    if lam is None or as_number(lam, "lam") < 0:
        return _SHAPES[int(order)]
    return TotalVariation(float(lam), int(order))


def fit_on_grid(
    data: Sample | ChunkedSample, problem: GridProblem, solver: str, form: str, options: Options
) -> GridFit:
    """Solve the problem that was made from the data."""
    solution = grid_choice.solve(problem, solver, form, options)
    if isinstance(data, Sample):
        return GridFit._of(data, problem, solution)
    bins = BinnedSample.of(data, problem.grid[problem.in_use], problem.masses)
    fit = GridFit._of(bins, problem, solution)
    if problem.family.alpha == 1 and not problem.stepwise:
        return fit  # log f is linear between nodes, so the bins give its mean exactly
    return replace(fit, _loglik=data.mean_of(fit.logpdf))
