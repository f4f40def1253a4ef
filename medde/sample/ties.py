"""Decide why values are tied. `density` and cross-validation both use the result.

- Values with regular gaps were *rounded*. Each stands for an interval.
- Other ties are *repeats*, as in Markov chain draws and resamples. They add no information.
- A value far more frequent than its neighbours is a *heap*. If heaps are few, they are atoms (point
  masses), such as exact zeros. If they are many, part of the data was rounded more coarsely, as
  when some ages are given to the nearest five years.
"""

from dataclasses import dataclass

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.sample.heaps import overdispersion, periodic_heaps, scattered_heaps, towering
from medde.sample.rounding import rounding_cells
from medde.sample.tally import Tally

_MOST_ATOMS = 4

_Layer = tuple[FloatArray, FloatArray, FloatArray]  # a row each of lower, upper and shares


@dataclass(frozen=True, eq=False)
class Ties:
    """What each of a tally's values stands for.

    Attributes
    ----------
    is_atom
        Whether the value is an atom.
    lower, upper, shares
        The intervals over which each value is spread. A fraction `shares[k, i]` of value i's weight
        lies between `lower[k, i]` and `upper[k, i]`. Row 0 is the value's rounding interval, which
        has no width if it was not rounded. Further rows are wider, and hold the excess of heaps.
    duplication
        The factor by which repeats overstate the number of observations outside the atoms.
    step
        The median width of the rounding intervals, or 0 if the values were not rounded.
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
    heaps = towering(repeats)
    # If heaps are many, only those at the smallest or the largest value are atoms.
    atoms = heaps if len(heaps) <= _MOST_ATOMS else np.intersect1d(heaps, [0, len(values) - 1])
    is_atom[atoms] = len(values) - len(atoms) >= 2
    counts = np.where(is_atom, 0, tally.probabilities * tally.size)
    cells = None if tally.is_pooled else rounding_cells(values, counts, (repeats > 1) & ~is_atom)
    if cells is None:
        layers = [(values, values, np.ones(len(values)))]
        if len(rounded := heaps[~is_atom[heaps]]) > 2:
            excess, reach = np.zeros((2, len(values)))
            gaps = np.diff(values[rounded])
            excess[rounded] = 1
            reach[rounded] = np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1])) / 2
            layers = _with_excess_spread(layers, [values], excess, reach)
        return _stacked(is_atom, layers, _duplication(tally, heaps), 0.0)
    lower, upper, places = cells
    layers, widths = [(lower, upper, np.ones(len(values)))], upper - lower
    excess, period = periodic_heaps(places, counts)
    if period:
        # With an even period, the interval would end in the middle of a cell. A spike beside that
        # end would then raise the likelihood. So use two intervals, shifted half a cell either way.
        shifts = (0.0,) if period % 2 else (-0.5, 0.5)
        centres = [values + shift * widths for shift in shifts]
        layers = _with_excess_spread(layers, centres, excess, period * widths / 2)
    excess, strides = scattered_heaps(places, counts * layers[0][2])
    # A few irregular heaps may be true peaks, so keep them unless there are periodic heaps too.
    if np.count_nonzero(np.diff(excess > 0)) > (0 if period else 2 * _MOST_ATOMS):
        layers = _with_excess_spread(layers, [values], excess, strides * widths / 2)
    duplication = overdispersion(places[~is_atom], (counts * layers[0][2])[~is_atom])
    return _stacked(is_atom, layers, duplication, float(np.median(widths)))


def _stacked(is_atom: BoolArray, layers: list[_Layer], duplication: float, step: float) -> Ties:
    lower, upper, shares = np.stack(layers, axis=1)
    return Ties(is_atom, lower, upper, shares, duplication, step)


def _duplication(tally: Tally, heaps: IntArray) -> float:
    """The factor by which repeats overstate the size: Σc² / Σc over the counts c outside heaps."""
    heaped = tally.probabilities[heaps]
    rest = np.delete(tally.probabilities, heaps)
    collision = tally.collision - heaped @ heaped if tally.is_pooled else rest @ rest
    return max(float(tally.size * collision / rest.sum()), 1.0)


def _with_excess_spread(
    layers: list[_Layer], centres: list[FloatArray], excess: FloatArray, reach: FloatArray
) -> list[_Layer]:
    """Move the fraction `excess` of each value's weight in row 0 to new, wider intervals."""
    (lower, upper, shares), *others = layers
    moved = shares * excess / len(centres)
    # Stay within the data's range, since a heap at its end is no evidence of values beyond it.
    wide = [
        (np.maximum(centre - reach, lower[0]), np.minimum(centre + reach, upper[-1]), moved)
        for centre in centres
    ]
    return [(lower, upper, shares * (1 - excess)), *others, *wide]
