"""The Rényi objective in cvxpy, relative to a pilot density, on a grid of any dimension."""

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
    """The family, or the limit to which it is very near."""
    return next((Renyi(limit) for limit in (0.0, 1.0) if abs(family.alpha - limit) < _SNAP), family)


def objective_weight(problem: Discretised, pilot: FloatArray) -> float:
    """For α < 0 the tails' coefficients dwarf the peak's. This leaves digits to both."""
    coefficients = problem.widths * pilot**problem.family.alpha
    return 1 / float(np.sqrt(coefficients.min() * coefficients.mean()))


def potential(family: Renyi, widths: FloatArray, pilot: FloatArray, y: Any) -> Any:
    """s·Ψ(u)."""
    alpha = family.alpha
    if alpha == 1:
        return (widths * pilot) @ cp.exp(y)
    if alpha == 0:
        return widths @ (np.log(pilot) - cp.log(y))
    base = cp.pos(y) if alpha > 1 else y
    return (widths * pilot**alpha / alpha) @ cp.power(base, alpha / family.rho, approx=False)


def conjugate(family: Renyi, widths: FloatArray, pilot: FloatArray, z: Any) -> Any:
    """s·Ψ*(f), where Ψ*(f) = f·u - Ψ(u) at the solvers' variable."""
    alpha, masses = family.alpha, widths * pilot
    if alpha == 1:
        return (masses * (np.log(pilot) - 1)) @ z - masses @ cp.entr(z)
    if alpha == 0:
        return -widths @ (cp.log(z) + np.log(pilot) + 1)
    powers = (widths * pilot**alpha / (alpha * family.rho)) @ cp.power(z, alpha, approx=False)
    return powers - (family.origin * masses) @ z


def transform_map(family: Renyi, pilot: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The slope and intercept of u in y, which is log z at α = 1 and z^ρ otherwise."""
    limit = snapped(family)
    if limit.alpha == 1:
        return np.ones_like(pilot), np.log(pilot)
    return pilot**family.rho / limit.rho, np.full_like(pilot, -limit.origin)


def transform_of(family: Renyi, density: FloatArray) -> FloatArray:
    """u from a solver's density, which may be slightly negative."""
    with np.errstate(divide="ignore", over="ignore"):
        return family.transform(np.log(np.maximum(density, 0)))
