"""Check that a density read from a file is mathematically valid.

Shapes and indices are checked by the record's layout. The checks here are chosen by key name and by
base class, so they also apply to any new kind of record.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from medde.densities.base import Density
from medde.densities.multivariate.simplicial import SimplicialDensity
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.exact_fit import ExactFit
from medde.densities.univariate.grid_fit import GridFit
from medde.model.operators import trapezoid_weights
from medde.model.renyi import HIGHEST_ALPHA, LOWEST_ALPHA
from medde.records.values import increases

_MASS_TOLERANCE = 1e-4  # a hundred times what the solvers' checks allow
_PROBES = 3


class InconsistencyError(ValueError):
    """An invalid record. The message omits its subject, as in "must be positive"."""


def _are_probabilities(values: Any) -> bool:
    return bool(np.all(values >= 0)) and abs(np.sum(values) - 1) <= _MASS_TOLERANCE


def _is_spread(value: Any) -> bool:
    if np.ndim(value) == 0:
        return 0 < value < math.inf
    if value.shape != value.T.shape or not (np.diag(value) > 0).all():
        return False
    scales = np.sqrt(np.diag(value))
    correlations = value / scales / scales[:, None]
    return np.allclose(correlations, correlations.T) and np.linalg.eigvalsh(correlations)[0] > -1e-9


_PROBABILITIES = _are_probabilities, "must be probabilities that sum to 1"
_SPREAD = _is_spread, "must be finite and positive, or a covariance matrix"
_RULES: dict[str, tuple[Callable[[Any], Any], str]] = {
    "alpha": (
        lambda alpha: LOWEST_ALPHA <= alpha <= HIGHEST_ALPHA,
        f"must lie between {LOWEST_ALPHA:g} and {HIGHEST_ALPHA:g}",
    ),
    "lam": (lambda lam: lam >= 0, "must not be negative"),
    "misfit": (lambda misfit: 0 <= misfit <= 1 + _MASS_TOLERANCE, "must lie between 0 and 1"),
    "cure": (lambda cure: 0 <= cure < 1, "must be a probability"),
    "edges": (increases, "must increase"),
    "log_weights": (lambda logs: _are_probabilities(np.exp(logs)), "must be log probabilities"),
    "size": (lambda size: size > 0, "must be positive"),
    "unbinned_std": _SPREAD,
    **dict.fromkeys(["bandwidth", "covariance"], _SPREAD),
    **dict.fromkeys(["proportions", "shares", "weights"], _PROBABILITIES),
}


def check_member(key: str, value: Any) -> None:
    """Raise unless the value is possible for a member of this name."""
    if key in _RULES and isinstance(value, float | np.ndarray):
        holds, requirement = _RULES[key]
        with np.errstate(all="ignore"):
            if not holds(value):
                raise InconsistencyError(requirement)


def check_density(density: Density) -> None:
    """Raise unless the density has mass one and can be used. Its parts were checked before it."""
    try:
        with np.errstate(all="ignore"):
            masses = [_stored_mass(density), *_probed_masses(density)]
    except (ValueError, ArithmeticError, IndexError) as error:
        raise InconsistencyError(f"is not a density ({error})".replace(".)", ")")) from None
    for mass in masses:
        if not abs(mass - 1) <= _MASS_TOLERANCE:
            raise InconsistencyError(f"is not a density: its total probability is {mass:.6g}")


def _stored_mass(density: Density) -> float:
    """The mass of the numbers in the file, before any renormalising."""
    if isinstance(density, SimplicialDensity):
        return float(np.exp(density._pieces.log_masses()).sum())
    if isinstance(density, GridFit) and density.report.converged:
        in_use = density._in_use
        return float(trapezoid_weights(density._grid[in_use]) @ density._values[in_use])
    if isinstance(density, ExactFit) and density.report.converged:
        return float(np.exp(density._log_heights.max() - np.max(density._pieces[1:3])))
    return 1.0


def _probed_masses(density: Density) -> list[float]:
    """The sum of `cdf` and `sf`, which should be one, at each of a few draws."""
    draws = density.rvs(_PROBES, rng=0)
    if np.isnan(draws).any():
        raise ValueError("its random draws are NaN")
    if not isinstance(density, UnivariateDensity):
        return []
    low, high = density.support()
    inside = draws[(low < draws) & (draws < high)]
    if np.isnan(density.logpdf(inside)).any():
        raise ValueError("its log density is NaN")
    return (np.exp(density._logcdf(inside)) + np.exp(density._logsf(inside))).tolist()
