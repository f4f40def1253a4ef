"""What was observed, whatever its kind."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.sample.containers import Units

# Gaps between distinct values count as rounding up to this many standard deviations. That covers
# rounding to half a standard deviation, even when a small sample underestimates it.
COARSEST_ROUNDING = 0.75


class Distribution(Protocol):
    """The methods of a fitted density that `Data` uses."""

    def logpdf(self, x: Any, /) -> Any: ...

    def cdf(self, x: Any, /) -> Any: ...

    def sf(self, x: Any, /) -> Any: ...


class EmpiricalCdf(NamedTuple):
    """An empirical CDF at increasing `points`: P(X < x) in `below`, and P(X ≤ x) in `up_to`."""

    points: FloatArray
    below: FloatArray
    up_to: FloatArray

    @classmethod
    def of_masses(cls, points: FloatArray, masses: FloatArray) -> "EmpiricalCdf":
        """The step function that jumps by these probabilities."""
        up_to = np.cumsum(masses)
        return cls(points, up_to - masses, up_to)

    def distance_to(self, cdf: Callable[[FloatArray], FloatArray], slack: float = 0.0) -> float:
        """The largest distance to a CDF, at the middle of each jump.

        To allow for rounding, each point may first move by up to `slack` to reduce its distance.
        """
        middles = (self.below + self.up_to) / 2
        if slack:
            misses = np.maximum(
                cdf(self.points - slack) - middles, middles - cdf(self.points + slack)
            )
        else:
            misses = np.abs(cdf(self.points) - middles)
        if misses.argmax() in (0, len(misses) - 1) and len(misses) > 2:
            # Ignore the smallest or largest point if it is rounded. The true values lie on both
            # sides of it, but the fit's support ends there.
            is_rounded = self._end_steps() <= COARSEST_ROUNDING
            has_jump = (self.up_to > self.below)[[0, -1]]
            misses[[0, -1]] *= ~(is_rounded & has_jump)
        return float(max(misses.max(), 0.0))

    def _end_steps(self) -> FloatArray:
        """The first and the last distance between points, in standard deviations."""
        places = (self.points - self.points[0]) / (self.points[-1] - self.points[0])
        masses = np.diff(self.up_to, prepend=0.0)
        spread = np.sqrt(masses @ (places - masses @ places) ** 2)
        return np.array([places[1], 1 - places[-2]]) / max(spread, np.finfo(float).tiny)


class Data(ABC):
    """Observations of some kind, such as points or counts in bins, as `fit.data` gives them.

    Estimators, bandwidths, the misfit and plots use this interface for every kind of data. Binned
    and censored data have no exact values, so some methods take a `density` to impute them. For
    several variables, only `size`, `names`, `dim` and `loglik` apply.

    Attributes
    ----------
    size
        The number of observations. With weights, the number that they stand for. It is infinite
        if it is unknown, as for a histogram of proportions.
    names
        The variables' names, if the input had any.
    units
        The variables' physical units, if the input was a pint or astropy quantity.
    has_doubtful_size
        Whether `size` may be overstated, as the sum of whole numbers that look like survey weights.
    """

    size: float
    names: tuple[str, ...] | None
    units: Units = None
    has_doubtful_size: bool = False

    @property
    def dim(self) -> int:
        """The number of variables."""
        return 1

    @property
    @abstractmethod
    def bounds(self) -> tuple[float, float]:
        """The ends of the range that a fit must cover."""

    @abstractmethod
    def empirical_cdf(self) -> EmpiricalCdf:
        """The nonparametric estimate of the distribution function."""

    @abstractmethod
    def loglik(self, density: Distribution) -> float:
        """The mean log-likelihood of the observations under a density."""

    @abstractmethod
    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        """Each node's probability, after splitting each observation between the nodes around it."""

    @abstractmethod
    def spread(self, density: Distribution) -> float:
        """The observations' standard deviation, with the factor n / (n - 1) in the variance."""

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """Approximate quantiles, good enough to place a grid."""
        points, below, up_to = self.empirical_cdf()
        return np.interp(levels, np.column_stack([below, up_to]).ravel(), points.repeat(2))

    def misfit(self, density: Distribution) -> float:
        """The largest distance between a density's CDF and the data's.

        It is taken at the middle of each jump, so that rounded values do not count against a fit.
        """
        return self.empirical_cdf().distance_to(density.cdf)

    @property
    def variance_correction(self) -> float:
        """n / (n - 1), or 1 if n is unknown or a single observation holds all the weight."""
        return self.size / (self.size - 1) if 1 < self.size < math.inf else 1.0

    @property
    def bin_edges(self) -> FloatArray | None:
        """The edges of the bins in which the data came, if they did."""
        return None

    def protected(self) -> Self:
        """The same data, with arrays that cannot be changed."""
        twin = copy(self)
        arrays = {name: v for name, v in vars(self).items() if isinstance(v, np.ndarray)}
        vars(twin).update({name: read_only(array) for name, array in arrays.items()})
        return twin
