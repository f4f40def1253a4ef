"""Tests of the hypothesis that a sample comes from a log-concave density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal, overload

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, require_choice
from medde.arrays import FloatArray
from medde.errors import SolverError, without_advice
from medde.estimate.exact import fit_logconcave
from medde.estimate.standardising import standardised
from medde.inference.testing.logconcavity_result import (
    LogconcavityTest,
    MultiscaleTest,
    UniversalTest,
)
from medde.inference.testing.multiscale import deviations
from medde.inference.testing.significance import ResamplingTest
from medde.inference.testing.universal import universal_test
from medde.progress import Progress
from medde.resampling.runner import Resamples, as_resample_count, resample_each
from medde.resampling.samples import MOST_DRAWN, pooled, resample_size, simulate
from medde.sample.conversion import as_finite_floats
from medde.sample.observations import Sample, observe
from medde.sample.weights import FrequencyWeights, Weights, warn_if_survey_weights

_RESAMPLES, _SPLITS = 99, 10  # by default
_SCALES = np.linspace(0, 3, 12)[1:]  # as in Cule (2009), less c = 0, where the deviation is 0
# This many resamples are resampled again (a double bootstrap) to estimate `_drift`. That gives it
# to within a quarter of the null distribution's spread.
_MOST_FOLLOWED = 33
_LARGEST_SCALE = 1000.0  # long before this, the estimate is a spike at each observation


@overload
def logconcavity_test(
    x: ArrayLike,
    *,
    method: Literal["multiscale"] = ...,
    weights: Weights = ...,
    scales: ArrayLike | None = ...,
    n_resamples: int | None = ...,
    rng: Seed = ...,
    n_jobs: int | None = ...,
    progress: Progress = ...,
) -> MultiscaleTest: ...
@overload
def logconcavity_test(
    x: ArrayLike,
    *,
    method: Literal["multiscale", "trace"],
    weights: Weights = ...,
    n_resamples: int | None = ...,
    rng: Seed = ...,
    n_jobs: int | None = ...,
    progress: Progress = ...,
) -> LogconcavityTest: ...
@overload
def logconcavity_test(
    x: ArrayLike,
    *,
    method: Literal["universal"],
    weights: Weights = ...,
    n_resamples: int | None = ...,
    rng: Seed = ...,
    n_jobs: int | None = ...,
    progress: Progress = ...,
) -> UniversalTest: ...
def logconcavity_test(
    x: ArrayLike,
    *,
    method: Literal["multiscale", "trace", "universal"] = "multiscale",
    weights: Weights = None,
    scales: ArrayLike | None = None,
    n_resamples: int | None = None,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> LogconcavityTest | UniversalTest:
    """Test whether the data come from a log-concave density, against mixing or heavy tails.

    A small p-value is evidence that they do not. The universal test keeps its level for every
    log-concave density and sample size, but needs more data to reject. The other two compare the
    data with samples from their log-concave MLE, and are more powerful in small samples. But where
    the true log density is straight, as an exponential's is, they reject up to 13% of the time at
    the 5% level.

    Parameters
    ----------
    x
        Independent observations, of shape (n,), (n, 1) or (n, d). The universal test takes up to
        100 columns. The others take up to six, and mistake coarse rounding for a departure from
        log-concavity.
    method
        "universal" asks whether `density`, fitted to one half of the data, predicts the other half
        better than any log-concave density can. "multiscale" (Cule 2009, section 4.2.1) fits
        exp(concave + c|x|²) for several c, and measures how far the log density is from concave.
        "trace" (Chen and Samworth 2013) measures how much of the variance the MLE lacks.
    weights
        Read as by `bootstrap`. With weights that are not counts, the level is approximate.
    scales
        For "multiscale", increasing positive values of c. By default, eleven up to 3.
    n_resamples
        The number of samples from the fit, by default 99. The least p-value is then 0.01. For
        "universal" it is the number of splits, by default 10, and does not limit the p-value.
    rng
        A seed or a generator.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    LogconcavityTest or UniversalTest
        With `statistic`, `pvalue`, `failures` and `plot()`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=200)
    >>> logconcavity_test(x, rng=0).pvalue > 0.05
    True
    >>> logconcavity_test(np.append(x, x + 5), method="trace", rng=0).pvalue
    0.01
    >>> logconcavity_test(np.append(x, x + 6), method="universal", rng=0).pvalue < 0.001
    True
    """
    require_choice(method, "method", ("multiscale", "trace", "universal"))
    default = _SPLITS if method == "universal" else _RESAMPLES
    count = as_resample_count(default if n_resamples is None else n_resamples)
    if method != "multiscale" and scales is not None:
        raise ValueError(f'scales is for method="multiscale". The {method} test has none.')
    grid = _SCALES if scales is None else _checked_scales(scales)
    sample = observe(x, weights)
    warn_if_survey_weights(sample)
    if method == "universal":
        are_frequencies = isinstance(weights, FrequencyWeights)
        return universal_test(sample, are_frequencies, count, rng, n_jobs, progress)
    measure = missing_variance if method == "trace" else partial(deviations, scales=grid)
    with without_advice():  # a misfit warning is pointless when the test asks about misfit
        fit = _standardised_fit(sample)
    _require_freedom(sample)
    observed = measure(fit)
    depths = [2 if number < _MOST_FOLLOWED else 1 for number in range(count)]
    task = partial(_generations, measure, fit)
    null = resample_each(task, depths, rng=rng, n_jobs=n_jobs, progress=progress)
    name = f"{method.capitalize()} test of log-concavity"
    return _result(name, observed, null, None if method == "trace" else grid)


def missing_variance(fit: Any) -> FloatArray:
    """The trace of the sample's covariance minus the fit's. The sample must be whitened."""
    return np.array([fit.dim - (fit.var() if fit.dim == 1 else np.trace(fit.cov()))])


def _standardised_fit(sample: Sample) -> Any:
    distinct = pooled(sample)
    rows = standardised(distinct)
    # Pooled again, since points that differed in their last digit may have become equal.
    return fit_logconcave(pooled(replace(distinct, points=rows if sample.dim > 1 else rows[:, 0])))


def _generations(
    measure: Callable[[Any], Any], fit: Any, count: int, rng: Generator
) -> list[FloatArray]:
    """The measure of a sample from the fit, then of one from that sample's fit, and so on."""
    measures = []
    for _ in range(count):
        fit = _standardised_fit(simulate(fit, fit.data, rng))
        measures.append(measure(fit))
    return measures


def _drift(families: list[list[FloatArray]]) -> Any:
    """The bias correction for the null distribution: a factor of at least one.

    A fit is more concave than the true density, so samples from it give a smaller measure than the
    data do. The factor is estimated by the ratio of the first generation's mean measure to the
    second's.
    """
    pairs = [family for family in families if len(family) == 2]
    if not pairs:
        raise SolverError("the bias correction failed: none of its resamples could be fitted.")
    first, second = np.mean(pairs, axis=0)
    return np.maximum(first / second, 1.0)


def _result(
    name: str, observed: FloatArray, null: Resamples[Any], scales: FloatArray | None
) -> LogconcavityTest:
    plain = np.array([observed, *(family[0] for family in null.values)])
    corrected = np.vstack([observed, plain[1:] * _drift(null.values)])
    if scales is not None:
        plain, corrected = _standardised_columns(plain), _standardised_columns(corrected)
    plain_test, test = (
        ResamplingTest.of(name, peaks[0], replace(null, values=peaks[1:]))
        for peaks in (plain.max(axis=1), corrected.max(axis=1))
    )
    fields: dict[str, Any] = vars(test) | {"plain_pvalue": plain_test.pvalue}
    if scales is None:
        return LogconcavityTest(**fields)
    return MultiscaleTest(**fields, _scales=scales.copy(), _profiles=corrected)


def _standardised_columns(profiles: FloatArray) -> FloatArray:
    """Standardise each column to mean zero and variance one.

    The data's row is included in the mean and variance. Otherwise it would look more extreme than
    the resamples' rows, and the test would reject too often.
    """
    return (profiles - profiles.mean(axis=0)) / profiles.std(axis=0, ddof=1)


def _checked_scales(scales: ArrayLike) -> FloatArray:
    grid = np.atleast_1d(as_finite_floats(scales, "scales"))
    if grid.ndim > 1 or not grid.size or (np.diff(grid, prepend=0) <= 0).any():
        raise ValueError("scales must be a list of positive numbers in increasing order.")
    if grid[-1] > _LARGEST_SCALE:
        raise ValueError(f"scales reach {grid[-1]:g}, but the limit is {_LARGEST_SCALE:g}.")
    return grid


def _require_freedom(sample: Sample) -> None:
    size = resample_size(sample, MOST_DRAWN)
    if size < sample.dim + 2:
        raise ValueError(
            f"the test needs at least {sample.dim + 2} observations, but x counts as {size}. "
            "With fewer, all samples are the same after standardising."
        )
