"""The greatest distance between the CDFs of two log-concave fits, plain or smoothed.

The difference of the CDFs has its extremes where the densities cross.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from medde.compilation import kernel
from medde.densities.univariate.convolution import log_convolved
from medde.densities.univariate.pieces import Pieces, log_height, log_mass_below
from medde.model.segments import log_mean_height
from medde.sample.binning import interval_of

ACCURACY = 1e-10  # of the smoothed distance: a hundred times a smoothed CDF's rounding error
_REACH = 8.0  # bandwidths beyond the data, where a smoothed CDF is within 1e-15 of 0 or 1
_LEAST_CUT = 0.2  # each part of a cut interval gets at least this share, so the search progresses
# NumPy booleans, since numba would compile the convolution again for each literal True or False.
_PDF: Any = np.False_
_CDF: Any = np.True_


class Smoothed(NamedTuple):
    """A log-linear fit convolved with a Gaussian, or the fit itself at bandwidth 0."""

    pieces: Pieces
    bandwidth: float


class _Probe(NamedTuple):
    """Both CDFs and both log densities at x."""

    x: float
    first_cdf: float
    second_cdf: float
    first_log: float
    second_log: float


@kernel
def cdf_at(fit: Smoothed, x: float) -> float:
    """The CDF at one point."""
    if fit.bandwidth == 0:
        return math.exp(log_mass_below(fit.pieces, x))
    return math.exp(log_convolved(fit.pieces, fit.bandwidth, x, _CDF))


@kernel
def plain_distance(first: Pieces, second: Pieces) -> float:
    """sup |F - G|, in closed form: between knots both log densities are lines."""
    start, end = max(first.edges[0], second.edges[0]), min(first.edges[-1], second.edges[-1])
    if start >= end:
        return 1.0
    distance = _gap(first, second, start)  # outside the shared support the gap only shrinks
    while start < end:
        i, j = interval_of(first.edges, start), interval_of(second.edges, start)
        stop = min(first.edges[i + 1], second.edges[j + 1])
        share = _crossing(
            log_height(first, i, start) - log_height(second, j, start),
            log_height(first, i, stop) - log_height(second, j, stop),
        )
        inside = start + share * (stop - start)
        distance = max(distance, _gap(first, second, inside), _gap(first, second, stop))
        start = stop
    return distance


@kernel
def smoothed_distance(first: Smoothed, second: Smoothed) -> float:
    """sup |F - G| to within `ACCURACY`, by branch and bound, so that no crossing is missed.

    Each interval is cut near where the densities cross. It is dropped once `_ceiling` shows that it
    cannot contain a greater distance.
    """
    reach = _REACH * max(first.bandwidth, second.bandwidth)
    start = min(first.pieces.edges[0], second.pieces.edges[0]) - reach
    end = max(first.pieces.edges[-1], second.pieces.edges[-1]) + reach
    distance, waiting = 0.0, [(_probe(first, second, start), _probe(first, second, end))]
    while waiting:
        low, high = waiting.pop()
        share = _crossing(low.first_log - low.second_log, high.first_log - high.second_log)
        cut = low.x + min(max(share, _LEAST_CUT), 1 - _LEAST_CUT) * (high.x - low.x)
        ceiling = _ceiling(low, high, share)
        if math.isnan(ceiling):
            return np.nan
        if ceiling <= distance + ACCURACY or not low.x < cut < high.x:
            continue
        middle = _probe(first, second, cut)
        distance = max(distance, abs(middle.first_cdf - middle.second_cdf))
        # Search first on the side where the gap widens (it is pushed last). A large distance found
        # early prunes more intervals.
        widens = (middle.first_cdf > middle.second_cdf) == (middle.first_log > middle.second_log)
        waiting.append((low, middle) if widens else (middle, high))
        waiting.append((middle, high) if widens else (low, middle))
    return distance


@kernel
def _gap(first: Pieces, second: Pieces, x: float) -> float:
    return abs(math.exp(log_mass_below(first, x)) - math.exp(log_mass_below(second, x)))


@kernel
def _crossing(at_start: float, at_end: float) -> float:
    """How far along an interval a line is zero, or the middle if it keeps its sign."""
    return at_start / (at_start - at_end) if at_start * at_end < 0 else 0.5


@kernel
def _probe(first: Smoothed, second: Smoothed, x: float) -> _Probe:
    return _Probe(
        x,
        cdf_at(first, x),
        cdf_at(second, x),
        log_convolved(first.pieces, first.bandwidth, x, _PDF),
        log_convolved(second.pieces, second.bandwidth, x, _PDF),
    )


@kernel
def _ceiling(low: _Probe, high: _Probe, share: float) -> float:
    """An upper bound on |F - G| between two probes.

    The chords of the two log densities cross at the fraction `share` of the interval. A concave log
    density lies above its chord. So a CDF's excess over the mass under the chord is greatest at the
    far end. That excess falls as the cube of the width.
    """
    width, gap = high.x - low.x, low.first_cdf - low.second_cdf
    first_part, first = _under_chord(low.first_log, high.first_log, width, share)
    second_part, second = _under_chord(low.second_log, high.second_log, width, share)
    first_excess = high.first_cdf - low.first_cdf - first
    second_excess = high.second_cdf - low.second_cdf - second
    if math.isnan(first_excess + second_excess):
        return np.nan
    changes = (0.0, first_part - second_part, first - second)
    return max(gap + max(changes) + first_excess, second_excess - gap - min(changes))


@kernel
def _under_chord(a: float, b: float, width: float, share: float) -> tuple[float, float]:
    """The mass under a log density running linearly from a to b: up to `share`, and in total."""
    part = share * width * math.exp(log_mean_height(a, a + share * (b - a), 0.0))
    return part, width * math.exp(log_mean_height(a, b, 0.0))
