"""The colours and labelling that all figures share."""

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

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


def literal(text: str) -> str:
    """Users' text, with the dollar signs that would start a formula escaped."""
    return text.replace("$", r"\$")
