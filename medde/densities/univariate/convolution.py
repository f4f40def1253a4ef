"""A piecewise density convolved with a Gaussian, in logarithms, accurate far into the tails.

With z = (y - x) / bandwidth, the density at x is ∫ f(y) φ(z) dy / bandwidth and the CDF is ∫ f(y)
Φ(-z) dy. A log-linear piece has a closed form. Any other piece is halved until Gauss's rule is
exact on it, skipping negligible parts. So is a piece whose closed form would lose digits to
cancellation.
"""

import math
from typing import cast

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import allow_interrupt, kernel
from medde.densities.univariate.pieces import Pieces
from medde.model.segments import log_add, log_mean_height, log_power_mean
from medde.sample.binning import interval_of

_NEGLIGIBLE = 40.0  # a term whose log is this far below that of the running sum is skipped
_SATURATED = -8.5  # Φ(-z) is 1 to rounding below this z
_REMOTE = 1e8  # this many bandwidths outside the support, log φ swamps every other term
_CANCELLATION = 1e-3  # a closed form is rejected if cancellation leaves under this share of it
# The steepest slope of log f in z for the closed form, which adds and subtracts its square.
_STEEPEST = 100.0
# The 16-point rule's limits on an interval's width in z, and on the change in its log integrand.
_WIDEST, _MOST_VARIATION = 4.0, 12.0
_SLIGHT = 0.05  # the 4-point rule's limit on both
_DEEPEST = 200
# NumPy booleans, since numba would compile a separate copy for each literal True or False.
_PDF, _CDF = cast(bool, np.False_), cast(bool, np.True_)
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
# The 4-point and the 16-point rule on [0, 1], one after the other.
_NODES, _WEIGHTS = np.hstack([np.polynomial.legendre.leggauss(count) for count in (4, 16)]) / 2
_NODES, _WEIGHTS = _NODES + 0.5, _WEIGHTS.copy()


@kernel
def log_normal_tail(z: float) -> float:
    """log Φ(-z)."""
    if z < 30:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    t = 1 / (z * z)
    series = -t * (1 - 3 * t * (1 - 5 * t * (1 - 7 * t * (1 - 9 * t))))
    return -z * z / 2 - math.log(z) - _LOG_ROOT_TWO_PI + math.log1p(series)


@kernel
def log_convolved(pieces: Pieces, bandwidth: float, x: float, cumulative: bool) -> float:
    """The smoothed log density at x, or the log CDF."""
    edges = pieces.edges
    log_unit = 0.0 if cumulative else math.log(bandwidth)
    outside = (min(max(x, edges[0]), edges[-1]) - x) / bandwidth
    if abs(outside) > _REMOTE:
        return _log_kernel(outside, cumulative) - log_unit
    total, nearest = -np.inf, interval_of(edges, x)
    for j in range(nearest, len(edges) - 1):
        if (
            j > nearest
            and _log_kernel((edges[j] - x) / bandwidth, cumulative) < total - _NEGLIGIBLE
        ):
            break
        total = _add_piece(pieces, j, bandwidth, x, cumulative, total)
    for j in range(nearest - 1, -1, -1):
        z, log_mass = (edges[j + 1] - x) / bandwidth, pieces.log_below[j + 1]
        if cumulative and z < _SATURATED:
            return log_add(total, log_mass)
        if log_mass + _log_kernel(z, cumulative) < total - _NEGLIGIBLE and not cumulative:
            break
        total = _add_piece(pieces, j, bandwidth, x, cumulative, total)
    return total - log_unit


@kernel
def log_convolved_at(
    pieces: Pieces, bandwidth: float, x: FloatArray, cumulative: bool
) -> FloatArray:
    """`log_convolved` at many points."""
    result = np.empty(len(x))
    for i in range(len(x)):
        allow_interrupt()
        result[i] = log_convolved(pieces, bandwidth, x[i], cumulative)
    return result


@kernel
def convolved_quantiles(
    pieces: Pieces, bandwidth: float, q: FloatArray, shifts: FloatArray, starts: FloatArray
) -> FloatArray:
    """Quantiles, by Newton's method on the log CDF.

    Each is bracketed by the support's ends plus the Gaussian's quantile, given in `shifts`.
    """
    result = np.empty(len(q))
    for i in range(len(q)):
        allow_interrupt()
        low, high, x = pieces.edges[0] + shifts[i], pieces.edges[-1] + shifts[i], starts[i]
        for _ in range(_DEEPEST):
            log_cdf = log_convolved(pieces, bandwidth, x, _CDF)
            miss = log_cdf - math.log(q[i])
            low, high = (low, x) if miss > 0 else (x, high)
            log_pdf = log_convolved(pieces, bandwidth, x, _PDF)
            following = x - miss * math.exp(log_cdf - log_pdf)
            if not low <= following <= high:
                following, miss = low + (high - low) / 2, np.inf
            # Convergence is quadratic, so the final step squares this error.
            settled = abs(miss) < 1e-9 or following == x
            x = following
            if settled:
                break
        result[i] = x
    return result


@kernel
def _log_kernel(z: float, cumulative: bool) -> float:
    return log_normal_tail(z) if cumulative else -z * z / 2 - _LOG_ROOT_TWO_PI


@kernel
def _add_piece(
    pieces: Pieces, j: int, bandwidth: float, x: float, cumulative: bool, total: float
) -> float:
    """The log of the sum so far plus ∫ f(y) kernel(z) dy over piece j."""
    edges, log_bandwidth = pieces.edges, math.log(bandwidth)
    a, b = pieces.left[j] + log_bandwidth, pieces.right[j] + log_bandwidth  # f as a density in z
    start, end = (edges[j] - x) / bandwidth, (edges[j + 1] - x) / bandwidth
    width = (edges[j + 1] - edges[j]) / bandwidth
    if max(a, b) == -np.inf:
        return total
    if pieces.rho == 0 or a == b:
        closed = _closed_form(a, b, start, end, width, cumulative)
        if not math.isnan(closed):
            return log_add(total, closed)
    return _add_by_halving(a, b, start, end, width, pieces.rho, cumulative, total)


@kernel
def _closed_form(
    a: float, b: float, start: float, end: float, width: float, cumulative: bool
) -> float:
    """The integral over a piece on which log f runs from a to b. NaN if it would lose digits."""
    slope = (b - a) / width
    low, high = start - slope, end - slope  # f·φ is a Gaussian centred on the slope
    if low + high < 0:
        low, high = -high, -low
    larger = log_normal_tail(low)
    share = -math.expm1(log_normal_tail(high) - larger)
    if abs(slope) > _STEEPEST or not share > _CANCELLATION:
        return np.nan
    at_zero = a - slope * start if abs(start) < abs(end) else b - slope * end
    gaussian = at_zero + slope * slope / 2 + larger + math.log(share)
    if not cumulative:
        return gaussian
    # By parts: slope·∫ f Φ(-z) = [f Φ(-z)] + ∫ f φ.
    first, last = a + log_normal_tail(start), b + log_normal_tail(end)
    top = max(first, last, gaussian)
    parts = math.exp(last - top) - math.exp(first - top) + math.exp(gaussian - top)
    return top + math.log(parts / slope) if abs(parts) * share > _CANCELLATION else np.nan


@kernel
def _add_by_halving(
    a: float,
    b: float,
    start: float,
    end: float,
    width: float,
    rho: float,
    cumulative: bool,
    total: float,
) -> float:
    waiting = [(a, b, start, end, width, 0)]
    while waiting:
        a, b, start, end, width, depth = waiting.pop()
        log_mass = math.log(width) + log_mean_height(a, b, rho)
        if cumulative and end < _SATURATED:
            total = log_add(total, log_mass)
            continue
        at_start, at_end = a + _log_kernel(start, cumulative), b + _log_kernel(end, cumulative)
        # Skip a negligible part. One upper bound uses the kernel's peak. The other uses the chord
        # of the log integrand, since the log kernel's curvature is at most 1.
        by_peak = log_mass + _log_kernel(
            start if cumulative else min(max(0.0, start), end), cumulative
        )
        by_chord = math.log(width) + max(at_start, at_end) + width * width / 8
        if (by_peak if rho > 0 else min(by_peak, by_chord)) < total - _NEGLIGIBLE:
            continue
        variation = abs(at_end - at_start) - 1e-14 * abs(at_start)
        bending = abs(rho * (b - a)) * max(1.0, abs(b - a) / _WIDEST) if rho else 0.0
        if (
            width <= _WIDEST and variation <= _MOST_VARIATION and bending <= 1
        ) or depth == _DEEPEST:
            slight = max(width, variation, bending) < _SLIGHT
            total = log_add(total, _gauss_rule(a, b, start, width, rho, cumulative, slight))
            continue
        height, middle = log_power_mean(a, b, 0.5, 0.5, rho), start / 2 + end / 2
        left = (a, height, start, middle, width / 2, depth + 1)
        right = (height, b, middle, end, width / 2, depth + 1)
        # The higher half first: the larger the sum, the more can be skipped.
        waiting.append(left if at_start < at_end else right)
        waiting.append(right if at_start < at_end else left)
    return total


@kernel
def _gauss_rule(
    a: float, b: float, start: float, width: float, rho: float, cumulative: bool, slight: bool
) -> float:
    reference = log_power_mean(a, b, 0.5, 0.5, rho) + _log_kernel(start + width / 2, cumulative)
    total = 0.0
    for i in range(0 if slight else 4, 4 if slight else len(_NODES)):
        t = _NODES[i]
        value = log_power_mean(a, b, 1 - t, t, rho) + _log_kernel(start + t * width, cumulative)
        # A billion bandwidths out, rounding alone can make the difference overflow.
        total += _WEIGHTS[i] * math.exp(min(value - reference, _NEGLIGIBLE))
    return reference + math.log(total * width)
