"""The heights from which a descent starts."""

import numpy as np

from medde.arrays import FloatArray
from medde.solvers.tent.descent import WEIGHTLESS

_ROUNDS = 20  # the reweighting converges linearly, and a start need not be exact
_RIDGE = 1e-14  # keeps the scatter invertible when a few points hold nearly all the weight
_DEPTH = 0.3  # in a typical fit, a light point's depth is this / √(its weight / the mean weight)
_LIGHTEST = 1e-11  # caps the depth at 1e5: more gains little, and makes the hull less precise


def choose_start(
    points: FloatArray, weights: FloatArray, earlier: FloatArray | None
) -> tuple[FloatArray, bool]:
    """The starting heights, and whether they come from `earlier`, which is used if it is better."""
    cold = hyperbolic_heights(points, weights) - _extra_depths(weights)
    if earlier is None or earlier.max() == -np.inf:
        return cold, False
    warm = np.where(earlier > -np.inf, earlier, cold)
    return (warm, True) if weights @ warm >= weights @ cold else (cold, False)


def _extra_depths(weights: FloatArray) -> FloatArray:
    """How far the tent must fall at points of almost no weight, such as a mixture's other clusters.

    Falling by D towards a point of weight w costs w·D, and wastes a mass proportional to 1 / D.
    So the best D grows as w^(-1/2), and the descent would need hundreds of steps to get there.
    """
    shares = np.maximum(weights * len(weights), _LIGHTEST)
    return _DEPTH * np.maximum(shares**-0.5 - WEIGHTLESS**-0.5, 0.0)


def hyperbolic_heights(points: FloatArray, weights: FloatArray) -> FloatArray:
    """The best elliptical log density of the form constant - 2 √(1 + r²).

    It is round at the centre like a Gaussian's, but falls only linearly towards an outlier.
    """
    from scipy.special import kv

    dim = points.shape[1]
    columns = np.ascontiguousarray(points.T)
    ridge = _RIDGE * np.eye(dim)
    influence = weights
    for _ in range(_ROUNDS):
        centred = columns - (columns @ influence / influence.sum())[:, None]
        root = np.linalg.cholesky((centred * influence) @ centred.T + ridge)
        radii = np.sqrt(1 + np.square(np.linalg.inv(root) @ centred).sum(axis=0))
        influence = 2 * weights / radii
    total = 2 * np.pi ** ((dim - 1) / 2) * kv((dim + 1) / 2, 2)
    return -2 * radii - np.log(total) - np.log(np.diag(root)).sum()
