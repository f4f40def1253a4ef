"""What every density on the line offers."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_count, as_flag, as_limits
from medde.arrays import FloatArray, read_only
from medde.densities.base import Density, Facts, apply_to_each
from medde.densities.members import elementwise, of_probability
from medde.densities.univariate.level_sets import IntervalRegion, highest_density_intervals
from medde.densities.univariate.quadrature import integrate
from medde.plotting.views import Curve, LineView
from medde.sample.conversion import as_floats

LineKind = Literal["density", "log", "cdf", "survival", "hazard", "pmf", "transformed", "h", "all"]
_Formula = Callable[[FloatArray], FloatArray]

_LOG_HALF = math.log(0.5)
# Quadrature splits at these tail probabilities, so that it cannot miss the mass of a steep density.
_TAIL_LEVELS = np.concatenate([[1e-60, 1e-40], np.logspace(-30, -2, 15), np.arange(1, 11) / 20])
_SEARCH_LEVELS = np.linspace(0, 1, 513)[1:-1]
_LEVEL = 1e-9  # log densities this close count as equal, so rounding error makes no false peaks


class UnivariateDensity(Density):
    """A density on the line, with the methods of a frozen `scipy.stats` distribution.

    A subclass supplies `support`, `_logpdf`, `_logcdf`, `_logsf` and `_breakpoints`. Every other
    method has a numerical fall-back, which a closed form may replace. The three formulas take and
    return one-dimensional arrays, and are called only at finite points within the support.
    """

    @property
    def dim(self) -> int:
        return 1

    @property
    def cure(self) -> float:
        """The probability that the event never comes. It is 0 unless a cure fraction was fitted."""
        return 0.0

    @abstractmethod
    def support(self) -> tuple[float, float]:
        """The ends of the interval outside which the density is zero."""

    def breakpoints(self) -> FloatArray:
        """Increasing points that span the bulk and include every kink and jump.

        Quadrature should split there, as with the argument `points` of `scipy.integrate.quad`.
        """
        return read_only(self._breakpoints())

    def logpdf(self, x: ArrayLike) -> Any:
        return self._evaluate(self._logpdf, x, -np.inf, -np.inf, closed=True)

    @elementwise
    def logcdf(self, x: ArrayLike) -> Any:
        """The logarithm of `cdf`, accurate in both tails."""
        return self._evaluate(_from_smaller_tail(self._logcdf, self._logsf), x, -np.inf, 0.0)

    @elementwise
    def logsf(self, x: ArrayLike) -> Any:
        """The logarithm of `sf`, accurate in both tails."""
        return self._evaluate(_from_smaller_tail(self._logsf, self._logcdf), x, 0.0, -np.inf)

    @elementwise
    def cdf(self, x: ArrayLike) -> Any:
        """The probability of a value up to x."""
        return np.exp(self.logcdf(x))

    @elementwise
    def sf(self, x: ArrayLike) -> Any:
        """The probability of a value above x."""
        return np.exp(self.logsf(x))

    @of_probability
    def ppf(self, q: ArrayLike) -> Any:
        """The quantile function, which inverts `cdf`. NaN outside [0, 1]."""
        return _quantiles(q, self._ppf, self._isf, *self.support())

    @of_probability
    def isf(self, q: ArrayLike) -> Any:
        """The inverse of `sf`. NaN outside [0, 1]."""
        return _quantiles(q, self._isf, self._ppf, *self.support()[::-1])

    @elementwise
    def hazard(self, x: ArrayLike) -> Any:
        """The failure rate at x, given survival until x: `pdf` divided by `sf`.

        It is NaN above the support, where `sf` is zero.
        """
        with np.errstate(invalid="ignore", over="ignore"):
            return np.exp(self.logpdf(x) - self.logsf(x))

    @elementwise
    def cumulative_hazard(self, x: ArrayLike) -> Any:
        """The integral of `hazard` up to x, which is minus `logsf`."""
        return 0.0 - self.logsf(x)

    def interval(self, confidence: ArrayLike) -> tuple[Any, Any]:
        """The ends of the range with this probability that leaves equal tails on either side.

        For the shortest such range, see `hdr`.
        """
        shares = as_floats(confidence, "confidence")
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(f"confidence must lie between 0 and 1, not {confidence!r}.")
        return self.ppf((1 - shares) / 2), self.isf((1 - shares) / 2)

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return self._mean_and_std[0]

    def std(self) -> float:
        """The standard deviation."""
        return self._mean_and_std[1]

    def var(self) -> float:
        """The variance."""
        return self.std() * self.std()

    def moment(self, order: int) -> float:
        """The raw moment of this order: the mean of X to the power `order`."""
        order = as_count(order, "order", least=0)
        if order < 3:
            mean = self.mean()
            return (1.0, mean, self.var() + mean * mean)[order]
        return self._moment(order, 0.0, 1.0)

    def stats(self, moments: str = "mv") -> Any:
        """The mean (m), variance (v), skewness (s) or excess kurtosis (k), as `moments` selects.

        As in SciPy, they are returned in that order, and a single value is not put in a tuple.
        """
        if not isinstance(moments, str) or not moments or set(moments) - set("mvsk"):
            raise ValueError(f'moments must be letters out of "mvsk", not {moments!r}.')
        formulas = {
            "m": self.mean,
            "v": self.var,
            "s": lambda: self._moment(3, self.mean(), self.std()),
            "k": lambda: self._moment(4, self.mean(), self.std()) - 3,
        }
        found = tuple(formula() for letter, formula in formulas.items() if letter in moments)
        return found if len(found) > 1 else found[0]

    def entropy(self) -> float:
        return -float(self.expect(self.logpdf))

    def mode(self) -> float:
        best = int(np.argmax(self.logpdf(self._fine_mesh)))
        return self._peak_near(best, best)

    def modes(self) -> FloatArray:
        """Every local maximum of the density, in increasing order. A flat top gives its middle."""
        mesh = self._fine_mesh
        heights = np.maximum(self.logpdf(mesh), -np.finfo(float).max / 4)
        slopes = np.diff(heights, prepend=-np.inf, append=-np.inf)
        moves = np.flatnonzero(np.abs(slopes) > _LEVEL)
        turns = np.flatnonzero((slopes[moves[:-1]] > 0) & (slopes[moves[1:]] < 0))
        return np.array([self._peak_near(moves[turn], moves[turn + 1] - 1) for turn in turns])

    def expect(
        self,
        func: Callable[[Any], Any] | None = None,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> Any:
        """The expectation of a function, by adaptive quadrature.

        Parameters
        ----------
        func
            It is given an array of points, or one number at a time if it cannot take an array.
            By default it is the identity.
        lb, ub
            The limits of the integral. By default, the ends of the support.
        conditional
            Whether to divide by the probability between the limits.

        Examples
        --------
        >>> from medde import logconcave
        >>> uniform = logconcave([0, 1])
        >>> print(round(uniform.expect(lb=0.5, conditional=True), 9))
        0.75
        """
        low, high = as_limits(lb, ub)
        mesh, log_mass = self._mesh_between(low, high)
        if as_flag(conditional, "conditional") and log_mass == -np.inf:
            raise ValueError(f"no probability lies between {low:g} and {high:g} to condition on.")
        if log_mass == -np.inf:
            return 0.0

        def integrand(points: FloatArray) -> FloatArray:
            density = np.exp(self.logpdf(points) - (log_mass if conditional else 0.0))
            possible = density > 0
            found = apply_to_each(func, points[possible]) if func else points[possible]
            values = np.zeros(points.shape + found.shape[1:], np.result_type(found, float))
            values[possible] = found
            return (values.T * density).T

        return integrate(integrand, mesh)

    def plot(self, ax: Any = None, kind: LineKind = "density", **options: Any) -> Any:
        """Draw the density on matplotlib axes, and return them.

        Parameters
        ----------
        ax
            The axes. By default, those of a new figure.
        kind
            "density" (over a histogram of the data), "log", "cdf", "survival" (over the
            Kaplan-Meier estimate) or "hazard". A fit also has "transformed" (with its knots). An
            exact fit also has "h", its optimality condition (`h_process`). "all" draws every kind
            in a new figure and returns an array of axes. It includes "survival" and "hazard" for
            censored data only.
        **options
            `data=False` leaves out the data, and `limits=(low, high)` sets the range.
            Others, such as `label` and `color`, style the curve.
        """
        from medde.plotting.univariate import plot_univariate

        return plot_univariate(self._view(), ax, kind, **options)

    def to_scipy(self) -> Any:
        """The density as a SciPy random variable, for transforms, truncation and order statistics.

        Examples
        --------
        >>> from medde import logconcave
        >>> from scipy import stats
        >>> uniform = logconcave([0, 1]).to_scipy()
        >>> print(round(stats.order_statistic(2 * uniform + 1, r=3, n=3).mean(), 6))
        2.5
        """
        from medde.densities.univariate.random_variable import as_random_variable

        return as_random_variable(self)

    @abstractmethod
    def _logpdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _logcdf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _logsf(self, x: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _breakpoints(self) -> FloatArray:
        """Two or more sorted, finite points that span the bulk and include any kink or jump."""

    def _view(self) -> LineView:
        return LineView(self, self._title(), self._curves())

    def _curves(self) -> dict[str, Curve]:
        """What `plot` can draw, by kind."""
        return {
            "density": Curve(self.pdf, "density"),
            "log": Curve(self.logpdf, "log density"),
            "cdf": Curve(self.cdf, "distribution function"),
            "survival": Curve(self.sf, "survival function"),
            "hazard": Curve(self.hazard, "hazard"),
        }

    def _moment(self, order: int, centre: float, unit: float) -> float:
        """The mean of ((X - centre) / unit) to this power."""
        return float(self.expect(lambda x: ((x - centre) / unit) ** order))

    def _peak_near(self, first: int, last: int) -> float:
        """Refine a maximum found at mesh points `first` to `last`. A flat top gives its middle."""
        from scipy.optimize import minimize_scalar

        mesh = self._fine_mesh
        start, end = mesh[max(first - 1, 0)], mesh[min(last + 1, len(mesh) - 1)]
        share = minimize_scalar(
            lambda t: min(-self.logpdf(start + t * (end - start)), 1e100),
            bounds=(0, 1),
            options={"xatol": 1e-9},
        ).x
        middle, found = mesh[first] + (mesh[last] - mesh[first]) / 2, start + share * (end - start)
        rounding = 4 * np.spacing(abs(self.logpdf(middle)) + 1)
        return float(found if self.logpdf(found) > self.logpdf(middle) + rounding else middle)

    def _mesh_between(self, low: float, high: float) -> tuple[FloatArray, float]:
        """The mesh for an integral between limits, and the log of the probability there."""
        start, end = self.support()
        if low <= start and end <= high:
            return self._mesh, 0.0
        # Subtract probabilities in the nearer tail, which avoids cancellation.
        is_upper = low > self.median()
        near, far = self.logsf([low, high]) if is_upper else self.logcdf([high, low])
        if not far < near:
            return self._mesh, -np.inf
        beyond = (self.isf if is_upper else self.ppf)(math.exp(near) * _TAIL_LEVELS)
        mesh = np.clip([*self._mesh, *beyond, low, high], max(low, start), min(high, end))
        return np.unique(mesh[np.isfinite(mesh)]), near + math.log(-math.expm1(far - near))

    def _ppf(self, q: FloatArray) -> FloatArray:
        """Quantiles for 0 < q ≤ ½."""
        return self._invert(self.cdf, q)

    def _isf(self, q: FloatArray) -> FloatArray:
        """Upper quantiles for 0 < q ≤ ½."""
        return self._invert(self.sf, q)

    def _invert(self, tail: _Formula, q: FloatArray) -> FloatArray:
        from scipy.optimize.elementwise import bracket_root, find_root

        start, end = self._breakpoints()[[0, -1]]

        def excess(share: FloatArray, target: FloatArray) -> FloatArray:
            return tail(start + share * (end - start)) - target

        bracket = bracket_root(excess, 0.0, 1.0, args=(q,)).bracket
        share = find_root(excess, bracket, args=(q,), tolerances={"xatol": 1e-17, "fatol": 0}).x
        return np.clip(start + share * (end - start), *self.support())

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        lower, centre, upper = self.ppf([0.01, 0.5, 0.99])
        unit = upper - lower
        first, second = self.expect(lambda x: ((x[:, None] - centre) / unit) ** [1, 2])
        return float(centre + unit * first), float(unit * math.sqrt(second - first**2))

    @cached_property
    def _mesh(self) -> FloatArray:
        """Points at which quadrature splits. They enclose the mass and include every kink."""
        ends = np.array(self.support())
        parts = [self._breakpoints(), self.ppf(_TAIL_LEVELS), self.isf(_TAIL_LEVELS)]
        return np.unique(np.concatenate([*parts, ends[np.isfinite(ends)]]))

    @cached_property
    def _fine_mesh(self) -> FloatArray:
        """Points close enough to show every peak and valley."""
        mesh = np.union1d(self._mesh, self.ppf(_SEARCH_LEVELS))
        return np.union1d(mesh, mesh[:-1] + np.diff(mesh) / 2)

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.ppf(rng.random(count))

    def _region(self, coverage: float) -> IntervalRegion:
        return highest_density_intervals(self, np.union1d(self._fine_mesh, [self.mode()]), coverage)

    def _peak(self) -> str:
        mode = self.mode()
        return f"{mode:.6g} (density {self.pdf(mode):.4g}, log density {self.logpdf(mode):.4g})"

    def _facts(self) -> Facts:
        return [
            ("Support", "{:.6g} to {:.6g}".format(*self.support())),
            ("Mean", f"{self.mean():.6g}"),
            ("Standard deviation", f"{self.std():.6g}"),
            ("Quartiles", "{:.6g}, {:.6g}, {:.6g}".format(*self.ppf([0.25, 0.5, 0.75]))),
            ("Mode", self._peak()),
        ]

    def _evaluate(
        self, formula: _Formula, x: ArrayLike, below: float, above: float, closed: bool = False
    ) -> Any:
        """The formula inside the support (with its ends, if `closed`), and constants outside."""
        query = as_floats(x, "x", None if type(x) is np.ndarray else self._units)
        low, high = self.support()
        inside = (low < query) & (query < high)
        if inside.all():
            return formula(query.reshape(-1)).reshape(query.shape)[()]
        if closed:
            inside |= np.isfinite(query) & ((query == low) | (query == high))
        result = np.where(query <= low, below, np.where(query >= high, above, np.nan))
        if inside.any():
            result[inside] = formula(query[inside])
        return result[()]


def _from_smaller_tail(log_tail: _Formula, log_other_tail: _Formula) -> _Formula:
    def formula(x: FloatArray) -> FloatArray:
        result = log_tail(x)
        large = result > _LOG_HALF
        if large.any():
            result[large] = np.log1p(-np.exp(log_other_tail(x[large])))
        return result

    return formula


def _quantiles(q: ArrayLike, near: _Formula, far: _Formula, at_zero: float, at_one: float) -> Any:
    levels = as_floats(q, "q")
    result = np.where(levels == 0, at_zero, np.where(levels == 1, at_one, np.nan))
    small, large = (levels > 0) & (levels <= 0.5), (levels > 0.5) & (levels < 1)
    if small.any():
        result[small] = near(levels[small])
    if large.any():
        result[large] = far(1 - levels[large])
    return result[()]
