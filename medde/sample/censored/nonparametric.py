"""The nonparametric CDF of censored rows, by Kaplan and Meier's or Turnbull's (1976) estimator."""

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.sample.censored.spreading import spread_rows
from medde.sample.data import EmpiricalCdf

_MOST_ROUNDS = 500
_TOLERANCE = 1e-7  # bounds the shortfall in mean log-likelihood
_MOST_HALVINGS = 8


def nonparametric_cdf(lower: FloatArray, upper: FloatArray, weights: FloatArray) -> EmpiricalCdf:
    """The maximum likelihood estimate, at the finite points where the rows determine it."""
    starts, ends, first, stop = _innermost_intervals(lower, upper)
    masses = _masses(first, stop, weights / weights.sum(), len(starts))
    finite = np.concatenate([lower[np.isfinite(lower)], upper[np.isfinite(upper)]])
    points = np.unique([*starts[masses > 0], *ends[masses > 0], finite.min(), finite.max()])
    points = points[np.isfinite(points)]
    up_to = np.append(0, np.minimum(np.cumsum(masses), 1))[ends.searchsorted(points, "right")]
    jumps = np.zeros(len(points))
    is_point = (starts == ends) & (masses > 0)
    jumps[points.searchsorted(ends[is_point])] = masses[is_point]
    return EmpiricalCdf(points, np.maximum(up_to - jumps, 0), up_to)


def _innermost_intervals(
    lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, FloatArray, IntArray, IntArray]:
    """Turnbull's innermost intervals, which hold all the mass, and those that each row covers.

    An innermost interval runs from a lower end to an upper end, with no other end between. Equal
    ends are ordered thus: the lower ends of exact values, then all upper ends, then the lower ends
    of censored rows. Those come last because a censored row excludes its lower end.
    """
    count = len(lower)
    values = np.concatenate([lower, upper])
    precedence = np.concatenate([np.where(lower == upper, 0, 2), np.ones(count, np.int64)])
    order = np.lexsort((precedence, values))
    places = np.flatnonzero((order[:-1] < count) & (order[1:] >= count))
    passed = np.empty(2 * count, np.int64)
    passed[order] = places.searchsorted(np.arange(2 * count))
    return values[order[places]], values[order[places + 1]], passed[:count], passed[count:]


def _masses(first: IntArray, stop: IntArray, weights: FloatArray, count: int) -> FloatArray:
    is_single = stop - first == 1
    if (is_single | (stop == count)).all():
        return _product_limit(first, is_single, weights, count)
    if (is_single | (first == 0)).all():
        return _product_limit(count - stop, is_single, weights, count)[::-1]
    return _turnbull(first, stop, weights, count)


def _product_limit(
    first: IntArray, is_single: BoolArray, weights: FloatArray, count: int
) -> FloatArray:
    """Kaplan-Meier masses. Each row covers one innermost interval, or all from `first` on."""
    events = np.bincount(first, weights * is_single, count)
    censored = np.bincount(first, weights * ~is_single, count)
    outlasting = np.append(np.cumsum((events + censored)[:0:-1])[::-1], 0)
    at_risk = events + outlasting
    return np.cumprod(np.append(1, (outlasting / at_risk)[:-1])) * events / at_risk


def _turnbull(first: IntArray, stop: IntArray, weights: FloatArray, count: int) -> FloatArray:
    """Alternate EM with steps of the iterative convex minorant (Wellner and Zhan 1997)."""
    masses = np.full(count, 1 / count)
    for _ in range(_MOST_ROUNDS):
        with np.errstate(divide="ignore"):
            shares, demands, _ = spread_rows(np.log(masses), first, stop, weights)
        if demands.max() <= 1 + _TOLERANCE:
            break
        masses = _minorant_step(shares, first, stop, weights)
    return masses


def _minorant_step(
    masses: FloatArray, first: IntArray, stop: IntArray, weights: FloatArray
) -> FloatArray:
    """A diagonal Newton step in the CDF, made monotone. It never lowers the likelihood."""
    from scipy.optimize import isotonic_regression

    def at_both_ends(values: FloatArray, sign: int) -> np.ndarray:
        length = len(masses) + 1
        return (np.bincount(stop, values, length) + sign * np.bincount(first, values, length))[1:-1]

    cdf = np.append(0, np.cumsum(masses))
    rows = cdf[stop] - cdf[first]
    if rows.min() < np.finfo(float).eps:
        return masses
    slope, curvature = at_both_ends(weights / rows, -1), at_both_ends(weights / rows**2, 1)
    target = isotonic_regression(cdf[1:-1] + slope / curvature, weights=curvature).x
    trial = np.concatenate([[0], np.clip(target, 0, 1), [1]])
    for _ in range(_MOST_HALVINGS):
        ratios = (trial[stop] - trial[first]) / rows
        if ratios.min() > 0 and weights @ np.log(ratios) >= 0:
            return np.diff(trial)
        trial = (trial + cdf) / 2
    return masses
