"""The CDF of a smoothed density as a polynomial on each cell of a lattice.

The direct convolution visits every nearby piece for every point. This table is made once, and then
a point costs one polynomial. It is the fast Gauss transform (Greengard and Strain 1991): the
moments of the density in each cell give the Taylor coefficients in the cells around it.

Lengths are in bandwidths. The expansion's error is absolute, not relative. So the functions return
NaN in the far tails, which are left to the direct convolution.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.densities.univariate.pieces import Pieces, log_lower_tails, quantiles
from medde.model.segments import log_power_mean
from medde.sample.binning import interval_of

_CELL = 0.5
_TERMS = 20  # of the Taylor series. The next term is below 1e-20
_WINDOW = 20  # cells on either side, beyond which the Gaussian is below 1e-22
_LEAST = 1e-7  # the smallest value returned. A smaller one would have under 13 correct digits
_OVERHANG = 6.0  # how far the table extends past the support. Further out, values are below _LEAST
_MOST_CELLS = 2048  # on either side of the median
_MOST_VARIATION = 4.0  # the largest change in log f over one application of Gauss's rule
_NEGLIGIBLE_LOG_MASS = -60.0
_MOST_NEWTON_STEPS = 60
_NODES, _WEIGHTS = np.array(np.polynomial.legendre.leggauss(12)) / 2
_NODES, _WEIGHTS = _NODES + 0.5, _WEIGHTS.copy()


class Expansion(NamedTuple):
    """Row i of `coefficients` is the CDF's polynomial about (first + i) cells from the origin."""

    origin: float
    bandwidth: float
    first: int
    coefficients: FloatArray
    at_starts: FloatArray  # the CDF where each cell starts, and where the last ends


def count_cells(pieces: Pieces, bandwidth: float) -> float:
    """The approximate number of cells in the expansion."""
    span = float(pieces.edges[-1] - pieces.edges[0]) / bandwidth + 2 * _OVERHANG
    return min(span / _CELL, 2 * _MOST_CELLS)


def expand(pieces: Pieces, bandwidth: float) -> Expansion:
    """The expansion over the support, or over as much of it as `_MOST_CELLS` allows."""
    origin = float(quantiles(pieces, np.array([0.5]))[0])
    below, above = origin - float(pieces.edges[0]), float(pieces.edges[-1]) - origin
    first = -math.ceil(min((below / bandwidth + _OVERHANG) / _CELL, _MOST_CELLS))
    last = math.ceil(min((above / bandwidth + _OVERHANG) / _CELL, _MOST_CELLS))
    moments = _moments(pieces, origin, bandwidth, first - _WINDOW, last - first + 2 * _WINDOW + 1)
    count = last - first + 1
    coefficients = np.zeros((count, _TERMS))
    for offset, translation in enumerate(_translations()):
        coefficients += moments[offset : offset + count] @ translation
    # All the mass to the left of a cell's window counts in full.
    centred = pieces._replace(edges=pieces.edges - origin)
    before = np.exp(log_lower_tails(centred, np.array([first - _WINDOW - 0.5]) * _CELL * bandwidth))
    coefficients[:, 0] += np.cumsum(np.concatenate([before, moments[: count - 1, 0]]))
    powers = np.arange(_TERMS)
    starts, end = coefficients @ (-_CELL / 2) ** powers, coefficients[-1] @ (_CELL / 2) ** powers
    at_starts = np.maximum.accumulate(np.append(starts, end))
    return Expansion(origin, bandwidth, first, coefficients, at_starts)


@kernel
def expanded_logs(expansion: Expansion, x: FloatArray, cumulative: bool) -> FloatArray:
    """The log density or the log CDF."""
    result = np.empty(len(x))
    log_unit = 0.0 if cumulative else math.log(expansion.bandwidth)
    for i in range(len(x)):
        z, result[i] = (x[i] - expansion.origin) / expansion.bandwidth, np.nan
        position = z / _CELL - expansion.first + 0.5
        if 0 <= position < len(expansion.coefficients):
            cell = int(position)
            offset = z - (expansion.first + cell) * _CELL
            cdf, pdf = _value_and_slope(expansion.coefficients, cell, offset)
            value = min(cdf, 1.0) if cumulative else pdf
            if value >= _LEAST:
                result[i] = math.log(value) - log_unit
    return result


@kernel
def expanded_quantiles(expansion: Expansion, q: FloatArray) -> FloatArray:
    """The inverse of the CDF, by Newton's method within a cell."""
    result, at_starts = np.empty(len(q)), expansion.at_starts
    for i in range(len(q)):
        result[i] = np.nan
        if not max(at_starts[0], _LEAST) <= q[i] < at_starts[-1]:
            continue
        cell = interval_of(at_starts, q[i])
        low, high = -_CELL / 2, _CELL / 2
        offset = low + _CELL * (q[i] - at_starts[cell]) / (at_starts[cell + 1] - at_starts[cell])
        for _ in range(_MOST_NEWTON_STEPS):
            cdf, pdf = _value_and_slope(expansion.coefficients, cell, offset)
            low, high = (low, offset) if cdf > q[i] else (offset, high)
            step = (cdf - q[i]) / pdf
            if not low <= offset - step <= high:
                offset = (low + high) / 2
                continue
            offset -= step
            if abs(step) < 1e-9:  # convergence is quadratic, so the remaining error is its square
                break
        z = (expansion.first + cell) * _CELL + offset
        result[i] = expansion.origin + expansion.bandwidth * z
    return result


@kernel
def _value_and_slope(coefficients: FloatArray, cell: int, offset: float) -> tuple[float, float]:
    value = slope = 0.0
    for power in range(_TERMS - 1, -1, -1):
        value, slope = value * offset + coefficients[cell, power], slope * offset + value
    return value, slope


@cache
def _translations() -> FloatArray:
    """The matrices that turn each nearby cell's moments into Taylor coefficients, left to right.

    Entry (k, l) is what moment k adds to coefficient l. It is the (k + l)-th derivative of the
    Gaussian CDF at the distance between the cells, divided by k!·l!.
    """
    z = np.arange(_WINDOW, -_WINDOW - 1, -1) * _CELL
    derivatives = [np.array([math.erfc(-at / math.sqrt(2)) / 2 for at in z])]
    derivatives.append(np.exp(-z * z / 2) / math.sqrt(2 * math.pi))
    for order in range(1, 2 * _TERMS - 2):  # the recurrence of Hermite's polynomials
        derivatives.append(-z * derivatives[-1] - (order - 1) * derivatives[-2])
    powers = np.arange(_TERMS)
    factorials = np.cumprod(np.maximum(powers, 1.0))
    by_orders = np.array(derivatives).T[:, np.add.outer(powers, powers)]
    return np.ascontiguousarray(by_orders / np.outer(factorials, factorials))


@kernel
def _moments(pieces: Pieces, origin: float, bandwidth: float, first: int, count: int) -> FloatArray:
    """∫ f(z)·(centre - z)^k dz over each of `count` cells."""
    moments, edges, rho = np.zeros((count, _TERMS)), pieces.edges, pieces.rho
    for j in range(len(pieces.left)):
        start, end = (edges[j] - origin) / bandwidth, (edges[j + 1] - origin) / bandwidth
        lowest = min(max(start / _CELL - first + 0.5, 0.0), count)
        highest = min(max(end / _CELL - first + 1.5, 0.0), count)
        for cell in range(int(lowest), int(highest)):
            centre = (first + cell) * _CELL
            low, high = max(start, centre - _CELL / 2), min(end, centre + _CELL / 2)
            # Take the width in the data's units, which stays accurate however narrow the piece.
            a, b, width = pieces.left[j], pieces.right[j], edges[j + 1] - edges[j]
            if low > start or high < end:
                span = end - start
                a, b = (
                    log_power_mean(a, b, (end - low) / span, (low - start) / span, rho),
                    log_power_mean(a, b, (end - high) / span, (high - start) / span, rho),
                )
                width *= (high - low) / span
            if width > 0:
                a, b = a + math.log(width), b + math.log(width)
                _add_moments(a, b, centre - low, centre - high, rho, moments, cell)
    return moments


@kernel
def _add_moments(
    a: float, b: float, start: float, end: float, rho: float, moments: FloatArray, cell: int
) -> None:
    """Add an interval's moments to a cell. `a` and `b` are log(width · f) at its two ends."""
    waiting = [(a, b, start, end)]
    while waiting:
        a, b, start, end = waiting.pop()
        if max(a, b) < _NEGLIGIBLE_LOG_MASS:
            continue
        if abs(b - a) * max(1.0, abs(rho) * _MOST_VARIATION) > _MOST_VARIATION:
            half, middle = math.log(0.5), (start + end) / 2
            height = log_power_mean(a, b, 0.5, 0.5, rho)
            waiting.append((a + half, height + half, start, middle))
            waiting.append((height + half, b + half, middle, end))
            continue
        for i in range(len(_NODES)):
            t = _NODES[i]
            term = _WEIGHTS[i] * math.exp(log_power_mean(a, b, 1 - t, t, rho))
            distance = start + t * (end - start)
            for power in range(_TERMS):
                moments[cell, power] += term
                term *= distance
