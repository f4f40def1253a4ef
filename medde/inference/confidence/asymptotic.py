"""Pointwise limits for a log-concave density, from the limit law of its MLE.

Where φ = log f has φ″ < 0, n^(2/5) · (f̂ - f) / c tends to one law for all densities, with
c = (f³ |φ″| / 24)^(1/5) (Balabdaoui, Rufibach and Wellner 2009).
"""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.densities.fit import Fit

# That law's quantiles at (1 - level) / 2 and (1 + level) / 2. It is known only by simulation.
QUANTILES = {
    0.8: (-1.6440, 1.7421),
    0.9: (-2.0574, 2.2653),
    0.95: (-2.4157, 2.7536),
    0.99: (-3.0905, 3.6881),
}
_NORMAL_REFERENCE = (4 / 7) ** (1 / 9)  # times σ·n^(-1/9), the best bandwidth for a normal's f″
_STEP = 0.05  # bandwidths: a second difference is then within 1e-3 of φ″, and far above rounding
_REMOTE = 100.0  # bandwidths beyond the data, where c has underflowed


def quantiles_for(level: float) -> tuple[float, float]:
    """The limit law's quantiles for a caller's level."""
    for known, quantiles in QUANTILES.items():
        if math.isclose(level, known):
            return quantiles
    raise ValueError(
        f'method="asymptotic" has the levels {", ".join(map(str, QUANTILES))}, not {level:g}. '
        'For any other, use method="bootstrap".'
    )


def asymptotic_limits(fit: Fit, at: FloatArray, level: float) -> tuple[FloatArray, FloatArray]:
    """The lower and upper limits of the density at each point."""
    low, high = quantiles_for(level)
    density, error = fit.pdf(at), error_scale(fit, at)
    return np.maximum(density - high * error, 0), density - low * error


def error_scale(fit: Fit, at: FloatArray) -> FloatArray:
    """c · n^(-2/5), with f and φ″ from a pilot: the fit smoothed, then shrunk to the data's spread.

    The fit's own φ″ is zero between knots, and its default smoothing is too slight to mend that.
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
    return stretch * np.exp(log_constant) * size ** (-2 / 5)
