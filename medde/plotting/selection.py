"""The figure of a cross-validation."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_INK, axes_or_new, next_colour

_SHOWN = 0.7  # share of the scores kept in view, since the worst would flatten the peak
_FEWEST_TO_CROP = 10
_MARGIN = 0.08
_MARKERS = "os^Dv<"


def plot_selection(
    ax: Axes | None,
    alphas: Sequence[float],
    penalties: Sequence[float | None],
    table: FloatArray,
    best: tuple[float, float | None],
    rule: str,
) -> Axes:
    """See `Selection.plot`. The table of scores has a row for each α."""
    ax, lams = axes_or_new(ax), np.array(penalties, dtype=float)  # NaN for the shape constraint
    if np.isnan(lams).all():
        order = np.argsort(alphas)
        ax.plot(np.take(alphas, order), table[order, 0], "o-", color=next_colour(ax))
        ax.set_xlabel("α")
        _mark_choice(ax, best[0], table)
    else:
        for alpha, scores, marker in zip(alphas, table, cycle(_MARKERS)):
            _path(ax, alpha, lams, scores, marker)
        if np.isnan(lams).any():
            ax.plot([], [], "--", color=DATA_INK, linewidth=1, label="shape constraint")
        ax.set(xscale="log", xlabel="lam")
        _mark_choice(ax, best[1] or np.nanmax(lams), table)
        _focus(ax, table)
    ax.set_ylabel(f"held-out {rule} score")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)  # the curves fill the axes
    return ax


def _path(ax: Axes, alpha: float, lams: FloatArray, scores: FloatArray, marker: str) -> None:
    order, colour = np.argsort(lams), next_colour(ax)
    label = f"α = {alpha:g}".replace("-", "−")
    ax.plot(lams[order], scores[order], marker=marker, ms=3.5, color=colour, label=label)
    ax.hlines(scores[np.isnan(lams)], np.nanmin(lams), np.nanmax(lams), colour, "--", linewidth=1)


def _mark_choice(ax: Axes, place: float, scores: FloatArray) -> None:
    ax.plot(place, np.nanmax(scores), "o", color="black", fillstyle="none", ms=11, label="chosen")


def _focus(ax: Axes, scores: FloatArray) -> None:
    low, high = np.nanquantile(scores, [1 - _SHOWN, 1])
    if low < high and scores.size >= _FEWEST_TO_CROP:
        ax.set_ylim(low - _MARGIN * (high - low), high + _MARGIN * (high - low))
