"""The affine tilt that gives a tent the mean of the data.

Adding an affine function keeps the triangulation, so this is a smooth, concave problem in d
numbers, and it can only raise the score.
"""

import numpy as np

from medde.arrays import FloatArray
from medde.geometry.integrals import barycentric_moments, masses_and_gradient
from medde.geometry.triangulation import Triangulation
from medde.solvers.tent.problem import Tent, TentProblem

# Newton's decrement is the squared error of the mean, in standard deviations.
_EXACT = 1e-26
_NEAR = 1e-5  # below this the covariance hardly changes, and is not computed again
_MOST_STEPS = 50


def tilt(problem: TentProblem, tent: Tent) -> Tent:
    """The best tent that differs from this one by an affine function, by Newton's method."""
    mesh, heights = tent.mesh, tent.heights
    offsets = mesh.points - problem.weights @ problem.points
    decrement = np.inf
    for _ in range(_MOST_STEPS):
        masses, supply = masses_and_gradient(heights, mesh.simplices, mesh.determinants)
        total = masses.sum()
        error = supply @ offsets / total
        if decrement > _NEAR:
            hessian = _covariance(mesh, heights, offsets - error, masses / total)
        slope = np.linalg.lstsq(hessian, error, rcond=None)[0]
        previous, decrement = decrement, float(slope @ error)
        if decrement < _EXACT or previous <= decrement < _NEAR:
            break
        heights = heights - offsets @ slope / (1 + 2 * decrement**0.5) - np.log(total)
    return problem.pitch_on(mesh, heights)


def _covariance(
    mesh: Triangulation, heights: FloatArray, centred: FloatArray, masses: FloatArray
) -> FloatArray:
    corners = centred[mesh.simplices]
    moments = barycentric_moments(heights[mesh.simplices]) * masses[:, None, None]
    return np.tensordot(corners, moments @ corners, axes=([0, 1], [0, 1]))
