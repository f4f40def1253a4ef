"""Small pieces of linear algebra and quadrature."""

import numpy as np

from medde.arrays import FloatArray


def weighted_moments(points: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The mean and covariance of a discrete distribution."""
    mean = points[0] + weights @ (points - points[0])
    scaled = (points - mean) * np.sqrt(weights)[:, None]
    return mean, scaled.T @ scaled


def whitener(covariance: FloatArray) -> FloatArray:
    """The triangular matrix for which `x @ matrix` has unit covariance."""
    from scipy.linalg import solve_triangular

    return solve_triangular(np.linalg.cholesky(covariance), np.eye(len(covariance)), lower=True).T


def distinct_rows(points: np.ndarray, weights: FloatArray) -> tuple[np.ndarray, FloatArray]:
    """The distinct rows in lexicographic order, each with the sum of its weights."""
    order = np.argsort(points[:, 0])
    if not np.diff(points[order, 0]).all():  # the full sort is five times slower
        order = np.lexsort(points.T[::-1])
    ordered = points[order]
    firsts = np.flatnonzero(np.r_[True, (ordered[1:] != ordered[:-1]).any(axis=1)])
    return ordered[firsts], np.add.reduceat(weights[order], firsts)


def gauss_points(
    edges: FloatArray, rule: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The nodes and log weights of a quadrature rule on [-1, 1], applied between all edges."""
    halves = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + halves * (1 + rule[0])).ravel(), np.log(halves * rule[1]).ravel()
