"""How far from concave the log density becomes when it may curve upwards by c|x|²."""

from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.geometry.hull import Ground
from medde.geometry.triangulation import spatial_order
from medde.solvers.semiconcave.solve import semiconcave_path
from medde.solvers.tent.problem import TentProblem

# The shortfall in mean log-likelihood allowed to each fit. It moves a deviation by a small part
# of its standard deviation, and alike for the data and the resamples.
_TOL = 1e-3
# Enough nodes to see the sag between neighbouring observations.
_NODES_PER_POINT, _LEAST_NODES = 16, 4096
_NODE_SPACING = 0.25  # in standard deviations


def deviations(fit: Any, scales: FloatArray, tol: float = _TOL) -> FloatArray:
    """For each c, the mean under `fit` of the gap from the c-MLE's log to its concave majorant.

    `fit` is the log-concave MLE of distinct, sorted and standardised points.
    """
    sample = fit.data
    rows = sample.points.reshape(len(sample.points), -1)
    order = np.arange(len(rows)) if sample.dim == 1 else spatial_order(rows)
    problem = TentProblem(rows[order], sample.probabilities[order], len(rows))
    nodes, weights = _quadrature(fit, max(_NODES_PER_POINT * len(rows), _LEAST_NODES))
    squares, mean_square = np.square(problem.points).sum(axis=1), weights @ np.square(nodes).sum(1)

    def mean_tent(heights: FloatArray) -> float:
        return float(weights @ _tent_at(problem.ground, heights, nodes))

    # The log density is convex on each simplex, so its majorant is the tent over the points.
    path = semiconcave_path(problem, fit.logpdf(sample.points[order]), scales, tol)
    return np.array(
        [
            mean_tent(concave + c * squares) - mean_tent(concave) - c * mean_square
            for c, concave in zip(scales, path, strict=True)
        ]
    )


def _quadrature(fit: Any, count: int) -> tuple[FloatArray, FloatArray]:
    """Rows in spatial order, with weights that stand for the fit."""
    if fit.dim == 1:
        return fit.ppf((np.arange(count)[:, None] + 0.5) / count), np.full(count, 1 / count)
    nodes, log_weights = fit.quadrature(np.eye(fit.dim) / _NODE_SPACING, count)
    order = spatial_order(nodes)
    return nodes[order], np.exp(log_weights[order])


def _tent_at(ground: Ground, heights: FloatArray, nodes: FloatArray) -> FloatArray:
    """The least concave function above the heights."""
    if nodes.shape[1] > 1:
        mesh = ground.triangulate(heights)
        return mesh.interpolate(heights, *mesh.locate(nodes))
    from scipy.optimize import isotonic_regression

    x = ground.points[:, 0]
    widths = np.diff(x)
    corners = isotonic_regression(
        np.diff(heights) / widths, weights=widths, increasing=False
    ).blocks
    return np.interp(nodes[:, 0], x[corners], heights[corners])
