"""Split a univariate sample into folds, and bin each fold once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.resampling.samples import has_counts, resample_size
from medde.sample.binning import bin_linearly
from medde.sample.observations import Sample
from medde.sample.rounding import bin_intervals
from medde.sample.tally import Tally
from medde.sample.ties import Ties, read_ties

_MOST_DEALT = 10**7  # above this many repetitions, folds are multinomial and so nearly equal
_MOST_BINS = 2 * 10**7  # folds times nodes, each of which takes 32 bytes


@dataclass(frozen=True, eq=False)
class Fold:
    """One fold's training data, in the form that `discretise` takes, and its held-out data.

    Attributes
    ----------
    nodes
        The grid, which covers all folds.
    bounds, training
        The range of the observations outside the fold, and their probabilities on the nodes.
    held_out
        The fold's own observations on the nodes, as shares of the whole sample, with each rounded
        value spread over the interval that it stands for. Atoms are left out, since they would
        reward a spike without limit.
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
    """A split into folds: a sample's distinct values, their ties, and their weight in each fold.

    Fold k holds `masses[k]` of the probability at `values[places[k]]`.
    """

    tally: Tally
    ties: Ties
    places: list[IntArray]
    masses: list[FloatArray]

    def on(self, nodes: FloatArray) -> list[Fold]:
        """The folds, binned on a grid."""
        if len(self.places) * len(nodes) > _MOST_BINS:
            raise ValueError(
                f"{len(self.places):,} folds on {len(nodes):,} nodes are beyond the limit of "
                f"{_MOST_BINS:,} for their product. Use fewer folds, such as cv=10."
            )
        values, hands = self.tally.values, list(zip(self.places, self.masses, strict=True))
        binned = np.array([bin_linearly(values[at], mass, nodes) for at, mass in hands])
        training = _of_the_others(np.add, binned, 0.0)
        lows = _of_the_others(np.minimum, values[[at.min() for at in self.places]], np.inf)
        highs = _of_the_others(np.maximum, values[[at.max() for at in self.places]], -np.inf)
        training /= training.sum(axis=1, keepdims=True)
        return [
            Fold(nodes, (float(low), float(high)), row, self._held_out(*hand, nodes))
            for low, high, row, hand in zip(lows, highs, training, hands, strict=True)
        ]

    def _held_out(self, at: IntArray, masses: FloatArray, nodes: FloatArray) -> FloatArray:
        lower, upper = self.ties.lower[:, at].ravel(), self.ties.upper[:, at].ravel()
        weights = (self.ties.shares[:, at] * masses * ~self.ties.is_atom[at]).ravel()
        return bin_intervals(lower + (upper - lower) / 2, upper - lower, weights, nodes)


def _of_the_others(operation: np.ufunc, rows: FloatArray, neutral: float) -> FloatArray:
    """For each row, the operation over all the other rows, in linear time."""
    result = np.full_like(rows, neutral)
    operation.accumulate(rows[:-1], out=result[1:])
    operation(result[:-1], operation.accumulate(rows[:0:-1])[::-1], out=result[:-1])
    return result


def observation_count(sample: Sample) -> int:
    """How many observations there are to split: the total for counts, or else the rows."""
    return resample_size(sample) if has_counts(sample) else len(sample.points)


def deal(sample: Sample, count: int, rng: Generator) -> Deal:
    """Share the observations at random among `count` folds of nearly equal size.

    Repeats of one observation stay in one fold, or a spike on them would predict well. The split
    depends neither on the rows' order, nor on the units or the direction of the axis.
    """
    total = observation_count(sample)
    if count > total:
        raise ValueError(f"cv must be at most the number of observations, {total}, not {count}.")
    tally = Tally.of(sample)
    ties = read_ties(tally)
    # How many separate observations each value stands for.
    is_repeated = (ties.lower == ties.upper).all(axis=0) & ~ties.is_atom
    cards = np.where(is_repeated, 1, np.maximum(np.rint(tally.repeats / ties.duplication), 1))
    if cards.sum() < count:
        cards = tally.repeats
    direction = 1 if _leans_right(tally.values, tally.probabilities) else -1
    places, counts = _deal_cards(cards.astype(np.int64), direction, count, rng)
    worth = tally.probabilities / cards
    return Deal(tally, ties, places, [worth[at] * n for at, n in zip(places, counts, strict=True)])


def _leans_right(values: FloatArray, probabilities: FloatArray) -> bool:
    """The sign of the skewness, which tells a sample from its mirror image."""
    deviations = (values - values[0]) / (values[-1] - values[0])
    deviations -= probabilities @ deviations
    return bool(probabilities @ (deviations * deviations * deviations) >= 0)


def _deal_cards(
    cards: IntArray, direction: int, count: int, rng: Generator
) -> tuple[list[IntArray], list[IntArray]]:
    """For each fold, the values that it gets and how many observations (`cards`) of each."""
    order, total = np.arange(len(cards))[::direction], int(cards.sum())
    if total > max(_MOST_DEALT, 2 * len(cards)):
        hands = rng.multinomial(cards[order], np.full(count, 1 / count)).T
        return [order[hand > 0] for hand in hands], [hand[hand > 0] for hand in hands]
    deck = np.repeat(order, cards[order])
    places = [deck[np.sort(hand)] for hand in np.array_split(rng.permutation(total), count)]
    return places, [np.ones_like(at) for at in places]
