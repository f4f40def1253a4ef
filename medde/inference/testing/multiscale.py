"""The multiscale test's measure: how far a fit exp(concave + c|x|²) is from log-concave."""

from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.geometry.hull import Ground
from medde.geometry.triangulation import spatial_order
from medde.solvers.semiconcave.solve import semiconcave_path
from medde.solvers.tent.problem import TentProblem

# The shortfall in mean log-likelihood allowed to each fit. It changes a deviation by a small part
# of its standard deviation, and equally for the data and the resamples.
_TOL = 1e-3
# Enough nodes to resolve the dip in the log density between neighbouring observations.
_NODES_PER_POINT, _LEAST_NODES = 16, 4096
_NODE_SPACING = 0.25  # in standard deviations


def deviations(fit: Any, scales: FloatArray, tol: float = _TOL) -> FloatArray:
    """The deviation from concavity at each scale c.

    Take the MLE of the form exp(concave + c|x|²). The deviation is the gap between its logarithm
    and that logarithm's least concave majorant, averaged under `fit`. `fit` is the log-concave MLE
    of distinct, sorted and standardised points.
    """
    sample = fit.data
    rows = sample.points.reshape(len(sample.points), -1)
    order = np.arange(len(rows)) if sample.dim == 1 else spatial_order(rows)
    problem = TentProblem(rows[order], sample.probabilities[order], len(rows))
    nodes, weights = _quadrature(fit, max(_NODES_PER_POINT * len(rows), _LEAST_NODES))
    squares, mean_square = np.square(problem.points).sum(axis=1), weights @ np.square(nodes).sum(1)

    def mean_tent(heights: FloatArray) -> float:
        return float(weights @ _tent_at(problem.ground, heights, nodes))

    # The log density is convex on each simplex, so its values at the points determine the majorant.
    path = semiconcave_path(problem, fit.logpdf(sample.points[order]), scales, tol)
    return np.array(
        [
            mean_tent(concave + c * squares) - mean_tent(concave) - c * mean_square
            for c, concave in zip(scales, path, strict=True)
        ]
    )


def _quadrature(fit: Any, count: int) -> tuple[FloatArray, FloatArray]:
    """Nodes, in spatial order, and weights for expectations under the fit."""
    if fit.dim == 1:
        return fit.ppf((np.arange(count)[:, None] + 0.5) / count), np.full(count, 1 / count)
    nodes, log_weights = fit.quadrature(np.eye(fit.dim) / _NODE_SPACING, count)
    order = spatial_order(nodes)
    return nodes[order], np.exp(log_weights[order])


def _tent_at(ground: Ground, heights: FloatArray, nodes: FloatArray) -> FloatArray:
    """The least concave majorant of the heights, evaluated at the nodes."""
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
