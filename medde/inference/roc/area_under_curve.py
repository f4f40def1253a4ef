"""The area under an ROC curve: the probability that a case exceeds a control."""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Density
from medde.densities.univariate.exact_fit import ExactFit
from medde.densities.univariate.piecewise import LogLinearDensity
from medde.densities.univariate.quadrature import integrate
from medde.densities.univariate.smoothed import SmoothedDensity
from medde.sample.observations import Sample

# Quadrature splits at these tail probabilities, so that it cannot miss the mass of a steep fit.
_TAILS = np.array([1e-15, 1e-8, 1e-3, 0.1])


def empirical_curve(cases: Sample, controls: Sample) -> tuple[FloatArray, FloatArray]:
    """The false and the true positive rates at every cut, from (0, 0) to (1, 1)."""
    cuts = np.append(np.union1d(cases.points, controls.points)[::-1], -np.inf)
    false, true = (
        np.append(np.cumsum(weights[::-1])[::-1], 0)[values.searchsorted(cuts, "right")]
        for values, weights in (controls.distinct(), cases.distinct())
    )
    return false / false[-1], true / true[-1]


def empirical_area(cases: Sample, controls: Sample) -> tuple[float, float]:
    """The share of pairs in which the case is higher, and its standard error (DeLong et al. 1988).

    A tie counts as a half, as in Mann and Whitney's statistic.
    """
    beaten, beating = _share_below(controls, cases.points), _share_below(cases, controls.points)
    variance = sum(
        sample.average((shares - sample.average(shares)) ** 2) / max(sample.size - 1, 1)
        for sample, shares in ((cases, beaten), (controls, beating))
    )
    return min(float(cases.average(beaten)), 1.0), math.sqrt(variance)


def _share_below(sample: Sample, x: FloatArray) -> FloatArray:
    values, weights = sample.distinct()
    below = np.append(0, np.cumsum(weights))
    return (below[values.searchsorted(x)] + below[values.searchsorted(x, "right")]) / 2


def probability_above(cases: Density, controls: Density) -> float:
    """P(X > Y) for independent X and Y with these densities. A tie counts as a half."""
    (one, one_noise), (other, other_noise) = _unsmoothed(cases), _unsmoothed(controls)
    if not (_is_log_linear(one) and _is_log_linear(other)):
        # Count ties as a half: sf just below x includes an atom at x, and sf at x does not.
        twice = controls.expect(lambda x: cases.sf(x) + cases.sf(np.nextafter(x, -np.inf)))
        return min(float(twice) / 2, 1.0)
    origin = _exact_origin(np.append(one.knots, other.knots))
    above, below = (
        LogLinearDensity(fit.knots - origin, fit.logpdf(fit.knots)) for fit in (one, other)
    )
    # Only X - Y matters, so X can carry the Gaussian noise of both.
    noise = math.hypot(one_noise, other_noise)
    noisy = SmoothedDensity(above, noise) if noise else above
    mesh = np.unique(np.clip(np.append(_mesh(noisy), _mesh(below)), *below.support()))
    return min(float(integrate(lambda x: below.pdf(x) * noisy.sf(x), mesh)), 1.0)


def _unsmoothed(density: Density) -> tuple[Density, float]:
    if isinstance(density, SmoothedDensity):
        return density.source, density.bandwidth
    return density, 0.0


def _is_log_linear(density: Density) -> bool:
    is_exact = type(density) is ExactFit and density.report.solver != "pava"
    return is_exact and getattr(density, "alpha", None) == 1


def _exact_origin(knots: FloatArray) -> float:
    """An offset that can be subtracted without rounding, to keep quadrature nodes precise."""
    return float(knots[0]) if np.ptp(knots) <= np.abs(knots).min() else 0.0


def _mesh(density: Density) -> FloatArray:
    """Where quadrature splits. A log-concave density needs far fewer points than `expect` uses."""
    return np.concatenate([density.breakpoints(), density.ppf(_TAILS), density.isf(_TAILS)])
