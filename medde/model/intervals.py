"""Observations that are only known to lie in intervals, placed on a grid.

The density is taken as linear between nodes. It is then a sum of hat functions, one for each node,
and the area of a hat is the node's probability in the grid problem. An interval covers some hats
wholly, and up to four in part: the two around each of its ends.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import inlined_kernel, interpreted_for, kernel
from medde.model.renyi import fill_density
from medde.sample.binning import interval_of

# An interval with a smaller share of the total probability is called faint. Cumulative sums would
# lose too many digits of its probability, so that is summed separately.
_FAINT = 1e-8


class Intervals(NamedTuple):
    """Weighted intervals within a grid.

    Attributes
    ----------
    ends
        For each interval, the four nodes whose hats it covers in part. It wholly covers the hats
        strictly between the second and the third.
    parts
        The share of each of those four hats that it covers.
    weights
        The intervals' shares of the data.
    """

    ends: IntArray
    parts: FloatArray
    weights: FloatArray


NO_INTERVALS = Intervals(np.empty((0, 4), np.int64), np.empty((0, 4)), np.empty(0))


class Spread(NamedTuple):
    """What Newton's method needs from the E-step. Faint intervals are left out.

    Attributes
    ----------
    probabilities
        Each interval's probability, or 0 if it is faint.
    shares
        The weight that each node receives from the wide intervals (see `is_wide`).
    """

    probabilities: FloatArray
    shares: FloatArray


def intervals_on(
    nodes: FloatArray, lower: FloatArray, upper: FloatArray, weights: FloatArray
) -> Intervals:
    """Place intervals, which must have positive length and lie within the nodes."""
    return Intervals(*_ends_and_parts(nodes, lower, upper), weights)


@kernel
def _ends_and_parts(
    nodes: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[IntArray, FloatArray]:
    ends, parts = np.empty((len(lower), 4), np.int64), np.zeros((len(lower), 4))
    for row in range(len(lower)):
        first, last = interval_of(nodes, lower[row]), interval_of(nodes, upper[row])
        for side in range(2):
            cell = last if side else first
            left, right = nodes[cell], nodes[cell + 1]
            before, after = nodes[max(cell - 1, 0)], nodes[min(cell + 2, len(nodes) - 1)]
            low, high = max(lower[row], left), min(upper[row], right)
            # Twice the covered areas of the two hats that meet in this cell.
            falling = (high - low) * (((right - low) + (right - high)) / (right - left))
            rising = (high - low) * (((low - left) + (high - left)) / (right - left))
            if last > first + 1:  # the inner hat's other half is covered too
                falling += side * (left - before)
                rising += (1 - side) * (after - right)
            ends[row, 2 * side], ends[row, 2 * side + 1] = cell, cell + 1
            if side == 0 or last > first:
                parts[row, 2 * side] = falling / (right - before)
                parts[row, 2 * side + 1] = rising / (after - left)
    return ends, parts


@kernel
def expected_masses(
    intervals: Intervals, exact: FloatArray, widths: FloatArray, log_density: FloatArray
) -> tuple[FloatArray, float, float]:
    """The E-step: the data's expected probability at each node, and their mean log-likelihood.

    `exact` holds the binned exact values. The third result is the log of the density's integral.
    Subtract it from the log-likelihood if the density is not normalised.
    """
    count, top = len(widths), -math.inf
    for i in range(count):
        top = max(top, log_density[i])
    relative, fitted, masses = np.empty(count), np.empty(count), exact.copy()
    for i in range(count):
        relative[i] = log_density[i] - top
    fill_density(relative, 0.0, fitted)
    loglik = total = 0.0
    for i in range(count):
        fitted[i] *= widths[i]
        loglik, total = loglik + exact[i] * log_density[i], total + fitted[i]
    result = Spread(np.empty(len(intervals.weights)), np.empty(count))
    loglik += spread_intervals(intervals, widths, relative, fitted, result, masses)
    for row in range(len(intervals.weights)):
        probability = result.probabilities[row]
        loglik += intervals.weights[row] * (top + (math.log(probability) if probability else 0.0))
    return masses, loglik, top + math.log(total)


@kernel
def spread_intervals(
    intervals: Intervals,
    widths: FloatArray,
    log_density: FloatArray,
    fitted: FloatArray,
    result: Spread,
    masses: FloatArray,
) -> float:
    """Share each interval's weight among the nodes, in proportion to their `fitted` probabilities.

    It adds the shares to `masses`, fills in `result`, and returns the faint intervals' part of the
    log-likelihood.
    """
    (ends, parts, weights), count = intervals, len(fitted)
    below, rate_changes = np.zeros(count + 1), np.zeros(count + 1)
    rates, total, loglik = np.zeros((2, count)), 0.0, 0.0  # for narrow intervals and wide ones
    for i in range(count):
        total += fitted[i]
        below[i + 1] = total
    for row in range(len(weights)):
        start = np.uint64(ends[row, 1] + 1)  # unsigned indices are quicker
        stop = max(np.uint64(ends[row, 2]), start)
        probability = below[stop] - below[start]
        for k in range(4):
            probability += parts[row, k] * fitted[np.uint64(ends[row, k])]
        if not probability > _FAINT * total:
            result.probabilities[row] = 0.0
            loglik += _spread_faint(intervals, row, widths, log_density, masses)
            continue
        result.probabilities[row], rate = probability, weights[row] / probability
        kind = np.uint64(is_wide(ends, row))
        for k in range(4):
            rates[kind, np.uint64(ends[row, k])] += rate * parts[row, k]
        if start < stop:
            rate_changes[start] += rate
            rate_changes[stop] -= rate
    rate = 0.0
    for i in range(count):
        rate += rate_changes[i]
        result.shares[i] = (rates[1, i] + max(rate, 0.0)) * fitted[i]
        masses[i] += result.shares[i] + rates[0, i] * fitted[i]
    return loglik


@interpreted_for(spread_intervals)
def _spread_intervals_at_once(
    intervals: Intervals,
    widths: FloatArray,
    log_density: FloatArray,
    fitted: FloatArray,
    result: Spread,
    masses: FloatArray,
) -> float:
    (ends, parts, weights), count = intervals, len(fitted)
    probabilities = integrals_over(intervals, fitted)
    is_clear = probabilities > _FAINT * fitted.sum()
    result.probabilities[:] = np.where(is_clear, probabilities, 0.0)
    rates, start = np.where(is_clear, weights / probabilities, 0.0), ends[:, 1] + 1
    inner = rates * (start < ends[:, 2])
    changes = np.bincount(start, inner, count + 1) - np.bincount(ends[:, 2], inner, count + 1)
    places = ends + count * is_wide(ends, slice(None))[:, None]
    outer = np.bincount(places.ravel(), (rates[:, None] * parts).ravel(), 2 * count)
    result.shares[:] = (outer[count:] + np.maximum(changes.cumsum()[:-1], 0.0)) * fitted
    masses += result.shares + outer[:count] * fitted
    faint = np.flatnonzero(~is_clear).tolist()
    return sum((_spread_faint(intervals, row, widths, log_density, masses) for row in faint), 0.0)


@inlined_kernel
def is_wide(ends: IntArray, row: Any) -> Any:
    """Whether a whole cell of the grid lies between the cells that hold an interval's two ends."""
    return ends[row, 2] > ends[row, 1]


def integrals_over(intervals: Intervals, areas: FloatArray) -> FloatArray:
    """Integrate a sum of hats over each interval. The hats' `areas` run along the last axis."""
    ends, up_to = intervals.ends, areas.cumsum(axis=-1)
    inner = up_to[..., np.maximum(ends[:, 2] - 1, ends[:, 1])] - up_to[..., ends[:, 1]]
    return inner + (intervals.parts * areas[..., ends]).sum(axis=-1)


@kernel
def _spread_faint(
    intervals: Intervals, row: int, widths: FloatArray, log_density: FloatArray, masses: FloatArray
) -> float:
    """Add one interval's shares to the masses, and return its term of the log-likelihood."""
    ends, weight = intervals.ends[row], intervals.weights[row]
    first = ends[0]
    terms = np.zeros(ends[3] + 1 - first)
    for i in range(ends[1] + 1, ends[2]):
        terms[i - first] = 1.0
    for k in range(4):
        terms[ends[k] - first] += intervals.parts[row, k]
    top, total = -math.inf, 0.0
    for j in range(len(terms)):
        if terms[j] > 0:
            top = max(top, log_density[first + j])
    if top == -math.inf:
        return top
    for j in range(len(terms)):
        terms[j] *= widths[first + j] * math.exp(min(log_density[first + j] - top, 0.0))
        total += terms[j]
    for j in range(len(terms)):
        masses[first + j] += weight * (terms[j] / total)
    return weight * (top + math.log(total))
