"""The figure of the universal test of log-concavity."""

import math

import numpy as np
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.style import DATA_INK, PALETTE, axes_or_new, literal

_LEGEND_ROOM = 0.3  # the share of the y range added at the bottom, to keep the legend off the lines


def plot_splits(
    ax: Axes | None, name: str, statistic: float, pvalue: float, logs: FloatArray
) -> Axes:
    """See `UniversalTest.plot`."""
    ax = axes_or_new(ax)
    ax.plot(np.arange(1, len(logs) + 1), logs, "o", color=PALETTE[0], label="one split")
    if math.isfinite(statistic):
        ax.axhline(statistic, color=PALETTE[1], label=f"all splits, p = {pvalue:.3g}")
    ax.axhline(math.log(20), color=DATA_INK, linestyle=":", label="rejects at 5%")
    ax.set(xlabel="split", ylabel="log likelihood ratio", title=literal(name))
    ax.locator_params(axis="x", integer=True)
    low, high = ax.get_ylim()
    ax.set_ylim(low - _LEGEND_ROOM * (high - low), high)
    ax.legend(frameon=False, loc="lower right")
    return ax
