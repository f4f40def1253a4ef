"""The affine tilt that gives a tent the mean of the data.

Adding an affine function keeps the triangulation, so this is a smooth, concave problem in d
numbers, and it can only raise the score.
"""

import numpy as np

from medde.arrays import FloatArray
from medde.geometry.integrals import masses_and_gradient
from medde.geometry.triangulation import Triangulation
from medde.solvers.tent.problem import Tent, TentProblem

# Newton's decrement is the squared error of the mean, in standard deviations.
_EXACT = 1e-26
_NEAR = 1e-5  # below this decrement the covariance hardly changes, so it is not recomputed
_MOST_STEPS = 50
_DIFFERENCE = 1e-6  # the finite-difference step for the covariance, per standard deviation
_RIDGE = 1e-15  # times the trace: keeps the scatter invertible


def tilt(problem: TentProblem, tent: Tent) -> Tent:
    """The best tent that differs from this one by an affine function, by Newton's method."""
    mesh, heights = tent.mesh, tent.heights
    offsets = _whitened(mesh.points - problem.weights @ problem.points, tent.supply)
    decrement = np.inf
    for _ in range(_MOST_STEPS):
        total, error = _mass_and_mean(mesh, heights, offsets)
        if decrement > _NEAR:  # the covariance is the derivative of the mean by the tilt
            means = [_mass_and_mean(mesh, heights + _DIFFERENCE * x, offsets)[1] for x in offsets.T]
            covariance = (np.array(means) - error) / _DIFFERENCE
        slope = np.linalg.lstsq(covariance, error, rcond=None)[0]
        previous, decrement = decrement, float(slope @ error)
        if decrement < _EXACT or previous <= decrement < _NEAR:
            break
        heights = heights - offsets @ slope / (1 + 2 * decrement**0.5) - np.log(total)
    return problem.pitch_on(mesh, heights)


def _whitened(offsets: FloatArray, weights: FloatArray) -> FloatArray:
    """Whiten again with these weights. If uneven, they can make the density far narrower."""
    variances, axes = np.linalg.eigh((offsets.T * weights) @ offsets)
    return offsets @ axes / np.sqrt(np.abs(variances) + _RIDGE * variances.sum())


def _mass_and_mean(
    mesh: Triangulation, heights: FloatArray, offsets: FloatArray
) -> tuple[float, FloatArray]:
    masses, supply = masses_and_gradient(heights, mesh.simplices, mesh.determinants)
    return float(masses.sum()), supply @ offsets / masses.sum()
