"""Confidence bands for a density or its distribution function."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag, as_level, require_choice
from medde.arrays import FloatArray
from medde.densities.observed.discrete_fit import DiscreteFit
from medde.errors import without_advice
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.asymptotic import asymptotic_limits
from medde.inference.confidence.bootstrapping import Estimator, Source, bootstrap, observed
from medde.inference.confidence.intervals import Band, Interval, Limits, with_limits
from medde.progress import Progress
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_points
from medde.sample.data import Data
from medde.sample.observations import Sample
from medde.sample.weights import Weights, warn_if_survey_weights

_CURVES = {"pdf": "density", "cdf": "distribution function"}
_DEFAULT_POINTS = 201
# The default points leave out this many observations in each tail. As a share of the data, that
# number is kept between these limits.
_TAIL_COUNT, _LEAST_TAIL, _MOST_TAIL = 6.0, 0.005, 0.1
# The bootstrap also works in the tails. So its default points extend to the extreme observations,
# but by no more than this share of their span.
_BOOTSTRAP_REACH = 0.5


def confidence_band(
    x: ArrayLike | Censored,
    at: ArrayLike | None = None,
    *,
    level: float = 0.95,
    method: Literal["auto", "asymptotic", "bootstrap"] = "auto",
    weights: Weights = None,
    of: Literal["pdf", "cdf"] = "pdf",
    estimator: Estimator = None,
    source: Source = "data",
    simultaneous: bool = False,
    limits: Limits = "bias-aware",
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> Band:
    """Confidence limits for the density at each of some points.

    Parameters
    ----------
    x, weights
        The observations. The bootstrap takes any dimension, and `Censored` data.
    at
        The points, in an array of any shape. For d > 1 its last axis has length d. In one
        dimension the default is 201 evenly spaced points that span the bulk of the data.
    level
        The nominal coverage. The asymptotic method has 0.8, 0.9, 0.95 and 0.99.
    method
        "asymptotic" uses the limit law of the univariate log-concave MLE. That holds where the
        true log density is smooth and curved, and a warning says where it seems not to be.
        "bootstrap" refits resamples. "auto" picks the bootstrap if x is censored or has several
        columns, or if `of`, `estimator`, `source`, `simultaneous` or `limits` is not the default.
        Otherwise it picks "asymptotic".
    of
        "pdf", or with the bootstrap in one dimension also "cdf".
    estimator, source, simultaneous, limits, n_resamples, rng, n_jobs, progress
        For the bootstrap: see `bootstrap`.

    Returns
    -------
    Band
        With `estimate`, `lower`, `upper` and `plot()`. It unpacks as `lower, upper`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=1000)
    >>> band = confidence_band(x, [-1.0, 0.0])
    >>> truth = np.exp([-0.5, 0.0]) / np.sqrt(2 * np.pi)
    >>> (band.lower < truth) & (truth < band.upper)
    array([ True,  True])
    """
    require_choice(method, "method", ("auto", "asymptotic", "bootstrap"))
    require_choice(of, "of", _CURVES)
    sample, level = observed(x, weights), as_level(level)
    if of == "cdf" and sample.dim > 1:
        raise ValueError(f'of="cdf" is for one variable, but x has {sample.dim} columns.')
    requests = {
        f"x with {sample.dim} columns": sample.dim > 1,
        "censored data": isinstance(sample, Censored),
        'of="cdf"': of == "cdf",
        "an estimator": estimator is not None,
        "a source": source != "data",
        "simultaneous=True": as_flag(simultaneous, "simultaneous"),
        "a choice of limits": limits != "bias-aware",
    }
    for_bootstrap = [request for request, is_made in requests.items() if is_made]
    if method == "asymptotic" and for_bootstrap:
        raise ValueError(
            'method="asymptotic" gives pointwise limits for the density of the univariate '
            f'log-concave MLE. For {for_bootstrap[0]}, use method="bootstrap".'
        )
    is_bootstrap = method == "bootstrap" or bool(for_bootstrap)
    if at is None:
        points = _default_points(sample, _BOOTSTRAP_REACH if is_bootstrap else 0.0)
        if _fits_counts(estimator, x, weights, sample):  # elsewhere a mass function is zero
            points = np.unique(np.rint(points))
    else:
        points = as_points(at, sample.names, sample.units)
    if is_bootstrap or isinstance(sample, Censored):
        interval = bootstrap(
            x,
            partial(_curve, of, points),
            estimator=estimator,
            weights=weights,
            level=level,
            source=source,
            simultaneous=simultaneous,
            limits=limits,
            n_resamples=n_resamples,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
        )
        upper = np.minimum(interval.upper, 1.0 if of == "cdf" else np.inf)
        interval = with_limits(interval, np.maximum(interval.lower, 0.0), upper)
    else:
        interval = _asymptotic(sample, points, level)
    missing = np.isnan(points) if sample.dim == 1 else np.isnan(points).any(axis=-1)
    labels = (sample.names[0] if sample.names else "x", _CURVES[of])
    return Band.along(points, interval, labels, np.asarray(missing))


def _default_points(data: Data, reach: float) -> FloatArray:
    if data.dim > 1:
        raise ValueError(
            f"x has {data.dim} columns, so the argument at has no default. Give the points in rows."
        )
    tail = min(max(_TAIL_COUNT / data.size, _LEAST_TAIL), _MOST_TAIL)
    low, high = data.quantiles([tail, 1 - tail])
    if low == high:
        low, high = data.bounds
    extra, (least, most) = reach * (high - low), data.bounds
    return np.linspace(max(low - extra, least), min(high + extra, most), _DEFAULT_POINTS)


def _fits_counts(estimator: Estimator, x: Any, weights: Weights, data: Data) -> bool:
    """Whether the estimator gives a mass function."""
    if not (callable(estimator) and isinstance(data, Sample) and (data.points % 1 == 0).all()):
        return False
    with without_advice():
        return isinstance(estimator(x, weights=weights), DiscreteFit)


def _curve(name: str, points: FloatArray, fit: Any) -> FloatArray:
    """Evaluate the curve, with 0 in place of NaN points. The band there is set to NaN later."""
    return getattr(fit, name)(np.where(np.isnan(points), 0.0, points))


def _asymptotic(sample: Sample, points: FloatArray, level: float) -> Interval:
    warn_if_survey_weights(sample)
    fit = fit_logconcave(sample)
    return Interval(fit.pdf(points), *asymptotic_limits(fit, points, level), level, "asymptotic")
