"""Censored data beneath a curve: Kaplan-Meier steps, and binned masses and hazards."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_INK
from medde.plotting.views import Drawable, Limits
from medde.sample.censored.rows import Censored
from medde.sample.data import Data

_MOST_TICKS = 300
_FEWEST_BINS, _MOST_BINS = 6, 60
_LAST_HAZARD = 0.02  # stop at this survival probability, since the hazard diverges at the end
_TAIL = 0.01  # the probability that the view may leave out of an open-ended bin
_FARTHEST = 0.5  # the view extends beyond the data by at most this share of their range


def followed_range(density: Drawable, rows: Censored) -> Limits:
    """The range of follow-up, extended to show part of any open-ended bin."""
    (low, high), (first, last) = rows.bounds, density.ppf([_TAIL, 1 - _TAIL])
    reach = _FARTHEST * (high - low)
    if rows.lower.min() == -np.inf:
        low = max(min(low, first), low - reach)
    if rows.bin_edges is not None and rows.upper.max() == np.inf and np.isfinite(last):
        high = min(max(high, last), high + reach)
    return low, high


def hazard_range(density: Drawable, limits: Limits) -> Limits:
    """The limits, cut off where the survival probability becomes negligible."""
    last = density.ppf(1 - _LAST_HAZARD)
    return limits[0], min(limits[1], last) if last > limits[0] else limits[1]


def named_steps(ax: Axes, data: Data, limits: Limits, steps: list[Artist]) -> list[Artist]:
    """Label the survival steps with their estimator's name, and mark the censoring times."""
    if data.bin_edges is not None:  # nothing is known between the edges
        steps[0].set(linestyle="", marker="s", markersize=4, zorder=3)
    if not isinstance(data, Censored) or data.bin_edges is not None:
        return steps
    if not data.is_right_censored:
        steps[0].set_label("data, Turnbull")
        return steps
    steps[0].set_label("data, Kaplan–Meier")
    points, _, up_to = data.empirical_cdf()
    times = np.unique(data.lower[~data.is_exact])
    times = times[(limits[0] <= times) & (times <= limits[1])]
    if len(times) > _MOST_TICKS:
        return steps
    heights = 1 - up_to[points.searchsorted(times, "right") - 1]
    return [*steps, *ax.plot(times, heights, "|", c=DATA_INK, markersize=6, markeredgewidth=0.8)]


def binned_masses(rows: Censored, limits: Limits) -> tuple[FloatArray, FloatArray, str]:
    """A histogram of the nonparametric estimate: its heights, its edges and the legend's entry."""
    edges, cdf = _cdf_at_edges(rows, limits)
    hidden = 1 - np.ptp(cdf)
    label = f"data, {100 * hidden:.2g}% beyond the bars" if hidden > 1e-9 else "data"
    return np.diff(cdf) / np.diff(edges), edges, label


def binned_hazards(ax: Axes, data: Data, limits: Limits) -> list[Artist]:
    """The mean hazard in each bin, by the nonparametric estimate."""
    edges, cdf = _cdf_at_edges(data, limits)
    is_known = (cdf < 1 - _LAST_HAZARD / 4) & (edges <= limits[1])
    edges, cdf = edges[is_known], cdf[is_known]
    rates = -np.diff(np.log1p(-cdf)) / np.diff(edges)
    return [*ax.plot(edges.repeat(2)[1:-1], rates.repeat(2), c=DATA_INK, lw=1, label="data")]


def _cdf_at_edges(data: Data, limits: Limits) -> tuple[FloatArray, FloatArray]:
    """The data's own bins or else even ones, and the share of the data up to each edge."""
    points, below, up_to = data.empirical_cdf()
    edges = data.bin_edges
    if edges is None:
        # Use fewer bins if most rows are censored, since the estimate then has few steps.
        is_sharp = not isinstance(data, Censored) or data.is_exact.mean() > 0.25
        count = np.clip((2 if is_sharp else 1.2) * np.cbrt(data.size), _FEWEST_BINS, _MOST_BINS)
        low, high = np.clip(limits, points[0], points[up_to.argmax()])
        low, high = (low, high) if low < high else limits
        edges = np.unique(np.linspace(low, high, int(count) + 1))
    cdf = np.interp(edges, points.repeat(2), np.column_stack([below, up_to]).ravel())
    return edges, np.where(edges == points[0], below[0], cdf)
