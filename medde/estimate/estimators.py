"""`medde` and `logconcave`, which check their arguments and choose a method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, cast

from numpy.typing import ArrayLike

from medde.arguments import Options, as_number, as_options, require_choice
from medde.arrays import FloatArray
from medde.densities.fit import Fit
from medde.estimate.bivariate import fit_bivariate
from medde.estimate.exact import fit_logconcave, fit_without_grid, prebinned
from medde.estimate.grid import fit_on_grid, is_exact, term_for
from medde.estimate.misfit import warn_if_misfit
from medde.estimate.tuning.selection import cross_validated_lam
from medde.model.problem import discretise
from medde.model.renyi import Renyi
from medde.model.terms.penalties import require_order
from medde.model.terms.shapes import Concave
from medde.progress import Progress
from medde.sample.censored.checking import is_censored, observe_any
from medde.sample.censored.rows import Censored
from medde.sample.chunked import ChunkedSample
from medde.sample.containers import is_chunked
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights
from medde.solvers.grid.solve import FORMS, Form, GridSolver

Grid = Literal["exact"] | ArrayLike | tuple[Any, Any] | None
Solver = Literal[GridSolver, "icma", "shor", "kink-descent"]


def medde(
    x: ArrayLike | Censored,
    alpha: float = 1.0,
    lam: float | Literal["cv"] | None = None,
    order: int = 1,
    *,
    weights: Weights = None,
    grid: Grid = None,
    support: Sequence[Any] | FloatArray | None = None,
    solver: Solver = "auto",
    form: Form = "dual",
    options: Options = None,
    progress: Progress = "auto",
) -> Fit:
    """Estimate a density by Rényi's likelihood, under a shape constraint or a penalty.

    By default the fit is log-concave: it has one peak, and tails no heavier than exponential.
    A lower `alpha` allows heavier tails, and a penalty `lam` allows any number of peaks.

    The constraint or penalty acts on the transformed density u = f^(α-1) / (α-1), which is log f
    at α = 1. The fit maximises mean(u(x)) - ∫ f^α / α (Koenker and Mizera 2010).

    Parameters
    ----------
    x
        The observations, in one column or, for a concave fit, in two.
        A Dask array or series is binned chunk by chunk, without loading it whole.
        At α = 1 it may be `Censored`, or SciPy's `CensoredData`.
    alpha
        The Rényi exponent, from -10 to 3. 1 is maximum likelihood and ½ is Hellinger. Lower values
        allow heavier tails and a sharper peak.
    lam
        None (or negative) for a shape constraint. A positive number is the weight of a
        total-variation penalty: the larger, the smoother. It is per observation, in data units to
        the power `order`. "cv" chooses it by cross-validation.
    order
        0, 1 or 2: the derivative of u whose variation is penalised. Without `lam`, 0 makes the
        density decreasing, 1 makes u concave, and 2 makes its derivative concave.
    weights
        Non-negative. Say what they mean with `SamplingWeights` or `FrequencyWeights`. In a plain
        array, whole numbers count as repetitions.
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
    progress
        Whether cross-validation shows a bar. "auto" shows one for slow, interactive runs.

    Returns
    -------
    Fit
        A distribution with SciPy's methods, and a `report` on its optimality. It is a `GridFit`,
        an `ExactFit` or, for two columns, a `BivariateFit`.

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
    require_choice(form, "form", FORMS)
    if isinstance(lam, str):
        require_choice(lam, "lam, if not None or a number,", ("cv",))
    elif lam is not None:
        lam = as_number(lam, "lam")
    if is_chunked(x):
        if is_exact(grid) or lam == "cv":
            raise ValueError(
                'grid="exact" and lam="cv" need the data in memory. Compute it, or a sample of it.'
            )
        chunks = ChunkedSample.of(x, weights)
        problem = discretise(chunks, family, [term_for(lam, order)], grid, support)
        return fit_on_grid(chunks, problem, solver, form, options)
    sample = observe_any(x, weights)
    if isinstance(sample, Censored):
        from medde.estimate.censored import medde_censored

        return medde_censored(sample, family, lam, order, grid, support, solver, form, options)
    if sample.dim > 1:
        if lam == "cv" or not isinstance(term_for(lam, order), Concave):
            raise ValueError(
                f"x has {sample.dim} columns, and only the concave shape (order 1, no lam) is "
                "defined for more than one."
            )
        return _in_several_dimensions(sample, family, grid, support, solver, form, options)
    if is_exact(grid):
        term = None if lam == "cv" else term_for(lam, order)
        return fit_without_grid(sample, family, term, support, solver, options)
    if lam == "cv":
        lam = cross_validated_lam(sample, family, int(order), grid, support, progress)
    problem = discretise(sample, family, [term_for(lam, order)], grid, support)
    return fit_on_grid(sample, problem, solver, form, options)


def logconcave(
    x: ArrayLike | Censored,
    *,
    weights: Weights = None,
    mode: float | None = None,
    discrete: bool = False,
    cure: bool = False,
    solver: Literal["auto", "active-set", "icma", "shor", "kink-descent"] = "auto",
    options: Options = None,
    bins: ArrayLike | None = None,
    progress: Progress = "auto",
) -> Fit:
    """The log-concave maximum likelihood estimate, which needs no tuning parameter.

    Parameters
    ----------
    x
        The observations, of shape (n,), (n, 1) or (n, d). One variable may be `Censored`, or
        SciPy's `CensoredData`.
    weights
        Non-negative. Say what they mean with `SamplingWeights` or `FrequencyWeights`. In a plain
        array, whole numbers count as repetitions.
    mode
        For one variable, the point at which the density is known to be highest.
    discrete
        Whether x can only be a whole number. The fit is then a mass function, with `pmf`.
    cure
        For censored data, whether to estimate a cure fraction: the probability that the event
        never happens. The estimate is `fit.cure`.
    solver
        "auto", or a slower, independent solver to verify it: "icma" (d = 1) or "shor".
    options
        The solver's settings: "max_iter" for d = 1; for d > 1, "tol", "certify" and others.
    bins
        For d = 1, bin the data first: a number of equispaced points, or an array of points. Each
        observation's weight is shared between the two points around it, which keeps the mean.
    progress
        For d > 1, whether to show a bar. "auto" shows one for slow, interactive runs.

    Returns
    -------
    Fit
        A distribution with SciPy's methods, and a `report` on its optimality. It is an
        `ExactFit` or, for several columns, a `MultivariateFit`. Censored data give a `CensoredFit`
        or a `CuredFit`, `mode` gives a `ModeFit`, and `discrete` a `DiscreteFit`.

    Examples
    --------
    >>> fit = logconcave([0.0, 1.0])
    >>> print(fit.pdf(0.3), fit.support())
    1.0 (0.0, 1.0)
    """
    if is_censored(x) or mode is not None or discrete is not False or cure is not False:
        from medde.estimate.observed import fit_as_observed

        return fit_as_observed(x, weights, mode, discrete, cure, solver, options, bins)
    sample = observe(cast(ArrayLike, x), weights)
    if sample.dim > 1:
        options = {"progress": progress} | as_options(options)
    return fit_logconcave(sample if bins is None else prebinned(sample, bins), solver, options)


def _in_several_dimensions(
    sample: Sample, family: Renyi, grid: Any, support: Any, solver: str, form: str, options: Options
) -> Fit:
    if is_exact(grid) and family.alpha == 1 and support is None:
        return fit_logconcave(sample, solver, options)
    if is_exact(grid) or sample.dim > 2:
        reason = "only one kind of exact fit is defined for several"
        reason = reason if is_exact(grid) else "a fit on a grid takes at most two"
        raise ValueError(
            f"x has {sample.dim} columns, and {reason}. Use logconcave(x), the exact fit with "
            "alpha=1 and no support."
        )
    fit = fit_bivariate(sample, family, grid, support, solver, form, options)
    warn_if_misfit(fit)
    return fit
