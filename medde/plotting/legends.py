"""Place legends where they do not cover the curves."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.legend import Legend
from matplotlib.patches import StepPatch

from medde.arrays import FloatArray

_PADDING = 0.04  # around the legend, as a share of the axes
_CLEAR_OF_RUG = 1.0  # the legend's distance from the frame, in font sizes
_LEAST_ROOM = 0.55  # of the axes' height, for the curves under a legend


def add_legend(ax: Axes, above_curves: bool = False) -> None:
    """Add a legend of all labelled artists. `above_curves` makes room above a density's curve."""
    if not ax.get_legend_handles_labels()[0]:
        return
    earlier = ax.get_legend()
    title = earlier.get_title().get_text() if earlier else None
    inset = None if above_curves else _CLEAR_OF_RUG
    legend = ax.legend(frameon=False, title=title or None, borderaxespad=inset)
    if above_curves and ax.get_yscale() == "linear" and not _make_room(ax, legend):
        ax.legend(frameon=False, title=title or None, loc="upper left", bbox_to_anchor=(1, 1))


def _make_room(ax: Axes, legend: Legend) -> bool:
    """Raise the y limit to fit the legend above the curves. False if they would get too flat."""
    legend.set_loc("upper right")
    box, frame = legend.get_window_extent(), ax.get_window_extent()
    width, room = box.width / frame.width + _PADDING, 1 - box.height / frame.height - _PADDING
    bottom, top = ax.get_ylim()
    points = np.concatenate([np.empty((0, 2)), *_outlines(ax)])
    across = (ax.transData - ax.transAxes).transform(points)[:, 0]
    heights = np.minimum(points[:, 1], top) - bottom
    starts: dict[Any, float] = {
        "upper right": 1 - width,
        "upper left": 0.0,
        "upper center": (1 - width) / 2,
    }
    needed = {
        place: np.fmax.reduce(heights[(start <= across) & (across <= start + width)], initial=0)
        for place, start in starts.items()
    }
    free = [place for place in needed if needed[place] <= room * (top - bottom)]
    place = free[0] if free else min(needed, key=needed.__getitem__)
    if not free and ax.get_autoscaley_on():
        if room <= 0 or needed[place] / room * _LEAST_ROOM > top - bottom:
            return False
        ax.update_datalim([(0, bottom + needed[place] / room)], updatex=False)
        ax.autoscale_view()
    legend.set_loc(place)  # matplotlib's "best" treats the inside of a histogram as empty
    return True


def _outlines(ax: Axes) -> Iterator[FloatArray]:
    for line in ax.lines:
        if line.get_transform() is ax.transData:
            yield np.asarray(line.get_xydata())
    paths = [patch.get_path() for patch in ax.patches if isinstance(patch, StepPatch)]
    for collection in ax.collections:
        paths += collection.get_paths() if isinstance(collection, PolyCollection) else []
    yield from (np.asarray(path.vertices) for path in paths)
