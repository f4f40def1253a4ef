"""Deal a univariate sample into folds, and bin each fold once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.resampling.samples import has_counts, resample_size
from medde.sample.binning import bin_linearly
from medde.sample.observations import Sample
from medde.sample.ties import bin_intervals, rounding_widths

_MOST_DEALT = 10**7  # repetitions dealt one by one; beyond this, folds are equal enough by chance


@dataclass(frozen=True, eq=False)
class Fold:
    """The observations outside a fold, which `discretise` takes as data, and those in it.

    Attributes
    ----------
    nodes
        The grid, which covers all folds.
    bounds, training
        The range of the observations outside the fold, and their probabilities on the nodes.
    held_out
        The fold's own observations on the nodes, as shares of the whole sample, with each tied
        value spread over the interval that it stands for.
    """

    nodes: FloatArray
    bounds: tuple[float, float]
    training: FloatArray
    held_out: FloatArray

    def binned(self, nodes: FloatArray) -> FloatArray:
        """The training probabilities on a run of the nodes that encloses `bounds`."""
        first = self.nodes.searchsorted(nodes[0])
        return self.training[first : first + len(nodes)].copy()

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """The training quantiles, to the nearest node."""
        places = np.cumsum(self.training).searchsorted(levels)
        return np.clip(self.nodes.take(places, mode="clip"), *self.bounds)


@dataclass(frozen=True, eq=False)
class Deal:
    """A sample's distinct values, the width that each stands for, and who holds their weight.

    Fold k holds `masses[k]` of the probability at `values[places[k]]`.
    """

    values: FloatArray
    widths: FloatArray
    places: list[IntArray]
    masses: list[FloatArray]

    def on(self, nodes: FloatArray) -> list[Fold]:
        """The folds, binned on a grid."""
        hands = list(zip(self.places, self.masses, strict=True))
        binned = np.array([bin_linearly(self.values[at], mass, nodes) for at, mass in hands])
        ends = self.values[[(at.min(), at.max()) for at in self.places]]
        folds = []
        for k, (at, mass) in enumerate(hands):
            training, reach = np.delete(binned, k, axis=0).sum(axis=0), np.delete(ends, k, axis=0)
            held_out = bin_intervals(self.values[at], self.widths[at], mass, nodes)
            bounds = float(reach.min()), float(reach.max())
            folds.append(Fold(nodes, bounds, training / training.sum(), held_out))
        return folds


def observation_count(sample: Sample) -> int:
    """How many observations there are to deal: repetitions for counts, else rows."""
    return resample_size(sample) if has_counts(sample) else len(sample.points)


def deal(sample: Sample, count: int, rng: Generator) -> Deal:
    """Share the observations at random among `count` folds of nearly equal size.

    The deal depends neither on the rows' order, nor on the units or the direction of the axis.
    Whole-number weights are dealt as repetitions. Any other weight goes with its row.
    """
    total = observation_count(sample)
    if count > total:
        raise ValueError(f"cv must be at most the number of observations, {total}, not {count}.")
    values, probabilities = sample.distinct()
    direction = 1 if _leans_right(values, probabilities) else -1
    if has_counts(sample):
        repeats = np.rint(probabilities * sample.size).astype(np.int64)
        places, masses = _deal_repetitions(repeats, direction, count, rng)
    else:
        rows = values.searchsorted(sample.points)
        order = np.lexsort((sample.probabilities, direction * rows))
        hands = [order[hand] for hand in _hands(total, count, rng)]
        repeats = np.bincount(rows)
        places, masses = [rows[at] for at in hands], [sample.probabilities[at] for at in hands]
    return Deal(values, rounding_widths(values, probabilities, repeats > 1), places, masses)


def _leans_right(values: FloatArray, probabilities: FloatArray) -> bool:
    """The sign of the skewness, which tells a sample from its mirror image."""
    deviations = (values - values[0]) / (values[-1] - values[0])
    deviations -= probabilities @ deviations
    return bool(probabilities @ (deviations * deviations * deviations) >= 0)


def _hands(total: int, count: int, rng: Generator) -> list[IntArray]:
    """The sorted positions that each fold gets."""
    return [np.sort(hand) for hand in np.array_split(rng.permutation(total), count)]


def _deal_repetitions(
    repeats: IntArray, direction: int, count: int, rng: Generator
) -> tuple[list[IntArray], list[FloatArray]]:
    order, total = np.arange(len(repeats))[::direction], int(repeats.sum())
    if total > max(_MOST_DEALT, 2 * len(repeats)):
        shares = rng.multinomial(repeats[order], np.full(count, 1 / count)).T
        return [order[row > 0] for row in shares], [row[row > 0] / total for row in shares]
    deck = np.repeat(order, repeats[order])
    places = [deck[hand] for hand in _hands(total, count, rng)]
    return places, [np.full(len(at), 1 / total) for at in places]
