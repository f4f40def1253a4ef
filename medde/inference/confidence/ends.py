"""Widen bootstrap limits to allow for the tails beyond the data, which no resample contains.

A fit that stops at the extreme observations misses the tail beyond them. So does every resample.
That matters most for the spread of a long tail, and for a mode at the edge of the support.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import AccuracyWarning, SolverError, raising_on_inaccuracy
from medde.inference.confidence.intervals import Interval, with_limits
from medde.sample.observations import Sample

_OUTERMOST = 5  # the mean excess of this many extreme observations predicts the next one


def beyond_the_data(
    interval: Interval, fit: Any, sample: Sample, value_for: Callable[[Sample], FloatArray]
) -> Interval:
    """The interval, widened at each end of the data at which the fit stops.

    `sample` has its ties pooled, and `value_for` fits a sample and applies the functional.
    """
    if sample.dim > 1 or not hasattr(fit, "support"):
        return interval
    sides = [side for side in (0, 1) if fit.support()[side] == sample.bounds[side]]
    changes = [np.zeros(np.shape(interval.estimate)), *_changes(interval, sample, sides, value_for)]
    # With confidence `level`, at most `unseen / n` of the probability lies beyond each end.
    unseen = -math.log1p(-interval.level)
    limits = [
        _moved(interval.lower, interval.estimate, unseen * np.min(changes, axis=0)),
        _moved(interval.upper, interval.estimate, unseen * np.max(changes, axis=0)),
    ]
    for side in sides:
        outward = np.maximum if side else np.minimum
        edge = _furthest_edge(sample, side, interval.level)
        is_at_end = _piles_up(interval, sample.bounds[side])
        limits[side] = np.where(is_at_end, outward(limits[side], edge), limits[side])
    return with_limits(interval, *limits)


def _changes(
    interval: Interval, sample: Sample, sides: list[int], value_for: Callable[[Sample], FloatArray]
) -> Iterator[FloatArray]:
    """How one more observation, just beyond each of these ends, changes the estimate."""
    for side in sides:
        *outer, inner = _from_the_end(sample, side, _OUTERMOST + 1)
        point = outer[0] + np.mean(np.subtract(outer, inner))
        if point == outer[0] or not math.isfinite(point):
            continue
        counts = np.append(sample.probabilities * sample.size, 1.0)
        points, size = np.append(sample.points, point), sample.size + 1
        try:
            with raising_on_inaccuracy():
                value = value_for(replace(sample, points=points, weights=counts / size, size=size))
        except (ValueError, SolverError, AccuracyWarning):
            continue  # the estimator rejects the point, for example as outside a given support
        with np.errstate(invalid="ignore"):
            yield np.nan_to_num(value - interval.estimate, posinf=0.0, neginf=0.0)


def _moved(limit: FloatArray, estimate: FloatArray, error: FloatArray) -> FloatArray:
    """Widen a limit by an independent error, adding the two in quadrature."""
    with np.errstate(invalid="ignore"):
        moved = estimate + np.sign(error) * np.hypot(limit - estimate, error)
    return np.where(error == 0, limit, moved)


def _piles_up(interval: Interval, end: float) -> Any:
    """Whether at least (1 - level) / 2 of the replicates equal the extreme observation `end`."""
    return np.mean(interval.replicates == end, axis=0) >= (1 - interval.level) / 2


def _furthest_edge(sample: Sample, side: int, level: float) -> float:
    """A confidence limit for the edge of the support, assuming a density that is flat near it.

    The gap from the edge to the nearest observation exceeds the sum of the next k gaps with
    probability 2^-k.
    """
    outermost = _from_the_end(sample, side, 1 + math.ceil(-math.log2(1 - level)))
    return float(outermost[0] + (outermost[0] - outermost[-1]))


def _from_the_end(sample: Sample, side: int, count: int) -> FloatArray:
    """The `count` outermost observations, from the outside in. Tied values are repeated."""
    inwards = slice(None, None, -1 if side else 1)
    ranks = np.cumsum(sample.probabilities[inwards]) * sample.size
    places = ranks.searchsorted(np.arange(1, count) + 0.5).clip(max=len(ranks) - 1)
    return sample.points[inwards][np.append(0, places)]
