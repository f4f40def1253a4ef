"""The log-concave MLE for censored data with a cure fraction: a share that never has the event."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_flag, as_limits
from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts, apply_to_each
from medde.densities.fit import Fit
from medde.densities.members import elementwise, of_probability
from medde.densities.observed.censored_fit import MEMBERS, CensoredFit, has_sound_shape
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.level_sets import IntervalRegion
from medde.records.format import saved_as
from medde.records.values import NUMBER
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_floats
from medde.solvers.censored.solve import CensoredSolution
from medde.solvers.report import Report


@saved_as(
    "cured-fit",
    lambda fit: 0 < fit._cure < 1 and has_sound_shape(fit, fit._cure),
    cure=("_cure", NUMBER),
    **MEMBERS,
)
@dataclass(frozen=True, eq=False, repr=False)
class CuredFit(Fit, UnivariateDensity):
    """A log-concave density for the time of an event, and a probability that it never comes.

    The cured have an infinite time, so `cdf` rises only to 1 - `cure`. Higher quantiles and the
    mean are infinite, and `rvs` returns infinity with probability `cure`. For the times of those
    who do have the event, see `uncured`.

    Attributes
    ----------
    report
        The solver's `Report`. It checks that the likelihood is stationary.
    """

    report: Report
    _data: Censored
    _knots: FloatArray
    _log_heights: FloatArray
    _decays: tuple[float, float]
    _cure: float

    @classmethod
    def of(cls, rows: Censored, solution: CensoredSolution) -> CuredFit:
        """The fit for a solver's solution."""
        shape = solution.knots, solution.log_heights, solution.decays
        return cls(solution.report, rows, *shape, solution.cure)

    @property
    def cure(self) -> float:
        """The probability that the event never comes."""
        return self._cure

    @cached_property
    def uncured(self) -> CensoredFit:
        """The density of the time, given that the event comes.

        In its `data`, a right-censored row is weighted by its probability of not being cured.
        """
        rows = self._data
        shape = self._knots, self._log_heights - self._log_share, self._decays
        later = (1 - self._cure) * CensoredFit(self.report, rows, *shape).sf(rows.lower)
        weights = rows.probabilities * np.where(
            rows.upper < np.inf, 1, later / (later + self._cure)
        )
        kept, share = weights > 0, float(weights.sum())
        data = rows.with_rows(
            rows.lower[kept], rows.upper[kept], weights[kept] / share, rows.size * share
        )
        return CensoredFit(self.report, data, *shape)

    @property
    def knots(self) -> FloatArray:
        return read_only(self._knots)

    def support(self) -> tuple[float, float]:
        """The ends of the range in which the event can come."""
        return self.uncured.support()

    @elementwise
    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`."""
        return self.uncured.logcdf(x) + self._log_share

    @elementwise
    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, which falls to `cure`."""
        cdf, sf = self.cdf(x), self._cure + (1 - self._cure) * self.uncured.sf(x)
        return np.where(cdf < 0.5, np.log1p(-np.minimum(cdf, 0.5)), np.log(sf))[()]

    @of_probability
    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function, which is infinite above 1 - `cure`."""
        levels = as_floats(q, "q")
        is_never = (levels > 1 - self._cure) & (levels <= 1)
        return np.where(is_never, np.inf, self.uncured.ppf(levels / (1 - self._cure)))[()]

    @of_probability
    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`, which is infinite below `cure`."""
        levels = as_floats(q, "q")
        is_never = (levels >= 0) & (levels < self._cure)
        finite = self.uncured.isf((levels - self._cure) / (1 - self._cure))
        return np.where(is_never, np.inf, finite)[()]

    def mode(self) -> float:
        return self.uncured.mode()

    def modes(self) -> FloatArray:
        return self.uncured.modes()

    def entropy(self) -> float:
        """The entropy in nats: -∫ f log f - cure·log(cure)."""
        timed = (1 - self._cure) * (self.uncured.entropy() - self._log_share)
        return timed - self._cure * math.log(self._cure)

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Any:
        """The expectation of a function. Unless `ub` is finite, the cured contribute func(inf).

        So `expect(lambda t: np.minimum(t, 365))` is the mean survival time within a year.
        """
        low, high = as_limits(lb, ub)
        if high < math.inf:
            share = 1.0 if as_flag(conditional, "conditional") else 1 - self._cure
            return share * self.uncured.expect(func, low, high, conditional)
        never = apply_to_each(func, np.array([np.inf]))[0] if func else math.inf
        total = (1 - self._cure) * self.uncured.expect(func, low) + self._cure * never
        return total / self.sf(low) if as_flag(conditional, "conditional") else total

    def smoothed(self, bandwidth: Any = None) -> NoReturn:
        """Not defined with a cure fraction. Use `uncured.smoothed()`."""
        raise ValueError(
            "a fit with a cure fraction cannot be smoothed as a whole. Smooth the times of those "
            "who have the event: fit.uncured.smoothed()."
        )

    def to_scipy(self) -> NoReturn:
        """Not defined, since SciPy's random variables are finite."""
        raise ValueError(
            "SciPy's random variables cannot have a cure fraction. For the times of those who "
            "have the event, use fit.uncured.to_scipy()."
        )

    @property
    def _log_share(self) -> float:
        return math.log1p(-self._cure)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self.uncured._logpdf(x) + self._log_share

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return self.logcdf(x)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self.logsf(x)

    def _breakpoints(self) -> FloatArray:
        return self.uncured._breakpoints()

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        return math.inf, math.inf

    def _moment(self, order: int, centre: float, unit: float) -> float:
        return math.inf if math.isfinite(centre) else math.nan

    def _region(self, coverage: float) -> IntervalRegion:
        if coverage >= 1 - self._cure:
            raise ValueError(
                f"the event comes with probability {1 - self._cure:.4g}, so no range of times has "
                f"probability {coverage:g}. Ask for less, or use fit.uncured.hdr({coverage:g})."
            )
        inner = self.uncured._region(coverage / (1 - self._cure))
        return IntervalRegion(self, coverage, inner.threshold * (1 - self._cure), inner.intervals)

    def _title(self) -> str:
        return f"Log-concave MLE for censored data, cure fraction {self._cure:.3g}"

    def _facts(self) -> Facts:
        observations, *facts = self._solver_facts()
        quartiles = "{:.6g}, {:.6g}, {:.6g}"
        return [
            observations,
            ("Rows", self._data.describe()),
            *facts,
            ("Cure fraction", f"{self._cure:.6g}"),
            ("Support", "{:.6g} to {:.6g}".format(*self.support())),
            ("Quartiles", quartiles.format(*self.ppf([0.25, 0.5, 0.75]))),
            ("Quartiles if not cured", quartiles.format(*self.uncured.ppf([0.25, 0.5, 0.75]))),
            ("Mean if not cured", f"{self.uncured.mean():.6g}"),
            ("Mode", self._peak()),
        ]
