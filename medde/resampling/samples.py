"""Bootstrap samples. With weights, their size is the number of observations represented."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator

from medde.arrays import BoolArray, FloatArray
from medde.densities.base import Density
from medde.linalg import distinct_rows
from medde.sample.censored.rows import Censored
from medde.sample.data import Data
from medde.sample.observations import Sample, require_range
from medde.sample.weights import FrequencyWeights, SamplingWeights, Weights

MOST_COUNTED = 10**15  # a float holds every count up to this size exactly
MOST_DRAWN = 10**8  # points drawn from a density, each of which takes memory
_COUNT_ROUNDING = 1e-12  # relative error in a count recovered from its probability


def resample_size(sample: Data, limit: int = MOST_COUNTED) -> int:
    """The size of a resample: the number of observations that the data stand for, rounded."""
    if sample.size > limit:
        raise ValueError(
            f"the sample counts as {sample.size:.3g} observations, but at most {limit:.0e} can be "
            "resampled in this way. If the weights are not counts, pass SamplingWeights(w)."
        )
    if round(sample.size) <= sample.dim:
        raise ValueError(
            f"the weights are so uneven that they count as {sample.size:.3g} observations, "
            "too few to resample. If they are shares of a known total, multiply them by it and "
            "pass FrequencyWeights(w)."
        )
    return round(sample.size)


def has_counts(sample: Sample | Censored) -> bool:
    """Whether each row stands for a whole number of observations."""
    if sample.weights is None:
        return True
    counts = sample.weights * sample.size
    return bool((np.abs(counts - np.rint(counts)) <= _COUNT_ROUNDING * counts).all())


def stated_weights(sample: Sample | Censored) -> Weights:
    """Weights to pass to an estimator so that it infers this sample's `size`."""
    if sample.weights is None:
        return None
    counts = sample.weights * sample.size
    if has_counts(sample):
        return np.rint(counts)
    is_effective = np.isclose(sample.size * (sample.weights @ sample.weights), 1)
    return SamplingWeights(counts) if is_effective else FrequencyWeights(counts)


def pooled(sample: Sample) -> Sample:
    """Merge equal rows and sort them, so that weights and repeated rows give the same resamples."""
    if sample.dim == 1:
        rows, weights = sample.distinct()
    else:
        rows, weights = distinct_rows(sample.points, sample.probabilities)
    if has_counts(sample):  # rounding error in a probability could change a draw
        weights = np.rint(weights * sample.size) / sample.size
    return replace(sample, points=rows, weights=weights)


def redraw(sample: Sample, rng: Generator, needs_range: bool = True) -> Sample:
    """Draw from the observations with replacement. Repeated draws become weights.

    Call `pooled` once beforehand, so that the rows' order does not matter. A resample with
    only one distinct value is an error, unless `needs_range` is False.

    Examples
    --------
    >>> from medde.sample.observations import observe
    >>> redraw(observe([1, 2, 3], weights=[10, 20, 30]), np.random.default_rng(0)).size
    60.0
    """
    present, weights, size = _draw_rows(sample, rng)
    drawn = replace(sample, points=sample.points[present], weights=weights, size=float(size))
    if drawn.dim == 1 and needs_range:
        require_range(*drawn.bounds, "the resample")
    return drawn


def redraw_censored(rows: Censored, rng: Generator) -> Censored:
    """`redraw` for censored rows, each drawn with both ends. Call `rows.pooled()` once first."""
    present, weights, size = _draw_rows(rows, rng)
    return rows.with_rows(rows.lower[present], rows.upper[present], weights, size)


def _draw_rows(data: Sample | Censored, rng: Generator) -> tuple[BoolArray, FloatArray, int]:
    """Which rows a resample holds, their weights in it, and its size."""
    size, probabilities = resample_size(data), data.probabilities
    counts = rng.multinomial(size, probabilities / probabilities.sum())
    present = counts > 0
    return present, counts[present] / size, size


def simulate(density: Density, like: Data, rng: Generator) -> Sample:
    """Draw from a density as many points as the sample `like` stands for."""
    size = resample_size(like, MOST_DRAWN)
    return Sample(density.rvs(size, rng), None, float(size), like.names, like.units)
