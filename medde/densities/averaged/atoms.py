"""A distribution with a continuous part and a few atoms (point masses)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_flag, as_limits
from medde.arrays import FloatArray
from medde.densities.base import apply_to_each
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.level_sets import IntervalRegion


@dataclass(frozen=True, eq=False)
class _RegionWithAtoms(IntervalRegion):
    """A region that includes atoms. One that no interval covers is an interval of length zero."""

    def contains(self, x: ArrayLike) -> Any:
        return super().contains(x) | np.isin(x, self.intervals)


class WithAtoms(UnivariateDensity):
    """A mixture of `_continuous` and the point masses `_atoms`, as (value, probability) pairs.

    `pdf` and the modes describe the continuous part. Everything else includes the atoms.
    """

    _continuous: UnivariateDensity
    _atoms: tuple[tuple[float, float], ...]

    @property
    def atoms(self) -> dict[float, float]:
        """The point masses as {value: probability}, such as one at exactly zero. Usually empty."""
        return dict(self._atoms)

    @property
    def continuous(self) -> UnivariateDensity:
        """The density of the values outside the atoms, scaled to integrate to one."""
        return self._continuous

    def support(self) -> tuple[float, float]:
        return self._continuous.support()

    def mode(self) -> float:
        return self._continuous.mode()

    def modes(self) -> FloatArray:
        return self._continuous.modes()

    def entropy(self) -> float:
        """The entropy in nats. Each atom of probability p adds -p log p."""
        shares = np.append(self._masses, self._rest)
        return float(self._rest * self._continuous.entropy() - shares @ np.log(shares))

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Any:
        low, high = as_limits(lb, ub)
        inside = (low <= self._places) & (self._places <= high)
        if not inside.any():
            share = 1.0 if as_flag(conditional, "conditional") else self._rest
            return share * self._continuous.expect(func, lb, ub, conditional)
        places, masses = self._places[inside], self._masses[inside]
        at_atoms = np.tensordot(masses, apply_to_each(func, places) if func else places, 1)
        total = self._rest * self._continuous.expect(func, lb, ub) + at_atoms
        if not as_flag(conditional, "conditional"):
            return total
        between = self._continuous.cdf(high) - self._continuous.cdf(low)
        return total / (self._rest * between + masses.sum())

    def stats(self, moments: str = "mv") -> Any:
        with np.errstate(invalid="ignore"):
            return super().stats(moments)

    @cached_property
    def _places(self) -> FloatArray:
        return np.array([place for place, _ in self._atoms], float)

    @cached_property
    def _masses(self) -> FloatArray:
        return np.array([mass for _, mass in self._atoms], float)

    @cached_property
    def _rest(self) -> float:
        return 1 - math.fsum(self._masses)

    def _evaluate(
        self, formula: Any, x: ArrayLike, below: float, above: float, closed: bool = False
    ) -> Any:
        # The probability up to the support's start is not zero if an atom lies there.
        closed |= bool(self._atoms) and self._atoms[0][0] == self.support()[0]
        return super()._evaluate(formula, x, below, above, closed)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._continuous._logpdf(x) + math.log(self._rest)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return self._joined(self._continuous._logcdf(x), self._places <= x[:, None])

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self._joined(self._continuous._logsf(x), self._places > x[:, None])

    def _joined(self, logs: FloatArray, counted: np.ndarray) -> FloatArray:
        if not self._atoms:
            return logs
        with np.errstate(divide="ignore"):
            return np.logaddexp(logs + math.log(self._rest), np.log(counted @ self._masses))

    def _ppf(self, q: FloatArray) -> FloatArray:
        part = self._continuous
        return self._past_atoms(q, part.cdf, part.ppf, 1) if self._atoms else part._ppf(q)

    def _isf(self, q: FloatArray) -> FloatArray:
        part = self._continuous
        return self._past_atoms(q, part.sf, part.isf, -1) if self._atoms else part._isf(q)

    def _past_atoms(self, q: FloatArray, tail: Any, inverse: Any, direction: int) -> FloatArray:
        """Quantiles that allow for the atoms. `direction` is 1 for `ppf` and -1 for `isf`."""
        places, masses = self._places[::direction], self._masses[::direction]
        passed = np.append(0, np.cumsum(masses))
        starts = self._rest * tail(places) + passed[:-1]
        count = starts.searchsorted(q, "left" if direction > 0 else "right")
        points = inverse(((q - passed[count]) / self._rest).clip(0, 1))
        # If q falls within an atom's jump in the CDF, the quantile is that atom.
        reached = np.append(-np.inf, direction * places)[count]
        return direction * np.maximum(direction * points, reached)

    def _breakpoints(self) -> FloatArray:
        return np.union1d(self._continuous._breakpoints(), self._places)

    def _moment(self, order: int, centre: float, unit: float) -> float:
        if not (math.isfinite(centre) and math.isfinite(unit)):
            return math.nan  # skewness and kurtosis, where there is no variance to scale them
        at_atoms = self._masses @ ((self._places - centre) / unit) ** order
        return float(self._rest * self._continuous._moment(order, centre, unit) + at_atoms)

    def moment(self, order: int) -> float:
        found = super().moment(order)
        return math.inf if order == 2 and math.isnan(found) else found

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        mean, std = self._continuous._mean_and_std
        if not self._atoms or not math.isfinite(mean):
            return mean, std
        shift = float(self._masses @ (self._places - mean))
        deviations = np.append(self._places - mean - shift, [shift, std])
        shares = np.append(self._masses, [self._rest] * 2)
        return mean + shift, math.hypot(*(np.sqrt(shares) * deviations))

    def _region(self, coverage: float) -> IntervalRegion:
        if not self._atoms:
            region = self._continuous._region(coverage)
            return IntervalRegion(self, coverage, region.threshold, region.intervals)
        order = np.argsort(-self._masses)
        places = self._places[order][: np.cumsum(self._masses[order]).searchsorted(coverage) + 1]
        threshold, intervals = math.inf, list[tuple[float, float]]()
        if (wanted := 1 - (1 - coverage) / self._rest) > 0:
            region = self._continuous._region(wanted)
            threshold, intervals = region.threshold * self._rest, list(region.intervals)
        alone = [at for at in places.tolist() if not any(a <= at <= b for a, b in intervals)]
        intervals += [(at, at) for at in alone]
        return _RegionWithAtoms(self, coverage, threshold, tuple(sorted(intervals)))
