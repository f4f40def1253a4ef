"""The data as the fits see them: a few thousand points or intervals at most, without atoms."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.sample.censored.rows import Censored

_NODES = 55  # a grid has this many nodes, times the seventh root of the sample size
_NEAREST = 4  # the spacing of this many outermost observations shows how far off an edge may be
_WITHIN = np.array([0, 1, 3, 5, 7, 8]) / 8  # points that represent an interval; weights below
_SHARES_WITHIN = np.array([0, 1, 1, 1, 1, 0]) / 4
_SAME_END = 1e-4  # of the interquartile range: closer ends may differ only by rounding error

MARK_LEVELS = np.linspace(0, 1, 17)

Limits = tuple[float, float]


@dataclass(frozen=True, eq=False)
class Evidence:
    """Rows to be fitted, and an outline of their distribution that guides scales and grids.

    Attributes
    ----------
    rows
        Exact values and intervals, all within `limits`. Their `size` is the effective sample size.
    limits
        The range to which the fits are confined.
    points, levels
        The outline: increasing points, and roughly the probability below each.
    """

    rows: Censored
    limits: Limits
    points: FloatArray
    levels: FloatArray

    @classmethod
    def of(cls, rows: Censored, limits: Limits) -> "Evidence":
        """Outline the rows. If all are exact, they must be in order."""
        masses: np.ndarray
        points, masses = rows.lower, rows.probabilities
        if not rows.is_exact.all():
            # A row with an infinite end is cut off a little way beyond its finite end.
            stretch = (rows.bounds[1] - rows.bounds[0]) / 4
            lower = np.where(np.isinf(rows.lower), rows.upper - stretch, rows.lower)
            upper = np.where(np.isinf(rows.upper), rows.lower + stretch, rows.upper)
            lower, upper = (
                np.nan_to_num(e, posinf=rows.bounds[1], neginf=rows.bounds[0]).clip(*limits)
                for e in (lower, upper)
            )
            spread = lower[:, None] * (1 - _WITHIN) + upper[:, None] * _WITHIN
            points, homes = np.unique(
                spread.clip(lower[:, None], upper[:, None]), return_inverse=True
            )
            masses = np.bincount(homes.ravel(), np.outer(masses, _SHARES_WITHIN).ravel())
            inner = np.concatenate([[True], masses[1:-1] > 0, [True]])
            points, masses = points[inner], masses[inner]
        return cls(rows, limits, points, np.cumsum(masses) - masses / 2)

    @property
    def size(self) -> float:
        return self.rows.size

    @cached_property
    def is_exact(self) -> bool:
        """Whether all rows are exact values."""
        return bool(self.rows.is_exact.all())

    @cached_property
    def exact_rows(self) -> tuple[FloatArray, FloatArray]:
        """The exact values, and their weights."""
        is_exact = self.rows.is_exact
        return self.rows.lower[is_exact], self.rows.probabilities[is_exact]

    @cached_property
    def interval_rows(self) -> tuple[FloatArray, FloatArray]:
        """The intervals' lower and upper ends, as an array of shape (2, n), and their weights."""
        rows, kept = self.rows, ~self.rows.is_exact
        return np.array([rows.lower[kept], rows.upper[kept]]), rows.probabilities[kept]

    @cached_property
    def cuts(self) -> FloatArray:
        """The rows' distinct finite ends. The data say nothing of the shape between two of them."""
        ends = self.rows.ends
        return ends[np.append(True, np.diff(ends) > _SAME_END * self.spread)]

    @cached_property
    def ceiling(self) -> float:
        """An upper bound on any fit's log-likelihood. Infinite unless the rows are ordered bins."""
        rows, overlap = self.rows, _SAME_END * self.spread
        if rows.is_exact.any() or (rows.lower[1:] + overlap < rows.upper[:-1]).any():
            return math.inf
        return self.size * float(rows.probabilities @ np.log(rows.probabilities))

    @cached_property
    def is_open(self) -> tuple[bool, bool]:
        """Whether any row runs on to infinity, below and above."""
        return bool(self.rows.lower.min() == -np.inf), bool(self.rows.upper.max() == np.inf)

    @cached_property
    def reach(self) -> FloatArray:
        """The range that a grid must cover: the extremes, with room for a tail at an open end."""
        return np.array(self.rows.closed().bounds) if any(self.is_open) else self.extremes

    @cached_property
    def extremes(self) -> FloatArray:
        """The lowest and the highest point."""
        return self.points[[0, -1]]

    def quantiles(self, levels: Any) -> FloatArray:
        """Quantiles interpolated from `points` and `self.levels`."""
        upper = self.levels[1:-1].searchsorted(levels) + 1
        below, above = self.levels[upper - 1], self.levels[upper]
        share = np.minimum(np.maximum(levels - below, 0) / np.maximum(above - below, 1e-300), 1)
        return self.points[upper - 1] + share * (self.points[upper] - self.points[upper - 1])

    @cached_property
    def marks(self) -> FloatArray:
        """The extremes, and the quantiles at the `MARK_LEVELS` between them."""
        return np.concatenate(
            [self.points[:1], self.quantiles(MARK_LEVELS[1:-1]), self.points[-1:]]
        )

    @cached_property
    def median(self) -> float:
        return float(self.quantiles(np.array(0.5)))

    @cached_property
    def spread(self) -> float:
        """The interquartile range, floored at a tiny share of the range so a grid can span both."""
        lower, upper = self.quantiles(np.array([0.25, 0.75]))
        return float(max(upper - lower, 1e-100 * (self.points[-1] - self.points[0]), 1e-300))

    @cached_property
    def densest(self) -> tuple[float, float]:
        """The middle and the width of the shortest range that holds an eighth of the data."""
        starts = np.linspace(0, 0.875, 29)
        lower, upper = self.quantiles(starts), self.quantiles(starts + 0.125)
        widths = np.where(upper > lower, upper - lower, self.points[-1] - self.points[0])
        # Break ties in favour of the middle, so that rounding error does not decide them.
        widths *= 1 + 1e-3 * np.abs(starts - starts.mean())
        best = widths <= widths.min() * (1 + 1e-6)
        return float(np.mean(lower[best] / 2 + upper[best] / 2)), float(widths.min())

    @cached_property
    def fringes(self) -> FloatArray:
        """The points beyond which lie only the outermost few observations, below and above."""
        share = min(max(_NEAREST / self.size, 0.005), 0.1)
        return self.quantiles(np.array([share, 1 - share]))

    @cached_property
    def gaps(self) -> FloatArray:
        """The mean distance between the outermost observations, below and above."""
        count = min(_NEAREST, self.size - 1)
        levels = self.levels[[0, -1]] + np.array([count, -count]) / self.size
        return np.abs(self.quantiles(levels) - self.extremes) / count


def node_count(size: float) -> int:
    """The number of nodes that keeps the discretisation error far below the sampling error."""
    return int(min(max(_NODES * size ** (1 / 7), 100), 400))
