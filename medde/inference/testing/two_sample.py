"""The permutation test for equal distributions that compares log-concave fits."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag
from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.inference.testing.cdf_distance import ACCURACY
from medde.inference.testing.permutations import distance_between, permuted_distances
from medde.inference.testing.significance import ResamplingTest
from medde.model.problem import unit_for
from medde.progress import Progress
from medde.resampling.runner import as_resample_count, resample_batches
from medde.resampling.samples import has_counts, resample_size
from medde.sample.observations import Sample, observe_univariate, require_range
from medde.sample.weights import SamplingWeights, Weights, warn_if_survey_weights

# Distances this close count as ties, since mirror-image splits agree only to numerical accuracy.
_TIE = 10 * ACCURACY
# These limits keep each batch of splits to a small part of a second.
_MOST_PER_BATCH, _OBSERVATIONS_PER_BATCH = 250, 2_000_000
_MOST_PERMUTED = 10**7  # the largest total count that weights may give: each split loops over it


def two_sample_test(
    x: ArrayLike,
    y: ArrayLike,
    *,
    smoothed: bool = False,
    x_weights: Weights = None,
    y_weights: Weights = None,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> ResamplingTest:
    """Test whether two samples come from the same distribution.

    For samples of sizes m and n, the statistic is √(mn / (m + n)) · `sup |F - G|`, where F and G
    are the CDFs of their log-concave fits (Dümbgen and Rufibach 2011). Its null distribution comes
    from random splits of the pooled data, so the level holds whether or not they are log-concave.

    Parameters
    ----------
    x, y
        The samples, each with at least two distinct values.
    smoothed
        Whether to compare the smoothed fits.
    x_weights, y_weights
        How often each row was observed, in whole numbers. Or `SamplingWeights`, which cannot be
        permuted: samples of the effective sizes are then drawn from the pooled data, and the
        level is approximate.
    n_resamples
        The number of random splits.
    rng
        A seed or a generator. The same seed gives the plain and the smoothed test the same splits.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    ResamplingTest
        With `statistic`, `pvalue`, `null_distribution`, `failures` and `plot()`.

    Examples
    --------
    >>> x, y = np.random.default_rng(0).normal(size=(2, 30))
    >>> two_sample_test(x, y + 2, rng=0).pvalue
    0.001
    """
    one = observe_univariate(x, x_weights, "x")
    other = observe_univariate(y, y_weights, "y", one.units)
    can_permute = all([_is_counted(one, x_weights, "x"), _is_counted(other, y_weights, "y")])
    warn_if_survey_weights(one if one.has_doubtful_size else other)
    smooth, count = as_flag(smoothed, "smoothed"), as_resample_count(n_resamples)
    values, first, second = _tabulate(one, other)
    sizes = round(one.size), round(other.size)
    total = sum(sizes)
    if can_permute:
        first, second = np.rint(first).astype(np.int64), np.rint(second).astype(np.int64)
        task = partial(_permuted, values, first + second, min(sizes), smooth)
    else:
        task = partial(_redrawn, values, first + second, sizes, smooth)
    distance = distance_between(values, first, second, smooth)
    if math.isnan(distance):
        raise SolverError("the log-concave fit of x or of y failed the check of optimality.")
    null = resample_batches(
        task,
        count,
        batch_size=min(_MOST_PER_BATCH, 1 + _OBSERVATIONS_PER_BATCH // total),
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
        description="permutations" if can_permute else "resamples",
    )
    factor = math.sqrt(sizes[0] * sizes[1] / total)
    return ResamplingTest.of(
        "Smoothed two-sample test" if smooth else "Two-sample test",
        factor * distance,
        replace(null, values=factor * null.values),
        factor * _TIE,
    )


def _is_counted(sample: Sample, weights: Weights, name: str) -> bool:
    """Whether the weights are counts. If they are not, they must be declared sampling weights."""
    if not (has_counts(sample) or isinstance(weights, SamplingWeights)):
        raise ValueError(
            f"{name}_weights must be whole numbers of observations, since the test permutes "
            f"observations. For an approximate test, pass {name}_weights=SamplingWeights(w)."
        )
    if weights is not None:
        resample_size(sample, _MOST_PERMUTED)
    return has_counts(sample)


def _tabulate(one: Sample, other: Sample) -> tuple[FloatArray, Any, Any]:
    """The distinct values, centred and on a unit scale, and each sample's count of them."""
    both = np.concatenate([one.points, other.points])
    low, high = float(both.min()), float(both.max())
    require_range(low, high, "x and y together")
    centred = both - np.quantile(both, 0.5, method="lower")
    values, places = np.unique(centred / unit_for(high - low), return_inverse=True)
    first, second = (
        np.bincount(part, sample.probabilities * sample.size, len(values))
        for part, sample in zip(np.split(places, [len(one.points)]), (one, other), strict=True)
    )
    return values, first, second


def _permuted(*arguments: Any) -> FloatArray:
    """A plain wrapper to send to workers. A pickled kernel would be recompiled on each."""
    return permuted_distances(*arguments)


def _redrawn(
    values: FloatArray,
    weights: FloatArray,
    sizes: tuple[int, int],
    smooth: bool,
    count: int,
    rng: Generator,
) -> FloatArray:
    """The distances between pairs of samples that are drawn from the pooled data."""
    pairs = (rng.multinomial(sizes, weights / weights.sum()) for _ in range(count))
    return np.array([distance_between(values, first, second, smooth) for first, second in pairs])
