"""Confidence bands for a density or its distribution function."""

from __future__ import annotations

from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag, as_level, require_choice
from medde.arrays import FloatArray
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.asymptotic import asymptotic_limits
from medde.inference.confidence.bootstrapping import Estimator, Source, bootstrap
from medde.inference.confidence.intervals import Band, Interval
from medde.progress import Progress
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights

_CURVES = {"pdf": "density", "cdf": "distribution function"}


def confidence_band(
    x: ArrayLike,
    at: ArrayLike,
    *,
    level: float = 0.95,
    method: Literal["asymptotic", "bootstrap"] = "asymptotic",
    weights: Weights = None,
    of: Literal["pdf", "cdf"] = "pdf",
    estimator: Estimator = None,
    source: Source = "data",
    simultaneous: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> Band:
    """Confidence limits for the density at each of some points.

    Parameters
    ----------
    x, weights
        The observations. The bootstrap takes any dimension.
    at
        The points, in an array of any shape. For d > 1 its last axis has length d.
    level
        The nominal coverage. The asymptotic method has 0.8, 0.9, 0.95 and 0.99.
    method
        "asymptotic" uses the limit law of the univariate log-concave MLE, which holds where the
        true log density is strictly curved. "bootstrap" refits resamples.
    of
        "pdf", or with the bootstrap in one dimension also "cdf".
    estimator, source, simultaneous, n_resamples, rng, n_jobs, progress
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
    require_choice(method, "method", ("asymptotic", "bootstrap"))
    require_choice(of, "of", _CURVES)
    sample, points = observe(x, weights), as_floats(at, "at")
    if of == "cdf" and sample.dim > 1:
        raise ValueError(f'of="cdf" is for one variable, but x has {sample.dim} columns.')
    if method == "asymptotic":
        _refuse_for_asymptotics(
            {
                f"x with {sample.dim} columns": sample.dim > 1,
                'of="cdf"': of == "cdf",
                "an estimator": estimator is not None,
                "a source": source != "data",
                "simultaneous=True": as_flag(simultaneous, "simultaneous"),
            }
        )
        interval = _asymptotic(sample, points, as_level(level))
    else:
        interval = bootstrap(
            x,
            partial(_curve, of, points),
            estimator=estimator,
            weights=weights,
            level=level,
            source=source,
            simultaneous=simultaneous,
            n_resamples=n_resamples,
            rng=rng,
            n_jobs=n_jobs,
            progress=progress,
        )
    missing = np.isnan(points) if sample.dim == 1 else np.isnan(points).any(axis=-1)
    labels = (sample.names[0] if sample.names else "x", _CURVES[of])
    return Band.along(points, interval, labels, np.asarray(missing))


def _curve(name: str, points: FloatArray, fit: Any) -> FloatArray:
    """The curve, with a stand-in at missing points, where the band is made NaN afterwards."""
    return getattr(fit, name)(np.where(np.isnan(points), 0.0, points))


def _asymptotic(sample: Sample, points: FloatArray, level: float) -> Interval:
    fit = fit_logconcave(sample)
    return Interval(fit.pdf(points), *asymptotic_limits(fit, points, level), level, "asymptotic")


def _refuse_for_asymptotics(requests: dict[str, bool]) -> None:
    for request, is_made in requests.items():
        if is_made:
            raise ValueError(
                'method="asymptotic" gives pointwise limits for the density of the univariate '
                f'log-concave MLE. For {request}, use method="bootstrap".'
            )
