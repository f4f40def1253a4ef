"""Which part of a density a figure shows, and at which points it is evaluated."""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.plotting.univariate.survival import followed_range
from medde.plotting.views import Drawable, Limits
from medde.sample.censored.rows import Censored

_CURVE_POINTS = 800
# The view extends at most this many interquartile ranges past the quartiles, so that long tails do
# not hide the bulk.
_WIDEST_VIEW = 6
_FAINTEST_TAIL = 1e-4
_FARTHEST = 0.4  # the view extends beyond the data by at most this share of their range
_FARTHEST_FACTOR = 2  # a logarithmic axis starts at most this factor below the least value
_MOST_SKEWED = 11  # the axis is at most this many times longer on one side of the median
_USUAL_HEIGHT = 0.7  # the typical height is this quantile of f(X)
_LEAST_SEEN = 0.02  # a density below this share of the typical height is invisible
_WINDOWS = 40  # a peak much narrower than 1/40 of the axis counts as a spike


def default_limits(density: Drawable, whole: bool, is_log: bool) -> Limits:
    """The support, less any tail that is very faint or, unless `whole`, very long."""
    low, high = density.support()
    if low == high:  # counts with a single value
        return low - 1, high + 1
    data = density.data
    if isinstance(data, Censored) and not is_log:
        return followed_range(density, data)
    far_low, far_high = _quantiles(density, np.array([_FAINTEST_TAIL, 1 - _FAINTEST_TAIL]))
    first, last = (far_low, far_high) if data is None else data.bounds
    # A penalised fit's support reaches well beyond the data, where nothing is to be seen.
    reach = _FARTHEST * (last - first)
    if not (whole and math.isfinite(low)):
        low = max(low, min(far_low, first), first - reach)
    if not (whole and math.isfinite(high)):
        high = min(high, max(far_high, last), last + reach)
    if is_log and high > 0:
        if first > 0 and not whole:  # include the lower tail, as far as it shows
            first = min(first, max(low, first / _FARTHEST_FACTOR))
        return (first if first > 0 else low if low > 0 else _least_positive(density, high)), high
    return (low, high) if whole else _around_the_bulk(density, low, high)


def _quantiles(density: Drawable, levels: FloatArray) -> FloatArray:
    return density.ppf(levels * (1 - getattr(density, "cure", 0.0)))


def _typical_points(density: Drawable) -> FloatArray:
    """Evenly spaced quantiles of the continuous part."""
    points = _quantiles(density, np.linspace(0.002, 0.998, 499))
    continuous = points[~np.isin(points, list(getattr(density, "atoms", ())))]
    return continuous if len(continuous) else points


def _around_the_bulk(density: Drawable, low: float, high: float) -> Limits:
    """The range without long tails, but with any part of them that is high enough to see."""
    points = _typical_points(density)
    lower, median, upper = np.quantile(points, [0.25, 0.5, 0.75])
    if not lower < median < upper:
        return low, high
    heights, reach = density.pdf(points), _WIDEST_VIEW * (upper - lower)
    seen = points[heights >= _LEAST_SEEN * np.quantile(heights, _USUAL_HEIGHT)]
    margin = 0.1 * (seen[-1] - seen[0])
    start = max(lower - reach, median - _MOST_SKEWED * (points[-1] - median))
    end = min(upper + reach, median + _MOST_SKEWED * (median - points[0]))
    start, end = min(start, lower, seen[0] - margin), max(end, upper, seen[-1] + margin)
    return max(low, start), min(high, end)


def _least_positive(density: Drawable, high: float) -> float:
    data = density.data
    points = density.ppf(np.linspace(0, 1, 1001)) if data is None else data.empirical_cdf().points
    return float(np.min(points, where=points > 0, initial=high / 10))


def spaced(limits: Limits, count: int, is_log: bool) -> FloatArray:
    """Points that are evenly spaced on the axis."""
    return (np.geomspace if is_log and limits[0] > 0 else np.linspace)(*limits, count)


def points_for(density: Drawable, limits: Limits, is_log: bool) -> FloatArray:
    """Where to evaluate a curve: a grid, quantiles, and both sides of each kink or jump.

    The quantiles resolve sharp peaks.
    """
    breaks = density.breakpoints()
    sides = [np.nextafter(breaks, -np.inf), breaks, np.nextafter(breaks, np.inf)]
    even = spaced(limits, _CURVE_POINTS, is_log)
    points = np.unique(np.concatenate([even, density.ppf(np.linspace(0, 1, 101)), *sides]))
    return points[
        (np.nextafter(limits[0], -np.inf) <= points) & (points <= np.nextafter(limits[1], np.inf))
    ]


def ceiling(density: Drawable, limits: Limits, is_log: bool) -> float:
    """The height at which to crop narrow spikes, which would flatten the rest of the plot."""
    edges = spaced(limits, _WINDOWS + 1, is_log)
    masses = np.diff(density.cdf(edges))
    for value, probability in getattr(density, "atoms", {}).items():
        masses[(edges[:-1] < value) & (value <= edges[1:])] -= probability
    usual = np.quantile(density.pdf(_typical_points(density)), _USUAL_HEIGHT)
    return 1.5 * max((masses / np.diff(edges)).max(), usual)
