"""Values that are far more frequent than their neighbours, and counts more uneven than chance."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from medde.arrays import BoolArray, FloatArray, IntArray

_HEAP_RATIO = 6  # to other counts. Geometric repeats and Zipf's law stay below it.
_NEIGHBOURS = 20  # on each side, with which a heap is compared
_LEAST_FLOOR, _LEAST_DOMINANT = 0.02, 0.1  # shares of the sample
_AROUND = 5  # cells on each side, whose median count is the usual one
_CLEAR_EXCESS = 3.0  # standard errors, about what a peak needs to be worth its knots
_CLEAR_PATTERN = 4.0  # standard errors: more, since hundreds of patterns are tried
_PERIODS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 16, 20, 24, 25, 30, 50, 60, 100)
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
    # Two others may be heaps too, besides the value itself.
    usual = nearby[:, -4 if len(repeats) > 5 else -2]
    # A chain of draws can stick anywhere, so a heap must also stand out from repeats at large.
    common = np.quantile(np.delete(repeats, frequent), 0.9)
    stands_out = repeats[frequent] >= _HEAP_RATIO * np.maximum(usual, common)
    # A floor or a cap needs less: to be the most frequent by far, or above the typical neighbour.
    total = repeats.sum()
    dominates = repeats[frequent] >= max(2 * np.partition(repeats, -2)[-2], _LEAST_DOMINANT * total)
    typical = np.maximum(np.median(nearby[:, -_NEIGHBOURS - 1 : -1], axis=1), common / 2)
    is_high = repeats[frequent] >= np.maximum(_HEAP_RATIO * typical, _LEAST_FLOOR * total)
    is_extreme = np.isin(frequent, [0, len(repeats) - 1])
    return frequent[stands_out | (is_extreme & (dominates | is_high))]


def periodic_heaps(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, int]:
    """Each count's share in excess, and the number of cells after which heaps recur, or 0.

    Counts are added up by their remainder, which shows heaps that are too faint one by one.
    """
    found, whole = [], places.astype(np.int64)
    lower, upper = places[np.cumsum(counts).searchsorted(np.array([0.01, 0.99]) * counts.sum())]
    # The inner cells' counts, and those of the cells just before and just after them.
    sums = [
        (shift, counts * ((whole + shift > 0) & (whole + shift < whole[-1])))
        for shift in (0, 1, -1)
    ]
    for period in (period for period in _PERIODS if 3 * period <= upper - lower):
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
    """Each count's share in excess of those around it, and over how many cells to spread it."""
    filled, homes = _on_lattice(places, counts)
    # Beyond an end the counts stay level, so that a steady rise towards it is no heap.
    ends = np.minimum(filled[[0, -1]], 3 * filled[[min(1, len(filled) - 1), -min(2, len(filled))]])
    padded = np.concatenate([np.full(_AROUND, ends[0]), filled, np.full(_AROUND, ends[1])])
    usual = np.median(sliding_window_view(padded, 2 * _AROUND + 1)[homes], axis=1)
    is_heap = _is_above(counts, 1.5 * usual, _CLEAR_EXCESS)
    excess = np.where(is_heap, 1 - usual / np.maximum(counts, 1e-300), 0)
    return excess, np.clip(2 * counts / np.maximum(usual, 1), 0, len(filled) / 8)


def overdispersion(places: FloatArray, counts: FloatArray) -> float:
    """How many times more the counts on a lattice vary than independent observations would.

    Fourth differences remove the density's shape. Each is capped, so that a jump counts for little.
    """
    filled, _ = _on_lattice(places, counts)
    if len(filled) < _FEWEST_WINDOWS + 4:
        return 1.0
    variances = np.convolve(filled, _FOURTH_DIFFERENCE**2, "valid")
    squares = np.convolve(filled, _FOURTH_DIFFERENCE, "valid") ** 2
    steps = sliding_window_view(np.sign(np.diff(filled)), 4).sum(axis=1)
    # A steady rise or fall is shape. Chance gives one in only 1 of 60 windows.
    variances, squares = variances[np.abs(steps) < 4], squares[np.abs(steps) < 4]
    if not variances.any():
        return 1.0
    # A few large counts, such as those of a steep peak, must not decide alone.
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
    """The counts of all cells, with long empty stretches shortened, and each value's cell."""
    homes = np.append(0, np.cumsum(np.diff(places).clip(max=2 * _AROUND))).astype(np.int64)
    return np.bincount(homes, counts).astype(float), homes
