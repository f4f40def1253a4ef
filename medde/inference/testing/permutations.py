"""The compiled loop of the two-sample test: split the pooled data, fit, check and compare.

A group is a count for each of the pooled sample's distinct values, so ties need no care and
nothing is sorted twice. Under sampling weights the counts are fractional.
"""

import math

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, kernel
from medde.densities.bandwidth import relative_bandwidth
from medde.densities.univariate.pieces import Pieces, mean_and_std, normalised
from medde.inference.testing.cdf_distance import Smoothed, cdf_at, plain_distance, smoothed_distance
from medde.solvers.exact.active_set import MOST_STEPS, maximise
from medde.solvers.exact.optimality import TOLERANCE, misplaced_probability
from medde.solvers.exact.range_sums import SortedData, with_range_sums


@kernel
def permuted_distances(
    values: FloatArray, counts: IntArray, first_size: int, smooth: bool, size: int, rng: Generator
) -> FloatArray:
    """`distance_between` the groups of `size` random splits."""
    distances = np.empty(size)
    for i in range(size):
        allow_interrupt()
        first = random_group(counts, first_size, rng)
        distances[i] = distance_between(values, first, counts - first, smooth)
    return distances


@kernel
def random_group(counts: IntArray, wanted: int, rng: Generator) -> IntArray:
    """Draw `wanted` observations without replacement, in one pass (selection sampling)."""
    group, remaining = np.zeros_like(counts), counts.sum()
    for j in range(len(counts)):
        for _ in range(counts[j]):
            if rng.random() * remaining < wanted:
                group[j] += 1
                wanted -= 1
            remaining -= 1
    return group


@kernel
def distance_between(values: FloatArray, first: IntArray, second: IntArray, smooth: bool) -> float:
    """sup |F - G| for the two groups' fits, or NaN if either fails the check of optimality.

    A group with one distinct value is fitted by a point mass, the limit that maximises its
    likelihood.
    """
    one, other = _group(values, first), _group(values, second)
    if len(one.points) == 1:
        one, other, first, second = other, one, second, first
    if len(one.points) == 1:
        return 0.0 if one.points[0] == other.points[0] else 1.0
    fit, passed = _checked_fit(one, first.sum(), smooth)
    if not passed:
        return np.nan
    if len(other.points) == 1:
        below = cdf_at(fit, other.points[0])
        return max(below, 1 - below)
    other_fit, passed = _checked_fit(other, second.sum(), smooth)
    if not passed:
        return np.nan
    if smooth:
        return smoothed_distance(fit, other_fit)
    return plain_distance(fit.pieces, other_fit.pieces)


@kernel
def _group(values: FloatArray, counts: IntArray) -> SortedData:
    points, weights = np.empty(len(values)), np.empty(len(values))
    size, kept = counts.sum(), 0
    for j in range(len(values)):
        points[kept], weights[kept] = values[j], counts[j] / size
        kept += int(counts[j] > 0)
    return with_range_sums(points[:kept], weights[:kept])


@kernel
def _checked_fit(data: SortedData, size: int, smooth: bool) -> tuple[Smoothed, bool]:
    knots, heights, _ = maximise(data, 0.0, MOST_STEPS)
    pieces = normalised(data.points[knots], heights[:-1], heights[1:], 0.0)
    bandwidth = _restoring_bandwidth(data, size, pieces) if smooth else 0.0
    is_optimal = misplaced_probability(data, knots, heights, 0.0) <= TOLERANCE
    return Smoothed(pieces, bandwidth), is_optimal and bandwidth >= 0


@kernel
def _restoring_bandwidth(data: SortedData, size: int, pieces: Pieces) -> float:
    """The bandwidth that gives the fit the group's unbiased variance. Their means are equal."""
    (mean, std), squares = mean_and_std(pieces), 0.0
    for i in range(len(data.points)):
        squares += data.weights[i] * ((data.points[i] - mean) / std) ** 2
    return std * relative_bandwidth(math.sqrt(squares * size / (size - 1)))
