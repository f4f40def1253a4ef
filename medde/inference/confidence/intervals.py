"""Confidence intervals and bands, and their limits from bootstrap replicates."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_count, as_level
from medde.arrays import BoolArray, FloatArray, read_only
from medde.errors import SolverError
from medde.resampling.dispatching import Failure
from medde.resampling.runner import Resamples

_RANK_ROUNDING = 1e-9  # 1000 · (1 - 0.9) / 2 falls just short of 50


@dataclass(frozen=True, eq=False)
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

    Examples
    --------
    >>> run = Resamples(list(range(1, 100)), (), 99)
    >>> lower, upper = Interval.from_replicates(50.0, run, 0.9)
    >>> print(lower, upper)
    5.0 95.0
    """

    estimate: Any
    lower: Any
    upper: Any
    level: float
    method: str
    replicates: FloatArray | None = field(default=None, repr=False)
    failures: tuple[Failure, ...] = field(default=(), repr=False)

    @classmethod
    def from_replicates(
        cls, estimate: ArrayLike, run: Resamples[Any], level: float, simultaneous: bool = False
    ) -> Interval:
        """Percentile limits. If `simultaneous`, they hold whole replicates at this level."""
        replicates = np.array(run.values, dtype=np.float64)
        if _tail_rank(len(replicates), level) < 1:
            raise SolverError(
                f"only {len(replicates)} of {run.count} resamples succeeded, too few for the level "
                f"{level:g}. Raise n_resamples."
            )
        ordered = np.sort(replicates, axis=0)
        rank = _joint_rank(replicates, level) if simultaneous else _tail_rank(len(ordered), level)
        method = "simultaneous bootstrap" if simultaneous else "bootstrap"
        lower, upper = _frozen(ordered[rank - 1]), _frozen(ordered[-rank])
        return cls(
            _frozen(estimate), lower, upper, level, method, read_only(replicates), run.failures
        )

    def __iter__(self) -> Any:
        return iter((self.lower, self.upper))


@dataclass(frozen=True, eq=False, kw_only=True)
class Band(Interval):
    """An `Interval` for a curve at each point of `at`, whose axes have these `labels`."""

    at: Any
    labels: tuple[str, str] = field(repr=False)

    @classmethod
    def along(
        cls, at: FloatArray, interval: Interval, labels: tuple[str, str], undefined: BoolArray
    ) -> Band:
        """The band with these limits, but NaN wherever the curve is undefined."""
        masked = {
            name: _frozen(np.where(undefined, np.nan, getattr(interval, name)))
            for name in ("estimate", "lower", "upper", "replicates")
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
    """The band as a figure shades it."""
    from medde.plotting.inference import Shaded

    return Shaded(band.at, band.lower, band.upper, f"{100 * band.level:g}% {band.method}")


def _frozen(values: ArrayLike) -> Any:
    """A number, or a read-only copy of an array."""
    return read_only(np.array(values, dtype=np.float64))[()]


def checked_resamples(n_resamples: object, level: object) -> tuple[int, float]:
    """A caller's number of resamples and level, if so many can show that level's tails."""
    count, checked_level = as_count(n_resamples, "n_resamples"), as_level(level)
    if _tail_rank(count, checked_level) < 1:
        needed = math.ceil(2 / (1 - checked_level) - 1 - _RANK_ROUNDING)
        raise ValueError(f"level={checked_level:g} needs n_resamples of at least {needed}.")
    return count, checked_level


def _tail_rank(count: int, level: float) -> int:
    """The order statistic below which a further replicate falls with chance (1 - level) / 2."""
    return math.floor((count + 1) * (1 - level) / 2 + _RANK_ROUNDING)


def _joint_rank(replicates: FloatArray, level: float) -> int:
    """The deepest order statistics between which a share `level` of the replicates lie whole."""
    count = len(replicates)
    depths = np.full(count, count)
    for column in replicates.reshape(count, -1).T:
        ordered = np.sort(column)
        at_most, below = ordered.searchsorted(column, "right"), ordered.searchsorted(column)
        depths = np.minimum(depths, np.minimum(at_most, count - below))
    pointwise = _tail_rank(count, level)
    return min(int(np.sort(depths)[min(2 * pointwise, count) - 1]), pointwise)
