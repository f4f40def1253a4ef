"""Confidence intervals and bands, and their limits from bootstrap replicates."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_level, require_choice
from medde.arrays import BoolArray, FloatArray, read_only
from medde.errors import SolverError, advise
from medde.resampling.dispatching import Failure
from medde.resampling.runner import Resamples, as_resample_count

Limits = Literal["bias-aware", "percentile"]

# Limits allow for any bias from none to this many times the bootstrap's estimate. In simulations a
# log-concave fit's true bias is mostly 1 to 2 times that estimate.
BIAS_ALLOWANCE = 2.0
_MOST_LISTED = 6  # values in an interval's text
_RANK_ROUNDING = 1e-9  # allows for rounding: 1000 · (1 - 0.9) / 2 falls just short of 50


@dataclass(frozen=True, eq=False, repr=False)
class Interval:
    """An estimate with confidence limits, each a number or an array of the same shape.

    It unpacks as `lower, upper`.

    Attributes
    ----------
    estimate, lower, upper
        The value for the data, and its limits.
    level
        The nominal coverage.
    method
        How the limits were found.
    replicates
        The value for each bootstrap sample that succeeded, along the first axis.
    failures
        The other samples, each with its `index` and `reason`.
    bias
        The bootstrap's estimate of the bias, if the limits allow for one. Otherwise None.

    Examples
    --------
    >>> run = Resamples(list(range(1, 100)), (), 99)
    >>> lower, upper = Interval.from_replicates(50.0, run, 0.9)
    >>> print(lower, upper)
    5.0 95.0

    If the replicates run 2 above the estimate, the estimate probably runs above the truth:

    >>> Interval.from_replicates(48.0, run, 0.9)
    <48, 90% bootstrap interval -1 to 93>
    """

    estimate: Any
    lower: Any
    upper: Any
    level: float
    method: str
    replicates: FloatArray | None = None
    failures: tuple[Failure, ...] = ()
    bias: Any = None

    @classmethod
    def from_replicates(
        cls,
        estimate: ArrayLike,
        run: Resamples[Any],
        level: float,
        simultaneous: bool = False,
        *,
        limits: Limits = "bias-aware",
        bounds: tuple[float, float] = (-math.inf, math.inf),
        target: ArrayLike | None = None,
    ) -> Interval:
        """The interval that a run of bootstrap replicates gives.

        Parameters
        ----------
        estimate, run
            The value for the data, and the values for the resamples.
        level, simultaneous, limits
            As for `bootstrap`.
        bounds
            The least and the greatest possible value, such as (0, 1) for a probability.
        target
            The true value for the distribution that was resampled. By default, `estimate`.
        """
        require_choice(limits, "limits", get_args(Limits))
        replicates = np.array(run.values, dtype=np.float64)
        if _tail_rank(len(replicates), level) < 1:
            raise SolverError(
                f"only {len(replicates)} of {run.count} resamples succeeded, too few for the level "
                f"{level:g}. Raise n_resamples."
            )
        ordered = np.sort(replicates, axis=0)
        rank = _joint_rank(replicates, level) if simultaneous else _tail_rank(len(ordered), level)
        method = "simultaneous bootstrap" if simultaneous else "bootstrap"
        value, lower, upper, bias = _frozen(estimate), ordered[rank - 1], ordered[-rank], None
        if limits == "bias-aware":
            centre = _winsorised_mean(ordered, level)
            bias = _frozen(_gap(centre, value if target is None else target))
            recentring = _gap(value, centre)
            lower = lower + recentring - BIAS_ALLOWANCE * np.maximum(bias, 0)
            upper = upper + recentring - BIAS_ALLOWANCE * np.minimum(bias, 0)
            # The estimated bias is noisy. Moving a limit inwards would be wrong for some entry.
            if simultaneous:
                lower, upper = (
                    np.minimum(lower, ordered[rank - 1]),
                    np.maximum(upper, ordered[-rank]),
                )
            # Rounding error must not leave the estimate outside its limits.
            lower, upper = np.minimum(lower, value), np.maximum(upper, value)
        lower, upper = _frozen(np.clip(lower, *bounds)), _frozen(np.clip(upper, *bounds))
        return cls(value, lower, upper, level, method, read_only(replicates), run.failures, bias)

    def __iter__(self) -> Any:
        return iter((self.lower, self.upper))

    def __repr__(self) -> str:
        kind = f"{100 * self.level:g}% {self.method}"
        failed = f"; {len(self.failures)} resamples failed" if self.failures else ""
        rows = np.column_stack([np.ravel(part) for part in (self.estimate, *self)])
        if np.ndim(self.estimate) == 0:
            estimate, lower, upper = _in_digits(*rows[0])
            return f"<{estimate}, {kind} interval {lower} to {upper}{failed}>"
        if len(rows) > _MOST_LISTED or not len(rows):
            return f"<{kind} limits for {len(rows)} values{failed}>"
        listed = ", ".join("{} ({} to {})".format(*_in_digits(*row)) for row in rows)
        return f"<{kind} limits: {listed}{failed}>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Band(Interval):
    """An `Interval` for a curve at each point of `at`. `labels` names the plot's two axes."""

    at: Any
    labels: tuple[str, str]

    @classmethod
    def along(
        cls, at: FloatArray, interval: Interval, labels: tuple[str, str], undefined: BoolArray
    ) -> Band:
        """The band with these limits, but NaN wherever the curve is undefined."""
        masked = {
            name: _frozen(np.where(undefined, np.nan, getattr(interval, name)))
            for name in ("estimate", "lower", "upper", "replicates", "bias")
            if getattr(interval, name) is not None
        }
        return cls(**(vars(interval) | masked), at=_frozen(at), labels=labels)

    def plot(self, ax: Any = None, **style: Any) -> Any:
        """Draw the estimate within its band on matplotlib axes, and return them."""
        if np.shape(self.at) != np.shape(self.estimate):
            raise ValueError("only a band along one variable can be drawn.")
        from medde.plotting.inference import plot_band

        return plot_band(ax, shading_of(self), self.estimate, self.labels, **style)


def shading_of(band: Band) -> Any:
    """The band in the form that the plotting functions take."""
    from medde.plotting.inference import Shaded

    return Shaded(band.at, band.lower, band.upper, f"{100 * band.level:g}% {band.method}")


def _in_digits(estimate: float, lower: float, upper: float) -> list[str]:
    """The three numbers, with at least three digits and enough to tell the limits apart."""
    width, size = float(upper) - float(lower), max(abs(lower), abs(upper))
    extra = math.log10(size / width) if 0 < width < math.inf else 0
    return [f"{value:.{3 + max(int(extra), 0)}g}" for value in (estimate, lower, upper)]


def with_limits(interval: Interval, lower: ArrayLike, upper: ArrayLike) -> Interval:
    """The same estimate and replicates, with other limits."""
    return replace(interval, lower=_frozen(lower), upper=_frozen(upper))


def _frozen(values: ArrayLike) -> Any:
    """A number, or a read-only copy of an array."""
    return read_only(np.array(values, dtype=np.float64))[()]


def _winsorised_mean(ordered: FloatArray, level: float) -> FloatArray:
    """The mean after clipping to the percentile limits, so that outliers cannot dominate it."""
    rank = _tail_rank(len(ordered), level)
    lower, upper = ordered[rank - 1], ordered[-rank]
    with np.errstate(invalid="ignore"):
        return lower + (np.clip(ordered, lower, upper) - lower).mean(axis=0)


def _gap(one: ArrayLike, other: ArrayLike) -> FloatArray:
    """The difference, or zero where either is infinite, which leaves the percentile limits."""
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(np.subtract(one, other), posinf=0.0, neginf=0.0)


def checked_resamples(n_resamples: object, level: object) -> tuple[int, float]:
    """Validate `n_resamples` and `level`. There must be enough resamples for that level."""
    count, checked_level = as_resample_count(n_resamples), as_level(level)
    if _tail_rank(count, checked_level) < 1:
        needed = math.ceil(2 / (1 - checked_level) - 1 - _RANK_ROUNDING)
        raise ValueError(f"level={checked_level:g} needs n_resamples of at least {needed}.")
    return count, checked_level


def _tail_rank(count: int, level: float) -> int:
    """The rank below which a new replicate falls with probability (1 - level) / 2."""
    return math.floor((count + 1) * (1 - level) / 2 + _RANK_ROUNDING)


def _joint_rank(replicates: FloatArray, level: float) -> int:
    """The rank, from either end, of the order statistics that give simultaneous limits.

    It is the highest rank whose limits contain all entries of a new replicate with probability
    `level`. A replicate's depth is its least rank from either end, over all entries. One of depth r
    + 1 lies within the r-th order statistics of the others.
    """
    count = len(replicates)
    depths = np.full(count, count)
    for column in replicates.reshape(count, -1).T:
        ordered = np.sort(column)
        at_most, below = ordered.searchsorted(column, "right"), ordered.searchsorted(column)
        depths = np.minimum(depths, np.minimum(at_most, count - below))
    pointwise = _tail_rank(count, level)
    rank = int(np.sort(depths)[min(2 * pointwise, count - 1)]) - 1
    if rank < 1:
        advise(
            f"{count} resamples are too few for simultaneous limits on so many values: even the "
            f"widest limits contain only {np.mean(depths > 1):.0%} of the resamples. "
            f"Raise n_resamples, to about {math.ceil(2 * np.sum(depths == 1) / (1 - level))}."
        )
    return min(max(rank, 1), pointwise)
