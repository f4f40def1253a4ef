"""What every density offers, in any dimension.

Base classes own the handling of arguments and the fall-backs. A concrete density is a frozen
dataclass (`frozen=True, eq=False, repr=False`) that supplies its formulas.
"""

from __future__ import annotations

import math
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_generator, as_number
from medde.arrays import FloatArray
from medde.densities.members import DensityMembers
from medde.records.format import save
from medde.sample.containers import Units
from medde.sample.data import Data

Facts = list[tuple[str, str]]

# Test whether a function is vectorised on two sizes: a fixed-length result could match one.
_TRIAL_POINTS = 11, 12


class Summary(str):
    """Text that reads the same at a prompt as when it is printed."""

    def __repr__(self) -> str:
        return str(self)

    @classmethod
    def of(cls, title: str, facts: Facts) -> Summary:
        """A title over a table of labelled facts."""
        width = max(len(label) for label, _ in facts)
        return cls("\n".join([title, *(f"  {label:<{width}}  {text}" for label, text in facts)]))


class Density(DensityMembers, ABC):
    """A probability density. It is immutable and can be pickled."""

    @property
    @abstractmethod
    def dim(self) -> int:
        """The number of variables."""

    @property
    def data(self) -> Data | None:
        """The observations behind the density, if it was estimated from any."""
        return None

    @abstractmethod
    def logpdf(self, x: ArrayLike) -> Any:
        """The log density: -inf outside the support, and NaN at NaN."""

    def pdf(self, x: ArrayLike) -> Any:
        """The density: 0 outside the support, and NaN at NaN."""
        return np.exp(self.logpdf(x))

    def rvs(
        self,
        size: int | tuple[int, ...] | None = None,
        rng: Seed = None,
        *,
        random_state: Seed = None,
    ) -> Any:
        """Random draws of shape `size`, with a last axis of length `dim` if that exceeds one.

        `rng` is a seed, a `Generator` or a `RandomState`. `random_state` is SciPy's name for it.
        """
        if rng is not None and random_state is not None:
            raise TypeError("rng and random_state are two names for one argument. Give just one.")
        generator = as_generator(random_state if rng is None else rng)
        lengths = () if size is None else size if isinstance(size, tuple | list) else (size,)
        shape = tuple(as_count(length, "size", least=0) for length in lengths)
        draws = self._draw(math.prod(shape), generator)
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

    if TYPE_CHECKING:  # see `members`
        # fmt: off
        def expect(self, func: Callable[[Any], Any], *args: Any, **limits: Any) -> Any: ...
        def marginal(self, axes: int | str | Sequence[int | str]) -> Density: ...
        def conditional(self, given: Mapping[Any, float]) -> Density: ...
        def smoothed(self, bandwidth: Any = None) -> Density: ...
        # fmt: on

    def hdr(self, coverage: float) -> Region:
        """The highest density region: the smallest set with this probability."""
        coverage = as_number(coverage, "coverage")
        if not 0 < coverage < 1:
            raise ValueError(f"coverage must lie strictly between 0 and 1, not {coverage:g}.")
        return self._region(coverage)

    @abstractmethod
    def plot(self, ax: Any = None, kind: Any = None, **options: Any) -> Any:
        """Draw the density on matplotlib axes, and return them."""

    def summary(self) -> Summary:
        """A description of the density and of how it was found, ready to print."""
        return Summary.of(self._title(), self._facts())

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the density as JSON, from which `medde.load` restores it bit for bit."""
        save(self, path)

    def __repr__(self) -> str:
        return f"<{self._title()}>"

    def _repr_html_(self) -> str:
        """The summary as HTML, for notebooks."""
        from medde.plotting.notebook import summary_html

        return summary_html(self._title(), self._facts(), self)

    def __getstate__(self) -> dict[str, Any]:
        """Pickle only the fields. Cached values are quicker to recompute than to transfer."""
        fields = getattr(self, "__dataclass_fields__", vars(self))
        return {name: value for name, value in vars(self).items() if name in fields}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Restore the fields. Pickles of version 0.1.0 have the data under the name `_sample`."""
        vars(self).update({"_data" if key == "_sample" else key: state[key] for key in state})

    @property
    def _units(self) -> Units:
        """The units to which an argument is converted, if it carries units of its own."""
        return None if self.data is None else self.data.units

    @abstractmethod
    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Draws of shape (count,) or (count, dim)."""

    @abstractmethod
    def _region(self, coverage: float) -> Region:
        """The highest density region, for a valid coverage."""

    @abstractmethod
    def _title(self) -> str:
        """What this is, in a few words."""

    @abstractmethod
    def _facts(self) -> Facts:
        """The rows of the summary."""


@dataclass(frozen=True, eq=False)
class Region:
    """A highest density region, as `hdr` returns it: where `density` is at least `threshold`.

    Its probability is `coverage`. In one dimension it is the union of its `intervals`.
    """

    density: Density
    coverage: float
    threshold: float

    if TYPE_CHECKING:  # in one dimension

        @property
        def intervals(self) -> tuple[tuple[float, float], ...]: ...

    def contains(self, x: ArrayLike) -> Any:
        """Whether each point lies in the region."""
        return self.density.pdf(x) >= self.threshold


def apply_to_each(func: Callable[[Any], Any], points: FloatArray) -> np.ndarray:
    """One row of values for each point, whether or not the function is vectorised."""
    # Try a few points first: on all of them, a function like x[:, None] * x would exhaust memory.
    trials = [np.resize(points, (count, *points.shape[1:])) for count in _TRIAL_POINTS]
    try:
        takes_many = all(np.shape(func(trial))[:1] == (len(trial),) for trial in trials)
    except (TypeError, ValueError):
        takes_many = False  # a real error is raised again below
    return np.asarray(func(points) if takes_many else [func(point) for point in points])
