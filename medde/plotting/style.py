"""The colours and labelling that all figures share."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import ListedColormap, to_hex
from matplotlib.lines import Line2D

from medde.sample.data import Data

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
DATA_FILL = "#D4D4D4"
DATA_INK = "#555555"
# Viridis without its yellow end, which is faint on white.
CONTOUR_COLOURS = ListedColormap(plt.colormaps["viridis_r"](np.linspace(0.2, 1, 64)))
_DASHES = ("-", "--", ":", "-.")  # for each round through the palette


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new figure."""
    return ax if ax is not None else tidied(plt.subplots(layout="constrained")[1])


def tidied(ax: Axes) -> Axes:
    """Remove the top and right spines. Use it only on axes that this package created."""
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def next_colour(ax: Axes) -> str:
    """The first of the palette's colours that the lines on the axes use least."""
    used = [to_hex(line.get_color()).upper() for line in ax.lines if line.get_linestyle() != "None"]
    return min(PALETTE, key=used.count)


def curve_style(ax: Axes, label: str, given: dict[str, Any]) -> dict[str, Any]:
    """The style of the next fitted curve on the axes, overridden by the caller's."""
    taken = ax.get_legend_handles_labels()[1]
    labels = (label, *(f"{label} {i + 2}" for i in range(len(taken))))
    style = {"linewidth": 1.8, "label": next(each for each in labels if each not in taken)}
    style |= normalize_kwargs(given, Line2D)
    if style.get("color") is None:
        style["color"] = colour = next_colour(ax)
        rounds = sum(
            line.get_color() == colour and line.get_linewidth() == style["linewidth"]
            for line in ax.lines
            if line.get_linestyle() != "None"
        )
        style.setdefault("linestyle", _DASHES[rounds % len(_DASHES)])
    return style


def label_axes(ax: Axes, across: str, up: str) -> None:
    """Label the axes, unless the caller or an earlier plot did."""
    if ax.get_xlabel() in ("", "x"):
        ax.set_xlabel(across)
    if not ax.get_ylabel():
        ax.set_ylabel(up)


def variable_label(data: Data | None, name: str | None, axis: int = 0) -> str:
    """A variable's name with its unit, if it has one."""
    unit = data.units[axis] if data is not None and data.units else None
    return literal((name or "x") + (f" ({unit})" if unit else ""))


def literal(text: str) -> str:
    """Users' text, with the dollar signs that would start a formula escaped."""
    return text.replace("$", r"\$")
