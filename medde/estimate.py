"""The estimators: sample, then model, then solver, then density."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from medde.densities.exact_fit import ExactFit
from medde.densities.grid_fit import GridFit
from medde.estimate_bivariate import fit_bivariate
from medde.estimate_multivariate import fit_multivariate
from medde.model.grid import Support, checked_support, place_nodes
from medde.model.penalties import TotalVariation, require_order
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.model.shapes import Concave, ConcaveDerivative, Decreasing
from medde.model.term import Term
from medde.sample.chunked import ChunkedSample, is_chunked
from medde.sample.conversion import as_number
from medde.sample.observations import BinnedSample, Sample, observe
from medde.solvers import exact_choice, grid_choice
from medde.solvers.grid_choice import GridSolution
from medde.solvers.options import Options, require_choice, with_defaults

_SHAPES = (Decreasing(), Concave(), ConcaveDerivative())


def medde(
    x: ArrayLike,
    alpha: float = 1.0,
    lam: float | str | None = None,
    order: int = 1,
    *,
    weights: ArrayLike | None = None,
    grid: Any = None,
    support: Support = None,
    solver: str = "auto",
    form: str = "dual",
    options: Options = None,
) -> Any:
    """Estimate a density by Rényi's likelihood, under a shape constraint or a penalty.

    The fit maximises mean(u(x)) - ∫ f^α / α over the transformed density u = f^(α-1) / (α-1),
    which is log f at α = 1 (Koenker and Mizera 2010).

    Parameters
    ----------
    x
        The observations, in one column or, for a concave fit, in two.
        A Dask array or series is binned where it lives, chunk by chunk.
    alpha
        The Rényi exponent, from -10 to 3. 1 is maximum likelihood and ½ is Hellinger. Lower values
        allow heavier tails and a sharper peak.
    lam
        None (or negative) for a shape constraint. Positive for a total-variation penalty: its
        weight per observation, in data units to the power `order`. "cv" chooses it by
        cross-validation.
    order
        0, 1 or 2: the derivative of u whose variation is penalised. Without `lam`, 0 makes the
        density decreasing, 1 makes u concave, and 2 makes its derivative concave.
    weights
        Non-negative, on any scale. Whole numbers count as repetitions.
    grid
        None adapts the nodes to the data. An integer gives that many equispaced nodes, over
        `support` or the data's range. An array gives the nodes. "exact" does without a grid, for
        concave fits with 0 < α ≤ 1 and for decreasing fits. Two columns take a pair of grids.
    support
        (lo, hi), of which either may be None. Data outside it is an error.
    solver
        "auto", "active-set", or through cvxpy "clarabel", "scs" or "mosek".
    form
        "dual" or "primal": the cvxpy problem that a conic solver is given.
    options
        The solver's settings: "max_iter" for the active set, and a conic solver's own.

    Returns
    -------
    GridFit or ExactFit
        A distribution with SciPy's methods, and a `report` on its optimality.

    Examples
    --------
    >>> from medde import datasets
    >>> stars = datasets.load_stars()
    >>> fit = medde(stars[stars > 0], alpha=0.5)
    >>> fit.report.converged, round(fit.median())
    (True, 64)
    """
    family = Renyi.checked(alpha)
    require_order(order)
    require_choice(form, "form", grid_choice.FORMS)
    if isinstance(lam, str) and lam != "cv":
        raise ValueError(f'lam must be None, a number or "cv", not {lam!r}.')
    is_exact = isinstance(grid, str) and grid == "exact"
    if is_chunked(x):
        if is_exact or lam == "cv":
            raise ValueError(
                'grid="exact" and lam="cv" need the data in memory. Compute it, or a sample of it.'
            )
        chunks = ChunkedSample.of(x, weights)
        problem = discretise(chunks, family, [term_for(lam, order)], grid, support)
        return _from_chunks(chunks, problem, grid_choice.solve(problem, solver, form, options))
    sample = observe(x, weights)
    if sample.dim > 1:
        if lam == "cv" or not isinstance(term_for(lam, order), Concave):
            raise ValueError(
                f"x has {sample.dim} columns, and only the concave shape (order 1, no lam) is "
                "defined for more than one."
            )
        return _in_several_dimensions(sample, family, grid, support, solver, form, options)
    if is_exact:
        term = None if lam == "cv" else term_for(lam, order)
        return _without_grid(sample, family, term, support, solver, options)
    if lam == "cv":
        from medde.inference.selection import cross_validated_lam

        lam = cross_validated_lam(sample, family, int(order), grid, support)
    problem = discretise(sample, family, [term_for(lam, order)], grid, support)
    return GridFit._of(sample, problem, grid_choice.solve(problem, solver, form, options))


def logconcave(
    x: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    solver: str = "auto",
    options: Options = None,
    bins: Any = None,
) -> Any:
    """The log-concave maximum likelihood estimate, which needs no tuning parameter.

    Parameters
    ----------
    x
        The observations, of shape (n,), (n, 1) or (n, d).
    weights
        Non-negative, on any scale. Whole numbers count as repetitions.
    solver
        "auto", or a slow twin for verification: "icma" (d = 1) or "shor".
    options
        The solver's settings: "max_iter" for d = 1; for d > 1, "tol", "certify" and others.
    bins
        For d = 1, a number of equispaced points or an array of them. Each observation's weight is
        first shared between the two points around it, which keeps the mean.

    Returns
    -------
    ExactFit or a multivariate fit
        A distribution with SciPy's methods, and a `report` on its optimality.

    Examples
    --------
    >>> fit = logconcave([0.0, 1.0])
    >>> print(fit.pdf(0.3), fit.support())
    1.0 (0.0, 1.0)
    """
    sample = observe(x, weights)
    if bins is not None:
        sample = _prebinned(sample, bins)
    return fit_logconcave(sample, solver, options)


def fit_logconcave(sample: Sample, solver: str = "auto", options: Options = None) -> Any:
    """`logconcave` for a sample that has been checked."""
    if sample.dim > 1:
        return fit_multivariate(sample, solver, options)
    return _exact_concave(sample, Renyi(1.0), solver, options)


def term_for(lam: float | str | None, order: int) -> Term:
    """The term that `medde` means by `lam` and `order`."""
    require_order(order)
    if lam is None or as_number(lam, "lam") < 0:
        return _SHAPES[int(order)]
    return TotalVariation(float(lam), int(order))


def _in_several_dimensions(
    sample: Sample, family: Renyi, grid: Any, support: Any, solver: str, form: str, options: Options
) -> Any:
    is_exact = isinstance(grid, str) and grid == "exact"
    if is_exact and family.alpha == 1 and support is None:
        return fit_logconcave(sample, solver, options)
    if is_exact or sample.dim > 2:
        raise ValueError(
            f"x has {sample.dim} columns. A fit on a grid takes at most two, and an exact fit "
            "needs alpha=1 and no support: that one is logconcave(x)."
        )
    return fit_bivariate(sample, family, grid, support, solver, form, options)


def _from_chunks(chunks: ChunkedSample, problem: GridProblem, solution: GridSolution) -> GridFit:
    bins = BinnedSample.of(chunks, problem.grid[problem.in_use], problem.masses)
    fit = GridFit._of(bins, problem, solution)
    if problem.family.alpha == 1 and not problem.stepwise:
        return fit  # log f is linear between nodes, so the bins give its mean exactly
    return replace(fit, _loglik=chunks.mean_of(fit.logpdf))


def _without_grid(
    sample: Sample,
    family: Renyi,
    term: Term | None,
    support: Support,
    solver: str,
    options: Options,
) -> ExactFit:
    start, _ = checked_support(support, sample.bounds)
    if isinstance(term, Decreasing):
        require_choice(solver, 'with grid="exact" and order=0, solver', ("auto", "active-set"))
        with_defaults(options, "pava")
        return _grenander(sample, family, start)
    if not isinstance(term, Concave):
        raise ValueError(
            'grid="exact" needs a shape constraint of order 0 or 1: the knots of a penalised or an '
            "order 2 fit do not lie at the observations. Leave out grid, or give a number of nodes."
        )
    if not 0 < family.alpha <= 1:
        reason = "a spike at one observation" if family.alpha <= 0 else "zero at some observations"
        raise ValueError(
            f'grid="exact" needs 0 < alpha ≤ 1, not {family.alpha:g}, at which the gridless fit '
            f"can be {reason}. Leave out grid, or give a number of nodes."
        )
    return _exact_concave(sample, family, solver, options)


def _exact_concave(sample: Sample, family: Renyi, solver: str, options: Options) -> ExactFit:
    on_offer = exact_choice.SOLVERS if family.alpha == 1 else ["active-set"]
    require_choice(solver, "without a grid, solver", ("auto", *on_offer))
    name = "active-set" if solver == "auto" else solver
    return ExactFit._of(
        sample, family.alpha, exact_choice.concave(*sample.distinct(), family, name, options)
    )


def _grenander(sample: Sample, family: Renyi, start: float) -> ExactFit:
    if not -float("inf") < start < sample.bounds[0]:
        raise ValueError(
            f"Grenander's estimator needs a support that starts below the smallest observation, "
            f"{sample.bounds[0]:g}, since it would be infinite there. Give support=(lo, None)."
        )
    return ExactFit._of(
        sample, family.alpha, exact_choice.decreasing(start, *sample.distinct(), family)
    )


def _prebinned(sample: Sample, bins: Any) -> Sample:
    if sample.dim > 1:
        raise ValueError(
            "bins is for one variable. For more, pass centres as x and counts as weights."
        )
    nodes = place_nodes(sample, bins, None, [Concave()])
    masses = sample.binned(nodes)
    return Sample(nodes[masses > 0], masses[masses > 0], sample.size, sample.names)
