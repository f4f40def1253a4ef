"""The MLE among densities exp(concave + c·x²) on the line, by an active set.

The concave part is linear between knots, which are observations. With exponents a and b at the
ends of a segment of width w, the exponent along it is (1 - t) a + t b - c w² t (1 - t).
"""

import math

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.compilation import kernel
from medde.errors import SolverError
from medde.sample.binning import binned_masses
from medde.solvers.exact_active_set import first_to_straighten, without_knot
from medde.solvers.newton import (
    MOST_HALVINGS,
    absolute_sum,
    has_gained,
    newton_direction,
    slope_along,
)

# Six Gauss points give eleven digits on a panel over which the exponent moves by about two.
_ROOTS, _FACTORS = np.polynomial.legendre.leggauss(6)
_PANEL_RISE = 1.5
_DEEPEST = 36.0  # this far under a segment's peak there is no mass, to rounding
_IMBALANCE = 1e-8  # probability out of place, at which Newton's method stops
_LEAST_GAIN = 1e-7  # the slope of the score along a new kink that is worth a knot
_LONGEST_RISE = 3.0  # of the log density in one step, beyond which exp outruns its model
_MOST_ROUNDS, _MOST_STEPS = 500, 100_000


def maximise(
    points: FloatArray, weights: FloatArray, convexity: float, heights: FloatArray, knots: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The concave part at sorted, standardised points, and which are knots, from a start.

    The start is concave, and linear between its knots, which include both ends.
    """
    for _ in range(_MOST_ROUNDS):
        heights, knots = _newton_on_knots(points, weights, convexity, heights, knots)
        imbalances, _ = derivatives(points, heights, weights, convexity)
        additions = _best_kinks(points, imbalances, knots)
        if not additions.any():
            if not abs(imbalances.sum()) < _LEAST_GAIN:
                break
            return heights, knots
        knots = knots | additions
    raise SolverError(f"the fit of exp(concave + {convexity:.3g} x²) did not converge.")


@kernel
def _best_kinks(points: FloatArray, imbalances: FloatArray, knots: BoolArray) -> BoolArray:
    """In each segment, the point where a kink would raise the score fastest, if any would."""
    additions = np.zeros(len(points), np.bool_)
    gain, surplus, best, best_gain = 0.0, 0.0, 0, _LEAST_GAIN
    for i in range(1, len(points)):
        surplus += imbalances[i - 1]
        gain -= surplus * (points[i] - points[i - 1])
        if knots[i]:
            additions[best] = best_gain > _LEAST_GAIN
            gain, best, best_gain = 0.0, 0, _LEAST_GAIN
        elif gain > best_gain:
            best, best_gain = i, gain
    return additions


@kernel
def _newton_on_knots(
    points: FloatArray, weights: FloatArray, convexity: float, heights: FloatArray, knots: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The best concave part on these knots, less those that straighten on the way."""
    knots, places = knots.copy(), np.flatnonzero(knots)
    x, u = points[places], heights[places]
    shares = binned_masses(points, weights, x)
    gradient, bands = derivatives(x, u, shares, convexity)
    for _ in range(_MOST_STEPS):
        if absolute_sum(gradient) < _IMBALANCE:
            break
        step = newton_direction(bands, gradient, u, 0.0)
        blocking, room = first_to_straighten(x, u, step)
        length, slope = min(room, _LONGEST_RISE / max(step.max(), 1.0)), slope_along(gradient, step)
        for _ in range(MOST_HALVINGS if room > 0 else 0):
            gradient, bands = derivatives(x, u + length * step, shares, convexity)
            if has_gained(gradient, step, slope):
                break
            length /= 2
        u += length * step
        if length == room < 1:
            knots[places[blocking]] = False
            places, x, u, shares = without_knot(blocking, places, x, u, shares)
            gradient, bands = derivatives(x, u, shares, convexity)
    return np.interp(points, x, u), knots


@kernel
def derivatives(
    x: FloatArray, u: FloatArray, shares: FloatArray, convexity: float
) -> tuple[FloatArray, FloatArray]:
    """The gradient of shares·u - ∫exp(u + c·x²), and the bands of its negative Hessian."""
    gradient, bands = shares.copy(), np.zeros((3, len(x)))
    for j in range(len(x) - 1):
        width = x[j + 1] - x[j]
        a, b = u[j] + convexity * x[j] ** 2, u[j + 1] + convexity * x[j + 1] ** 2
        sag = convexity * width**2
        lowest = min(max(0.5 + (a - b) / (2 * sag + 1e-300), 0.0), 1.0)
        near_a, both_a, far_a = _descent_moments(a, b, sag, lowest)
        near_b, both_b, far_b = _descent_moments(b, a, sag, 1 - lowest)
        left, both, right = near_a + far_b, both_a + both_b, far_a + near_b
        gradient[j] -= width * (left + both)
        gradient[j + 1] -= width * (right + both)
        bands[0, j] += width * left
        bands[0, j + 1] += width * right
        bands[1, j] = width * both
    return gradient, bands


@kernel
def _descent_moments(a: float, b: float, sag: float, end: float) -> tuple[float, float, float]:
    """The integrals with (1 - t)², t (1 - t) and t² from 0 to `end`, where the exponent falls."""
    near = both = far = start = 0.0
    while start < end and start * (a - b + sag * (1 - start)) < _DEEPEST:
        steepness = abs(a - b + sag * (1 - 2 * start)) + math.sqrt(sag)
        width = min(_PANEL_RISE / steepness, end - start)
        for i in range(len(_ROOTS)):
            t = start + width * (1 + _ROOTS[i]) / 2
            term = _FACTORS[i] * width / 2 * math.exp(a - t * (a - b + sag * (1 - t)))
            near, both, far = (
                near + term * (1 - t) ** 2,
                both + term * t * (1 - t),
                far + term * t**2,
            )
        start = end if width == end - start else start + width
    return near, both, far
