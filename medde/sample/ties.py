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

_HEAP_RATIO = 6  # to other counts. Geometric repeats and Zipf's law stay below it.
_NEIGHBOURS = 20  # on each side, with which a heap is compared
_MOST_ATOMS = 4
_LEAST_FLOOR = 0.1  # of the sample
_AROUND = 5  # cells on each side, whose median count is the usual one
_SPARSEST = 30  # steps between neighbours, beyond which rounding cannot explain ties
_CLEAR_EXCESS = 3.0  # standard errors, about what a peak needs to be worth its knots
_CLEAR_PATTERN = 4.0  # standard errors: more, since hundreds of patterns are tried
_PERIODS = (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 16, 20, 24, 25, 30, 50, 60, 100)
_FEWEST_FLOATS = 100  # in a cell, or the rounding was the computer's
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
    heaps = _towering(repeats)
    # Among many heaps, only a floor or a cap is an atom.
    atoms = heaps if len(heaps) <= _MOST_ATOMS else np.intersect1d(heaps, [0, len(values) - 1])
    is_atom[atoms] = len(values) - len(atoms) >= 2
    counts = np.where(is_atom, 0, tally.probabilities * tally.size)
    cells = None if tally.is_pooled else _cells(values, counts, (repeats > 1) & ~is_atom)
    if cells is None:
        layers = [(values, values, np.ones(len(values)))]
        if len(rounded := heaps[~is_atom[heaps]]) > 2:
            excess, reach = np.zeros((2, len(values)))
            gaps = np.diff(values[rounded])
            excess[rounded] = 1
            reach[rounded] = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1])) / 2
            layers = _with_excess_spread(layers, values, excess, reach)
        return _stacked(is_atom, layers, _kish(tally, heaps), 0.0)
    lower, upper, places = cells
    layers, widths = [(lower, upper, np.ones(len(values)))], upper - lower
    excess, period = _periodic_heaps(places, counts)
    if period:
        layers = _with_excess_spread(layers, values, excess, period * widths / 2)
    excess, strides = _scattered_heaps(places, counts * layers[0][2])
    # A few that stand out may be true peaks, unless the data are heaped anyway.
    if np.count_nonzero(np.diff(excess > 0)) > (0 if period else 2 * _MOST_ATOMS):
        layers = _with_excess_spread(layers, values, excess, strides * widths / 2)
    duplication = _overdispersion(places[~is_atom], (counts * layers[0][2])[~is_atom])
    return _stacked(is_atom, layers, duplication, float(np.median(widths)))


_Layer = tuple[FloatArray, FloatArray, FloatArray]


def _stacked(is_atom: BoolArray, layers: list[_Layer], duplication: float, step: float) -> Ties:
    lower, upper, shares = np.stack(layers, axis=1)
    return Ties(is_atom, lower, upper, shares, duplication, step)


def _towering(repeats: FloatArray) -> IntArray:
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
    # A floor or a cap need not, if it is by far the most frequent value.
    runner_up = np.partition(repeats, -2)[-2]
    dominates = repeats[frequent] >= max(2 * runner_up, _LEAST_FLOOR * repeats.sum())
    return frequent[stands_out | (dominates & np.isin(frequent, [0, len(repeats) - 1]))]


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
    beside_tie &= gaps > _FEWEST_FLOATS * np.spacing(np.abs(values[1:]))
    if not beside_tie.any():
        return None
    step = _lattice_step(gaps, beside_tie)
    varies_slowly = not step and _vary_slowly(gaps, is_tied)
    if not (step or varies_slowly):
        step = _sparse_step(gaps[beside_tie])
    if step:
        strides = np.rint(np.minimum(gaps / step, 1e9))
        reaches = np.where(strides <= 1, gaps, step) / 2  # so that neighbours leave no crack
        below, above = np.append(step / 2, reaches), np.append(reaches, step / 2)
    elif varies_slowly:
        strides, halves = np.ones(len(gaps)), np.concatenate([gaps[:1], gaps, gaps[-1:]]) / 2
        reach = rounding_widths(values, counts / counts.sum(), is_tied)
        below, above = np.minimum(halves[:-1], reach), np.minimum(halves[1:], reach)
    else:
        return None
    return values - below, values + above, np.append(0, np.cumsum(strides))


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


def _sparse_step(gaps: FloatArray) -> float:
    """The shortest gap, if all are its multiples, as on a lattice whose cells are mostly empty."""
    multiples = gaps / gaps.min()
    is_lattice = len(gaps) > 3 and np.abs(multiples - np.rint(multiples)).max() < 0.01
    return float(gaps.min()) if is_lattice and np.median(multiples) < _SPARSEST else 0.0


def _vary_slowly(gaps: FloatArray, is_tied: BoolArray) -> bool:
    """Whether most tied values have like gaps on both sides, as logarithms of counts have."""
    before, after = gaps[:-1][is_tied[1:-1]], gaps[1:][is_tied[1:-1]]
    are_even = np.maximum(before, after) < _EVEN_RATIO * np.minimum(before, after)
    return len(are_even) > 3 and are_even.mean() >= 0.5


def _is_above(counts: FloatArray, others: FloatArray, errors: float) -> BoolArray:
    """Whether counts exceed others by so many standard errors, and by a fifth."""
    return counts - others > np.maximum(errors * np.sqrt(np.abs(counts + others)), others / 5)


def _scattered_heaps(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each count's share in excess of those around it, and over how many cells to spread it."""
    filled, homes = _on_lattice(places, counts)
    # Beyond an end the counts stay level, so that a steady rise towards it is no heap.
    ends = np.minimum(filled[[0, -1]], 3 * filled[[min(1, len(filled) - 1), -min(2, len(filled))]])
    padded = np.concatenate([np.full(_AROUND, ends[0]), filled, np.full(_AROUND, ends[1])])
    usual = np.median(sliding_window_view(padded, 2 * _AROUND + 1)[homes], axis=1)
    is_heap = _is_above(counts, 1.5 * usual, _CLEAR_EXCESS)
    excess = np.where(is_heap, 1 - usual / np.maximum(counts, 1e-300), 0)
    return excess, np.clip(2 * counts / np.maximum(usual, 1), 0, len(filled) / 8)


def _on_lattice(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, IntArray]:
    """The counts of all cells, with long empty stretches shortened, and each value's cell."""
    homes = np.append(0, np.cumsum(np.diff(places).clip(max=2 * _AROUND))).astype(np.int64)
    return np.bincount(homes, counts).astype(float), homes


def _periodic_heaps(places: FloatArray, counts: FloatArray) -> tuple[FloatArray, int]:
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


def _with_excess_spread(
    layers: list[_Layer], values: FloatArray, excess: FloatArray, reach: FloatArray
) -> list[_Layer]:
    """Move these shares of the values' own cells to a new layer of wider cells."""
    (lower, upper, shares), *others = layers
    # No wider than the data, since a heap at the end of their range is no sign of more beyond.
    wide = np.maximum(values - reach, lower[0]), np.minimum(values + reach, upper[-1])
    return [(lower, upper, shares * (1 - excess)), *others, (*wide, shares * excess)]


def _overdispersion(places: FloatArray, counts: FloatArray) -> float:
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
