"""Bootstrap intervals for any functional of any fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag, require_callable, require_choice
from medde.arrays import FloatArray
from medde.densities.base import Density
from medde.densities.fit import Fit
from medde.estimate.observed import fit_by_default
from medde.inference.confidence.ends import beyond_the_data
from medde.inference.confidence.intervals import Interval, Limits, checked_resamples
from medde.inference.confidence.labelling import Labelling
from medde.progress import Progress
from medde.resampling.runner import resample
from medde.resampling.samples import (
    MOST_COUNTED,
    MOST_DRAWN,
    pooled,
    redraw,
    redraw_censored,
    resample_size,
    simulate,
    stated_weights,
)
from medde.sample.censored.checking import is_censored, observe_censored
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample, observe
from medde.sample.weights import FrequencyWeights, Weights, warn_if_survey_weights

Source = Literal["data", "fit", "smoothed"]
Estimator = Callable[..., Any] | None

# A functional that fails on the fit is tried on this many draws, to see if it expects an array.
_TRIAL_DRAWS = 20


def bootstrap(
    x: ArrayLike | Censored,
    functional: Callable[[Fit], ArrayLike],
    *,
    estimator: Estimator = None,
    weights: Weights = None,
    level: float = 0.95,
    source: Source = "data",
    simultaneous: bool = False,
    limits: Limits = "bias-aware",
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> Interval:
    """A bootstrap confidence interval for any number or array computed from a fit.

    Parameters
    ----------
    x, weights
        The observations, in any dimension. A resample has size Σw for `FrequencyWeights`, and
        (Σw)² / Σw² for `SamplingWeights`. A plain array of whole-number weights counts as
        frequencies. `Censored` rows are resampled whole.
    functional
        Maps a fit to a number or an array, as `lambda fit: fit.mode()` does.
    estimator
        Fits the data and each resample, when called as `estimator(x, weights=...)`. Examples are
        `density` and `functools.partial(medde, alpha=0.5)`. By default, `logconcave`.
    level
        The nominal coverage.
    source
        What the resamples are drawn from: the "data", the "fit" or the "smoothed" fit.
    simultaneous
        Whether the level is for all of an array's entries at once, or for each alone.
    limits
        "bias-aware" limits allow for the fit's bias, such as its being narrower than the truth,
        and for the tails beyond the data. They can cross a natural bound, such as 0 for a
        probability. "percentile" limits are plain quantiles of the replicates. For measures of
        spread, their coverage is too low.
    n_resamples
        The number of resamples.
    rng
        A seed or a generator.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    Interval
        With `estimate`, `lower`, `upper`, `bias`, `replicates` and `failures`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=200)
    >>> lower, upper = bootstrap(x, lambda fit: fit.median(), n_resamples=199, rng=0)
    >>> print(-0.3 < lower < 0 < upper < 0.3)
    True
    """
    count, level = checked_resamples(n_resamples, level)
    simultaneous = as_flag(simultaneous, "simultaneous")
    require_choice(source, "source", get_args(Source))
    require_choice(limits, "limits", get_args(Limits))
    require_callable(functional, "functional", "lambda fit: fit.mode()")
    if estimator is not None:
        require_callable(estimator, "estimator", "functools.partial(medde, alpha=0.5)")
    sample = observed(x, weights)
    if isinstance(sample, Censored) and source != "data":
        raise ValueError(
            f"source={source!r} would draw exact values, since a fit does not know how the data "
            'were censored. Use source="data".'
        )
    resample_size(sample, MOST_COUNTED if source == "data" else MOST_DRAWN)
    warn_if_survey_weights(sample)
    if estimator is None:
        fit = fit_by_default(sample)
    else:  # declare the weights' type, so that the estimator does not repeat that warning
        stated = FrequencyWeights(np.asarray(weights)) if sample.has_doubtful_size else weights
        fit = estimator(x, weights=stated)
    estimate = _estimate(functional, fit)
    density = None if source == "data" else fit if source == "fit" else _smoothed(fit)
    labelling = Labelling.of(x, sample)
    distinct = sample.pooled() if isinstance(sample, Censored) else pooled(sample)
    task = _Replication(distinct, density, estimator, labelling, functional, estimate.shape)
    run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    target = _value_if_defined(functional, density) if source == "smoothed" else None
    interval = Interval.from_replicates(
        estimate, run, level, simultaneous, limits=limits, target=target
    )
    if limits == "percentile" or source == "smoothed" or isinstance(distinct, Censored):
        return interval
    return beyond_the_data(interval, fit, distinct, task.value_for)


def observed(x: Any, weights: Weights) -> Sample | Censored:
    """The data, checked. Rows stay `Censored` even if all are exact, as the estimator expects."""
    return observe_censored(x, weights) if is_censored(x) else observe(x, weights)


@dataclass(frozen=True, eq=False)
class _Replication:
    """Draw a sample, from the density if there is one, fit it and apply the functional."""

    sample: Sample | Censored
    density: Density | None
    estimator: Estimator
    labelling: Labelling
    functional: Callable[[Any], ArrayLike]
    shape: tuple[int, ...]

    def __call__(self, rng: Generator) -> FloatArray:
        return self.value_for(self._draw(rng))

    def value_for(self, sample: Sample | Censored) -> FloatArray:
        value = _checked(self.functional(self._fit(sample)))
        if value.shape != self.shape:
            raise TypeError(
                f"the functional gave the shape {self.shape} on the data but {value.shape} on a "
                "resample. It must always give the same number of values."
            )
        return value

    def _draw(self, rng: Generator) -> Sample | Censored:
        if isinstance(self.sample, Censored):
            return redraw_censored(self.sample, rng)
        if self.density is None:  # a caller's estimator makes its own checks of the resample
            return redraw(self.sample, rng, needs_range=self.estimator is None)
        return simulate(self.density, self.sample, rng)

    def _fit(self, drawn: Sample | Censored) -> Any:
        if self.estimator is None:
            return fit_by_default(drawn)
        weights = stated_weights(drawn)
        if isinstance(drawn, Censored):
            rows = drawn.with_rows(drawn.lower, drawn.upper, None, len(drawn))
            return self.estimator(rows, weights=weights)
        return self.estimator(self.labelling(drawn.points), weights=weights)


def _smoothed(fit: Any) -> Density:
    if not hasattr(fit, "smoothed"):
        raise ValueError(f'{fit!r} has no smoothed form. Use source="fit".')
    return fit.smoothed()


def _estimate(functional: Callable[[Any], ArrayLike], fit: Any) -> FloatArray:
    """The functional's value on the fit. Raise a clear error if it expects an array instead."""
    try:
        value = functional(fit)
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        if not _takes_arrays(functional, fit):
            raise
        name = getattr(functional, "__name__", "")
        method = name if callable(getattr(fit, name, None)) else "mean"
        raise TypeError(
            "the functional takes an array, but bootstrap calls it with a fitted density. Use the "
            f"fit's methods, as in lambda fit: fit.{method}(). For a statistic of the observations "
            "themselves, use scipy.stats.bootstrap."
        ) from error
    return _checked(value)


def _takes_arrays(functional: Callable[[Any], ArrayLike], fit: Any) -> bool:
    try:
        return np.asarray(functional(fit.rvs(_TRIAL_DRAWS, 0))).dtype.kind in "biuf"
    except (TypeError, ValueError, AttributeError, LookupError):
        return False


def _value_if_defined(functional: Callable[[Any], ArrayLike], density: Any) -> FloatArray | None:
    """The functional's value on a density, or None if it needs a fit's members, such as knots."""
    try:
        return _checked(functional(density))
    except (TypeError, ValueError, AttributeError):
        return None


def _checked(result: ArrayLike) -> FloatArray:
    value = as_floats(result, "the functional's value")
    if np.isnan(value).any():
        raise ValueError("the functional gave NaN or None, which cannot be ranked.")
    return value
