"""What was observed, whatever its kind."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from medde.arrays import FloatArray, read_only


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
    """

    size: float
    names: tuple[str, ...] | None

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
        points, below, up_to = self.empirical_cdf()
        return float(np.abs(density.cdf(points) - (below + up_to) / 2).max())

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
