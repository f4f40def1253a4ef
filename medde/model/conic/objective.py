"""The Rényi objective in cvxpy, on a grid of any dimension.

For good scaling, the variables are relative to a pilot density, which is a rough guess at f. The
dual's variable is z = f / pilot. The primal's is y = z^ρ, where ρ = α - 1, or y = log z at α = 1.
"""

from typing import Any, Protocol

import cvxpy as cp
import numpy as np

from medde.arrays import FloatArray
from medde.model.renyi import Renyi

_SNAP = 1e-7  # nearer than this to α = 0 or 1, the limit is more accurate than a power cone


class Discretised(Protocol):
    """What the objective needs to know of a problem."""

    @property
    def family(self) -> Renyi: ...

    @property
    def widths(self) -> FloatArray: ...


def snapped(family: Renyi) -> Renyi:
    """The family, with α rounded to 0 or 1 if it is very near either."""
    return next((Renyi(limit) for limit in (0.0, 1.0) if abs(family.alpha - limit) < _SNAP), family)


def objective_weight(problem: Discretised, pilot: FloatArray) -> float:
    """A factor for the objective that brings its smallest and its typical coefficients near one.

    For α < 0 the coefficients in the tails are far larger than those at the peak.
    """
    coefficients = problem.widths * pilot**problem.family.alpha
    return 1 / float(np.sqrt(coefficients.min() * coefficients.mean()))


def potential(family: Renyi, widths: FloatArray, pilot: FloatArray, y: Any) -> Any:
    """The primal's cost: the sum of widths·Ψ(u), as an expression in y."""
    alpha = family.alpha
    if alpha == 1:
        return (widths * pilot) @ cp.exp(y)
    if alpha == 0:
        return widths @ (np.log(pilot) - cp.log(y))
    base = cp.pos(y) if alpha > 1 else y
    return (widths * pilot**alpha / alpha) @ cp.power(base, alpha / family.rho, approx=False)


def conjugate(family: Renyi, widths: FloatArray, pilot: FloatArray, z: Any) -> Any:
    """The dual's cost: the sum of widths·(f·u - Ψ(u)), as an expression in z."""
    alpha, masses = family.alpha, widths * pilot
    if alpha == 1:
        return (masses * (np.log(pilot) - 1)) @ z - masses @ cp.entr(z)
    if alpha == 0:
        return -widths @ (cp.log(z) + np.log(pilot) + 1)
    powers = (widths * pilot**alpha / (alpha * family.rho)) @ cp.power(z, alpha, approx=False)
    return powers - (family.origin * masses) @ z


def transform_map(family: Renyi, pilot: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The slope and the intercept of u as a function of y."""
    limit = snapped(family)
    if limit.alpha == 1:
        return np.ones_like(pilot), np.log(pilot)
    return pilot**family.rho / limit.rho, np.full_like(pilot, -limit.origin)


def transform_of(family: Renyi, density: FloatArray) -> FloatArray:
    """u from a solver's density, which may be slightly negative."""
    with np.errstate(divide="ignore", over="ignore"):
        return family.transform(np.log(np.maximum(density, 0)))
