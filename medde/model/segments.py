"""Exact integrals over a segment on which f^ρ is linear (log f at ρ = 0), where ρ = α - 1.

Throughout, t runs from 0 to 1 along the segment, `a` and `b` are log f at its ends, and
`drop` ≤ 0 is log f at the lower end less log f at the higher. Everything is written with divided
differences of exp, so no formula has a special case at a flat segment or at any α.
"""

import math

from medde.compilation import kernel

_SERIES_SPREAD = 1.0  # beyond it the recurrence for divided differences loses under one digit
_SERIES_TERMS = 20  # 1 / 20! is below rounding
# ∫ t² e^(zt) dt over e^z, as a series in -z from the highest power down.
_SECOND_MOMENT = tuple(2 / math.factorial(k) for k in range(_SERIES_TERMS - 1, 2, -1))
_NEGLIGIBLE_LOG = 60.0  # f^ρ at one end counts as zero if its log is this far below the other end's


@kernel
def log_exprel(z: float) -> float:
    """log((e^z - 1) / z), for any finite z."""
    if z == 0.0:
        return 0.0
    return max(z, 0.0) + math.log(-math.expm1(-abs(z)) / abs(z))


@kernel
def log_add(a: float, b: float) -> float:
    """log(e^a + e^b)."""
    if a == b:
        return a + math.log(2.0)
    return max(a, b) + math.log1p(math.exp(-abs(a - b)))


@kernel
def log_power_mean(a: float, b: float, share_a: float, share_b: float, power: float) -> float:
    """log f at the point where f^power is this weighted mean of its values at the ends.

    Both shares are given, though they sum to one, because the smaller carries the precision.
    """
    if share_b == 0.0 or a == b:
        return a
    if share_a == 0.0:
        return b
    if power == 0.0:
        return share_a * a + share_b * b
    if power * (b - a) > 0:
        a, b, share_a, share_b = b, a, share_b, share_a
    exponent = power * (b - a)
    if exponent > -1.0:
        return a + math.log1p(share_b * math.expm1(exponent)) / power
    return a + math.log(share_a + share_b * math.exp(exponent)) / power


@kernel
def finite_drop(a: float, b: float, rho: float) -> float:
    """The drop between two ends. For ρ > 0, where an end may have f = 0, it is kept finite."""
    drop = 0.0 if a == b else -abs(a - b)
    return max(drop, -_NEGLIGIBLE_LOG / rho) if rho > 0 else drop


@kernel
def log_mean_height(a: float, b: float, rho: float) -> float:
    """log ∫ f dt."""
    drop = finite_drop(a, b, rho)
    return max(a, b) + log_exprel((rho + 1) * drop) - log_exprel(rho * drop)


@kernel
def moments(drop: float, rho: float, power: float) -> tuple[float, float, float]:
    """∫ t^k g^power dt for k = 0, 1, 2, where g is f divided by its maximum, which is at t = 0.

    Substituting y = log g gives k! exp[0, z, z + ρ·drop, ..., z + kρ·drop] / exprel(ρ·drop)^(k+1)
    with z = (power + ρ)·drop.
    """
    if rho == 0.0:
        return _exponential_moments(power * drop)
    z, step = (power + rho) * drop, rho * drop
    unit = log_exprel(step)
    return (
        math.exp(log_exprel(z) - unit),
        math.exp(log_exp_difference3(0.0, z, z + step) - 2 * unit),
        2 * math.exp(log_exp_difference4(0.0, z, z + step, z + 2 * step) - 3 * unit),
    )


@kernel
def end_shares(a: float, b: float, rho: float) -> tuple[float, float]:
    """∫ (1 - t) f dt and ∫ t f dt: the mass that linear binning gives to each end."""
    mass, far, _ = moments(finite_drop(a, b, rho), rho, 1.0)
    peak = math.exp(max(a, b))
    near, far = peak * (mass - far), peak * far
    return (near, far) if a >= b else (far, near)


@kernel
def mean_log_height(a: float, b: float, rho: float) -> float:
    """∫ f log f dt / ∫ f dt."""
    drop = finite_drop(a, b, rho)
    z = (rho + 1) * drop
    return max(a, b) + drop * math.exp(log_exp_difference3(0.0, z, z) - log_exprel(z))


@kernel
def _exponential_moments(z: float) -> tuple[float, float, float]:
    """∫ t^k e^(zt) dt for k = 0, 1, 2 and z ≤ 0, by the recurrence in its stable direction."""
    end = math.exp(z)
    if z < -_SERIES_SPREAD:
        zeroth = (end - 1) / z
        first = (end - zeroth) / z
        return zeroth, first, (end - 2 * first) / z
    series = 0.0
    for coefficient in _SECOND_MOMENT:
        series = coefficient - z * series
    second = end * series
    first = (end - z * second) / 2
    return end - z * first, first, second


@kernel
def log_exp_difference3(p: float, q: float, r: float) -> float:
    """The logarithm of the divided difference exp[p, q, r]."""
    low, middle, high = min(p, q, r), max(min(p, q), min(max(p, q), r)), max(p, q, r)
    if high - low < _SERIES_SPREAD:
        return low + math.log(_series(middle - low, high - low, 0.0, 2))
    upper, lower = high + log_exprel(middle - high), middle + log_exprel(low - middle)
    return upper + math.log(-math.expm1(lower - upper) / (high - low))


@kernel
def log_exp_difference4(p: float, q: float, r: float, s: float) -> float:
    """The logarithm of the divided difference exp[p, q, r, s]."""
    p, q, r, s = min(p, q), max(p, q), min(r, s), max(r, s)
    low, inner, other, high = min(p, r), max(p, r), min(q, s), max(q, s)
    if high - low < _SERIES_SPREAD:
        return low + math.log(_series(inner - low, other - low, high - low, 3))
    upper = log_exp_difference3(inner, other, high)
    lower = log_exp_difference3(low, inner, other)
    return upper + math.log(-math.expm1(lower - upper) / (high - low))


@kernel
def _series(p: float, q: float, r: float, order: int) -> float:
    """Σ_j h_j(p, q, r) / (j + order)!, with h_j the sum of all monomials of degree j."""
    in_p = in_pq = in_pqr = total = 1 / 2 if order == 2 else 1 / 6
    for j in range(1, _SERIES_TERMS):
        factor = 1 / (j + order)
        in_p *= p * factor
        in_pq = in_p + in_pq * q * factor
        in_pqr = in_pq + in_pqr * r * factor
        total += in_pqr
    return total
