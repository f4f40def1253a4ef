"""The warning that the data contradict a fit's shape.

`fit.misfit` costs about as much as a quick fit does. So each kind of fit is screened first, from
what its solver has at hand, and most need nothing more.
"""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.densities.fit import Fit
from medde.densities.misfit import LEAST_ALARMING, Projections, alarming_misfit, chance_misfit
from medde.densities.univariate.pieces import log_mass_below, normalised
from medde.errors import MisfitWarning, advise, is_advising
from medde.sample.data import Data
from medde.sample.observations import Sample

SKETCH_STEP = 0.03  # in probability: the most by which the screen of an exact fit can fall short
_FINE_CELLS = 0.02  # where no node has more probability, the CDF is as good as linear between them
# Data this near to a normal law, as a share of the alarming misfit, are near to their MLE too.
_NEARLY_NORMAL = 0.75


def warn_if_misfit(fit: Fit, at_most: float = math.inf) -> None:
    """Issue a `MisfitWarning` if one is due. `at_most` is a known bound on the misfit."""
    if (
        at_most > LEAST_ALARMING
        and is_advising()
        and at_most > alarming_misfit(fit.data.size)
        and fit.assumption
    ):
        _warn_beyond_limit(fit, fit.misfit)


def contradiction(fit: Fit, misfit: float) -> str:
    """What was assumed and what was found, as a message says it."""
    where = "along one direction " * (fit.dim > 1)
    return (
        f"The fit assumes {fit.assumption}, but {where}its distribution function is {misfit:.2f} "
        f"away from the data's, where chance explains {chance_misfit(fit.data.size):.2g}."
    )


def _warn_beyond_limit(fit: Fit, misfit: float) -> None:
    if misfit <= alarming_misfit(fit.data.size):
        return
    if fit.dim > 1:
        remedy = 'mixture(x, "auto") if there are clusters, or the logarithm of a skewed column'
    else:
        remedy = "density(x), which assumes no shape"
    finding = f"the data do not have the assumed shape. {contradiction(fit, misfit)}"
    advise(f"{finding} Try {remedy}.", MisfitWarning)


def warn_if_grid_misfit(
    fit: Fit, data: Data, nodes: FloatArray, observed: FloatArray, fitted: FloatArray
) -> None:
    """`warn_if_misfit`, given the probabilities that the data and the fit have at the nodes."""
    if not is_advising() or _node_distance(observed, fitted) <= alarming_misfit(data.size):
        return
    if fit.assumption and isinstance(data, Sample):  # ties and wide cells inflate that distance
        cdf = _cdf_at_nodes(nodes, fitted)
        rough = data.empirical_cdf().distance_to(lambda x: np.interp(x, nodes, cdf))
        # A line between nodes is off by under half of a node's probability.
        if fitted.max() < _FINE_CELLS or rough + fitted.max() / 2 < alarming_misfit(data.size):
            return _warn_beyond_limit(fit, rough)
    warn_if_misfit(fit)


@kernel
def _node_distance(observed: FloatArray, fitted: FloatArray) -> float:
    """A bound on the distance between two CDFs, from their probabilities at the same nodes."""
    excess = largest = 0.0
    for j in range(len(observed)):
        excess += observed[j] - fitted[j]
        largest = max(largest, abs(excess) + max(observed[j], fitted[j]))
    return largest


@kernel
def _cdf_at_nodes(nodes: FloatArray, masses: FloatArray) -> FloatArray:
    cdf, below = np.empty(len(nodes)), 0.0
    for j in range(len(nodes)):
        before, after = nodes[max(j - 1, 0)], nodes[min(j + 1, len(nodes) - 1)]
        cdf[j] = below + masses[j] * ((nodes[j] - before) / (after - before))
        below += masses[j]
    return cdf


@kernel
def sketch_of(points: FloatArray, masses: FloatArray) -> FloatArray:
    """Some sorted points, over the middles of their jumps. Those left out are close to them."""
    sketch = np.empty((2, int(2 / SKETCH_STEP) + 4))
    count, middle, kept = 0, masses[0] / 2, -1.0
    for i in range(len(points)):
        following = middle + (masses[i] + masses[i + 1]) / 2 if i + 1 < len(points) else 2.0
        if following - kept > SKETCH_STEP:
            sketch[0, count], sketch[1, count] = points[i], middle
            count, kept = count + 1, middle
        middle = following
    return sketch[:, :count].copy()


@kernel
def misfit_bound(sketch: FloatArray, knots: FloatArray, heights: FloatArray, rho: float) -> float:
    """A bound on the misfit of the concave fit with these log densities at its knots."""
    pieces, largest = normalised(knots, heights[:-1], heights[1:], rho), 0.0
    for i in range(sketch.shape[1]):
        largest = max(largest, abs(math.exp(log_mass_below(pieces, sketch[0, i])) - sketch[1, i]))
    return largest + SKETCH_STEP


def warn_if_projections_misfit(fit: Fit, sample: Sample) -> None:
    """`warn_if_misfit` for the MLE in several dimensions."""
    if not is_advising():
        return
    rows = Projections(sample).of(sample.points)
    order = rows.argsort(axis=1)
    masses = sample.probabilities[order]
    # The logistic curve with this slope is within 0.01 of the normal CDF.
    normal = (1 + np.tanh(0.851 * np.take_along_axis(rows, order, axis=1))) / 2
    distance = np.abs(masses.cumsum(axis=1) - masses / 2 - normal).max()
    if distance > _NEARLY_NORMAL * alarming_misfit(sample.size):
        warn_if_misfit(fit)
