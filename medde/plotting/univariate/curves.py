"""Draw a density's curves over its data."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D
from matplotlib.patches import StepPatch

from medde.arguments import require_choice
from medde.arrays import FloatArray
from medde.plotting.layers import Layer, is_same_curve, layers_on
from medde.plotting.legends import add_legend
from medde.plotting.style import (
    axes_or_new,
    curve_style,
    label_axes,
    literal,
    tidied,
    variable_label,
)
from medde.plotting.univariate.counts import style_for_counts, whole_points
from medde.plotting.univariate.observations import Shown, draw_data, histogram
from medde.plotting.univariate.ranges import ceiling, default_limits, points_for
from medde.plotting.univariate.survival import hazard_range
from medde.plotting.views import Curve, Drawable, Limits, LineView
from medde.sample.censored.rows import Censored
from medde.sample.counts import Counts

_WHOLE_SUPPORT = ("log", "transformed", "h")  # kinds in which the tails are of interest
_SPIKE = 2.5  # a peak this many times higher than the rest of the plot is cut off
_MOST_NAMED_ATOMS = 3
_STEM_INK = "#222222"
_DECILES = [i / 10 for i in range(1, 10)]


def plot_univariate(
    view: LineView,
    ax: Axes | None,
    kind: str,
    data: bool = True,
    limits: Limits | None = None,
    **style: Any,
) -> Any:
    """See `UnivariateDensity.plot`."""
    require_choice(kind, "kind", [*view.curves, "all"])
    if kind == "all":
        if ax is not None:
            raise ValueError('kind="all" makes its own figure, so it takes no ax.')
        return _plot_all(view, data, limits, style)
    kind = "density" if kind == "pmf" else kind
    ax, density, curve = axes_or_new(ax), view.density, view.curves[kind]
    sample, atoms = density.data, getattr(density, "atoms", {})
    shown_range = _range_on(ax, density, kind, limits)
    defaults = style_for_counts(ax, kind, shown_range) if isinstance(sample, Counts) else {}
    style = curve_style(
        ax, "fit", defaults | _without_stand_in(ax, curve) | normalize_kwargs(style, Line2D)
    )
    layer = Layer(style["color"], curve.formula)
    if data and sample is not None:
        shown = Shown(sample, shown_range, _is_log(ax), atoms)
        layer.show_data(
            ax, sample.size, sample.quantiles(_DECILES), partial(draw_data, ax, kind, shown)
        )
    top = ax.dataLim.y1
    points = _points_on(ax, density, kind, shown_range)
    layer.draw_curve(ax, points, curve.formula(points), style)
    layer.on_rescaling = partial(_redraw, ax, layer, density, kind, limits)
    _mark_knots(ax, curve, shown_range, style)
    if kind in ("density", "survival", "hazard"):
        layer.line.sticky_edges.y.append(0)
        ax.update_datalim([(0, 0)], updatex=False)
    if kind == "density":
        _crop_spike(ax, layer, max(ceiling(density, shown_range, _is_log(ax)), top))
        _draw_stems(ax, atoms, style)
    name = sample.names[0] if sample is not None and sample.names else None
    label_axes(ax, variable_label(sample, name), curve.label)
    add_legend(ax, above_curves=kind == "density")
    return ax


def _plot_all(view: LineView, data: bool, limits: Limits | None, style: dict[str, Any]) -> Any:
    # One kind for each label, since at α = 1 the transformed density is the log density.
    kinds = list({curve.label: kind for kind, curve in view.curves.items()}.values())
    if not isinstance(view.density.data, Censored):
        kinds = [kind for kind in kinds if kind not in ("survival", "hazard")]
    rows = 1 if len(kinds) < 4 else 2
    columns = math.ceil(len(kinds) / rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=(4.6 * columns, 3.4 * rows), layout="constrained"
    )
    figure.suptitle(literal(view.title))
    for ax, kind in zip(grid.flat, kinds, strict=False):
        plot_univariate(view, tidied(ax), kind, data, limits, **style)
    for ax in grid.flat[len(kinds) :]:
        ax.remove()
    return grid.ravel()[: len(kinds)]


def _is_log(ax: Axes) -> bool:
    return ax.get_xscale() == "log"


def _range_on(ax: Axes, density: Drawable, kind: str, limits: Limits | None) -> Limits:
    if limits is None:
        found = default_limits(density, kind in _WHOLE_SUPPORT, _is_log(ax))
        return hazard_range(density, found) if kind == "hazard" else found
    if np.shape(limits) != (2,) or not np.isfinite(limits).all() or not limits[0] < limits[1]:
        raise ValueError(f"limits must be two finite numbers (low, high), not {limits!r}.")
    return limits[0], limits[1]


def _points_on(ax: Axes, density: Drawable, kind: str, limits: Limits) -> FloatArray:
    points = points_for(density, limits, _is_log(ax))
    if kind == "hazard":  # or the curve would begin with a vertical line up from zero
        points = points[points >= limits[0]]
    return whole_points(points, kind) if isinstance(density.data, Counts) else points


def _without_stand_in(ax: Axes, curve: Curve) -> dict[str, Any]:
    """Remove the copy of this curve that a band drew, and return its style."""
    for layer in layers_on(ax):
        x, y = np.asarray(layer.line.get_xydata()).T
        if layer.is_stand_in and is_same_curve(y, curve.formula(x)):
            layer.line.remove()
            return {"color": layer.colour, "label": layer.line.get_label()}
    return {}


def _redraw(ax: Axes, layer: Layer, density: Drawable, kind: str, limits: Limits | None) -> None:
    """Follow the axis to a new scale, such as a logarithmic one."""
    limits = _range_on(ax, density, kind, limits)
    points = _points_on(ax, density, kind, limits)
    layer.line.set_data(points, layer.formula(points))
    for mark in layer.marks:
        if isinstance(mark, StepPatch) and density.data is not None:
            shown = Shown(density.data, limits, _is_log(ax), getattr(density, "atoms", {}))
            heights, edges, label = histogram(shown)
            mark.set_data(heights, edges)
            ax.update_datalim([(edges[-1], heights.max())])
            _relabel(ax, mark, label)
    _reset_horizontal_range(ax)
    if kind == "density":
        peak = min(np.max(layer.line.get_ydata()), ceiling(density, limits, _is_log(ax)))
        ax.update_datalim([(0, peak)], updatex=False)
    ax.autoscale_view()


def _reset_horizontal_range(ax: Axes) -> None:
    """Recompute the x range. An old point just above zero would stretch a logarithmic axis."""
    vertical = ax.dataLim.intervaly.copy()
    ax.relim()
    for collection in ax.collections:  # relim may ignore collections
        box = collection.get_datalim(ax.transData)
        ax.update_datalim(np.vstack([box.get_points(), box.minpos]))
    ax.dataLim.intervaly = vertical


def _relabel(ax: Axes, mark: StepPatch, label: str) -> None:
    old, legend = mark.get_label(), ax.get_legend()
    if not str(old).startswith("_"):
        mark.set_label(label)
        for text in legend.get_texts() if legend else ():
            text.set_text(label if text.get_text() == old else text.get_text())


def _mark_knots(ax: Axes, curve: Curve, limits: Limits, style: dict[str, Any]) -> None:
    if curve.knots is not None:
        knots = curve.knots[(limits[0] <= curve.knots) & (curve.knots <= limits[1])]
        label = "knots" if style["label"] == "fit" else None
        ax.plot(knots, curve.formula(knots), "o", color=style["color"], markersize=4, label=label)


def _crop_spike(ax: Axes, layer: Layer, top: float) -> None:
    """Crop a tall spike and label it with its height. Later plots can still raise the y limit."""
    x, y = np.asarray(layer.line.get_xydata()).T
    peak = int(np.argmax(y))
    if ax.get_yscale() != "linear" or not y[peak] > _SPIKE * top:
        return
    ax.dataLim.y1 = top
    ax.autoscale_view()
    height = f"{y[peak]:,.0f}" if 100 <= y[peak] < 1e7 else f"{y[peak]:.3g}"
    is_left = x[peak] - x[0] < x[-1] - x[peak]
    ax.annotate(
        f"rises to {height}",
        (x[peak], 1),
        (5 if is_left else -5, -2 - 11 * sum("rises to" in t.get_text() for t in ax.texts)),
        xycoords=ax.get_xaxis_transform(),
        textcoords="offset points",
        ha="left" if is_left else "right",
        va="top",
        color=layer.colour,
        fontsize="small",
    )


def _draw_stems(ax: Axes, atoms: Mapping[float, float], style: dict[str, Any]) -> None:
    """Draw point masses as stems, against their own axis of probability on the right."""
    if not atoms:
        return
    values, heights = list(atoms), list(atoms.values())
    label = ", ".join(f"{100 * share:.3g}% at {value:g}" for value, share in atoms.items())
    if len(atoms) > _MOST_NAMED_ATOMS:
        label = f"{100 * sum(heights):.3g}% at {len(atoms)} values"
    is_alone = style["label"] == "fit"
    label, colour = (
        (label, _STEM_INK) if is_alone else (f"{style['label']}: {label}", style["color"])
    )
    on_axis = ax.get_xaxis_transform()
    ax.vlines(values, 0, heights, colour, linewidth=1.5, transform=on_axis, zorder=3)
    ax.plot(values, heights, "D", color=colour, markersize=5, transform=on_axis, label=label)
    ax.update_datalim([(value, 0) for value in values], updatey=False)
    if not any(child.get_label() == "stems" for child in ax.child_axes):
        scale = ax.inset_axes((0.999, 0, 0.001, 1), label="stems", ylim=(0, 1), xticks=[])
        scale.set_ylabel("probability of a single value")
        scale.yaxis.set(ticks_position="right", label_position="right")
