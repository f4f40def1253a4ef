"""Sums over whole numbers that replace a segment's integrals. Each takes constant time."""

import math

from medde.compilation import kernel
from medde.model.segments import moments


@kernel
def geometric_sum(rate: float, count: float) -> tuple[float, float, float]:
    """Σ exp(k·rate) over k = 0, ..., count - 1 for rate ≤ 0, and k's mean and variance under it."""
    whole = rate * count
    if rate < -1:
        odds, far_odds = -math.exp(rate) / math.expm1(rate), -math.exp(whole) / math.expm1(whole)
        variance = odds * (1 + odds) - count * count * far_odds * (1 + far_odds)
        return math.expm1(whole) / math.expm1(rate), odds - count * far_odds, variance
    # An exponential variable on [0, count) is k plus an independent one on [0, 1).
    mass, first, second = moments(whole, 0.0, 1.0)
    unit_mass, unit_first, unit_second = moments(rate, 0.0, 1.0)
    mean, unit_mean = first / mass, unit_first / unit_mass
    variance = count * count * (second / mass - mean**2) - (unit_second / unit_mass - unit_mean**2)
    return count * mass / unit_mass, count * mean - unit_mean, max(variance, 0.0)


@kernel
def lattice_moments(drop: float, steps: float) -> tuple[float, float, float]:
    """∫ t^k exp(drop·t) dt from 0 to 1 for k = 0, 1, 2, by the trapezoid rule with so many steps.

    Neighbouring segments each count half of the point that they share.
    """
    total, mean, variance = geometric_sum(drop / steps, steps)
    end = math.exp(drop) / 2
    return (
        (total - 0.5 + end) / steps,
        (total * mean / steps + end) / steps,
        (total * (variance + mean * mean) / (steps * steps) + end) / steps,
    )
