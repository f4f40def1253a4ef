"""Grenander's estimator: the decreasing density of highest likelihood, which is best at every α."""

import numpy as np

from medde.arrays import FloatArray


def maximise(
    start: float, points: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The edges and heights of the steps: the slopes of the least concave majorant of the CDF."""
    from scipy.optimize import isotonic_regression

    edges = np.append(start, points)
    gaps = np.diff(edges)
    pooled = isotonic_regression(weights / gaps, weights=gaps, increasing=False)
    return edges[pooled.blocks], pooled.x[pooled.blocks[:-1]]


def residual_of(
    points: FloatArray, weights: FloatArray, edges: FloatArray, heights: FloatArray
) -> float:
    """How far the fit is from optimal.

    The optimal CDF is concave, lies on or above the sample's CDF, and touches it at the edges.
    """
    at_edges = np.append(0, np.cumsum(heights * np.diff(edges)))
    excess = np.interp(points, edges, at_edges) - np.cumsum(weights)
    rises = np.maximum(np.diff(heights), 0) @ np.diff(edges)[1:]
    untouched = np.abs(excess[np.searchsorted(points, edges[1:])]).max()
    return float(max(-excess.min(), untouched) + rises)
