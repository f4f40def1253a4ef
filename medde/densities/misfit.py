"""Describe the shape that a fit assumes, and how well the data agree with it."""

import math
import re
from collections.abc import Callable, Iterator

import numpy as np

from medde.arrays import FloatArray
from medde.linalg import weighted_moments
from medde.sample.data import COARSEST_ROUNDING
from medde.sample.observations import Sample

# The 1% critical value of the Kolmogorov-Smirnov test, times √n. It is conservative here, because a
# fitted CDF is nearer to its data than the true one is.
_CHANCE = 1.63
# A smaller misfit gives no warning, or a large sample would reject every model.
LEAST_ALARMING = 0.1

_PENALTIES = ("TotalVariation", "Roughness", "Penalty")
_SHAPES = {
    "Decreasing": "a density that never rises",
    "Increasing": "a density that never falls",
    "Convex": "a density with no peak between its ends",
    "ConcaveDerivative": "a transformed density whose curvature only decreases from left to right",
    "Mode": "one peak, at the given point",
    "Symmetric": "symmetry about the given point",
}


def chance_misfit(size: float) -> float:
    """The misfit that a sample of this size seldom exceeds if the assumed shape is right."""
    return _CHANCE / math.sqrt(size)


def alarming_misfit(size: float) -> float:
    """The misfit beyond which a warning is due."""
    return max(chance_misfit(size), LEAST_ALARMING)


def concavity_in_words(alpha: float) -> str:
    """What it means for the transformed density to be concave."""
    if alpha == 1:
        return "one peak, and tails no heavier than exponential (a log-concave density)"
    if alpha > 1:
        return "one peak, and a bounded range"
    if alpha > 0:
        return f"one peak, and tails no heavier than 1 / |x|^{1 / (1 - alpha):.3g}"
    return "one peak, with tails of any weight"


def terms_in_words(terms: str, alpha: float) -> str | None:
    """The shape that a model's terms assume, from their text. None if all are penalties."""
    shapes = []
    for term in terms.split(" + "):
        if term == "Concave()":
            shapes.append(concavity_in_words(alpha))
        elif (name := re.split(r"\W", term)[0]) not in _PENALTIES:
            is_known = name in _SHAPES and "offset" not in term
            shapes.append(_SHAPES[name] if is_known else f"the constraint {term}")
    return "; ".join(shapes) or None


def agreement_in_words(misfit: float, size: float) -> str:
    """The summary's answer to whether the fit agrees with the data."""
    chance = chance_misfit(size)
    if not chance:
        return f"{'NO' if misfit > LEAST_ALARMING else 'at least roughly'}: misfit {misfit:.2g}"
    if misfit <= chance:
        return f"yes: misfit {misfit:.2g}, within the {chance:.2g} that chance explains"
    verdict = "NO" if misfit > alarming_misfit(size) else "only roughly"
    return f"{verdict}: misfit {misfit:.2g}, beyond the {chance:.2g} that chance explains"


class Projections:
    """A multivariate sample, projected onto each column and each principal axis.

    The columns are standardised first, so that the axes do not depend on their units.
    """

    def __init__(self, sample: Sample) -> None:
        self._sample = sample
        self._origin, self._range = sample.points.min(axis=0), np.ptp(sample.points, axis=0)
        self._mean, covariance = weighted_moments(
            (sample.points - self._origin) / self._range, sample.probabilities
        )
        spreads = np.sqrt(np.diag(covariance))
        variances, axes = np.linalg.eigh(covariance / np.outer(spreads, spreads))
        axes /= np.sqrt(np.maximum(variances, np.finfo(float).eps))
        self._axes = np.hstack([np.eye(sample.dim), axes])
        self._spreads = spreads

    def of(self, points: FloatArray) -> FloatArray:
        """Project points, one row for each direction. The sample gets mean 0 and variance 1."""
        return (
            self._axes.T @ (((points - self._origin) / self._range - self._mean) / self._spreads).T
        )

    def __iter__(self) -> Iterator[tuple[Sample, float]]:
        """Each projection, and how far the rounding of the columns can have moved its values."""
        rows, dim = self.of(self._sample.points), self._sample.dim
        steps = np.array([np.diff(np.unique(column)).min() for column in rows[:dim]])
        slacks = np.abs(self._axes.T) @ np.where(steps <= COARSEST_ROUNDING, steps / 2, 0)
        slacks[:dim] = 0  # along a column, the midpoints of the jumps already allow for rounding
        for row, slack in zip(rows, slacks / math.sqrt(dim), strict=True):
            yield Sample(row, self._sample.weights, self._sample.size), float(slack)

    def distance_to(self, nodes: FloatArray, weights: FloatArray) -> float:
        """The misfit of a density, given as the nodes and weights of a cubature rule."""
        return max(
            projection.empirical_cdf().distance_to(_weighted_cdf(values, weights), slack)
            for (projection, slack), values in zip(self, self.of(nodes), strict=True)
        )


def _weighted_cdf(values: FloatArray, weights: FloatArray) -> Callable[[FloatArray], FloatArray]:
    points, below, up_to = Sample(values, weights, 1).empirical_cdf()
    return lambda x: np.interp(x, points, (below + up_to) / 2, left=0, right=1)
