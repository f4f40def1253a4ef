"""The gradient and Hessian of a gridless objective in its heights u at the knots x."""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.model.renyi import to_log_density
from medde.model.segments import finite_drop, moments
from medde.solvers.exact.lattice import lattice_moments

# Six Gauss points give eleven digits on a panel over which the exponent moves by about two.
_ROOTS, _FACTORS = np.polynomial.legendre.leggauss(6)
_PANEL_RISE = 1.5
_DEEPEST = 36.0  # this far below a segment's peak, in log density, the mass is lost in rounding


@kernel
def concave_derivatives(
    x: FloatArray, u: FloatArray, shares: FloatArray, rho: float, spacing: float | None = None
) -> tuple[FloatArray, FloatArray]:
    """The gradient of shares·u - ∫Ψ(u), and the bands of its negative Hessian.

    With a `spacing`, for ρ = 0, the integral is a sum over points that far apart.
    """
    gradient, bands = shares.copy(), np.zeros((3, len(x)))
    for j in range(len(x) - 1):
        a, b = to_log_density(u[j], rho), to_log_density(u[j + 1], rho)
        high, low = (j, j + 1) if a >= b else (j + 1, j)
        drop, size = finite_drop(a, b, rho), (x[j + 1] - x[j]) * math.exp(max(a, b))
        if spacing is None:
            zeroth, first, second = moments(drop, rho, 1.0)
        else:
            zeroth, first, second = lattice_moments(drop, (x[j + 1] - x[j]) / spacing)
        gradient[high] -= size * (zeroth - first)
        gradient[low] -= size * first
        if rho:
            zeroth, first, second = moments(drop, rho, 1 - rho)
            size *= math.exp(-rho * max(a, b))
        bands[0, high] += size * (zeroth - 2 * first + second)
        bands[0, low] += size * second
        bands[1, j] = size * (first - second)
    if spacing is not None:  # the trapezoid rule left out half of the first and of the last point
        for j in (0, len(x) - 1):
            gradient[j] -= spacing / 2 * math.exp(u[j])
            bands[0, j] += spacing / 2 * math.exp(u[j])
    return gradient, bands


@kernel
def semiconcave_derivatives(
    x: FloatArray, u: FloatArray, shares: FloatArray, convexity: float
) -> tuple[FloatArray, FloatArray]:
    """The gradient of shares·u - ∫exp(u + c·x²), and the bands of its negative Hessian.

    With exponents a and b at the ends of a segment of width w, the exponent along it is
    (1 - t) a + t b - sag·t (1 - t), where sag = c·w².
    """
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
    """Integrate exp(exponent) times (1 - t)², t (1 - t) and t² from t = 0 to `end`.

    The exponent must be decreasing on that range.
    """
    near = both = far = start = 0.0
    while start < end and start * (a - b + sag * (1 - start)) < _DEEPEST:
        steepness = abs(a - b + sag * (1 - 2 * start)) + math.sqrt(sag)
        width = min(_PANEL_RISE / steepness, end - start)
        for i in range(len(_ROOTS)):
            t = start + width * (1 + _ROOTS[i]) / 2
            term = _FACTORS[i] * width / 2 * math.exp(a - t * (a - b + sag * (1 - t)))
            near += term * (1 - t) ** 2
            both += term * t * (1 - t)
            far += term * t**2
        start = end if width == end - start else start + width
    return near, both, far
