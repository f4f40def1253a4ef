"""What every density offers, in any dimension.

Base classes own the handling of arguments and the fall-backs. A concrete density is a frozen
dataclass (`frozen=True, eq=False, repr=False`) that supplies its formulas.
"""

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray, Seed
from medde.sample.conversion import as_count, as_number
from medde.sample.observations import Sample
from medde.solvers.report import Report

Facts = list[tuple[str, str]]

_TRIAL_POINTS = 11  # more than any dimension, so that a row of results cannot pass for a column


class Summary(str):
    """Text that reads the same at a prompt as when it is printed."""

    def __repr__(self) -> str:
        return str(self)

    @classmethod
    def of(cls, title: str, facts: Facts) -> "Summary":
        """A title over a table of labelled facts."""
        width = max(len(label) for label, _ in facts)
        return cls("\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in facts)]))


class Density(ABC):
    """A probability density. It is immutable and can be pickled."""

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of variables."""

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Any:
        """The log density: -inf outside the support, and NaN at NaN."""

    def pdf(self, x: ArrayLike) -> Any:
        """The density: 0 outside the support, and NaN at NaN."""
        return np.exp(self.logpdf(x))

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Seed = None) -> Any:
        """Random draws of shape `size`, with a last axis of length `dim` if that exceeds one.

        `rng` is a seed or a `numpy.random.Generator`.
        """
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(as_count(length, "size", least=0) for length in lengths)
        draws = self._draw(math.prod(shape), np.random.default_rng(rng))
        return draws.reshape(shape + draws.shape[1:])[()]

    @abstractmethod
    def mean(self) -> Any:
        """The mean."""

    @abstractmethod
    def mode(self) -> Any:
        """A point at which the density is highest."""

    @abstractmethod
    def entropy(self) -> float:
        """The differential entropy, in nats."""

    @abstractmethod
    def expect(self, func: Callable[[Any], Any]) -> Any:
        """The expectation of `func`."""

    def hdr(self, coverage: float) -> "Region":
        """The highest density region: the smallest set with this probability."""
        coverage = as_number(coverage, "coverage")
        if not 0 < coverage < 1:
            raise ValueError(f"coverage must lie strictly between 0 and 1, not {coverage:g}.")
        return self._region(coverage)

    @abstractmethod
    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the density on matplotlib axes, and return them."""

    def summary(self) -> Summary:
        """A description of the density and of how it was found, ready to print."""
        return Summary.of(self._title(), self._facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the density as JSON, from which `medde.load` restores it bit for bit."""
        from medde.io.saving import save

        save(self, path)

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def __getstate__(self) -> dict[str, Any]:
        """The fields alone: what was derived from them is quicker to derive again than to send."""
        fields = getattr(self, "__dataclass_fields__", vars(self))
        return {name: value for name, value in vars(self).items() if name in fields}

    @property
    def _observed(self) -> Sample | None:
        """The data behind the density, if any, for plots to show."""
        return None

    @abstractmethod
    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Draws of shape (count,) or (count, dim)."""

    @abstractmethod
    def _region(self, coverage: float) -> "Region":
        """The highest density region, for a valid coverage."""

    @abstractmethod
    def _title(self) -> str:
        """What this is, in a few words."""

    @abstractmethod
    def _facts(self) -> Facts:
        """The rows of the summary."""


class Fit(Density):
    """A density that a solver estimated from a sample. List it first among the base classes."""

    report: Report
    _sample: Sample

    @cached_property
    def loglik(self) -> float:
        """The weighted mean log density of the data."""
        return float(self._sample.average(self.logpdf(self._sample.points)))

    @property
    @abstractmethod
    def knots(self) -> FloatArray:
        """The points at which the transformed density bends, and the support's corners."""

    @abstractmethod
    def smoothed(self, bandwidth: Any = None) -> Density:
        """The convolution with a Gaussian, by default the one that restores the data's spread."""

    def __repr__(self) -> str:
        verdict = "converged" if self.report.converged else "NOT converged"
        return f"<{self._title()}: n={self._size}, {len(self.knots)} knots, {verdict}>"

    @property
    def _observed(self) -> Sample:
        return self._sample

    @property
    def _size(self) -> str:
        size = float(self._sample.size)
        return f"{size:.10g}" if size.is_integer() else f"{size:.1f} effective"

    def _solver_facts(self) -> Facts:
        report = self.report
        verdict = "yes" if report.converged else "NO"
        return [
            ("Observations", self._size),
            ("Mean log-likelihood", f"{self.loglik:.6f}"),
            ("Objective", f"{report.objective:.7g}"),
            ("Solver", f"{report.solver}, {report.iterations} steps, {report.seconds:.2g} s"),
            ("Converged", f"{verdict} (residual {report.residual:.1e})"),
        ]


@dataclass(frozen=True, eq=False)
class Region:
    """A highest density region: where `density` is at least `threshold`."""

    density: Density
    coverage: float
    threshold: float

    def contains(self, x: ArrayLike) -> Any:
        """Whether each point lies in the region."""
        return self.density.pdf(x) >= self.threshold


def apply_to_each(func: Callable[[Any], Any], points: FloatArray) -> np.ndarray:
    """One row of values for each point, whether or not the function takes many at once."""
    # Tried on a few first, since x[:, None] * x on all the points would not fit in memory.
    trial = points[:_TRIAL_POINTS]
    try:
        takes_many = np.shape(func(trial.copy()))[:1] == (len(trial),)
    except (TypeError, ValueError):
        takes_many = False  # a real fault comes up again below
    return np.asarray(func(points) if takes_many else [func(point) for point in points])
