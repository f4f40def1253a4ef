"""Pointwise confidence limits for a log-concave density, from its MLE's limit distribution.

Where φ = log f has φ″ < 0, n^(2/5) · (f̂ - f) / c has the same limit distribution for all
densities. Here c = (f³ |φ″| / 24)^(1/5) (Balabdaoui, Rufibach and Wellner 2009).
"""

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.densities.fit import Fit
from medde.errors import advise

# The limit distribution's quantiles at (1 ± level) / 2, which are known only by simulation.
QUANTILES = {
    0.8: (-1.6440, 1.7421),
    0.9: (-2.0574, 2.2653),
    0.95: (-2.4157, 2.7536),
    0.99: (-3.0905, 3.6881),
}
# The best bandwidth for estimating a normal density's f″ is this times σ·n^(-1/9).
_NORMAL_REFERENCE = (4 / 7) ** (1 / 9)
# The step of the second difference, in bandwidths. It gives φ″ to within 1e-3, and stays far above
# rounding error.
_STEP = 0.05
_REMOTE = 100.0  # bandwidths beyond the data, where c has underflowed

# Thresholds for warning that the asymptotics do not apply, from simulations on ten distributions.
# Sparse data: the fit expects fewer observations than this between a point and the support's end.
_FEWEST_BEYOND = 3.0
# A straight log density: the error scale is below this share of the parametric standard error,
# which comes from estimating only the mean and an exponential tilt.
_LEAST_ERROR = 0.75
# A sharp peak: the fit exceeds the pilot by this many error scales, more than a 95% band allows.
_MOST_ABOVE_PILOT = 3.0


class Pilot(NamedTuple):
    """A smooth pilot estimate of the density at some points, and its error scale c · n^(-2/5)."""

    density: FloatArray
    error: FloatArray


def quantiles_for(level: float) -> tuple[float, float]:
    """The limit law's quantiles for a caller's level."""
    for known, quantiles in QUANTILES.items():
        if math.isclose(level, known):
            return quantiles
    raise ValueError(
        f'method="asymptotic" supports only the levels {", ".join(map(str, QUANTILES))}, '
        f'not {level:g}. For any other, use method="bootstrap".'
    )


def asymptotic_limits(fit: Fit, at: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    """The density's lower and upper limits at each point. Warn where they are unreliable."""
    low, high = quantiles_for(level)
    density, pilot = fit.pdf(at), pilot_at(fit, at)
    _warn_of(doubts(fit, at, pilot), at)
    return np.maximum(density - high * pilot.error, 0), density - low * pilot.error


def doubts(fit: Fit, at: FloatArray, pilot: Pilot) -> dict[str, BoolArray]:
    """For each way in which the theory can fail, the points at which it appears to."""
    size, density = fit.data.size, fit.pdf(at)
    is_sparse = size * np.minimum(fit.cdf(at), fit.sf(at)) < _FEWEST_BEYOND
    distances = (np.clip(at, *fit.support()) - fit.mean()) / fit.std()
    parametric_error = density * np.hypot(1, distances) / math.sqrt(size)
    is_sharp = ~is_sparse & (density - pilot.density > _MOST_ABOVE_PILOT * pilot.error)
    is_straight = ~is_sparse & ~is_sharp & (pilot.error < _LEAST_ERROR * parametric_error)
    return {
        "the log density is nearly straight": is_straight,
        "the density has a sharp peak or edge": is_sharp,
        "there are hardly any data": is_sparse & np.isfinite(at),
    }


def _warn_of(reasons: dict[str, BoolArray], at: FloatArray) -> None:
    count = sum(np.count_nonzero(mask) for mask in reasons.values())
    if count:
        found = (f"{why} at {_stretches(at, mask)}" for why, mask in reasons.items() if mask.any())
        advise(
            f"the asymptotic band is likely to be too narrow at {count} of {at.size} points, where "
            f'its theory fails: {"; ".join(found)}. Use method="bootstrap".'
        )


def _stretches(at: FloatArray, mask: BoolArray) -> str:
    """The runs of marked points, as text."""
    order = np.argsort(at, axis=None)
    points, marks = at.ravel()[order], np.ravel(mask)[order]
    runs = np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)
    ends = ((f"{points[start]:.4g}", f"{points[stop - 1]:.4g}") for start, stop in runs)
    return " and ".join(low if low == high else f"{low} to {high}" for low, high in ends)


def pilot_at(fit: Fit, at: FloatArray) -> Pilot:
    """The pilot estimate: the fit, smoothed and then rescaled to the data's standard deviation.

    It supplies φ″. The fit's own is zero between knots, and the default bandwidth is too small to
    estimate it.
    """
    spread, size = fit.data.spread(fit), fit.data.size
    bandwidth = _NORMAL_REFERENCE * spread * size ** (-1 / 9)
    smooth, (start, end) = fit.smoothed(bandwidth), fit.support()
    stretch = smooth.std() / spread
    near = np.clip(at, start - _REMOTE * bandwidth, end + _REMOTE * bandwidth)
    x = fit.mean() + stretch * (near - fit.mean())
    step = max(_STEP * bandwidth, float(np.spacing(max(-start, end))))
    before, here, after = smooth.logpdf([x - step, x, x + step])
    with np.errstate(divide="ignore"):  # in logarithms, since f³ overflows for tiny units
        log_curvature = np.log(np.abs(before - 2 * here + after)) - 2 * math.log(step)
    log_constant = (3 * here + log_curvature - math.log(24)) / 5
    return Pilot(stretch * np.exp(here), stretch * np.exp(log_constant) * size ** (-2 / 5))
