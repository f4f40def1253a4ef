"""The iterative convex minorant algorithm for the log-concave MLE (Rufibach 2007).

The unknowns are the slopes of log f between all neighbouring observations, which must decrease.
Each step maximises a quadratic model with a diagonal Hessian by isotonic regression, and is
shortened until the likelihood rises. The method is slow. It serves to verify the active set, with
which it shares no code.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.special import exprel, hyp1f1

from medde.arrays import FloatArray, IntArray

MOST_STEPS = 50_000
MOST_POINTS = 20_000  # distinct points. With more, a fit takes minutes
_CHECK_EVERY = 50


class _Likelihood:
    """The mean log-likelihood of the normalised density, as a function of the slopes."""

    def __init__(self, points: FloatArray, weights: FloatArray) -> None:
        self.gaps, self.weights = np.diff(points), weights

    def at(self, slopes: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The log density at the points, the gradient, and the mass of each gap."""
        rises = slopes * self.gaps
        peak = int(np.searchsorted(-slopes, 0))  # summing outwards from it avoids cancellation
        heights = np.concatenate(
            [-np.cumsum(rises[:peak][::-1])[::-1], [0], np.cumsum(rises[peak:])]
        )
        drops = -np.abs(rises)
        tops = np.maximum(heights[:-1], heights[1:])
        masses = self.gaps * np.exp(tops) * exprel(drops)
        total = masses.sum()
        masses /= total
        towards_low_end = hyp1f1(2, 3, drops) / (2 * exprel(drops))
        to_right = masses * np.where(rises < 0, towards_low_end, 1 - towards_low_end)
        surplus = self.weights - np.append(masses - to_right, 0) - np.append(0, to_right)
        return heights - np.log(total), -self.gaps * np.cumsum(surplus)[:-1], masses

    def diagonal(self, masses: FloatArray) -> FloatArray:
        """The Hessian's row sums. Its plain diagonal would shrink the steps as n grows."""
        below, above = np.cumsum(masses) - masses / 2, np.cumsum(masses[::-1])[::-1] - masses / 2
        before = np.cumsum(self.gaps * below)
        after = np.cumsum((self.gaps * above)[::-1])[::-1]
        return self.gaps * (above * before + below * after + 1e-14)


def maximise(
    points: FloatArray,
    weights: FloatArray,
    is_optimal: Callable[[IntArray, FloatArray], bool],
    budget: int,
) -> tuple[IntArray, FloatArray, int]:
    """The knots, the log density at them and the number of steps."""
    likelihood = _Likelihood(points, weights)
    slopes = ahead = np.zeros(len(points) - 1)
    stiffness, run = 1.0, 0
    for step in range(1, budget + 1):
        following, stiffness = _projected_step(likelihood, ahead, stiffness * 0.9)
        # Momentum, dropped whenever the step turns against it.
        run = 0 if ((following - ahead) * likelihood.gaps) @ (following - slopes) < 0 else run + 1
        slopes, ahead = following, following + run / (run + 3) * (following - slopes)
        if step % _CHECK_EVERY == 0 or step == budget:
            knots = np.flatnonzero(np.diff(slopes, prepend=np.inf, append=-np.inf))
            heights = likelihood.at(slopes)[0][knots]
            if is_optimal(knots, heights):
                break
    return knots, heights, step


def _projected_step(
    likelihood: _Likelihood, slopes: FloatArray, stiffness: float
) -> tuple[FloatArray, float]:
    """Maximise the quadratic model, doubling its curvature until that covers the likelihood's."""
    _, gradient, masses = likelihood.at(slopes)
    diagonal = likelihood.diagonal(masses)
    while True:
        target = slopes + gradient / (stiffness * diagonal)
        following = isotonic_regression(target, weights=diagonal, increasing=False).x
        change = following - slopes
        bend = (gradient - likelihood.at(following)[1]) @ change
        if not bend > stiffness * (diagonal @ change**2):
            return following, stiffness
        stiffness *= 2
