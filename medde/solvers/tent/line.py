"""Shor's r-algorithm in one dimension, as an independent check of the active set."""

import numpy as np

from medde.arguments import Options, with_defaults
from medde.arrays import FloatArray, IntArray
from medde.geometry.frame import whitening_frame
from medde.solvers.tent.limits import checked_settings, require_size
from medde.solvers.tent.solve import solve

_TOL = 1e-8  # the check in one dimension asks for far more than the usual 1e-4


def shor_on_line(
    points: FloatArray, weights: FloatArray, options: Options
) -> tuple[IntArray, FloatArray, int]:
    """The tent's corners among sorted distinct points, the log density at them, and the steps."""
    given = with_defaults(options, "shor", tol=_TOL, max_iter=None, progress="auto")
    settings = checked_settings({"solver": "shor", **given})
    require_size(len(points), 1, settings)
    column = (points - points[0])[:, None]
    knots, log_densities, _, report = solve(column, weights, whitening_frame(column), settings)
    order = np.argsort(knots)
    return knots[order], log_densities[order], report.iterations
