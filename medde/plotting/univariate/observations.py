"""The data beneath a curve: a histogram, an empirical distribution function or a rug."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_FILL, DATA_INK
from medde.plotting.univariate.counts import shares
from medde.plotting.univariate.survival import binned_hazards, binned_masses, named_steps
from medde.plotting.views import Limits
from medde.sample.censored.rows import Censored
from medde.sample.counts import Counts
from medde.sample.data import Data
from medde.sample.observations import Sample

_FEWEST_BINS, _MOST_BINS = 8, 100
_MOST_RUG_MARKS = 1000
_MOST_STEPS = 4000


@dataclass(frozen=True)
class Shown:
    """Data, the range to show, and values that are drawn as stems instead."""

    data: Data
    limits: Limits
    is_log: bool = False
    atoms: Collection[float] = ()


def draw_data(ax: Axes, kind: str, shown: Shown) -> list[Artist]:
    """The marks that suit this kind of curve."""
    if isinstance(shown.data, Counts) and kind in ("density", "hazard"):
        return shares(ax, shown.data, shown.limits) if kind == "density" else []
    return _MARKS.get(kind, _rug)(ax, shown)


def histogram(shown: Shown) -> tuple[FloatArray, FloatArray, str]:
    """Heights, edges and the legend's entry, which tells how much of the data is out of view."""
    if isinstance(shown.data, Censored):
        return binned_masses(shown.data, shown.limits)
    points, below, up_to = shown.data.empirical_cdf()
    edges = shown.data.bin_edges
    if edges is not None:
        return np.diff(up_to) / np.diff(edges), edges, "data"
    kept = np.isfinite(points) & ~np.isin(points, list(shown.atoms))
    points, jumps = points[kept], (up_to - below)[kept]
    edges = _bin_edges(shown, points, jumps)
    masses, _ = np.histogram(points, edges, weights=jumps)
    hidden = jumps[(points < edges[0]) | (points > edges[-1])].sum()
    label = f"data, {100 * hidden:.2g}% out of view" if hidden > 1e-9 else "data"
    return masses / np.diff(edges), edges, label


def _bin_edges(shown: Shown, points: FloatArray, jumps: FloatArray) -> FloatArray:
    """Edges evenly spaced on the axis, and aligned with the step of rounded or binned values."""
    data, (low, high) = shown.data, shown.limits
    inside = (low <= points) & (points <= high)
    if inside.sum() < 2:
        return np.linspace(low, high, _FEWEST_BINS + 1)
    points, jumps = points[inside], jumps[inside]
    low, high, is_log = points[0], points[-1], shown.is_log and points[0] > 0
    count = _bin_count(np.log(points) if is_log else points, jumps, data.size)
    step, width = np.median(np.diff(points)), (high - low) / count
    is_unweighted = isinstance(data, Sample) and data.weights is None
    is_rounded = not is_unweighted or len(points) < data.size * jumps.sum() / 2
    if is_log:
        edges, step = np.geomspace(low, high, count + 1), np.diff(points).min()
        if is_rounded and low > step / 2 and step > np.diff(edges)[0] / 8:
            edges = low + step * (np.round((edges - low) / step) - 0.5)
            edges[-1] = high + step / 2
        return np.unique(edges)
    if not is_rounded or step < width / 8:
        return np.unique(np.linspace(low, high, count + 1))
    width, low = step * max(round(width / step), 1), low - step / 2
    return np.unique(low + width * np.arange(math.ceil((high - low) / width) + 1))


def _bin_count(points: FloatArray, jumps: FloatArray, size: float) -> int:
    """The Freedman-Diaconis number of bins, but at least 3∛n so that two peaks can show."""
    lower, upper = np.interp([0.25, 0.75], np.cumsum(jumps) / jumps.sum(), points)
    spans = (points[-1] - points[0]) / (2 * (upper - lower)) if upper > lower else math.inf
    return round(np.clip(max(spans, 3) * np.cbrt(size * jumps.sum()), _FEWEST_BINS, _MOST_BINS))


def _bars(ax: Axes, shown: Shown) -> list[Artist]:
    heights, edges, label = histogram(shown)
    return [ax.stairs(heights, edges, fill=True, color=DATA_FILL, label=label, zorder=0.8)]


def _steps(ax: Axes, shown: Shown, is_falling: bool = False) -> list[Artist]:
    points, below, up_to = shown.data.empirical_cdf()
    inside = np.flatnonzero((shown.limits[0] <= points) & (points <= shown.limits[1]))
    inside = inside[:: 1 + len(inside) // _MOST_STEPS]
    heights = np.column_stack([below[inside], up_to[inside]]).ravel()
    across, up = points[inside].repeat(2), 1 - heights if is_falling else heights
    return [*ax.plot(across, up, color=DATA_INK, linewidth=1, label="data")]


def _rug(ax: Axes, shown: Shown) -> list[Artist]:
    if not isinstance(shown.data, Sample):
        return []
    points = shown.data.points
    points = np.unique(points[(shown.limits[0] <= points) & (points <= shown.limits[1])])
    if len(points) > _MOST_RUG_MARKS:
        return []
    heights, on_axis = np.full(len(points), 0.02), ax.get_xaxis_transform()
    return [*ax.plot(points, heights, "|", c=DATA_INK, alpha=0.5, transform=on_axis, label="data")]


_MARKS: dict[str, Callable[[Axes, Shown], list[Artist]]] = {
    "density": _bars,
    "cdf": _steps,
    "survival": lambda ax, shown: named_steps(
        ax, shown.data, shown.limits, _steps(ax, shown, is_falling=True)
    ),
    "hazard": lambda ax, shown: binned_hazards(ax, shown.data, shown.limits),
}
