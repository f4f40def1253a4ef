"""What was observed, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.sample.containers import Units

# A step between values of up to this many standard deviations is taken for rounding. It leaves
# room for a step of one half, measured by a small sample's standard deviation.
COARSEST_ROUNDING = 0.75


class Distribution(Protocol):
    """What data may ask of a fitted density."""

    def logpdf(self, x: Any, /) -> Any: ...

    def cdf(self, x: Any, /) -> Any: ...

    def sf(self, x: Any, /) -> Any: ...


class EmpiricalCdf(NamedTuple):
    """The share of the data below, and up to, each of the increasing points where it is known."""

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

        Each point may first move by `slack` in the direction that suits the CDF.
        """
        middles = (self.below + self.up_to) / 2
        if slack:
            misses = np.maximum(
                cdf(self.points - slack) - middles, middles - cdf(self.points + slack)
            )
        else:
            misses = np.abs(cdf(self.points) - middles)
        if misses.argmax() in (0, len(misses) - 1) and len(misses) > 2:
            # A rounded end stands for values on both sides of it, where a fit has only one side.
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

    Estimators, the default bandwidth, the misfit and plots ask only these questions, so none of
    them mistakes one kind for another. A kind that hides the exact values needs a `density` to
    fill them in. Beyond one variable, only `size`, `names`, `dim` and `loglik` apply.

    Attributes
    ----------
    size
        The number of observations. With weights, the number that they stand for.
    names
        The variables' names, if the input had any.
    units
        The variables' physical units, if the input was a pint or astropy quantity.
    has_doubtful_size
        Whether `size` is a sum of whole-number weights that look like a survey's, not like counts.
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
        """What the data say of their distribution function, under no model."""

    @abstractmethod
    def loglik(self, density: Distribution) -> float:
        """The mean log-likelihood of the observations under a density."""

    @abstractmethod
    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        """The probability of each node, when each observation is shared between the nearest two."""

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
        """n / (n - 1), or 1 when a single observation holds all the weight to rounding."""
        return self.size / (self.size - 1) if self.size > 1 else 1.0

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
