"""The values of α and `lam` that cross-validation compares."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from medde.arguments import as_number
from medde.model.renyi import Renyi

# Indexed by order. At order 0 every α gives the same fit. At order 2, α = 0 already gives Cauchy's
# tails without a knot.
DEFAULT_ALPHAS = ((1.0,), (1.0, 0.5, 0.0, -1.0), (1.0, 0.5, 0.0))
_PATH_LENGTH = 25  # two to six in each decade, over which the score changes little near its peak
_FINEST_FEATURE = 0.01  # of the spread: a few cells of the default grid
_NOISE = 0.1  # about the size of an integrated Brownian bridge over a unit interval


def default_lams(spread: float, size: float, order: int) -> list[float]:
    """Decreasing penalties, from one that leaves hardly a knot to one that fits the noise.

    `lam` bounds the `order`-fold integral of the gap between the fit's CDF and the sample's. Over
    a share h of the spread, noise makes that integral about h^(order + ½) · spread^order / √n.
    """
    weakest = _NOISE * _FINEST_FEATURE ** (order + 0.5) / math.sqrt(size)
    with np.errstate(over="ignore", under="ignore"):
        lams = np.float64(spread) ** order * np.geomspace(1, weakest, _PATH_LENGTH)
    if not np.finfo(float).tiny <= lams[-1] < math.inf:
        raise ValueError(
            f"lam is in data units to the power {order}, which a float cannot hold for data whose "
            f"spread is {spread:g}. Change their units."
        )
    return lams.tolist()


def checked_alphas(alphas: Any, order: int) -> tuple[float, ...]:
    """A caller's `alphas`."""
    if alphas is None:
        return DEFAULT_ALPHAS[int(order)]
    return tuple(Renyi.checked(alpha).alpha for alpha in _listed(alphas, "alphas"))


def checked_lams(lams: Any) -> tuple[float | None, ...]:
    """A caller's `lams`, with None for each that means the shape constraint."""
    return tuple(
        None if lam is None or as_number(lam, "each of lams") < 0 else float(lam)
        for lam in _listed(lams, "lams")
    )


def _listed(values: Any, name: str) -> list[Any]:
    is_single = isinstance(values, str) or not isinstance(values, Iterable)
    listed = [values] if is_single else list(values)
    if not listed:
        raise ValueError(f"{name} is empty. Give at least one value, or leave it out.")
    return listed
