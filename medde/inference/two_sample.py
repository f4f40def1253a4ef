"""The permutation test for equal distributions that compares log-concave fits."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray, IntArray, Seed
from medde.errors import SolverError
from medde.inference.cdf_distance import ACCURACY
from medde.inference.permutations import distance_between, permuted_distances
from medde.inference.resampling import resample_batches
from medde.inference.significance import ResamplingTest
from medde.model.problem import unit_for
from medde.progress import Progress
from medde.sample.conversion import as_count, as_flag
from medde.sample.observations import observe_univariate, require_range

# Splits that mirror each other have the same distance, but only to the accuracy of each.
_TIE = 10 * ACCURACY
# A batch cannot be interrupted. These keep it to a small part of a second.
_MOST_PER_BATCH, _OBSERVATIONS_PER_BATCH = 250, 2_000_000


def two_sample_test(
    x: ArrayLike,
    y: ArrayLike,
    *,
    smoothed: bool = False,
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
    one, other = observe_univariate(x, name="x").points, observe_univariate(y, name="y").points
    smooth, count = as_flag(smoothed, "smoothed"), as_count(n_resamples, "n_resamples")
    values, first, second = _tabulate(one, other)
    distance = distance_between(values, first, second, smooth)
    if math.isnan(distance):
        raise SolverError("the log-concave fit of x or of y failed the check of optimality.")
    total = len(one) + len(other)
    null = resample_batches(
        partial(_distances, values, first + second, min(len(one), len(other)), smooth),
        count,
        batch_size=min(_MOST_PER_BATCH, 1 + _OBSERVATIONS_PER_BATCH // total),
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
        description="permutations",
    )
    factor = math.sqrt(len(one) * len(other) / total)
    return ResamplingTest.of(
        "Smoothed two-sample test" if smooth else "Two-sample test",
        factor * distance,
        replace(null, values=factor * null.values),
        factor * _TIE,
    )


def _tabulate(one: FloatArray, other: FloatArray) -> tuple[FloatArray, IntArray, IntArray]:
    """The distinct values, centred and on a unit scale, and each sample's count of them."""
    both = np.concatenate([one, other])
    low, high = float(both.min()), float(both.max())
    require_range(low, high, "x and y together")
    centred = both - np.quantile(both, 0.5, method="lower")
    values, places = np.unique(centred / unit_for(high - low), return_inverse=True)
    first, second = (
        np.bincount(part, minlength=len(values)) for part in np.split(places, [len(one)])
    )
    return values, first, second


def _distances(*arguments: Any) -> FloatArray:
    """Call the kernel by name: pickled itself, it would be compiled anew on every worker."""
    return permuted_distances(*arguments)
