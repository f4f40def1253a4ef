"""The Rényi family, which links a density f to its transform u.

With ρ = α - 1, the transform is u = f^ρ / ρ (log f at α = 1), and the potential Ψ(u) = f^α / α
(log f at α = 0) has Ψ' = f. The solvers' variable v is u, except near α = 1. There it is u - 1/ρ,
which tends to log f. This affects no term, since none changes when a constant is added to u.
"""

import math
from dataclasses import dataclass

import numpy as np

from medde.arguments import as_number
from medde.arrays import FloatArray
from medde.compilation import inlined_kernel, interpreted_for, kernel

LOWEST_ALPHA, HIGHEST_ALPHA = -10.0, 3.0
# Below this |ρ|, f^ρ is so near 1 that it would lose digits. Above it, subtracting 1 would.
_NEARLY_LOGARITHMIC = 0.01
# log 2 in two parts. The first has 32 bits, so its multiples are exact.
_LOG_TWO = (float.fromhex("0x1.62e42feep-1"), 1.9082149292705877e-10)
_ROUNDER = 1.5 * 2.0**52  # adding it rounds a float to a whole number
_ROUNDER_BITS = int(np.float64(_ROUNDER).view(np.int64))
_TAYLOR = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])


@dataclass(frozen=True)
class Renyi:
    """One member of the family. The solvers' variable v satisfies f^ρ = shift + ρ·v."""

    alpha: float

    @classmethod
    def checked(cls, alpha: object) -> "Renyi":
        """The member for a caller's `alpha`."""
        value = as_number(alpha, "alpha")
        if not LOWEST_ALPHA <= value <= HIGHEST_ALPHA:
            raise ValueError(
                f"alpha must lie between {LOWEST_ALPHA:g} and {HIGHEST_ALPHA:g}, not {value:g}."
            )
        return cls(value)

    @property
    def rho(self) -> float:
        return self.alpha - 1

    @property
    def shift(self) -> float:
        return float(abs(self.rho) < _NEARLY_LOGARITHMIC)

    @property
    def origin(self) -> float:
        """The value of u at v = 0."""
        return self.shift / self.rho if self.rho else 0.0

    def transform(self, log_density: FloatArray) -> FloatArray:
        """v from log f."""
        if self.rho == 0:
            return log_density
        return (np.expm1 if self.shift else np.exp)(self.rho * log_density) / self.rho

    def log_density(self, transformed: FloatArray) -> FloatArray:
        """log f from v. It is -inf where α > 1 makes f zero, and inf where v is out of bounds."""
        if self.rho == 0:
            return transformed
        with np.errstate(divide="ignore"):
            if self.shift:
                return np.log1p(np.maximum(self.rho * transformed, -1)) / self.rho
            return np.log(np.maximum(self.rho * transformed, 0)) / self.rho

    def density(self, transformed: FloatArray) -> FloatArray:
        """f from v."""
        density = np.empty_like(transformed)
        fill_density(transformed, self.rho, density)
        return density

    def power(self, transformed: FloatArray) -> FloatArray:
        """f^ρ from v, which is the change in v for a unit change in log f."""
        return self.shift + self.rho * transformed

    def potential(self, transformed: FloatArray, density: FloatArray) -> FloatArray:
        """Ψ."""
        if self.alpha == 0:
            return np.log(density)
        return density * self.power(transformed) / self.alpha


@kernel
def shift_for(rho: float) -> float:
    """The constant in f^ρ = shift + ρ·v."""
    return 1.0 if abs(rho) < _NEARLY_LOGARITHMIC else 0.0


@kernel
def to_transformed(log_density: float, rho: float) -> float:
    """v from log f, for one number."""
    if rho == 0.0:
        return log_density
    return (math.expm1(rho * log_density) if shift_for(rho) else math.exp(rho * log_density)) / rho


@kernel
def to_log_density(transformed: float, rho: float) -> float:
    """log f from v, for one number."""
    if rho == 0.0:
        return transformed
    if shift_for(rho):
        return math.log1p(max(rho * transformed, -1.0)) / rho
    return math.log(max(rho * transformed, 0.0)) / rho


@kernel
def fill_density(transformed: FloatArray, rho: float, density: FloatArray) -> None:
    """f from v, without a general power at the common values of α."""
    count = len(transformed)
    if rho == 0.0:
        for i in range(count):
            density[i] = _exp(transformed[i])
    elif rho == -0.5:
        for i in range(count):
            density[i] = 4 / (transformed[i] * transformed[i])
    elif rho == -1.0:
        for i in range(count):
            density[i] = -1 / transformed[i]
    elif rho == -2.0:
        for i in range(count):
            density[i] = 1 / math.sqrt(-2 * transformed[i])
    else:
        for i in range(count):
            density[i] = math.exp(to_log_density(transformed[i], rho))


@inlined_kernel
def _exp(x: float) -> float:
    """e^x to a unit in the last place. Unlike the C library's, a loop over it vectorises.

    With x = k·log 2 + r, it is 2^k times Taylor's series in r.
    """
    x = min(max(x, -750.0), 750.0)
    rounded = np.float64(x * (1 / _LOG_TWO[0]) + _ROUNDER)  # k is now in the last bits
    r = (x - (rounded - _ROUNDER) * _LOG_TWO[0]) - (rounded - _ROUNDER) * _LOG_TWO[1]
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * r + coefficient
    k = rounded.view(np.int64) - _ROUNDER_BITS
    # 2^k in two factors, so that it overflows and underflows as it should.
    half, rest = np.int64((k >> 1) + 1023 << 52), np.int64(k - (k >> 1) + 1023 << 52)
    return series * half.view(np.float64) * rest.view(np.float64)


@interpreted_for(fill_density)
def _fill_density_at_once(transformed: FloatArray, rho: float, density: FloatArray) -> None:
    if rho in (-0.5, -1.0, -2.0):
        density[:] = 1 / (rho * transformed) ** (-1 / rho)
    else:
        np.exp(Renyi(rho + 1).log_density(transformed), out=density)
