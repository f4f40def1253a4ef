"""A sample's distinct values and how often each occurs, pooled where they are too many to keep."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.sample.observations import Sample

_KEPT_TIES = 100  # this many of the most frequent values are never pooled, as they may be heaps
_BLOCK = 500  # groups summed at a time
_COUNT_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Tally:
    """Sorted values with their probabilities.

    Attributes
    ----------
    repeats
        How often each value was observed. Weights count as repetitions only if all are counts.
    size
        The sample's size.
    collision
        The chance that two draws are equal: the sum of the distinct values' squared probabilities.
        Its inverse is the effective sample size if repeats carry no information.
    is_pooled
        Whether neighbouring values were merged into groups. A group's value is then its mean, and
        its `repeats` is the largest among its members.
    """

    values: FloatArray
    probabilities: FloatArray
    repeats: FloatArray
    size: float
    collision: float
    is_pooled: bool = False

    @classmethod
    def of(cls, sample: Sample, most: int | None = None) -> "Tally":
        """The tally of a univariate sample, pooled if it has over `most` distinct values."""
        if sample.weights is None:
            values = np.sort(sample.points)
            is_first = np.append(True, values[1:] != values[:-1])
            if is_first.all():
                repeats = np.broadcast_to(1.0, len(values))  # takes no memory
            else:
                values = values[is_first]
                repeats = _run_lengths(is_first)
            weights, unit = repeats, 1 / len(sample.points)
        else:
            order = np.argsort(sample.points)
            values = sample.points[order]
            is_first = np.append(True, values[1:] != values[:-1])
            values, weights, unit = values[is_first], sample.weights[order], 1.0
            del order
            weights = np.add.reduceat(weights, np.flatnonzero(is_first))
            repeats = _run_lengths(is_first)
            if _are_counts(sample.weights, sample.size):
                repeats = np.rint(weights * sample.size)
        return cls._of_weights(values, weights, unit, repeats, sample.size, most)

    @classmethod
    def merged(
        cls, parts: Sequence["Tally"], shares: FloatArray, size: float, most: int
    ) -> "Tally":
        """The tally of a sample whose parts hold these shares of its probability."""
        values, homes = np.unique(np.concatenate([p.values for p in parts]), return_inverse=True)
        scaled = [part.probabilities * share for part, share in zip(parts, shares, strict=True)]
        weights = np.bincount(homes, np.concatenate(scaled)).astype(float)
        repeats = np.bincount(homes, np.concatenate([part.repeats for part in parts]))
        whole = cls._of_weights(values, weights, 1.0, repeats.astype(float), size, most)
        if not any(part.is_pooled for part in parts):
            return whole
        # Ties within a part are all known. Ties between parts are known only for unpooled values.
        within = float(shares**2 @ np.array([part.collision for part in parts]))
        between = float(weights @ weights - sum(masses @ masses for masses in scaled))
        return cls(whole.values, whole.probabilities, whole.repeats, size, within + between, True)

    @classmethod
    def _of_weights(
        cls,
        values: FloatArray,
        weights: FloatArray,
        unit: float,
        repeats: FloatArray,
        size: float,
        most: int | None,
    ) -> "Tally":
        collision = float(np.einsum("i,i", weights, weights)) * unit**2
        if most is None or len(values) <= most:
            return cls(values, weights * unit, np.array(repeats), size, collision)
        frequent = _most_frequent(repeats)
        starts = np.union1d(group_starts(values, most // 4), [*frequent, *(frequent + 1)])
        starts = starts[starts < len(values)].astype(np.int64)
        means, masses = pooled(values, weights, starts)
        most_repeats = np.maximum.reduceat(repeats, starts)
        return cls(means, masses * unit, most_repeats, size, collision, True)


def group_starts(values: FloatArray, count: int) -> IntArray:
    """Cut sorted values into at most `count` groups, each narrow both in rank and in value.

    The groups shrink towards both ends, so the extreme values stay single.
    """
    last = len(values) - 1
    angles = np.linspace(0, np.pi / 2, count // 2)
    by_rank = np.rint(np.sin(angles) ** 2 * last).astype(np.int64)
    outer = ((last // 2 + 1) ** (np.arange(40) / 39)).astype(np.int64)
    middle, spread = values[last // 2], (values[last - last // 4] - values[last // 4])
    spread = max(spread, 1e-300 * (values[last] - values[0]))
    low, high = np.arcsinh((values[[0, last]] - middle) / spread)
    by_value = values.searchsorted(
        middle + spread * np.sinh(np.linspace(low, high, count // 2 - 80))
    )
    starts = np.sort(np.concatenate([by_rank, outer, last + 1 - outer, by_value]).clip(0, last))
    return starts[np.append(True, starts[1:] > starts[:-1])]


def pooled(
    values: FloatArray, weights: FloatArray, starts: IntArray
) -> tuple[FloatArray, FloatArray]:
    """The mean and the total weight of each group of sorted values."""
    masses = np.add.reduceat(weights, starts)
    stops = np.append(starts[1:], len(values))
    sums = np.empty(len(starts))
    for first in range(0, len(starts), _BLOCK):  # so that the products take little memory
        block = slice(first, first + _BLOCK)
        run = slice(starts[first], stops[block][-1])
        with np.errstate(over="ignore", invalid="ignore"):
            sums[block] = np.add.reduceat(values[run] * weights[run], starts[block] - run.start)
    # Clipping to the group's range repairs an overflow, and returns a lone value exactly.
    return np.fmax(np.fmin(sums / masses, values[stops - 1]), values[starts]), masses


def _run_lengths(is_first: np.ndarray) -> FloatArray:
    if 2 * (count := np.count_nonzero(is_first)) < len(is_first):
        return np.diff(np.flatnonzero(is_first), append=len(is_first)).astype(float)
    # Where ties are few, counting just them takes less memory.
    later, lengths = np.flatnonzero(~is_first), np.ones(count)
    later -= np.arange(1, len(later) + 1)
    np.add.at(lengths, later, 1.0)
    return lengths


def _are_counts(probabilities: FloatArray, size: float) -> bool:
    def are_whole(counts: FloatArray) -> bool:
        return bool((np.abs(counts - np.rint(counts)) <= _COUNT_ROUNDING * counts).all())

    return are_whole(probabilities[:100] * size) and are_whole(probabilities * size)


def _most_frequent(repeats: FloatArray) -> IntArray:
    """The indices of the most repeated values, without those whose count equals the cut-off."""
    tied = np.flatnonzero(repeats > 1)
    if len(tied) <= _KEPT_TIES:
        return tied
    counts = repeats[tied]
    return tied[counts > np.partition(counts, -_KEPT_TIES)[-_KEPT_TIES]]
