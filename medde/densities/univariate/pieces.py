"""Compiled formulas for a density f of which f^ρ, with ρ = α - 1, is piecewise linear.

At ρ = 0 it is log f that is piecewise linear. F is the CDF.
"""

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.model.segments import (
    end_shares,
    finite_drop,
    log_add,
    log_mean_height,
    log_power_mean,
    mean_log_height,
    moments,
)
from medde.sample.binning import interval_of


class Pieces(NamedTuple):
    """A normalised density: log f at both ends of each piece, and the log CDF at the edges."""

    edges: FloatArray
    left: FloatArray
    right: FloatArray
    log_below: FloatArray
    rho: float


@kernel
def normalised(edges: FloatArray, left: FloatArray, right: FloatArray, rho: float) -> Pieces:
    """The pieces with these log densities at their ends, rescaled to mass one."""
    count = len(left)
    log_below = np.empty(count + 1)
    log_below[0] = -np.inf
    for j in range(count):
        log_mass = math.log(edges[j + 1] - edges[j]) + log_mean_height(left[j], right[j], rho)
        log_below[j + 1] = log_add(log_below[j], log_mass)
    log_total, left, right = log_below[count], left.copy(), right.copy()
    for j in range(count):  # a loop compiles much faster than array arithmetic
        left[j] -= log_total
        right[j] -= log_total
        log_below[j + 1] -= log_total
    return Pieces(edges, left, right, log_below, rho)


def mirrored(pieces: Pieces) -> Pieces:
    """The density of -X, whose lower tail is the upper tail of X."""
    edges, left, right = -pieces.edges[::-1], pieces.right[::-1].copy(), pieces.left[::-1].copy()
    return normalised(edges, left, right, pieces.rho)


@kernel
def log_height(pieces: Pieces, j: int, x: float) -> float:
    """log f at a point of piece j."""
    start, end = pieces.edges[j], pieces.edges[j + 1]
    before, after = (x - start) / (end - start), (end - x) / (end - start)
    return log_power_mean(pieces.left[j], pieces.right[j], after, before, pieces.rho)


@kernel
def log_mass_below(pieces: Pieces, x: float) -> float:
    """log F at any x."""
    if x <= pieces.edges[0]:
        return -np.inf
    if x >= pieces.edges[-1]:
        return 0.0
    j = interval_of(pieces.edges, x)
    height = log_mean_height(pieces.left[j], log_height(pieces, j, x), pieces.rho)
    return log_add(pieces.log_below[j], math.log(x - pieces.edges[j]) + height)


@kernel
def log_densities(pieces: Pieces, x: FloatArray) -> FloatArray:
    """log f within the support. At a jump it takes the higher side."""
    result = np.empty(len(x))
    for i in range(len(x)):
        j = interval_of(pieces.edges, x[i])
        result[i] = log_height(pieces, j, x[i])
        if j > 0 and x[i] == pieces.edges[j]:
            result[i] = max(result[i], pieces.right[j - 1])
    return result


@kernel
def log_lower_tails(pieces: Pieces, x: FloatArray) -> FloatArray:
    """log F."""
    result = np.empty(len(x))
    for i in range(len(x)):
        result[i] = log_mass_below(pieces, x[i])
    return result


@kernel
def quantiles(pieces: Pieces, q: FloatArray) -> FloatArray:
    """The inverse of F, for 0 < q < 1.

    Within a piece f^α is linear in the probability. That gives f at the quantile. Its distance from
    an edge is then the probability between them, divided by the mean density there.
    """
    result = np.empty(len(q))
    for i in range(len(q)):
        log_q = math.log(q[i])
        j = interval_of(pieces.log_below, log_q)
        log_before = log_q + math.log(-math.expm1(pieces.log_below[j] - log_q))
        log_after = log_q + math.log(math.expm1(pieces.log_below[j + 1] - log_q))
        odds = math.exp(log_before - log_after)
        before, after = 1 / (1 + 1 / odds), 1 / (1 + odds)
        height = log_power_mean(pieces.left[j], pieces.right[j], after, before, pieces.rho + 1)
        start, end = pieces.edges[j], pieces.edges[j + 1]
        from_start = math.exp(log_before - log_mean_height(pieces.left[j], height, pieces.rho))
        from_end = math.exp(log_after - log_mean_height(height, pieces.right[j], pieces.rho))
        result[i] = start + from_start if from_start <= from_end else end - from_end
    return result


@kernel
def mean_and_std(pieces: Pieces) -> tuple[float, float]:
    """The mean and standard deviation, by the law of total variance over the pieces.

    The sums are in units of the support's width.
    """
    edges = pieces.edges
    origin, unit = edges[interval_of(pieces.log_below, math.log(0.5))], edges[-1] - edges[0]
    total = mean = squares = 0.0
    for j in range(len(edges) - 1):
        a, b = pieces.left[j], pieces.right[j]
        zeroth, first, second = moments(finite_drop(a, b, pieces.rho), pieces.rho, 1.0)
        mass = zeroth * math.exp(max(a, b) + math.log(edges[j + 1] - edges[j]))
        if mass > 0:
            width, offset = (edges[j + 1] - edges[j]) / unit, first / zeroth
            peak, direction = (edges[j], 1.0) if a >= b else (edges[j + 1], -1.0)
            shift = (peak - origin) / unit + direction * width * offset - mean
            squares += mass * width**2 * (second / zeroth - offset**2)
            squares += mass * shift**2 * total / (total + mass)
            total += mass
            mean += shift * mass / total
    return origin + unit * mean, unit * math.sqrt(squares / total)


@kernel
def entropy(pieces: Pieces) -> float:
    """-∫ f log f."""
    total = 0.0
    for j in range(len(pieces.left)):
        a, b, width = pieces.left[j], pieces.right[j], pieces.edges[j + 1] - pieces.edges[j]
        mass = math.exp(math.log(width) + log_mean_height(a, b, pieces.rho))
        if mass > 0:
            total -= mass * mean_log_height(a, b, pieces.rho)
    return total


@kernel
def integrated_lower_tails(pieces: Pieces, x: FloatArray) -> FloatArray:
    """∫ F from the support's start to points within it."""
    at_edges = np.zeros(len(pieces.edges))
    for j in range(len(pieces.left)):
        at_edges[j + 1] = at_edges[j] + _integrated_within(pieces, j, pieces.edges[j + 1])
    result = np.empty(len(x))
    for i in range(len(x)):
        j = interval_of(pieces.edges, x[i])
        result[i] = at_edges[j] + _integrated_within(pieces, j, x[i])
    return result


@kernel
def _integrated_within(pieces: Pieces, j: int, x: float) -> float:
    """∫ F from the start of piece j to x."""
    width = x - pieces.edges[j]
    near_start, _ = end_shares(pieces.left[j], log_height(pieces, j, x), pieces.rho)
    return width * (math.exp(pieces.log_below[j]) + width * near_start)
