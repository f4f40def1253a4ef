"""Detect heaps (values far more frequent than their neighbours) and overdispersed counts."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from medde.arrays import BoolArray, FloatArray, IntArray

# A heap is this many times as frequent as other values. Counts that follow a geometric
# distribution or Zipf's law stay below this ratio.
_HEAP_RATIO = 6
_NEIGHBOURS = 20  # on each side, with which a heap is compared
_LEAST_FLOOR, _LEAST_DOMINANT = 0.02, 0.1  # shares of the sample, for a heap at an extreme value
_AROUND = 5  # cells on each side, whose median count is the baseline for a heap
_CLEAR_EXCESS = 3.0  # standard errors: about the excess at which a fit would add knots for a peak
_CLEAR_PATTERN = 4.0  # standard errors: more, since hundreds of patterns are tried
_PERIODS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 16, 20, 24, 25, 30, 50, 60, 100)
# Periodic heaps are sought only if the data span this many steps. On a shorter scale, such as
# ratings from 0 to 10, alternating high and low counts are fitted as they are.
_FEWEST_STEPS = 11
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_FEWEST_WINDOWS = 15


def towering(repeats: FloatArray) -> IntArray:
    """The values far more frequent than those beside them, and than nearly all others nearby."""
    padded = np.pad(repeats, _NEIGHBOURS)
    frequent = np.flatnonzero(repeats >= _HEAP_RATIO)
    beside = np.maximum(padded[frequent + _NEIGHBOURS - 1], padded[frequent + _NEIGHBOURS + 1])
    frequent = frequent[repeats[frequent] >= _HEAP_RATIO * beside]
    if not len(frequent):
        return frequent
    nearby = np.sort(sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[frequent], axis=1)
    # The baseline skips the three largest counts: the value itself and two possible other heaps.
    usual = nearby[:, -4 if len(repeats) > 5 else -2]
    # A Markov chain can repeat any value, so a heap must also far exceed the counts elsewhere.
    common = np.quantile(np.delete(repeats, frequent), 0.9)
    stands_out = repeats[frequent] >= _HEAP_RATIO * np.maximum(usual, common)
    # The smallest and the largest value, where data are often clipped, have a weaker test.
    # They need only be the most frequent by far, or far above their median neighbour.
    total = repeats.sum()
    dominates = repeats[frequent] >= max(2 * np.partition(repeats, -2)[-2], _LEAST_DOMINANT * total)
    typical = np.maximum(np.median(nearby[:, -_NEIGHBOURS - 1 : -1], axis=1), common / 2)
    is_high = repeats[frequent] >= np.maximum(_HEAP_RATIO * typical, _LEAST_FLOOR * total)
    is_extreme = np.isin(frequent, [0, len(repeats) - 1])
    return frequent[stands_out | (is_extreme & (dominates | is_high))]


def periodic_heaps(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, int]:
    """Find heaps that recur at regular steps, such as every fifth cell of the lattice.

    Returns the fraction of each count that is excess, and the period in cells (0 if there is none).
    Counts are summed by position modulo the period, which reveals heaps too small to detect singly.
    """
    found, whole = [], places.astype(np.int64)
    lower, upper = places[np.cumsum(counts).searchsorted(np.array([0.01, 0.99]) * counts.sum())]
    # The counts of the interior cells, then of their left neighbours, then of their right ones.
    sums = [
        (shift, counts * ((whole + shift > 0) & (whole + shift < whole[-1])))
        for shift in (0, 1, -1)
    ]
    for period in (
        period for period in _PERIODS if max(3 * period, _FEWEST_STEPS) <= upper - lower
    ):
        remainders, largest = whole % period, np.zeros(period)
        totals, before, after = (
            np.bincount((remainders + shift) % period, weights, period).astype(float)
            for shift, weights in sums
        )
        np.maximum.at(largest, remainders, sums[0][1])
        # Without the largest count, so that one spike is not taken for a pattern.
        higher = np.maximum(before, after)
        rest = higher * (1 - period / (upper - lower))
        are_heaps = _is_above(totals, higher, _CLEAR_PATTERN)
        if (are_heaps := are_heaps & _is_above(totals - largest, rest, _CLEAR_EXCESS)).any():
            excess = np.where(are_heaps, totals - (before + after) / 2, 0)
            shares = excess / np.maximum(totals, 1e-300)
            found.append((period * (excess @ excess), period, shares[remainders]))
    most = max((gain for gain, _, _ in found), default=0)
    good = ((shares, period) for gain, period, shares in found if gain >= 0.97 * most)
    return next(good, (np.zeros_like(counts), 0))


def scattered_heaps(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Find heaps at irregular positions, by comparing each count with the median around it.

    Returns the fraction of each count that is excess, and the number of cells to spread it over.
    """
    filled, homes = _on_lattice(places, counts)
    # Pad each end with a constant count, so that a steady rise towards it is not taken for a heap.
    ends = np.minimum(filled[[0, -1]], 3 * filled[[min(1, len(filled) - 1), -min(2, len(filled))]])
    padded = np.concatenate([np.full(_AROUND, ends[0]), filled, np.full(_AROUND, ends[1])])
    usual = np.median(sliding_window_view(padded, 2 * _AROUND + 1)[homes], axis=1)
    # An odd number of cells centres the interval on the heap, and puts its ends on cell boundaries.
    strides = 2 * np.floor(np.minimum(counts / np.maximum(usual, 1), len(filled) / 16)) + 1
    is_heap = _is_above(counts, 1.5 * usual, _CLEAR_EXCESS) & (strides > 1)
    return np.where(is_heap, 1 - usual / np.maximum(counts, 1e-300), 0), strides


def overdispersion(places: FloatArray, counts: FloatArray) -> float:
    """The variance of the counts on a lattice, relative to that for independent observations.

    It is estimated from fourth differences, which remove the density's smooth shape. Each
    difference is capped, so that a jump in the density has little effect.
    """
    filled, _ = _on_lattice(places, counts)
    if len(filled) < _FEWEST_WINDOWS + 4:
        return 1.0
    variances = np.convolve(filled, _FOURTH_DIFFERENCE**2, "valid")
    squares = np.convolve(filled, _FOURTH_DIFFERENCE, "valid") ** 2
    steps = sliding_window_view(np.sign(np.diff(filled)), 4).sum(axis=1)
    # Skip windows that rise or fall throughout, since they reflect the density's shape. Noise alone
    # does so in only 1 window in 60.
    variances, squares = variances[np.abs(steps) < 4], squares[np.abs(steps) < 4]
    if not variances.any():
        return 1.0
    # Down-weight large counts, so that a few of them, as at a steep peak, do not dominate.
    weights = 1 / np.maximum(variances, np.quantile(variances[variances > 0], 0.75))
    expected, factor = weights * variances, 1.0
    error = 2 * math.sqrt(expected @ expected) / expected.sum()
    for _ in range(4):
        capped = np.minimum(squares, 7 * factor * variances)
        factor = max(float(weights @ capped / expected.sum()) / (1 + error), 1.0)
    return factor


def _is_above(counts: FloatArray, others: FloatArray, errors: float) -> BoolArray:
    """Whether counts exceed others by so many standard errors, and by a fifth."""
    return counts - others > np.maximum(errors * np.sqrt(np.abs(counts + others)), others / 5)


def _on_lattice(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, IntArray]:
    """The count in every cell, with long runs of empty cells shortened, and each value's index."""
    homes = np.append(0, np.cumsum(np.diff(places).clip(max=2 * _AROUND))).astype(np.int64)
    return np.bincount(homes, counts).astype(float), homes
