"""The MLE among densities exp(concave + c·x²) on the line, by an active set.

The concave part is linear between knots, which are observations.
"""

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.compilation import kernel
from medde.errors import SolverError
from medde.sample.binning import binned_masses
from medde.solvers.exact.active_set import newton_on_knots
from medde.solvers.exact.derivatives import semiconcave_derivatives

_IMBALANCE = 1e-8  # the error in the knots' masses at which one last Newton step is taken
_LEAST_GAIN = 1e-7  # a new knot must raise the log-likelihood at least at this rate
_MOST_ROUNDS, _MOST_STEPS = 500, 100_000


def maximise(
    points: FloatArray, weights: FloatArray, convexity: float, heights: FloatArray, knots: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The best concave part at sorted, standardised points, and which points are its knots.

    `heights` and `knots` give the starting function. It must be concave and linear between its
    knots, and both end points must be knots.
    """
    for _ in range(_MOST_ROUNDS):
        heights, knots = _newton_on_knots(points, weights, convexity, heights, knots)
        imbalances, _ = semiconcave_derivatives(points, heights, weights, convexity)
        additions = _best_kinks(points, imbalances, knots)
        if not additions.any():
            if not abs(imbalances.sum()) < _LEAST_GAIN:
                break
            return heights, knots
        knots = knots | additions
    raise SolverError(f"the fit of exp(concave + {convexity:.3g} x²) did not converge.")


def _newton_on_knots(
    points: FloatArray, weights: FloatArray, convexity: float, heights: FloatArray, knots: BoolArray
) -> tuple[FloatArray, BoolArray]:
    """The best concave part on these knots. A knot whose bend vanishes is removed."""
    places = np.flatnonzero(knots)
    x, u = points[places], heights[places]
    shares = binned_masses(points, weights, x)
    places, u, _ = newton_on_knots(places, x, u, shares, 0.0, convexity, _IMBALANCE, _MOST_STEPS)
    kept = np.zeros_like(knots)
    kept[places] = True
    return np.interp(points, points[places], u), kept


@kernel
def _best_kinks(points: FloatArray, imbalances: FloatArray, knots: BoolArray) -> BoolArray:
    """In each segment, the point where a new knot would raise the log-likelihood fastest."""
    additions = np.zeros(len(points), np.bool_)
    gain, surplus, best, best_gain = 0.0, 0.0, 0, _LEAST_GAIN
    for i in range(1, len(points)):
        surplus += imbalances[i - 1]
        gain -= surplus * (points[i] - points[i - 1])
        if knots[i]:
            additions[best] = best_gain > _LEAST_GAIN
            gain, best, best_gain = 0.0, 0, _LEAST_GAIN
        elif gain > best_gain:
            best, best_gain = i, gain
    return additions
