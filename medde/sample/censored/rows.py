"""`Censored`, the kind of data in which each observation is known to lie in an interval."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import BoolArray, FloatArray
from medde.linalg import gauss_points
from medde.records.format import saved_as
from medde.records.values import NAMES, NUMBER, TEXT, array, optional, several
from medde.sample.censored.nonparametric import nonparametric_cdf
from medde.sample.censored.spreading import spread_rows
from medde.sample.containers import Units, column_names, units_of
from medde.sample.conversion import as_finite_floats, as_floats, refuse_entries
from medde.sample.data import Data, EmpiricalCdf
from medde.sample.observations import Sample

# For a row with less than this share of its tail's probability, subtracting CDFs loses precision.
_NARROW = 1e-5
_GAUSS = np.polynomial.legendre.leggauss(4)
_EVEN_CUTS = 400
_TAIL_CUTS = np.geomspace(1e-4, 1e6, 200)  # distances beyond the last end, in units of the range
_LOST_TAIL = 1e-5  # probability that may lie beyond the point at which an open end is closed
_REACHES = 0.5, 50.0  # least and greatest distance from the data to that point, in data ranges


class Censored(Data):
    """Observations of which some are known only to lie in an interval.

    `logconcave`, `medde`, `Model`, `density` and `bootstrap` take it in place of an array, and
    accept `weights` with it. They assume that the censoring is non-informative.

    Parameters
    ----------
    lower, upper
        The ends of each row's interval. Equal ends are an exact value. An upper end of `np.inf`
        makes a row right-censored, and a lower end of `-np.inf` makes it left-censored.

    Examples
    --------
    >>> Censored([1, 2, 3, -np.inf], [1, 4, np.inf, 2])
    <Censored: 1 exact, 1 right-censored, 1 left-censored, 1 in intervals>
    """

    lower: FloatArray
    upper: FloatArray
    weights: FloatArray | None

    def __init__(self, lower: ArrayLike, upper: ArrayLike) -> None:
        self.units = units_of(lower) or units_of(upper)
        low = _as_ends(lower, "lower", self.units, "-np.inf")
        high = _as_ends(upper, "upper", self.units, "np.inf")
        low, high = _paired(low, high, "lower", "upper")
        if (low > high).any():
            remedy = "Each must be at most its row's upper end. The lower ends come first."
            refuse_entries("lower", low > high, "too large", remedy)
        if (nowhere := np.isinf(low) & (low == high)).any():
            remedy = (
                "Both ends are the same infinity. "
                "If the event was never seen, give the end of follow-up as the lower end."
            )
            refuse_entries("Censored", nowhere, "infinite", remedy)
        self.lower, self.upper, self.weights = low, high, None
        self.size, self.names = float(len(low)), column_names(lower)

    @staticmethod
    def right(times: ArrayLike, observed: ArrayLike) -> Censored:
        """Survival data: each time is that of the event, or the end of follow-up.

        Parameters
        ----------
        times
            The time of the event or of censoring.
        observed
            True or 1 where the event was seen, and False or 0 where the row is censored.

        Examples
        --------
        >>> Censored.right([5, 8, 12], [True, False, True]).upper
        array([ 5., inf, 12.])
        """
        ends = as_finite_floats(times, "times", units_of(times))
        ends, flags = _paired(ends, as_finite_floats(observed, "observed"), "times", "observed")
        if (unclear := (flags != 0) & (flags != 1)).any():
            remedy = "Give 1 for an event and 0 for censoring. For codes 1 and 2, give status == 2."
            refuse_entries("observed", unclear, "invalid", remedy)
        rows = Censored(ends, np.where(flags == 1, ends, np.inf))
        rows.names, rows.units = column_names(times), units_of(times)
        return rows

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, rows: Any) -> Censored:
        """The rows that a slice, a mask or an array of indices selects."""
        chosen = np.atleast_1d(np.arange(len(self))[rows])
        if not len(chosen):
            raise IndexError("no rows were selected.")
        share = float(self.probabilities[chosen].sum())
        weights = None if self.weights is None else self.weights[chosen] / share
        size = float(len(chosen)) if weights is None else self.size * share
        return self.with_rows(self.lower[chosen], self.upper[chosen], weights, size)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NoReturn:
        raise TypeError(
            "this needs exact values, and the data are censored. Censored data can be given to "
            "logconcave, medde, Model, density and bootstrap."
        )

    def __repr__(self) -> str:
        return f"<Censored: {self.describe()}>"

    def describe(self) -> str:
        """How many rows there are of each kind, in words."""
        is_right = self.upper == np.inf
        is_left = (self.lower == -np.inf) & ~is_right
        kinds = {"exact": self.is_exact, "right-censored": is_right, "left-censored": is_left}
        kinds["in intervals"] = ~(self.is_exact | is_right | is_left)
        return ", ".join(f"{rows.sum()} {kind}" for kind, rows in kinds.items() if rows.any())

    @property
    def is_exact(self) -> BoolArray:
        """Whether each row is an exact value."""
        return self.lower == self.upper

    @property
    def is_right_censored(self) -> bool:
        """Whether every row is an exact value or has only a lower end."""
        return bool((self.is_exact | (self.upper == np.inf)).all() and self.lower.min() > -np.inf)

    @property
    def probabilities(self) -> FloatArray:
        """The rows' weights, which sum to one."""
        return np.full(len(self), 1 / len(self)) if self.weights is None else self.weights

    @cached_property
    def ends(self) -> FloatArray:
        """The distinct finite ends of all rows, in increasing order."""
        ends = np.union1d(self.lower, self.upper)
        return ends[np.isfinite(ends)]

    @property
    def bin_edges(self) -> FloatArray | None:
        """The finite ends, if the rows are bins: intervals that are equal or do not overlap."""
        spans = self.ends.searchsorted(self.upper) - self.ends.searchsorted(self.lower, "right")
        return self.ends if (spans == 0).all() else None

    @property
    def bounds(self) -> tuple[float, float]:
        """The smallest and the largest finite end. For the range of a grid, see `closed`."""
        return float(self.ends[0]), float(self.ends[-1])

    def with_rows(
        self, lower: FloatArray, upper: FloatArray, weights: FloatArray | None, size: float
    ) -> CensoredSample:
        """Other rows of the same variable, which are not checked. Any weights must sum to one."""
        return CensoredSample(
            lower, upper, weights, size, self.names, self.units, self.has_doubtful_size
        )

    def pooled(self) -> Censored:
        """The same data as distinct rows in increasing order, with weights."""
        order = np.lexsort((self.upper, self.lower))
        lower, upper = self.lower[order], self.upper[order]
        starts = np.flatnonzero(np.append(1, (lower[1:] > lower[:-1]) | (upper[1:] > upper[:-1])))
        weights = np.add.reduceat(self.probabilities[order], starts)
        return self.with_rows(lower[starts], upper[starts], weights, self.size)

    def mapped(self, monotone: Callable[[FloatArray], FloatArray]) -> Censored:
        """The rows on another scale. The function must also accept infinite ends."""
        ends = monotone(self.lower), monotone(self.upper)
        return self.with_rows(np.minimum(*ends), np.maximum(*ends), self.weights, self.size)

    def within(self, low: float, high: float) -> Censored:
        """The rows cut to these limits, beyond which no value can lie."""
        has_room = (self.upper > low) & (self.lower < high)
        if not (inside := has_room | (self.is_exact & np.isin(self.lower, [low, high]))).all():
            raise ValueError(
                f"{np.count_nonzero(~inside)} of the rows lie outside {low:g} to {high:g}, the "
                "range of the support or the grid. Widen it, or drop those rows."
            )
        return self.mapped(lambda ends: np.clip(ends, low, high))

    def closed(self, low: float = -math.inf, high: float = math.inf) -> Censored:
        """The rows `within` these limits, with finite ends only, as a fit on a grid needs them.

        Where no limit is given, an infinite end is replaced by the point at which an exponential
        tail would become negligible.
        """
        first, last = self.bounds
        if self.lower.min() == low == -math.inf:
            low = first - (last - first) * _reach(self.empirical_cdf().below[0])
        if self.upper.max() == high == math.inf:
            high = last + (last - first) * _reach(1 - self.empirical_cdf().up_to[-1])
        return self.within(low, high)

    def empirical_cdf(self) -> EmpiricalCdf:
        """Kaplan and Meier's estimate, or for other kinds of censoring Turnbull's."""
        return self._empirical_cdf

    @cached_property
    def _empirical_cdf(self) -> EmpiricalCdf:
        return nonparametric_cdf(self.lower, self.upper, self.probabilities)

    def quantiles(self, levels: Sequence[float]) -> FloatArray:
        """Rough quantiles, from the middle of each row or the finite end of an open one."""
        low, high = np.clip([self.lower, self.upper], *self.bounds)
        middles = np.where(np.isinf(self.lower), high, low + (high - low) / 2)
        middles = np.where(np.isinf(self.upper), low, middles)
        return Sample(middles, self.weights, self.size).quantiles(levels)

    def loglik(self, density: Any) -> float:
        """The mean of the log density at exact values and the log probability of other rows."""
        return float(self.probabilities @ self.log_likelihoods(density))

    def log_likelihoods(self, density: Any) -> FloatArray:
        """Each row's term of the log-likelihood."""
        terms, exact = np.empty(len(self)), self.is_exact
        terms[exact] = density.logpdf(self.lower[exact])
        terms[~exact] = _log_probabilities(density, self.lower[~exact], self.upper[~exact])
        return terms

    def misfit(self, density: Any) -> float:
        """The largest distance between a density's CDF and the data's.

        To get the data's CDF, each row is spread over its interval in proportion to the density.
        That favours the density, so the misfit threshold set for exact data is conservative here.

        For right-censored data the density is also compared with the Kaplan-Meier estimate. That
        comparison stops at the median censoring time, after which the estimate is imprecise.
        """
        exact, weights, ends = self.is_exact, self.probabilities, self.ends
        cuts = np.concatenate([[-np.inf], ends, [np.inf]])
        places = cuts.searchsorted(self.lower[~exact]), cuts.searchsorted(self.upper[~exact])
        logs = _log_probabilities(density, cuts[:-1], cuts[1:])
        shares = spread_rows(logs, *places, weights[~exact])[0][:-1]
        jumps = np.bincount(ends.searchsorted(self.lower[exact]), weights[exact], len(ends))
        up_to = np.cumsum(shares + jumps)
        distance = EmpiricalCdf(ends, up_to - jumps, up_to).distance_to(density.cdf)
        if not self.is_right_censored:
            return distance
        points, below, up_to = self.empirical_cdf()
        at_risk = np.cumsum(np.bincount(ends.searchsorted(self.lower), weights)[::-1])[::-1]
        is_precise = 2 * at_risk[ends.searchsorted(points)] >= 1 - below
        precise = EmpiricalCdf(points[is_precise], below[is_precise], up_to[is_precise])
        return max(distance, precise.distance_to(density.cdf))

    def binned(self, nodes: FloatArray, density: Any = None) -> FloatArray:
        """Linear binning, with each row spread over its interval by `density`, or else evenly."""
        return _filled_in(self.closed(nodes[0], nodes[-1]), nodes, density).binned(nodes)

    def spread(self, density: Any) -> float:
        """The standard deviation, with each row spread over its interval by the density."""
        low, high = self.bounds
        tails = (high - low) * _TAIL_CUTS
        cuts = [np.linspace(low, high, _EVEN_CUTS), low - tails, high + tails]
        cuts.append(density.breakpoints())
        return _filled_in(self, np.concatenate(cuts), density).std


def _is_sound(rows: CensoredSample) -> bool:
    if not len(rows.lower) == len(rows.upper) == len(rows.probabilities):
        return False
    is_ordered = (rows.lower <= rows.upper).all() and np.isfinite(rows.lower[rows.is_exact]).all()
    has_weights = rows.probabilities.min() > 0 and math.isclose(rows.probabilities.sum(), 1)
    return bool(is_ordered and has_weights and len(rows.ends) > 0 and len(rows.names or "x") == 1)


@saved_as(
    "censored",
    _is_sound,
    lower=array(1, finite=False),
    upper=array(1, finite=False),
    weights=optional(array(1)),
    size=NUMBER,
    names=NAMES,
    units=optional(several(optional(TEXT))),
)
@dataclass(eq=False, repr=False)
class CensoredSample(Censored):
    """Rows that have been checked. Their weights are positive and sum to one, or are None."""

    lower: FloatArray
    upper: FloatArray
    weights: FloatArray | None
    size: float
    names: tuple[str, ...] | None = None
    units: Units = None
    has_doubtful_size: bool = False


def _as_ends(values: ArrayLike, name: str, units: Units, infinity: str) -> FloatArray:
    ends = as_floats(values, name, units)
    if np.isnan(ends).any():
        remedy = f"For an open end give {infinity}: np.where(np.isnan({name}), {infinity}, {name})."
        refuse_entries(name, np.isnan(ends), "missing", remedy)
    return ends


def _paired(first: FloatArray, second: FloatArray, *names: str) -> tuple[FloatArray, FloatArray]:
    """Two columns of one length. A single number stands for a whole column."""
    columns = [column[:, 0] if column.shape[1:] == (1,) else column for column in (first, second)]
    shapes = {column.shape for column in columns} - {()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1 or shape == (0,):
        raise ValueError(
            f"{names[0]} has shape {first.shape} and {names[1]} has shape {second.shape}, but "
            "they must be non-empty columns of the same length."
        )
    return np.full(shape, columns[0]), np.full(shape, columns[1])


def _reach(share: float) -> float:
    """How far beyond the data a tail with this probability becomes negligible, in data ranges.

    The tail is taken to be exponential, with the mean hazard over the data's range.
    """
    if share <= _LOST_TAIL:
        return _REACHES[0]
    return float(np.clip(math.log(_LOST_TAIL / share) / math.log(min(share, 0.999)), *_REACHES))


def _log_probabilities(density: Any, lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The log probability of each interval. A right-censored row includes any cure fraction.

    It is computed from the nearer tail, which avoids cancellation.
    """
    beyond = density.logsf(lower)
    is_high = (beyond < math.log(0.5)) | (upper == np.inf)
    outer = np.where(is_high, beyond, density.logcdf(upper))
    inner = np.where(is_high, density.logsf(upper), density.logcdf(lower))
    inner[upper == np.inf] = -np.inf
    with np.errstate(invalid="ignore", divide="ignore"):
        share = np.where(outer > inner, -np.expm1(inner - outer), 0.0)
        logs = outer + np.log(share)
    narrow = (share < _NARROW) & np.isfinite(lower) & np.isfinite(upper)
    widths = upper[narrow] - lower[narrow]
    by_middle = density.logpdf(lower[narrow] + widths / 2) + np.log(widths)
    # Use the midpoint rule only where it agrees with the subtraction, up to rounding error.
    is_close = ~(
        np.abs(np.exp(by_middle - np.maximum(outer[narrow], -1e300)) - share[narrow]) > 1e-12
    )
    logs[narrow] = np.where(is_close, by_middle, logs[narrow])
    return logs


def _filled_in(rows: Censored, cuts: FloatArray, density: Any) -> Sample:
    """The exact values, with each censored row imputed as weighted quadrature points."""
    exact, weights, cuts = rows.is_exact, rows.probabilities, np.union1d(cuts, rows.ends)
    points, log_weights = gauss_points(cuts, _GAUSS)
    logs = log_weights + (density.logpdf(points) if density else 0)
    first, stop = (
        np.minimum(cuts.searchsorted(ends[~exact]), len(cuts) - 1) * len(_GAUSS[0])
        for ends in (rows.lower, rows.upper)
    )
    shares = np.append(spread_rows(logs, first, stop, weights[~exact])[0], weights[exact])
    points = np.append(points, rows.lower[exact])
    return Sample(points[shares > 0], shares[shares > 0] / shares.sum(), rows.size)
