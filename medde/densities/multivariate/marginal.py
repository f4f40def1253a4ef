"""Densities of some of another density's variables."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Density, Region
from medde.densities.multivariate.base import MultivariateDensity


@dataclass(frozen=True, eq=False, repr=False)
class Marginal(MultivariateDensity):
    """Two or more variables of a joint density, which answers for all but `_logpdf`."""

    _joint: MultivariateDensity
    _axes: tuple[int, ...]

    @property
    def dim(self) -> int:
        return len(self._axes)

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._joint._names_of(self._axes)

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        axes = list(self._axes)
        return self._joint.mean()[axes], self._joint.cov()[np.ix_(axes, axes)]

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        nodes, weights = self._joint._cubature
        return nodes[:, self._axes], weights

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self._joint._draw(count, rng)[:, self._axes]

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        return self._joint.marginal([self._axes[axis] for axis in axes])

    def _conditional(self, given: dict[int, float]) -> Density:
        fixed = {self._axes[axis]: value for axis, value in given.items()}
        left = self._joint._free_axes(fixed)
        wanted = [left.index(axis) for axis in self._axes if axis not in fixed]
        conditional = self._joint._conditional(fixed)
        if isinstance(conditional, MultivariateDensity):
            return conditional.marginal(wanted)
        return conditional

    def _title(self) -> str:
        return f"Marginal density of axes {', '.join(map(str, self._axes))}"


class Reordered(Marginal):
    """All the variables of a density, in another order."""

    def entropy(self) -> float:
        return self._joint.entropy()

    def mode(self) -> FloatArray:
        return self._joint.mode()[list(self._axes)]

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._joint._logpdf(np.ascontiguousarray(points[:, np.argsort(self._axes)]))

    def _region(self, coverage: float) -> Region:
        return Region(self, coverage, self._joint._region(coverage).threshold)
