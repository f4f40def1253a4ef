"""The permutation test for equal distributions that compares log-concave fits."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_flag
from medde.arrays import FloatArray, IntArray
from medde.errors import SolverError
from medde.inference.testing.cdf_distance import ACCURACY
from medde.inference.testing.permutations import distance_between, permuted_distances
from medde.inference.testing.significance import ResamplingTest
from medde.model.problem import unit_for
from medde.progress import Progress
from medde.resampling.runner import resample_batches
from medde.resampling.samples import has_counts, resample_size
from medde.sample.observations import Sample, observe_univariate, require_range
from medde.sample.weights import Weights

# Splits that mirror each other have the same distance, but only to the accuracy of each.
_TIE = 10 * ACCURACY
# A batch cannot be interrupted. These keep it to a small part of a second.
_MOST_PER_BATCH, _OBSERVATIONS_PER_BATCH = 250, 2_000_000
_MOST_PERMUTED = 10**7  # observations that weights may stand for: each split passes them all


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
        How often each row was observed, in whole numbers. Other weights cannot be permuted.
    n_resamples
        The number of random splits.
    rng
        A seed or a generator. The same seed gives the plain and the smoothed test the same splits.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    progress
        Whether to show a bar. "auto" does when the work is long and a person is watching.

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
    one, other = _counted(x, x_weights, "x"), _counted(y, y_weights, "y")
    smooth, count = as_flag(smoothed, "smoothed"), as_count(n_resamples, "n_resamples")
    values, first, second = _tabulate(one, other)
    distance = distance_between(values, first, second, smooth)
    if math.isnan(distance):
        raise SolverError("the log-concave fit of x or of y failed the check of optimality.")
    sizes = int(first.sum()), int(second.sum())
    total = sum(sizes)
    null = resample_batches(
        partial(_distances, values, first + second, min(sizes), smooth),
        count,
        batch_size=min(_MOST_PER_BATCH, 1 + _OBSERVATIONS_PER_BATCH // total),
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
        description="permutations",
    )
    factor = math.sqrt(sizes[0] * sizes[1] / total)
    return ResamplingTest.of(
        "Smoothed two-sample test" if smooth else "Two-sample test",
        factor * distance,
        replace(null, values=factor * null.values),
        factor * _TIE,
    )


def _counted(x: ArrayLike, weights: Weights, name: str) -> Sample:
    sample = observe_univariate(x, weights, name)
    if not has_counts(sample):
        raise ValueError(
            f"{name}_weights must be whole numbers of observations, since the test permutes "
            "observations. For other weights, compare intervals from bootstrap()."
        )
    if weights is not None:
        resample_size(sample, _MOST_PERMUTED)
    return sample


def _tabulate(one: Sample, other: Sample) -> tuple[FloatArray, IntArray, IntArray]:
    """The distinct values, centred and on a unit scale, and each sample's count of them."""
    both = np.concatenate([one.points, other.points])
    low, high = float(both.min()), float(both.max())
    require_range(low, high, "x and y together")
    centred = both - np.quantile(both, 0.5, method="lower")
    values, places = np.unique(centred / unit_for(high - low), return_inverse=True)
    first, second = (
        np.rint(np.bincount(part, sample.probabilities * sample.size, len(values))).astype(np.int64)
        for part, sample in zip(np.split(places, [len(one.points)]), (one, other), strict=True)
    )
    return values, first, second


def _distances(*arguments: Any) -> FloatArray:
    """Call the kernel by name: pickled itself, it would be compiled anew on every worker."""
    return permuted_distances(*arguments)
