"""A mass function on the whole numbers, over the counts that were observed."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from medde.arrays import FloatArray
from medde.plotting.style import DATA_FILL
from medde.plotting.views import Limits
from medde.sample.data import Data

_MOST_MARKED = 80  # with more values than this, markers would overlap, so only a line is drawn
_BARS_IF_WIDE = 40
_BAR_WIDTH = 0.8


def whole_points(points: FloatArray, kind: str) -> FloatArray:
    """A curve's points rounded to whole numbers, with room for a first and a last step."""
    whole = np.unique(np.rint(points))
    if kind in ("cdf", "survival"):
        return np.concatenate([[whole[0] - 0.5], whole, [whole[-1] + 0.5]])
    return whole


def style_for_counts(ax: Axes, kind: str, limits: Limits) -> dict[str, Any]:
    """Steps for the kinds that are constant between values, and otherwise a dot for each value."""
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    if kind in ("cdf", "survival"):
        return {"drawstyle": "steps-post"}
    is_marked = limits[1] - limits[0] < _MOST_MARKED
    return {"marker": "o", "markersize": 5, "linewidth": 0.9} if is_marked else {}


def shares(ax: Axes, data: Data, limits: Limits) -> list[Artist]:
    """A bar for each value's share of the data. Over a wide range, each bar spans several."""
    points, below, up_to = data.empirical_cdf()
    low, high = round(limits[0]), round(limits[1])
    run = 1 if high - low < _MOST_MARKED else math.ceil((high - low + 1) / _BARS_IF_WIDE)
    edges = np.append(np.arange(low, high + 1, run), high + 1) - 0.5
    masses, spans = np.histogram(points, edges, weights=up_to - below)[0], np.diff(edges)
    widths = spans * (_BAR_WIDTH if run == 1 else 1)
    bars = ax.bar(edges[:-1] + spans / 2, masses / spans, widths, color=DATA_FILL, zorder=0.8)
    bars[0].set_label("data")
    return list(bars)
