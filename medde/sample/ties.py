"""Why values are tied: one reading, which `density` and cross-validation share.

- Values with regular gaps were *rounded*. Each stands for an interval.
- Other ties are *repeats*, as in Markov chain draws and resamples. They add no information.
- A value far more frequent than its neighbours is a *heap*. A few heaps are atoms, such as exact
  zeros. Many are coarser rounding of part of the data, such as ages given in fives.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.compilation import kernel
from medde.sample.binning import interval_of
from medde.sample.tally import Tally

_LEAST_HEAP = 5  # observations
_HEAP_RATIO = 6  # to other counts nearby. Geometric repeats and Zipf's law stay below it.
_NEIGHBOURS = 20  # on each side, with which a heap is compared
_MOST_ATOMS = 4
_CLEAR_EXCESS = 3.0  # standard errors, about what a peak needs to be worth its knots
_STEP_TOLERANCE = 0.15  # of a step: seconds written as minutes to three decimals are within it
_EVEN_RATIO = 1.35  # 15% of adjacent gaps between continuous values are this nearly equal
_FOURTH_DIFFERENCE = np.array([1.0, -4.0, 6.0, -4.0, 1.0])
_FEWEST_WINDOWS = 15
# One neighbour on a lattice has half a value's weight unless the density is very steep. It is a
# little less than half, so that rounding does not decide for counts of 2 and 1.
_COMPARABLE = 0.4999


@dataclass(frozen=True, eq=False)
class Ties:
    """What each of a tally's values stands for.

    Attributes
    ----------
    is_atom
        Whether the value is an atom.
    lower, upper, shares
        A column for each value. `shares[k, i]` of its weight lies between `lower[k, i]` and
        `upper[k, i]`. The first row is its own cell, and has no width unless it was rounded.
        Further rows spread the excess of heaps.
    duplication
        The factor by which repeats overstate the number of observations outside the atoms.
    step
        The typical width of a cell, or 0 if the values were not rounded.
    """

    is_atom: BoolArray
    lower: FloatArray
    upper: FloatArray
    shares: FloatArray
    duplication: float
    step: float


def read_ties(tally: Tally) -> Ties:
    """Decide which values are atoms, which were rounded, and which are merely repeated."""
    values, repeats = tally.values, tally.repeats
    is_atom = np.zeros(len(values), bool)
    if repeats.max() <= 1:
        return Ties(is_atom, values[None], values[None], np.ones((1, len(values))), 1.0, 0.0)
    towering = _towering(repeats)
    if len(towering) <= min(_MOST_ATOMS, len(values) - 2):
        is_atom[towering] = True
    counts = np.where(is_atom, 0, tally.probabilities * tally.size)
    cells = None if tally.is_pooled else _cells(values, counts, (repeats > 1) & ~is_atom)
    if cells is None:
        counts[towering] = 0
        layers = [(values, values, np.ones(len(values)))]
        if len(towering) > _MOST_ATOMS:
            layers = _with_heaps_spread(layers, values, towering, 1.0)
        return _stacked(is_atom, layers, _kish(tally, towering), 0.0)
    lower, upper, places = cells
    layers, among = [(lower, upper, np.ones(len(values)))], np.flatnonzero(~is_atom)
    for _ in range(2):  # heaps at fives, and among those at tens
        heaps, excess = _peaks(counts[among] * layers[-1][2][among])
        if len(heaps) <= _MOST_ATOMS:
            break
        among = among[heaps]
        layers = _with_heaps_spread(layers, values, among, excess)
    duplication = _overdispersion(places, counts * layers[0][2])
    step = float(np.median(upper - lower))
    return _stacked(is_atom, layers, duplication, step)


_Layer = tuple[FloatArray, FloatArray, FloatArray]


def _stacked(is_atom: BoolArray, layers: list[_Layer], duplication: float, step: float) -> Ties:
    lower, upper, shares = np.stack(layers, axis=1)
    return Ties(is_atom, lower, upper, shares, duplication, step)


def _towering(repeats: FloatArray) -> IntArray:
    """The values far more frequent than those beside them, and than nearly all others nearby."""
    padded = np.pad(repeats, _NEIGHBOURS)
    frequent = np.flatnonzero(repeats >= _LEAST_HEAP)
    beside = np.maximum(padded[frequent + _NEIGHBOURS - 1], padded[frequent + _NEIGHBOURS + 1])
    frequent = frequent[repeats[frequent] >= _LEAST_HEAP * beside]
    if not len(frequent):
        return frequent
    nearby = np.sort(sliding_window_view(padded, 2 * _NEIGHBOURS + 1)[frequent], axis=1)
    # Two others may be heaps themselves, besides the value itself.
    usual = nearby[:, -4 if len(repeats) > 5 else -2]
    # A chain of draws can stick anywhere, so a heap must also stand out from repeats at large.
    common = np.quantile(np.delete(repeats, frequent), 0.9)
    least = np.maximum(_HEAP_RATIO * usual, _HEAP_RATIO * common) - 1
    return frequent[repeats[frequent] >= np.where(usual > 1, least, max(_LEAST_HEAP, 0) * common)]


def _kish(tally: Tally, heaps: IntArray) -> float:
    """Σc² / Σc over the counts c outside the heaps."""
    heaped = tally.probabilities[heaps]
    rest = np.delete(tally.probabilities, heaps)
    collision = tally.collision - heaped @ heaped if tally.is_pooled else rest @ rest
    return max(float(tally.size * collision / rest.sum()), 1.0)


def _cells(
    values: FloatArray, counts: FloatArray, is_tied: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """If the values were rounded: the ends of their cells, and their places on the lattice."""
    gaps = np.diff(values)
    beside_tie = is_tied[:-1] | is_tied[1:]
    if not beside_tie.any():
        return None
    step = _lattice_step(gaps, beside_tie)
    if step:
        reach, strides = np.full(len(values), step / 2), np.rint(np.minimum(gaps / step, 10))
    elif _vary_slowly(gaps, is_tied):
        reach = rounding_widths(values, counts / counts.sum(), is_tied)
        strides = np.ones(len(gaps))
    else:
        return None
    halves = np.concatenate([gaps[:1], gaps, gaps[-1:]]) / 2
    lower, upper = values - np.minimum(halves[:-1], reach), values + np.minimum(halves[1:], reach)
    return lower, upper, np.append(0, np.cumsum(strides))


def _lattice_step(gaps: FloatArray, beside_tie: BoolArray) -> float:
    """The step of which nearly all short gaps are multiples, or 0 if there is none."""
    guess = np.quantile(gaps[beside_tie], 0.2, method="lower")
    multiples = gaps[gaps < 4.5 * guess] / guess
    whole = np.maximum(np.rint(multiples), 1)
    fits = np.abs(multiples - whole) < _STEP_TOLERANCE * np.sqrt(whole)
    # Rounding to significant digits gives long gaps between frequent values, and no one step.
    is_uniform = np.mean(gaps[beside_tie] < 4.5 * guess) > 0.6
    if fits.mean() < 0.85 or not is_uniform or len(multiples) < min(3, len(gaps)):
        return 0.0
    return float(guess * multiples[fits].sum() / whole[fits].sum())


def _vary_slowly(gaps: FloatArray, is_tied: BoolArray) -> bool:
    """Whether most tied values have like gaps on both sides, as logarithms of counts have."""
    before, after = gaps[:-1][is_tied[1:-1]], gaps[1:][is_tied[1:-1]]
    are_even = np.maximum(before, after) < _EVEN_RATIO * np.minimum(before, after)
    return len(are_even) > 3 and are_even.mean() >= 0.5


def _peaks(counts: FloatArray) -> tuple[IntArray, FloatArray]:
    """The counts clearly above both their neighbours, and the share of each that is excess."""
    inner, higher = counts[1:-1], np.maximum(counts[:-2], counts[2:])
    is_clear = inner - higher > np.maximum(_CLEAR_EXCESS * np.sqrt(inner + higher), 0.2 * higher)
    peaks = np.flatnonzero(is_clear) + 1
    return peaks, 1 - (counts[peaks - 1] + counts[peaks + 1]) / 2 / counts[peaks]


def _with_heaps_spread(
    layers: list[_Layer], values: FloatArray, heaps: IntArray, excess: FloatArray | float
) -> list[_Layer]:
    """Move the excess of the last layer's heaps to cells that reach halfway to the next heap."""
    lower, upper, shares = layers[-1]
    gaps = np.diff(values[heaps])
    reach, moved = np.zeros(len(values)), np.zeros(len(values))
    reach[heaps] = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1])) / 2
    moved[heaps] = excess * shares[heaps]
    # No wider than the data, since a heap at the end of their range is no sign of more beyond.
    wide = np.maximum(values - reach, lower[0]), np.minimum(values + reach, upper[-1])
    return [*layers[:-1], (lower, upper, shares - moved), (*wide, moved)]


def _overdispersion(places: FloatArray, counts: FloatArray) -> float:
    """How many times more the counts on a lattice vary than independent observations would.

    Fourth differences remove the density's shape. Each is capped, so that jumps count for little.
    """
    filled = np.bincount(places.astype(np.int64), counts)
    if len(filled) < _FEWEST_WINDOWS + 4:
        return 1.0
    variances = np.convolve(filled, _FOURTH_DIFFERENCE**2, "valid")
    squares = np.minimum(np.convolve(filled, _FOURTH_DIFFERENCE, "valid") ** 2, 9 * variances)
    # The roots keep a few large counts from deciding alone.
    weights = 1 / np.sqrt(np.maximum(variances, np.median(variances)) + 70)
    expected = weights * variances
    if not expected.any():
        return 1.0
    error = 2 * math.sqrt(expected @ expected) / expected.sum()
    return max(float(weights @ squares / expected.sum()) / (1 + error), 1.0)


@kernel
def rounding_widths(values: FloatArray, weights: FloatArray, is_tied: BoolArray) -> FloatArray:
    """For each tied value, the distance within which the others have half its weight; else 0.

    On a lattice that is the step. Where some values were rounded more coarsely than others, a
    heap reaches past its light neighbours to the next heap. The values are sorted and distinct.
    """
    widths = np.zeros(len(values))
    for i in range(len(values)):
        wanted = _COMPARABLE * min(weights[i], 1 - weights[i]) if is_tied[i] else 0.0
        below, above = i - 1, i + 1
        while wanted > 0 and (below >= 0 or above < len(values)):
            down = values[i] - values[below] if below >= 0 else math.inf
            up = values[above] - values[i] if above < len(values) else math.inf
            widths[i] = min(down, up)
            wanted -= weights[below if down < up else above]
            below, above = (below - 1, above) if down < up else (below, above + 1)
    return widths


@kernel
def bin_intervals(
    centres: FloatArray, widths: FloatArray, weights: FloatArray, nodes: FloatArray
) -> FloatArray:
    """Linear binning of weights that are each uniform on an interval, cut to fit the grid."""
    masses = np.zeros(len(nodes))
    for i in range(len(centres)):
        low = max(centres[i] - widths[i] / 2, nodes[0])
        high = min(centres[i] + widths[i] / 2, nodes[-1])
        for j in range(interval_of(nodes, low), len(nodes) - 1):
            start, end = max(low, nodes[j]), min(high, nodes[j + 1])
            mass = weights[i] * ((end - start) / (high - low) if high > low else 1.0)
            along = (start - nodes[j] + (end - start) / 2) / (nodes[j + 1] - nodes[j])
            masses[j] += mass * (1 - along)
            masses[j + 1] += mass * along
            if end == high:
                break
    return masses
