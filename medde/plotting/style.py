"""The colours and labelling that all figures share."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DATA_FILL = "#D4D4D4"
DATA_INK = "#555555"


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    return ax if ax is not None else plt.subplots(layout="constrained")[1]


def next_colour(ax: Axes) -> str:
    """The first colour that no line on the axes has yet."""
    used = [line.get_color() for line in ax.lines]
    return min(PALETTE, key=used.count)


def curve_style(ax: Axes, label: str, given: dict[str, Any]) -> dict[str, Any]:
    """The style of the next fitted curve on the axes, overridden by the caller's."""
    defaults: dict[str, Any] = {"color": next_colour(ax), "linewidth": 1.8, "label": label}
    return defaults | normalize_kwargs(given, Line2D)


def shows_data(ax: Axes) -> bool:
    """Whether an earlier fit on these axes has drawn the data."""
    return any(label.partition(",")[0] == "data" for label in ax.get_legend_handles_labels()[1])


def literal(text: str) -> str:
    """Users' text, with the dollar signs that would start a formula escaped."""
    return text.replace("$", r"\$")
