"""The log-concave MLE on the whole numbers."""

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
from medde.densities.members import elementwise
from medde.densities.observed.soundness import keeps_its_mass
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.level_sets import IntervalRegion
from medde.densities.univariate.pieces import Pieces, normalised
from medde.densities.univariate.piecewise import PiecewiseDensity
from medde.model.segments import log_exprel
from medde.plotting.views import Curve
from medde.records.format import Nested, saved_as
from medde.records.values import NUMBER, array, optional
from medde.sample.conversion import as_floats
from medde.sample.counts import LARGEST, Counts
from medde.solvers.exact.lattice import geometric_sum
from medde.solvers.report import Report

_MOST_SUMMED = 2_000_000  # over more values than this, `expect` integrates instead of summing
_ROUNDING = 1e-12  # probabilities within this relative distance count as equal


@dataclass(frozen=True, eq=False, repr=False)
class _Unrounded(PiecewiseDensity):
    """A continuous variable whose floor has the fitted mass function. It supplies the CDF.

    Between two knots, its log density has the same slope as the log masses.
    """

    knots: FloatArray
    log_masses: FloatArray

    def _build_pieces(self) -> Pieces:
        edges = np.append(self.knots, self.knots[-1] + 1)
        rises = np.diff(self.log_masses, append=self.log_masses[-1])
        left = self.log_masses - [log_exprel(slope) for slope in (rises / np.diff(edges)).tolist()]
        return normalised(edges, left, left + rises, 0.0)

    def _title(self) -> str:
        return "Unrounded counts"


def _is_sound(fit: DiscreteFit) -> bool:
    knots = fit._knots
    is_ordered = (np.diff(knots) > 0).all() and len(knots) == len(fit._log_masses)
    has_mode = fit._mode is None or knots[0] <= fit._mode <= knots[-1]
    is_whole = (knots % 1 == 0).all() and np.abs(knots).max() <= LARGEST
    if not (is_ordered and has_mode and is_whole):
        return False
    return keeps_its_mass(fit, fit._log_masses.max(), fit.logpdf(fit.mode()))


@saved_as(
    "discrete-fit",
    _is_sound,
    knots=("_knots", array(1)),
    log_masses=("_log_masses", array(1)),
    mode=("_mode", optional(NUMBER)),
    report=Nested(Report),
    sample=("_data", Nested(Counts)),
)
@dataclass(frozen=True, eq=False, repr=False)
class DiscreteFit(Fit, UnivariateDensity):
    """The log-concave MLE on the whole numbers, with the methods of a discrete SciPy distribution.

    The logarithm of `pmf` is linear between the knots. `pdf` is another name for `pmf`.
    A quantile is the smallest whole number at which `cdf` reaches the level.

    Attributes
    ----------
    report
        The solver's `Report`.
    """

    report: Report
    _data: Counts
    _knots: FloatArray
    _log_masses: FloatArray
    _mode: float | None = None

    @property
    def knots(self) -> FloatArray:
        return read_only(self._knots)

    @property
    def assumption(self) -> str:
        shape = "one peak, and tails no heavier than geometric (a log-concave mass function)"
        return shape if self._mode is None else f"{shape}, with the peak at {self._mode:.0f}"

    def support(self) -> tuple[float, float]:
        """The smallest and the largest value that can occur."""
        return float(self._knots[0]), float(self._knots[-1])

    @elementwise
    def pmf(self, x: ArrayLike) -> Any:
        """The probability of exactly x, which is 0 unless x is a whole number."""
        return self.pdf(x)

    @elementwise
    def logpmf(self, x: ArrayLike) -> Any:
        """The logarithm of `pmf`."""
        return self.logpdf(x)

    @elementwise
    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, accurate in both tails."""
        return self._unrounded.logcdf(np.floor(as_floats(x, "x")) + 1)

    @elementwise
    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, accurate in both tails."""
        return self._unrounded.logsf(np.floor(as_floats(x, "x")) + 1)

    @elementwise
    def hazard(self, x: ArrayLike) -> Any:
        """The probability of exactly x, given a value of at least x. NaN beyond the support."""
        with np.errstate(invalid="ignore"):
            return np.exp(self.logpdf(x) - self.logsf(as_floats(x, "x") - 1))

    def mode(self) -> float:
        """The most probable value."""
        return float(self._knots[self._log_masses.argmax()]) if self._mode is None else self._mode

    def modes(self) -> FloatArray:
        """The mode, as an array."""
        return np.array([self.mode()])

    def entropy(self) -> float:
        """-Σ p log p, in nats."""
        masses, _, _, mean_logs = self._stretches
        return 0.0 - float(masses @ mean_logs)

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Any:
        """The sum of func(k)·pmf(k) over the whole numbers k from `lb` to `ub`, both included.

        If `conditional`, it is divided by their probability. Over more than two million values
        it is found by quadrature, which needs a function that varies smoothly with k.
        """
        limits = as_limits(lb, ub)
        low = max(np.ceil(limits[0]), self._knots[0])
        high = min(np.floor(limits[1]), self._knots[-1])
        function = func or np.positive
        if as_flag(conditional, "conditional") and low > high:
            raise ValueError(
                "no probability lies between {:g} and {:g} to condition on.".format(*limits)
            )
        if high - low > _MOST_SUMMED:
            return self._unrounded.expect(
                lambda y: function(np.floor(y)), low, high + 1, conditional
            )
        if low > high:
            return 0.0
        values = np.arange(low, high + 1)
        logs = self._logpdf(values)
        masses = np.exp(logs - (np.logaddexp.reduce(logs) if conditional else 0.0))
        terms = apply_to_each(function, values[masses > 0])
        return np.tensordot(masses[masses > 0], terms, 1)[()]

    def smoothed(self, bandwidth: Any = None) -> NoReturn:
        """Not defined for whole numbers."""
        raise ValueError(
            "a mass function on the whole numbers cannot be smoothed. For a smooth curve, use "
            "logconcave(x).smoothed()."
        )

    def to_scipy(self) -> Any:
        """The fit as a frozen `scipy.stats.rv_discrete`, for code that asks for that type."""
        from scipy.stats import rv_discrete

        def method(formula: Callable[[Any], Any]) -> Any:
            return lambda _, x: formula(x)

        names = ("pmf", "logpmf", "cdf", "sf", "ppf", "isf")
        methods = {f"_{name}": method(getattr(self, name)) for name in names}
        methods["_stats"] = lambda _: self.stats("mvsk")
        low, high = map(int, self.support())
        return type("LogConcave", (rv_discrete,), methods)(a=low, b=high)()

    @cached_property
    def _unrounded(self) -> _Unrounded:
        return _Unrounded(self._knots, self._log_masses)

    @cached_property
    def _heights(self) -> FloatArray:
        """The log masses at the knots, normalised so that all masses sum to one."""
        return self._log_masses + (self._unrounded._pieces.left[-1] - self._log_masses[-1])

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return np.where(x == np.rint(x), np.interp(x, self._knots, self._heights), -np.inf)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return self.logcdf(x)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return self.logsf(x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return self._first_with(
            self._unrounded._ppf(q), lambda k: self.cdf(k) >= q * (1 - _ROUNDING)
        )

    def _isf(self, q: FloatArray) -> FloatArray:
        # Allow for the rounding error in a level that was computed as 1 - p.
        most = q * (1 + _ROUNDING) + np.minimum(q * 1e-3, np.finfo(float).eps)
        return self._first_with(self._unrounded._isf(q), lambda k: self.sf(k) <= most)

    def _first_with(self, near: FloatArray, is_enough: Callable[[FloatArray], Any]) -> FloatArray:
        """The smallest whole number that passes `is_enough`. It lies within one of `near`."""
        whole = np.floor(near)
        whole = np.where(is_enough(whole - 1), whole - 1, whole + ~is_enough(whole))
        return np.clip(whole, *self.support())

    def _draw(self, count: int, rng: np.random.Generator) -> Any:
        draws = np.floor(self._unrounded._draw(count, rng))
        return np.minimum(draws, self._knots[-1]).astype(np.int64)

    def _breakpoints(self) -> FloatArray:
        return self._knots

    @cached_property
    def _stretches(self) -> FloatArray:
        """From each knot up to the next: the mass, the mean, the variance and the mean log mass.

        The means are measured from the mode.
        """
        knots, heights, rows = self._knots - self.mode(), self._heights, []
        counts, rises = np.diff(knots, append=knots[-1] + 1), np.diff(heights, append=heights[-1])
        for knot, height, count, slope in zip(knots, heights, counts, rises / counts, strict=True):
            peak, direction = (count - 1, -1) if slope > 0 else (0, 1)
            total, offset, variance = geometric_sum(-abs(slope), count)
            mean = peak + direction * offset
            mass = math.exp(height + slope * peak) * total
            rows.append((mass, knot + mean, variance, height + slope * mean))
        return np.transpose(rows)

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        masses, means, variances, _ = self._stretches
        mean = float(masses @ means)
        return self.mode() + mean, math.sqrt(masses @ (variances + (means - mean) ** 2))

    def _moment(self, order: int, centre: float, unit: float) -> float:
        return super()._moment(order, centre, unit) if unit else math.nan

    def _region(self, coverage: float) -> IntervalRegion:
        """Bisect for the highest threshold whose region still has probability `coverage`."""
        knots, heights, top = self._knots, self._heights, int(self._heights.argmax())

        def ends_above(level: float) -> FloatArray:
            rising = np.interp(level, heights[: top + 1], knots[: top + 1])
            falling = np.interp(level, heights[top:][::-1], knots[top:][::-1])
            return np.array([np.ceil(rising), np.floor(falling)])

        low, high = heights.min() - 1, heights[top]
        while high - low > _ROUNDING * max(1, abs(low)) / 4:
            middle = (low + high) / 2
            is_enough = np.ptp(self.cdf(ends_above(middle) - [1, 0])) >= coverage - _ROUNDING
            low, high = (middle, high) if is_enough else (low, middle)
        low -= _ROUNDING * max(1, abs(low))  # so that equally probable values all fall inside
        first, last = ends_above(low).tolist()
        return IntervalRegion(self, coverage, math.exp(low), ((first, last),))

    def _curves(self) -> dict[str, Curve]:
        return super()._curves() | {
            "density": Curve(self.pdf, "probability"),
            "pmf": Curve(self.pdf, "probability"),
            "log": Curve(self.logpdf, "log probability"),
        }

    def _peak(self) -> str:
        return f"{self.mode():.0f} (probability {self.pdf(self.mode()):.4g})"

    def _title(self) -> str:
        known = "" if self._mode is None else f" with mode {self._mode:.0f}"
        return f"Discrete log-concave MLE{known}"

    def _facts(self) -> Facts:
        observations, *facts = self._solver_facts()
        distinct = ("Distinct values", str(len(self._data.points)))
        return [observations, distinct, *facts, *super()._facts()]
