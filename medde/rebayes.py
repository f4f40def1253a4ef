"""`medde` with the arguments and the scaling of the R package REBayes 2.60."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_number
from medde.arrays import FloatArray
from medde.densities.univariate.grid_fit import GridFit
from medde.estimate import estimators
from medde.model.grid import place_nodes
from medde.model.terms.penalties import require_order
from medde.model.terms.shapes import Concave
from medde.sample.observations import observe_univariate
from medde.sample.weights import Weights

__all__ = ["Result", "medde"]


@dataclass(frozen=True, eq=False)
class Result:
    """What REBayes returns, and the full fit.

    Attributes
    ----------
    x, y
        The nodes, and the discrete solution at them.
    status
        "OPTIMAL" if the answer passed the check of optimality and meets `rtol`, else "UNKNOWN".
    fit
        The same estimate as a distribution.
    """

    x: FloatArray
    y: FloatArray
    status: str
    fit: GridFit


def medde(
    x: ArrayLike,
    v: Any = 300,
    lambda_: float = 0.5,
    alpha: float = 1,
    Dorder: int = 1,
    w: Weights = None,
    mass: float = 1,
    rtol: float = 1e-6,
    verb: int = 0,
) -> Result:
    """Fit a density with the arguments of the R function `REBayes::medde`.

    Parameters
    ----------
    x, alpha
        The observations and the Rényi exponent.
    v
        A number of equispaced nodes from the smallest observation to the largest, or the nodes.
    lambda_
        The penalty's weight. Zero or less imposes the shape constraint in place of a penalty.
        REBayes does not divide differences by the grid's step, so the `lam` of `medde.medde` is
        `lambda_` times the mean step to the power `Dorder`.
    Dorder
        0, 1 or 2: the `order` of `medde.medde`.
    w
        Weights, on any scale.
    mass
        Ignored. The result always has mass one.
    rtol
        The largest residual for which `status` is "OPTIMAL".
    verb
        If positive, the summary is printed.

    Examples
    --------
    >>> result = medde([0.0, 0.4, 1.0, 1.5, 3.0], v=4, lambda_=-1)
    >>> result.x, result.status
    (array([0., 1., 2., 3.]), 'OPTIMAL')
    """
    require_order(Dorder)
    as_number(mass, "mass")
    tolerance, weight = as_number(rtol, "rtol"), as_number(lambda_, "lambda_")
    count_or_nodes = int(v) if isinstance(v, float) and v.is_integer() else v  # R has only floats
    nodes = place_nodes(observe_univariate(x, w), count_or_nodes, None, [Concave()])
    lam = weight * np.diff(nodes).mean() ** Dorder if weight > 0 else None
    fit = estimators.medde(x, alpha, lam, Dorder, weights=w, grid=nodes)
    assert isinstance(fit, GridFit)
    if verb > 0:
        print(fit.summary())
    is_optimal = fit.report.converged and fit.report.residual <= tolerance
    return Result(fit.grid.copy(), fit.values.copy(), "OPTIMAL" if is_optimal else "UNKNOWN", fit)
