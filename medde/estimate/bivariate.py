"""Fit a concave transformed density to two columns, on a rectangular grid."""

from typing import Any

from medde.arguments import Options, as_options, require_choice
from medde.densities.multivariate.bivariate_fit import BivariateFit
from medde.model.bivariate import discretise
from medde.model.renyi import Renyi
from medde.sample.observations import Sample
from medde.solvers.conic.attempts import Plan
from medde.solvers.conic.backends import CONIC_SOLVERS, require_installed
from medde.solvers.grid.solve import FORMS


def fit_bivariate(
    sample: Sample,
    family: Renyi,
    grid: Any = None,
    support: Any = None,
    solver: str = "auto",
    form: str = "dual",
    options: Options = None,
) -> BivariateFit:
    """The (α-1)-concave estimate for a sample with two columns (Koenker and Mizera 2010).

    Parameters
    ----------
    sample
        The checked observations.
    family
        The Rényi family.
    grid
        None, a number of nodes for both axes, or a pair with None, a number or the nodes for each.
    support
        None, or for each axis None or (lo, hi). Equispaced nodes span it.
    solver
        "clarabel" (which "auto" chooses), "scs" or "mosek".
    form
        "dual" or "primal".
    options
        The conic solver's own settings.

    Examples
    --------
    >>> from medde.sample.observations import observe
    >>> fit = fit_bivariate(observe([[0, 0], [2, 0], [0, 1], [2, 1]]), Renyi(0.5), grid=5)
    >>> print(fit.report.converged, round(fit.pdf([0.3, 0.3]), 4))
    True 0.5
    """
    require_choice(form, "form", FORMS)
    solver, settings = _conic_solver(solver), as_options(options)
    plan = Plan(solver, form, settings, remedy=_remedy(solver, settings))
    problem = discretise(sample, family, grid, support)
    from medde.solvers.conic.bivariate import bent_nodes, solve  # it imports cvxpy

    solution = solve(problem, plan)
    solution.report.warn_unless_converged(plan.remedy)
    return BivariateFit.of(sample, problem, solution, bent_nodes(problem, solution))


def _conic_solver(solver: str) -> str:
    if isinstance(solver, str) and solver == "active-set":
        raise ValueError(
            'solver "active-set" works in one dimension only, but x has 2 columns. '
            'Use "auto" or "clarabel".'
        )
    require_choice(solver, "solver", ("auto", *CONIC_SOLVERS))
    name = "clarabel" if solver == "auto" else solver
    require_installed(name)
    return name


def _remedy(solver: str, options: Options) -> str:
    if options:
        return "Try again without options."
    if solver != "clarabel":
        return 'Use solver="clarabel".'
    return "Try an alpha nearer to 1."
