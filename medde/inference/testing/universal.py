"""The universal test of log-concavity (Dunn, Gangrade, Wasserman and Ramdas).

Fit any density q to one half of the data. On the other half, divide q's likelihood by the highest
that a log-concave density reaches. If the true density is log-concave, this ratio is at most q's
likelihood divided by the true one, so its expectation is at most one. The same holds for the
average over splits. By Markov's inequality, the inverse of that average is a p-value at every
sample size.

Every projection of a log-concave density is log-concave. In several dimensions the first half
therefore also chooses a direction, and the ratio is that of the projected data.
"""

import math
from functools import partial

import numpy as np
from numpy.random import Generator

from medde.arguments import Seed
from medde.arrays import FloatArray, IntArray
from medde.estimate.automatic.fitting import density
from medde.estimate.exact import fit_logconcave
from medde.geometry.frame import whitening_frame
from medde.inference.testing.directions import least_logconcave_direction
from medde.inference.testing.logconcavity_result import UniversalTest
from medde.progress import Progress
from medde.resampling.runner import resample
from medde.resampling.samples import has_counts, pooled, resample_size
from medde.sample.observations import Sample
from medde.sample.tally import Tally
from medde.sample.ties import read_ties
from medde.sample.weights import FrequencyWeights

MOST_COLUMNS = 100  # the search for a direction takes time in proportion to the cube of this
# Rounded data form clumps when projected obliquely, so Gaussian noise of this many rounding steps
# is added. It leaves ripples under 1e-4, and preserves log-concavity.
_BLUR = 0.75
_MOST_BLURRED = 10**6  # adding noise needs a row per observation, so larger samples are thinned


def universal_test(
    sample: Sample,
    are_frequencies: bool,
    count: int,
    rng: Seed,
    n_jobs: int | None,
    progress: Progress,
) -> UniversalTest:
    """The test on `count` random splits. If `are_frequencies`, fractional weights are counts."""
    if sample.dim > MOST_COLUMNS:
        raise ValueError(
            f"x has {sample.dim} columns, but the limit is {MOST_COLUMNS}. Test some of them, or "
            "some principal components: those of a log-concave density are log-concave too."
        )
    resample_size(sample)
    if sample.dim > 1:
        whitening_frame(sample.points, sample.names)  # refuses collinear columns
    blur = _BLUR * _rounding_steps(sample) if sample.dim > 1 else np.zeros(1)
    if has_counts(sample):
        sample = pooled(sample)
        rates = np.rint(sample.probabilities * sample.size)
    elif are_frequencies:
        rates = sample.probabilities * sample.size
    else:  # rejection sampling turns the weighted sample into an unweighted one
        rates = sample.probabilities / sample.probabilities.max()
    if blur.any():
        rates *= min(_MOST_BLURRED / rates.sum(), 1.0)
    task = partial(_split, sample.points.reshape(len(rates), -1), rates, blur)
    run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress, description="splits")
    logs, directions = map(np.array, zip(*run.values, strict=True))
    # A failed split counts as a ratio of zero. Leaving it out could raise the mean.
    statistic = float(np.logaddexp.reduce(logs)) - math.log(count)
    return UniversalTest(statistic, math.exp(-max(statistic, 0.0)), logs, directions, run.failures)


def _rounding_steps(sample: Sample) -> FloatArray:
    columns = (Sample(column, sample.weights, sample.size) for column in sample.points.T)
    return np.array([read_ties(Tally.of(column)).step for column in columns])


def _split(
    rows: FloatArray, rates: FloatArray, blur: FloatArray, rng: Generator
) -> tuple[float, FloatArray]:
    """The log ratio and the direction for a random split. Row i is observed `rates[i]` times."""
    whole = np.floor(rates)
    counts = (whole + (rng.random(len(rates)) < rates - whole)).astype(np.int64)
    if blur.any():
        rows = rows.repeat(counts, axis=0)
        rows, counts = rows + blur * rng.normal(size=rows.shape), np.ones(len(rows), np.int64)
    first = rng.binomial(counts, 0.5)
    direction = least_logconcave_direction(rows, first, rng)
    values = rows[:, 0] if rows.shape[1] == 1 else (rows - rows[first.argmax()]) @ direction
    return log_ratio(values, first, counts - first), direction


def log_ratio(values: FloatArray, first: IntArray, second: IntArray) -> float:
    """The evidence against log-concavity, from how often each value occurs in the two halves."""
    seen, held, counts = values[first > 0], values[second > 0], second[second > 0]
    if min(len(np.unique(seen)), len(np.unique(held))) < 2:
        return -math.inf
    free = density(seen, weights=FrequencyWeights(first[first > 0]))
    logs = free.logpdf(held)
    # Give each atom a density: spread it evenly over ± the distance to the nearest other value.
    for value, mass in free.atoms.items():
        logs[held == value] = math.log(mass / (2 * np.abs(seen[seen != value] - value).min()))
    size = float(counts.sum())
    constrained = fit_logconcave(Sample(held, counts / size, size))
    return float(counts @ logs - size * constrained.loglik)
