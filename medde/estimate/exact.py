"""The fits that need no grid."""

import re
from typing import Any, TypeVar

import numpy as np

from medde.arguments import Options, require_choice, with_defaults
from medde.densities.fit import Fit
from medde.densities.multivariate.fit import MultivariateFit
from medde.densities.univariate.exact_fit import ExactFit
from medde.errors import is_advising, without_advice
from medde.estimate.misfit import (
    SKETCH_STEP,
    misfit_bound,
    sketch_of,
    warn_if_misfit,
    warn_if_projections_misfit,
)
from medde.estimate.multivariate import fit_multivariate
from medde.model.grid import Support, checked_support, place_nodes
from medde.model.renyi import Renyi
from medde.model.terms.base import Term
from medde.model.terms.shapes import Concave, Decreasing
from medde.sample.bins import BinnedSample
from medde.sample.observations import Sample
from medde.solvers.exact.solve import SOLVERS, concave, decreasing

_Fit = TypeVar("_Fit", bound=Fit)


def fit_logconcave(
    sample: Sample | BinnedSample, solver: str = "auto", options: Options = None
) -> ExactFit | MultivariateFit:
    """`logconcave` for data that have been checked."""
    if isinstance(sample, Sample) and sample.dim > 1:
        fit = _warned(fit_multivariate(sample, solver, options))
        warn_if_projections_misfit(fit, sample)
        return fit
    return _warned(_exact_concave(sample, Renyi(1.0), solver, options))


def refit_logconcave(sample: Sample, earlier: Fit | None, tol: float) -> Fit:
    """The MLE, started from a fit to similar data. The caller must check the result's report.

    `tol` is the shortfall in mean log-likelihood to aim for. In one dimension the fit is exact.
    """
    if sample.dim > 1:
        return fit_multivariate(sample, options={"start": earlier, "tol": tol, "progress": False})
    with without_advice():
        return _exact_concave(sample, Renyi(1.0), "auto", None, earlier)


def fit_without_grid(
    sample: Sample,
    family: Renyi,
    term: Term | None,
    support: Support,
    solver: str,
    options: Options,
) -> ExactFit:
    """`medde` with grid="exact". A `term` of None is a penalty that has yet to be chosen."""
    start, _ = checked_support(support, sample.bounds)
    if isinstance(term, Decreasing):
        require_choice(solver, 'with grid="exact" and order=0, solver', ("auto", "active-set"))
        with_defaults(options, "pava")
        return _warned(_grenander(sample, family, start))
    if not isinstance(term, Concave):
        raise ValueError(
            'grid="exact" needs a shape constraint of order 0 or 1: the knots of a penalised or an '
            "order 2 fit do not lie at the observations. Leave out grid, or give a number of nodes."
        )
    if not 0 < family.alpha <= 1:
        reason = "a spike at one observation" if family.alpha <= 0 else "zero at some observations"
        raise ValueError(
            f'grid="exact" needs 0 < alpha ≤ 1, not {family.alpha:g}. At that alpha the fit '
            f"can be {reason}. Leave out grid, or give a number of nodes."
        )
    return _warned(_exact_concave(sample, family, solver, options))


def _warned(fit: _Fit) -> _Fit:
    if fit.dim > 1:
        remedy = (
            'Continue from it with options={"start": fit}, raise "max_iter" if you set it, or '
            'measure the shortfall with options={"certify": True}.'
        )
    elif fit.report.solver == "active-set":
        remedy = "Try again without options, with an alpha nearer to 1, or on a grid."
    else:
        remedy = 'Use solver="auto", which is more accurate.'
    fit.report.warn_unless_converged(remedy)
    return fit


def _exact_concave(
    sample: Sample | BinnedSample,
    family: Renyi,
    solver: str,
    options: Options,
    earlier: Fit | None = None,
) -> ExactFit:
    on_offer = SOLVERS if family.alpha == 1 else ["active-set"]
    require_choice(solver, "without a grid, solver", ("auto", *on_offer))
    name = "active-set" if solver == "auto" else solver
    start = None if earlier is None else (earlier.knots, earlier.logpdf(earlier.knots))
    points, masses = sample.distinct()
    sketch = sketch_of(points, masses) if is_advising() else None  # before the solver rescales them
    solution = concave(points, masses, family, name, options, start)
    fit = ExactFit.of(sample, family.alpha, solution)
    if sketch is not None:
        warn_if_misfit(fit, misfit_bound(sketch, solution.knots, solution.log_heights, family.rho))
    return fit


def _grenander(sample: Sample, family: Renyi, start: float) -> ExactFit:
    if not -float("inf") < start < sample.bounds[0]:
        raise ValueError(
            f"Grenander's estimator needs a support that starts below the smallest observation, "
            f"{sample.bounds[0]:g}. Otherwise the density would be infinite there. "
            "Give support=(lo, None)."
        )
    points, masses = sample.distinct()
    solution = decreasing(start, points, masses, family)
    fit = ExactFit.of(sample, family.alpha, solution)
    at, middles = sketch_of(points, masses)
    cdf = np.append(0, np.cumsum(np.diff(solution.knots) * np.exp(solution.log_heights)))
    warn_if_misfit(fit, np.abs(np.interp(at, solution.knots, cdf) - middles).max() + SKETCH_STEP)
    return fit


def prebinned(sample: Sample, bins: Any) -> BinnedSample:
    """The sample, binned linearly onto a count or an array of points."""
    if sample.dim > 1:
        raise ValueError(
            "bins is for one variable. For more, pass centres as x and counts as weights."
        )
    if np.ndim(bins) == 0 and isinstance(bins, int | np.integer) and bins < 2:
        raise ValueError(
            f"bins={bins} is too few: it is the number of grid points, and a density needs at "
            "least two. Give bins=2 or more, or leave it out."
        )
    try:
        nodes = place_nodes(sample, bins, None, [Concave()])
    except (TypeError, ValueError) as error:
        if isinstance(bins, str):
            raise ValueError(
                f"bins must be a number of points or an array of them, not {bins!r}. For NumPy's "
                f"rule, give bins=np.histogram_bin_edges(x, {bins!r})."
            ) from None
        raise type(error)(re.sub(r"\b(a |the )?grid\b", "bins", str(error))) from None
    return BinnedSample.of(sample, nodes, sample.binned(nodes), sample.std)
