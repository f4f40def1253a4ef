"""The density that stands in for the truth when a region's errors are simulated.

The fit itself is unsuitable. It ends at the data's convex hull, so in samples from it the regions
of high coverage vary far too little. The stand-in is the smoothed fit where there are data. Further
out, where the data cannot show how fast the density falls, it has the heaviest tails that
log-concavity allows.
"""

from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.densities.multivariate.tent import TentDensity
from medde.densities.univariate.piecewise import LogLinearDensity
from medde.geometry.triangulation import spatial_order
from medde.solvers.tent.problem import TentProblem

# The stand-in's knots are this many draws from the smoothed fit, scaled about the mean by each of
# the factors below.
_DRAWS = 400
_DILATIONS = (1.0, 1.5)
_TAIL_DILATIONS = (2.5, 4.0)
# The tails begin at the contour that has this times d² observations outside it. That is about twice
# the number on the convex hull.
_TAIL_COUNT, _MOST_TAIL = 5, 0.25
_DEEPEST = 40.0  # knots this far below the peak log density have negligible mass
_LEAST_RISE = 1e-9  # a facet is vertical if its normal's upward component is below this


def stand_in(fit: Any, inverse_root: FloatArray) -> TentDensity | LogLinearDensity:
    """The stand-in for a log-concave MLE, in the coordinates `(x - fit.mean()) @ inverse_root`."""
    smooth, centre = fit.smoothed(), fit.mean()
    offsets = smooth.rvs(_DRAWS, 0) - centre
    inner = np.concatenate([factor * offsets for factor in _DILATIONS])
    heights = smooth.logpdf(centre + inner)
    heights -= heights.max()
    tail = min(_TAIL_COUNT * fit.dim**2 / fit.data.size, _MOST_TAIL)
    contour = np.quantile(heights[:_DRAWS], tail)
    knots = np.concatenate([inner, *(factor * offsets for factor in _TAIL_DILATIONS)])
    knots = knots.reshape(-1, fit.dim) @ inverse_root
    planes = _planes_above(knots[: len(heights)], heights, contour)
    return _tent(knots, (knots @ planes[:, :-1].T + planes[:, -1]).min(axis=1))


def _planes_above(points: FloatArray, heights: FloatArray, contour: float) -> FloatArray:
    """Rows (slopes, intercept) for the pieces of the concave majorant that reach the contour."""
    from scipy.spatial import ConvexHull

    hull = ConvexHull(np.column_stack([points, heights]), qhull_options="Qt Q12")
    rises = hull.equations[:, -2]
    kept = (rises > _LEAST_RISE) & (heights[hull.simplices].max(axis=1) >= contour)
    return -np.delete(hull.equations[kept], -2, axis=1) / rises[kept, None]


def _tent(knots: FloatArray, heights: FloatArray) -> TentDensity | LogLinearDensity:
    knots, heights = knots[heights > -_DEEPEST], heights[heights > -_DEEPEST]
    if knots.shape[1] == 1:
        edges, firsts = np.unique(knots, return_index=True)
        return LogLinearDensity(edges, heights[firsts])
    order, count = spatial_order(knots), len(knots)
    tent = TentProblem(knots[order], np.full(count, 1 / count), count).pitch(heights[order])
    return TentDensity(knots[order], tent.heights, tent.mesh.simplices)
