"""Observations whose exact values are known, checked and copied."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.moved import moved_names
from medde.records.format import saved_as
from medde.records.values import NAMES, NUMBER, TEXT, added, array, optional, several
from medde.sample.binning import bin_linearly
from medde.sample.containers import Units, column_names, units_of
from medde.sample.conversion import as_finite_floats
from medde.sample.data import Data, Distribution, EmpiricalCdf
from medde.sample.weights import Weights, look_like_survey_weights, normalise_weights

# Beyond these, the density or the width of its grid would overflow a float.
_NARROWEST_RANGE = 1e-290
_WIDEST_RANGE = 1e305
# Cumulative weights this close to a quantile's level count as equal to it.
_LEVEL_ROUNDING = 1e-11

__getattr__ = moved_names(__name__)


def _is_sound(sample: Sample) -> bool:
    has_names = sample.names is None or len(sample.names) == sample.dim
    return has_names and len(sample.probabilities) == len(sample.points)


@saved_as(
    "sample",
    _is_sound,
    points=array(1, 2),
    weights=optional(array(1)),
    size=NUMBER,
    names=NAMES,
    units=added(several(optional(TEXT))),
)
@dataclass(frozen=True, eq=False)
class Sample(Data):
    """Points of positive weight.

    Attributes
    ----------
    points
        Shape (n,) in one dimension, else (n, d).
    weights
        They sum to one. None means that all are equal.
    size, names, units, has_doubtful_size
        As for all `Data`.
    """

    points: FloatArray
    weights: FloatArray | None
    size: float
    names: tuple[str, ...] | None = None
    units: Units = None
    has_doubtful_size: bool = False

    @property
    def dim(self) -> int:
        return 1 if self.points.ndim == 1 else self.points.shape[1]

    @property
    def probabilities(self) -> FloatArray:
        """The weights as an array, even when they are equal."""
        count = len(self.points)
        return np.full(count, 1 / count) if self.weights is None else self.weights

    def average(self, values: FloatArray) -> Any:
        """The weighted mean of one value, or one row, for each observation."""
        return values.mean(axis=0) if self.weights is None else self.weights @ values

    @cached_property
    def bounds(self) -> tuple[float, float]:
        """The smallest and largest observation of a univariate sample."""
        points = self.points  # on small arrays, argmin is several times as quick as min
        return points.item(points.argmin()), points.item(points.argmax())

    @cached_property
    def std(self) -> float:
        """The standard deviation of a univariate sample, with the factor n / (n - 1)."""
        low, high = self.bounds
        deviations = (self.points - low) / (high - low)  # so that the squares cannot overflow
        deviations -= self.average(deviations)
        variance = self.average(np.square(deviations, out=deviations))
        return (high - low) * math.sqrt(variance * self.variance_correction)

    def spread(self, density: Distribution) -> float:
        return self.std

    def loglik(self, density: Distribution) -> float:
        return float(self.average(density.logpdf(self.points)))

    def empirical_cdf(self) -> EmpiricalCdf:
        return EmpiricalCdf.of_masses(*self.distinct())

    def distinct(self) -> tuple[FloatArray, FloatArray]:
        """The sorted distinct values of a univariate sample, and their probabilities."""
        if self.weights is None:
            return merge_ties(np.sort(self.points), self.probabilities)
        order = np.argsort(self.points)
        return merge_ties(self.points[order], self.weights[order])

    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        masses = bin_linearly(self.points, self.weights, nodes)
        return masses / (len(self.points) if self.weights is None else masses.sum())

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """Quantiles that treat weights as repetitions, and treat both tails alike."""
        either_side = np.add.outer([-_LEVEL_ROUNDING, _LEVEL_ROUNDING], levels)
        if self.weights is None:
            values = np.sort(self.points)
            ranks = (either_side * len(values)).astype(np.int64)
        else:
            values, weights = self.distinct()
            ranks = np.searchsorted(np.cumsum(weights, out=weights), either_side)
        below, above = values[np.clip(ranks, 0, len(values) - 1)]
        return below + (above - below) / 2


@kernel
def merge_ties(values: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Pool equal neighbours of sorted values, in place, and return the shortened arrays."""
    last = 0
    for i in range(1, len(values)):
        if values[i] == values[last]:
            weights[last] += weights[i]
        else:
            last += 1
            values[last] = values[i]
            weights[last] = weights[i]
    return values[: last + 1], weights[: last + 1]


def observe(x: ArrayLike, weights: Weights = None, name: str = "x", units: Units = None) -> Sample:
    """Check and copy observations of shape (n,), (n, 1) or (n, d).

    Quantities are converted to `units` if it is given, and otherwise keep their own.
    """
    is_bare = type(x) is np.ndarray and x.dtype.names is None
    names, units = (None, units) if is_bare else (column_names(x), units or units_of(x))
    points = _as_rows(as_finite_floats(x, name, units), name)
    if weights is None:
        sample = Sample(points, None, float(len(points)), names, units)
    else:
        probabilities, size = normalise_weights(weights, len(points))
        if not probabilities.all():
            points, probabilities = points[probabilities > 0], probabilities[probabilities > 0]
        is_doubtful = look_like_survey_weights(weights, points, probabilities, size)
        sample = Sample(points, probabilities, size, names, units, is_doubtful)
    if sample.dim == 1:
        require_range(*sample.bounds, name)
    return sample


def observe_univariate(
    x: ArrayLike, weights: Weights = None, name: str = "x", units: Units = None
) -> Sample:
    """Like `observe`, for methods that exist in one dimension only."""
    sample = observe(x, weights, name, units)
    if sample.dim > 1:
        raise ValueError(f"{name} has {sample.dim} columns, but this method takes just one.")
    return sample


def require_range(low: float, high: float, name: str = "x") -> None:
    """Refuse univariate data whose range is zero, or too narrow or wide for floating point."""
    if low == high:
        raise ValueError(
            "a density needs two distinct values with positive weight, "
            f"but the only such value in {name} is {low:g}."
        )
    if not _NARROWEST_RANGE <= high - low <= _WIDEST_RANGE:
        raise ValueError(
            f"{name} runs from {low:g} to {high:g}, but its range must lie between "
            f"{_NARROWEST_RANGE:g} and {_WIDEST_RANGE:g}. Change its units."
        )


def _as_rows(points: FloatArray, name: str) -> FloatArray:
    if points.ndim > 2:
        raise ValueError(f"{name} has shape {points.shape}, but must be (n,) or (n, d).")
    if points.size < 2:
        raise ValueError(
            "a density needs two distinct values with positive weight, "
            f"but {name} has {'only one value' if points.size else 'no values'}."
        )
    if points.ndim == 1 or points.shape[1] == 1:
        return points.reshape(-1)
    count, dim = points.shape
    if count <= dim:
        raise ValueError(
            f"{name} has shape {points.shape}: {count} points in {dim} dimensions, where a density "
            f"needs at least {dim + 1}. Rows are observations: did you mean the transpose?"
        )
    return points
