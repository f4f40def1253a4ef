"""Figures of tests, bands and ROC curves."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.plotting.layers import Layer, is_same_curve, layers_on
from medde.plotting.legends import add_legend
from medde.plotting.style import (
    DATA_FILL,
    DATA_INK,
    PALETTE,
    axes_or_new,
    curve_style,
    label_axes,
    literal,
)

_BAND_OPACITY = 0.22
_MOST_STEPS = 4000
# Crowded towards both ends, where the curve is steepest or flat
_ROC_RATES = (1 - np.cos(np.linspace(0, np.pi, 401))) / 2


class Shaded(NamedTuple):
    """A band: its limits at points, and its entry in the legend."""

    at: FloatArray
    lower: FloatArray
    upper: FloatArray
    label: str


def plot_test(
    ax: Axes | None, name: str, statistic: float, pvalue: float, null: FloatArray
) -> Axes:
    """See `ResamplingTest.plot`."""
    ax = axes_or_new(ax)
    counts, edges = np.histogram(null, "sqrt")
    ax.stairs(counts, edges, fill=True, color=DATA_FILL, label="under the null hypothesis")
    label = f"observed, p = {pvalue:.3g}"
    ax.axvline(statistic, color=PALETTE[1], linewidth=1.8, label=label)
    ax.set(xlabel="statistic", ylabel="resamples", title=literal(name))
    add_legend(ax, above_curves=True)
    return ax


def plot_band(
    ax: Axes | None, band: Shaded, estimate: FloatArray, labels: tuple[str, str], **style: Any
) -> Axes:
    """See `Band.plot`."""
    ax = axes_or_new(ax)
    order = np.argsort(band.at, axis=None)
    at, heights = np.ravel(band.at)[order], np.ravel(estimate)[order]
    drawn = [layer for layer in layers_on(ax) if is_same_curve(heights, layer.formula(at))]
    if drawn and "label" not in style:
        colour = style.get("color", style.get("c", drawn[-1].colour))
    else:
        style = curve_style(ax, "fit", style)
        layer = Layer(colour := style["color"], lambda x: np.interp(x, at, heights), True)
        layer.draw_curve(ax, at, heights, style)
    _shade(band, ax, colour)
    label_axes(ax, literal(labels[0]), labels[1])
    add_legend(ax, above_curves=labels[1] == "density")
    return ax


def plot_roc(
    ax: Axes | None,
    curve: Callable[[FloatArray], FloatArray],
    name: str,
    labels: tuple[str, str],
    band: Shaded | None,
    empirical: tuple[FloatArray, FloatArray, str] | None,
    **style: Any,
) -> Axes:
    """See `RocCurve.plot`."""
    ax = axes_or_new(ax)
    if not ax.lines:
        ax.plot([0, 1], [0, 1], ":", color=DATA_INK, linewidth=0.8)
    style = curve_style(ax, name, style)
    layer = Layer(style["color"], curve)
    if empirical is not None:
        shown = np.unique(np.linspace(0, len(empirical[0]) - 1, _MOST_STEPS).astype(int))
        across, up, label = empirical[0][shown], empirical[1][shown], empirical[2]
        draw = partial(ax.plot, across, up, color=DATA_INK, linewidth=1, label=label)
        layer.show_data(ax, len(shown), np.append(across, up), draw)
    layer.draw_curve(ax, np.append(0, _ROC_RATES), np.append(0, curve(_ROC_RATES)), style)
    if band is not None:
        _shade(band, ax, style["color"])
    ax.set(xlabel=labels[0], ylabel=labels[1], aspect="equal")
    ax.legend(frameon=False, loc="lower right")
    return ax


def _shade(band: Shaded, ax: Axes, colour: Any) -> None:
    order = np.argsort(band.at, axis=None)
    at, lower, upper = (np.ravel(values)[order] for values in (band.at, band.lower, band.upper))
    is_listed = band.label in ax.get_legend_handles_labels()[1]
    label = None if is_listed else band.label
    shading = ax.fill_between(
        at, lower, upper, color=colour, alpha=_BAND_OPACITY, lw=0, label=label
    )
    shading.sticky_edges.y.append(0)
