"""The mass and first moment of any run of sorted observations, in logarithmic time.

Differences of prefix sums would be quicker to write, but a far outlier or a tiny weight makes them
cancel. A tree of partial sums adds only positive terms.
"""

from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel, summing_kernel

_LEAF = 16  # observations in a leaf of the tree: so few are quicker to add up than to look up


class SortedData(NamedTuple):
    """Increasing points and their probabilities, with sums over aligned runs of them.

    The run of 2^k leaves from leaf b is at index 2b + 2^k - 1. Its moment is about its first point.
    """

    points: FloatArray
    weights: FloatArray
    masses: FloatArray
    moments: FloatArray


@summing_kernel
def with_range_sums(points: FloatArray, weights: FloatArray) -> SortedData:
    """Build the tree, in linear time."""
    leaves = len(points) // _LEAF
    masses, moments = np.empty(2 * leaves), np.empty(2 * leaves)
    for leaf in range(leaves):
        origin, mass, moment = points[leaf * _LEAF], 0.0, 0.0
        for i in range(np.uint64(leaf * _LEAF), np.uint64((leaf + 1) * _LEAF)):
            mass += weights[i]
            moment += weights[i] * _distance(origin, points[i])
        masses[2 * leaf], moments[2 * leaf] = mass, moment
    half = 1
    while 2 * half <= leaves:
        for leaf in range(0, leaves - 2 * half + 1, 2 * half):
            left, right = 2 * leaf + half - 1, 2 * leaf + 3 * half - 1
            gap = _distance(points[leaf * _LEAF], points[(leaf + half) * _LEAF])
            masses[left + half] = masses[left] + masses[right]
            moments[left + half] = moments[left] + moments[right] + gap * masses[right]
        half *= 2
    return SortedData(points, weights, masses, moments)


@kernel
def _distance(start: float, end: float) -> float:
    """A kernel of its own, so that the caller's reordering of sums cannot split this difference."""
    return end - start


@kernel
def range_sums(data: SortedData, first: int, stop: int, origin: float) -> tuple[float, float]:
    """Σw and Σw·(x - origin) over the observations from `first` up to `stop`."""
    mass = moment = 0.0
    i = first
    while i < stop:
        distance = data.points[i] - origin
        if i % _LEAF or i + _LEAF > stop:
            mass += data.weights[i]
            moment += data.weights[i] * distance
            i += 1
            continue
        leaf, run = i // _LEAF, 1
        while not leaf & run and i + 2 * run * _LEAF <= stop:
            run *= 2
        node = 2 * leaf + run - 1
        mass += data.masses[node]
        moment += data.moments[node] + data.masses[node] * distance
        i += run * _LEAF
    return mass, moment
