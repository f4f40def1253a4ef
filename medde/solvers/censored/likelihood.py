"""The likelihood of censored rows, with its derivatives in the log density at the knots.

The objective is Σ weight·log P(row) + Σ weight·log f(exact value) - the total mass. With b the hat
functions of the knots, its gradient is Σ weight·E[b | row] - ∫ b·f. Its negative Hessian is the
complete-data information, ∫ b·bᵀ·f, minus the missing information, Σ weight·Cov[b | row].
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, inlined_kernel, kernel
from medde.model.segments import moments
from medde.sample.binning import binned_masses, interval_of
from medde.sample.censored.rows import Censored
from medde.solvers.censored.shape import Shape

_HIGHEST = 200.0  # on the unit scale, a step to a higher log density is rejected


class Rows(NamedTuple):
    """Distinct rows, split into the censored ones and the exact values.

    Attributes
    ----------
    cuts
        The sorted ends of all rows, from -inf to inf.
    first, stop
        The indices in `cuts` of each censored row's two ends.
    """

    lower: FloatArray
    upper: FloatArray
    weights: FloatArray
    points: FloatArray
    point_weights: FloatArray
    cuts: FloatArray
    first: IntArray
    stop: IntArray

    @classmethod
    def of(cls, rows: Censored) -> Rows:
        exact, weights = rows.is_exact, rows.probabilities
        lower, upper = rows.lower[~exact], rows.upper[~exact]
        cuts = np.concatenate([[-np.inf], rows.ends, [np.inf]])
        places = cuts.searchsorted(lower), cuts.searchsorted(upper)
        return cls(lower, upper, weights[~exact], rows.lower[exact], weights[exact], cuts, *places)

    def reaching(self, low: float, high: float) -> Rows:
        """The rows that reach outside a range: only these are affected by a change outside it."""
        kept, nothing = (self.lower < low) | (self.upper > high), np.empty(0)
        ends, places = (self.lower[kept], self.upper[kept]), (self.first[kept], self.stop[kept])
        return Rows(*ends, self.weights[kept], nothing, nothing, self.cuts, *places)


class Point(NamedTuple):
    """A shape, with the objective and its derivatives there. The last unknown is `log_cure`.

    `information` is the negative Hessian. `complete` is the complete-data information's diagonal.
    """

    shape: Shape
    objective: float
    gradient: FloatArray
    information: FloatArray
    complete: FloatArray

    @property
    def imbalance(self) -> float:
        """The 1-norm of the gradient, in units of probability."""
        return float(np.abs(self.gradient).sum())


def evaluate(rows: Rows, shape: Shape) -> Point:
    """The objective is -inf if the shape has infinite mass or makes a row impossible."""
    if not (shape.is_integrable and shape.heights.max() < _HIGHEST and shape.log_cure < _HIGHEST):
        return Point(shape, -math.inf, np.empty(0), np.empty((0, 0)), np.empty(0))
    return Point(shape, *_derivatives(*rows[:5], *shape))


@inlined_kernel
def piece_of(
    knots: FloatArray, heights: FloatArray, j: int, low: float, high: float
) -> tuple[float, float, float, float]:
    """Summarise the density on the part of segment j from `low` to `high`.

    Returns the highest log f, the mass divided by that highest f, and the mean and variance of t.
    Here t runs from 0 to 1 between the two knots.
    """
    width = knots[j + 1] - knots[j]
    rise = heights[j + 1] - heights[j]
    peak, direction = (high, -1.0) if rise > 0 else (low, 1.0)
    place, length = (peak - knots[j]) / width, (high - low) / width
    top = heights[j] * ((knots[j + 1] - peak) / width) + heights[j + 1] * place
    if length == math.inf:
        reach = 1 / abs(rise)
        return top, width * reach, place + direction * reach, reach * reach
    zeroth, first, second = moments(-abs(rise) * length, 0.0, 1.0)
    offset = first / zeroth
    variance = length * length * (second / zeroth - offset * offset)
    return top, (high - low) * zeroth, place + direction * length * offset, variance


@kernel
def _derivatives(
    lower: FloatArray,
    upper: FloatArray,
    weights: FloatArray,
    points: FloatArray,
    point_weights: FloatArray,
    knots: FloatArray,
    heights: FloatArray,
    start: float,
    end: float,
    log_cure: float,
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    count = len(knots)
    gradient, information = np.zeros(count + 1), np.zeros((count + 1, count + 1))
    whole, pieces = np.empty((count - 1, 4)), np.empty((count - 1, 4))
    complete = np.empty(count + 1)
    objective = gradient[count] = -math.exp(log_cure)
    information[count, count] = -objective
    for j in range(count - 1):
        low, high = knots[j] if j else start, knots[j + 1] if j + 2 < count else end
        _store(whole, j, piece_of(knots, heights, j, low, high))
        mass = math.exp(whole[j, 0]) * whole[j, 1]
        objective -= mass
        _add_moments(gradient, information, j, whole[j, 2], whole[j, 3], -mass, mass)
    shares, expected = binned_masses(points, point_weights, knots), np.zeros(count + 1)
    for j in range(count + 1):
        complete[j] = information[j, j]
    for j in range(count):
        gradient[j] += shares[j]
        objective += shares[j] * heights[j]
    for i in range(len(weights)):
        allow_interrupt()
        low, high = max(lower[i], start), min(upper[i], end)
        first = interval_of(knots, low)
        stop = interval_of(knots, high) + 1 if low < high else first
        top = cured = log_cure if upper[i] == math.inf else -math.inf
        for j in range(first, stop):
            if first < j < stop - 1:
                _store(pieces, j, (whole[j, 0], whole[j, 1], whole[j, 2], whole[j, 3]))
            else:
                near, far = knots[j] if j > first else low, knots[j + 1] if j + 1 < stop else high
                _store(pieces, j, piece_of(knots, heights, j, near, far))
            top = max(top, pieces[j, 0])
        if top == -math.inf:
            return top, gradient, information, complete
        log_mass = _add_row(
            gradient, information, expected, pieces, first, stop, top, cured, weights[i]
        )
        objective += weights[i] * log_mass
    for j in range(count + 1):
        for k in range(j):
            information[j, k] = information[k, j]
    return objective, gradient, information, complete


@inlined_kernel
def _store(table: FloatArray, j: int, piece: tuple[float, float, float, float]) -> None:
    table[j, 0], table[j, 1], table[j, 2], table[j, 3] = piece


@inlined_kernel
def _add_moments(
    means: FloatArray,
    squares: FloatArray,
    j: int,
    t: float,
    variance: float,
    to_means: float,
    to_squares: float,
) -> None:
    """Add multiples of E[b] and of the upper triangle of E[b·bᵀ] for a piece of segment j."""
    means[j] += to_means * (1 - t)
    means[j + 1] += to_means * t
    squares[j, j] += to_squares * ((1 - t) * (1 - t) + variance)
    squares[j, j + 1] += to_squares * (t * (1 - t) - variance)
    squares[j + 1, j + 1] += to_squares * (t * t + variance)


@inlined_kernel
def _add_row(
    gradient: FloatArray,
    information: FloatArray,
    expected: FloatArray,
    pieces: FloatArray,
    first: int,
    stop: int,
    top: float,
    cured: float,
    weight: float,
) -> float:
    """Add the terms of a row that consists of these pieces, and return its log probability."""
    total = never = math.exp(cured - top) if cured > -math.inf else 0.0
    for j in range(first, stop):
        pieces[j, 1] *= math.exp(pieces[j, 0] - top)
        total += pieces[j, 1]
    expected[first] = 0.0
    for j in range(first, stop):
        share, expected[j + 1] = pieces[j, 1] / total, 0.0
        _add_moments(expected, information, j, pieces[j, 2], pieces[j, 3], share, -weight * share)
    never, last = never / total, len(gradient) - 1
    for j in range(first, stop + 1):
        weighted = weight * expected[j]
        gradient[j] += weighted
        information[j, last] += weighted * never
        for k in range(j, stop + 1):
            information[j, k] += weighted * expected[k]
    gradient[last] += weight * never
    information[last, last] -= weight * never * (1 - never)
    return top + math.log(total)
