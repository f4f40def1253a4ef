"""The warning that the data contradict a fit's shape.

Computing `fit.misfit` takes about as long as a quick fit. So a cheap check comes first, and for
most fits it rules out a warning. In one dimension that check is an upper bound. In several it is a
rule of thumb: a projection that is nearly normal is taken to be nearly log-concave.
"""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.densities.fit import Fit
from medde.densities.misfit import LEAST_ALARMING, Projections, alarming_misfit, chance_misfit
from medde.densities.univariate.pieces import log_mass_below, normalised
from medde.errors import MisfitWarning, advise, is_advising
from medde.model.renyi import Renyi
from medde.sample.data import Data
from medde.sample.observations import Sample
from medde.solvers.exact.solve import concave

SKETCH_STEP = 0.04  # the most probability between a point and the next one that `sketch_of` keeps
_FINE_CELLS = 0.02  # if no node has more probability, the CDF is nearly linear between nodes
# A projection is "nearly normal" if its distance from the normal CDF is less than this share of the
# warning threshold.
_NEARLY_NORMAL = 0.75


def warn_if_misfit(fit: Fit, at_most: float = math.inf, remedy: str | None = None) -> None:
    """Issue a `MisfitWarning` if one is due. `at_most` is a known bound on the misfit.

    `remedy` replaces the call that the message suggests by default.
    """
    if (
        at_most > LEAST_ALARMING
        and is_advising()
        and at_most > alarming_misfit(fit.data.size)
        and fit.assumption
    ):
        _warn_beyond_limit(fit, fit.misfit, fit.data.size, remedy)


def contradiction(fit: Fit, misfit: float, size: float) -> str:
    """A sentence for warnings: the assumed shape, and how far the data are from it."""
    where = "along one direction " * (fit.dim > 1)
    chance = f", where chance explains {chance_misfit(size):.2g}" * (size < math.inf)
    return (
        f"The fit assumes {fit.assumption}, but {where}its distribution function is {misfit:.2f} "
        f"away from the data's{chance}."
    )


def _warn_beyond_limit(fit: Fit, misfit: float, size: float, remedy: str | None = None) -> None:
    if misfit <= alarming_misfit(size) or not fit.assumption:
        return
    if fit.dim > 1:
        remedy = 'mixture(x, "auto") if there are clusters, or the logarithm of a skewed column'
    elif remedy is None:
        remedy = "density(x), which assumes no shape"
    finding = f"the data do not have the assumed shape. {contradiction(fit, misfit, size)}"
    advise(f"{finding} Try {remedy}.", MisfitWarning)


def warn_if_grid_misfit(
    fit: Fit, data: Data, nodes: FloatArray, observed: FloatArray, fitted: FloatArray
) -> None:
    """`warn_if_misfit`, given the probabilities that the data and the fit have at the nodes."""
    limit = alarming_misfit(data.size)
    if not is_advising() or _node_distance(observed, fitted) <= limit:
        return
    # Ties inflate that bound, so look at the observations themselves.
    if isinstance(data, Sample) and fitted.max() < _FINE_CELLS:
        values = (np.sort(data.points), np.empty(0)) if data.weights is None else data.distinct()
        inside, at_ends = _distance_at_values(*values, nodes, fitted)
        if inside >= at_ends or at_ends <= limit:
            return _warn_beyond_limit(fit, inside, data.size)
    if np.abs(np.cumsum(observed - fitted)).max() > limit / 2:
        warn_if_misfit(fit)
    elif fit.assumption and fit.misfit > limit:  # the shape suits the binned data
        advise(
            "the data are more concentrated than the grid can follow: the fit's distribution "
            f"function is {fit.misfit:.2f} away from theirs. Try density(x), or a grid "
            "with more nodes where the data are dense.",
            MisfitWarning,
        )


@kernel
def _node_distance(observed: FloatArray, fitted: FloatArray) -> float:
    """A bound on the distance between two CDFs, from their probabilities at the same nodes."""
    excess = largest = 0.0
    for j in range(len(observed)):
        excess += observed[j] - fitted[j]
        largest = max(largest, abs(excess) + max(observed[j], fitted[j]))
    return largest


@kernel
def _distance_at_values(
    values: FloatArray, weights: FloatArray, nodes: FloatArray, masses: FloatArray
) -> tuple[float, float]:
    """The misfit at the inner sorted values and at the two extremes, for a piecewise linear CDF."""
    cdf, total = np.empty(len(nodes)), 0.0
    for j in range(len(nodes)):
        before, after = nodes[max(j - 1, 0)], nodes[min(j + 1, len(nodes) - 1)]
        cdf[j] = total + masses[j] * ((nodes[j] - before) / (after - before))
        total += masses[j]
    inside = at_ends = below = up_to = 0.0
    j, last = 0, len(values) - 1
    for i in range(last + 1):
        if i < last and values[i + 1] == values[i]:
            continue
        up_to = up_to + weights[i] if len(weights) else (i + 1) / (last + 1)
        while j < len(nodes) - 2 and nodes[j + 1] < values[i]:
            j += 1
        along = (values[i] - nodes[j]) / (nodes[j + 1] - nodes[j])
        distance = abs(cdf[j] + along * (cdf[j + 1] - cdf[j]) - (below + up_to) / 2)
        if below == 0 or i == last:
            at_ends = max(at_ends, distance)
        else:
            inside = max(inside, distance)
        below = up_to
    return inside, at_ends


@kernel
def sketch_of(points: FloatArray, masses: FloatArray) -> FloatArray:
    """A thinned empirical CDF: row 0 holds points, and row 1 the midpoints of their jumps."""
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
    limit = alarming_misfit(sample.size)
    distances = np.abs(masses.cumsum(axis=1) - masses / 2 - normal).max(axis=1)
    for row in rows[distances > _NEARLY_NORMAL * limit]:
        points, shares = Sample(row, sample.weights, sample.size).distinct()
        sketch, mle = sketch_of(points, shares), concave(points, shares, Renyi(1.0))
        if misfit_bound(sketch, mle.knots, mle.log_heights, 0.0) > limit:
            return warn_if_misfit(fit)
