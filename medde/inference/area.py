"""The area under an ROC curve, for exact log-concave fits or their smoothed versions."""

import math
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.densities.piecewise import LogLinearDensity
from medde.densities.quadrature import integrate
from medde.densities.smoothed import SmoothedDensity
from medde.densities.univariate import UnivariateDensity

# Tail probabilities whose quantiles show quadrature where a steep fit has its mass.
_TAILS = np.array([1e-15, 1e-8, 1e-3, 0.1])


def probability_above(cases: UnivariateDensity, controls: UnivariateDensity) -> float:
    """P(X > Y) for independent X and Y with these densities."""
    (one, one_noise), (other, other_noise) = _unsmoothed(cases), _unsmoothed(controls)
    origin = _exact_origin(np.append(one.knots, other.knots))
    above, below = (LogLinearDensity(fit.knots - origin, fit._log_heights) for fit in (one, other))
    # Only X - Y matters, so X can carry the Gaussian noise of both.
    noise = math.hypot(one_noise, other_noise)
    noisy = SmoothedDensity(above, noise) if noise else above
    mesh = np.unique(np.clip(np.append(_mesh(noisy), _mesh(below)), *below.support()))
    return min(float(integrate(lambda x: below.pdf(x) * noisy.sf(x), mesh)), 1.0)


def _unsmoothed(density: UnivariateDensity) -> tuple[Any, float]:
    if isinstance(density, SmoothedDensity):
        return density.source, density.bandwidth
    return density, 0.0


def _exact_origin(knots: FloatArray) -> float:
    """An offset that subtracts exactly. Left in, it would round the nodes of the quadrature."""
    return float(knots[0]) if np.ptp(knots) <= np.abs(knots).min() else 0.0


def _mesh(density: UnivariateDensity) -> FloatArray:
    """Enough for a log-concave density, and far coarser than the mesh that `expect` needs."""
    return np.concatenate([density._breakpoints(), density.ppf(_TAILS), density.isf(_TAILS)])
