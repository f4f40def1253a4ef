"""Figures of a density on the line."""

import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from medde.arguments import require_choice
from medde.arrays import FloatArray
from medde.plotting.style import DATA_FILL, DATA_INK, axes_or_new, curve_style, literal, shows_data
from medde.plotting.views import Drawable, LineView
from medde.sample.data import Data
from medde.sample.observations import Sample

_CURVE_POINTS = 800
_FEWEST_BINS, _MOST_BINS = 8, 120
_MOST_RUG_MARKS = 1000
_MOST_ECDF_STEPS = 4000
_WIDEST_VIEW = (
    6  # interquartile ranges beyond the quartiles, so that long tails do not hide the bulk
)
_FAINTEST_TAIL = 1e-4

Limits = tuple[float, float]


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
    ax, density, sample = axes_or_new(ax), view.density, view.density.data
    limits = limits or _view(density, whole=kind in ("log", "transformed", "h"))
    formula, label, knots = view.curves[kind]
    if data and sample is not None and not shows_data(ax):
        _DATA_LAYERS.get(kind, _rug)(ax, sample, limits)
    points = _points_for(density, limits)
    style = curve_style(ax, "fit", style)
    ax.plot(points, formula(points), **style)
    if knots is not None:
        knots = knots[(limits[0] <= knots) & (knots <= limits[1])]
        label_knots = "knots" if style["label"] == "fit" else None
        ax.plot(knots, formula(knots), "o", color=style["color"], markersize=4, label=label_knots)
    ax.set_xlabel(literal(sample.names[0]) if sample is not None and sample.names else "x")
    ax.set_ylabel(label)
    if kind == "density":
        ax.autoscale(axis="y")
        ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax


def _plot_all(view: LineView, data: bool, limits: Limits | None, style: dict[str, Any]) -> Any:
    # One kind for each label, since at α = 1 the transformed density is the log density.
    kinds = list({curve.label: kind for kind, curve in view.curves.items()}.values())
    rows = 1 if len(kinds) < 4 else 2
    columns = math.ceil(len(kinds) / rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=(4.6 * columns, 3.4 * rows), layout="constrained"
    )
    figure.suptitle(literal(view.title))
    for ax, kind in zip(grid.flat, kinds, strict=False):
        plot_univariate(view, ax, kind, data, limits, **style)
    for ax in grid.flat[len(kinds) :]:
        ax.remove()
    return grid.ravel()[: len(kinds)]


def _view(density: Drawable, whole: bool) -> Limits:
    low, high = density.support()
    far_low, lower, upper, far_high = density.ppf([_FAINTEST_TAIL, 0.25, 0.75, 1 - _FAINTEST_TAIL])
    low, high = (
        (low if math.isfinite(low) else far_low),
        (high if math.isfinite(high) else far_high),
    )
    if whole:
        return low, high
    reach = _WIDEST_VIEW * (upper - lower)
    near_low, near_high = density.ppf([0.025, 0.975])
    return max(low, min(lower - reach, near_low)), min(high, max(upper + reach, near_high))


def _points_for(density: Drawable, limits: Limits) -> FloatArray:
    """Even points, the quantiles for a sharp peak, and both sides of each kink or jump."""
    breaks = density.breakpoints()
    sides = [np.nextafter(breaks, -np.inf), breaks, np.nextafter(breaks, np.inf)]
    even = np.linspace(*limits, _CURVE_POINTS)
    points = np.unique(np.concatenate([even, density.ppf(np.linspace(0, 1, 101)), *sides]))
    return points[
        (np.nextafter(limits[0], -np.inf) <= points) & (points <= np.nextafter(limits[1], np.inf))
    ]


def _histogram(ax: Axes, sample: Data, limits: Limits) -> None:
    points, below, up_to = sample.empirical_cdf()
    edges, masses = sample.bin_edges, np.diff(up_to)
    if edges is None:
        edges = _bin_edges(sample, points, limits)
        masses, _ = np.histogram(points, edges, weights=up_to - below)
    ax.stairs(masses / np.diff(edges), edges, fill=True, color=DATA_FILL, label="data")


def _bin_edges(sample: Data, points: FloatArray, limits: Limits) -> FloatArray:
    """Freedman and Diaconis's bins, aligned with the values' step if they are rounded or binned."""
    low, high = max(limits[0], points[0]), min(limits[1], points[-1])
    if not low < high:
        low, high = limits
    lower, upper = sample.quantiles([0.25, 0.75])
    width = np.clip(
        2 * (upper - lower) / np.cbrt(sample.size),
        (high - low) / _MOST_BINS,
        (high - low) / _FEWEST_BINS,
    )
    step = np.median(np.diff(points))
    is_unweighted = isinstance(sample, Sample) and sample.weights is None
    if step > width / 8 and (not is_unweighted or len(points) < sample.size / 2):
        width = step * max(round(width / step), 1)
        low = points[np.searchsorted(points, low)] - step / 2
    return np.unique(low + width * np.arange(math.ceil((high - low) / width) + 1))


def _ecdf(ax: Axes, sample: Data, limits: Limits) -> None:
    points, below, up_to = sample.empirical_cdf()
    shown = np.flatnonzero((limits[0] <= points) & (points <= limits[1]))
    shown = shown[:: 1 + len(shown) // _MOST_ECDF_STEPS]
    heights = np.column_stack([below[shown], up_to[shown]]).ravel()
    ax.plot(points[shown].repeat(2), heights, color=DATA_INK, linewidth=1, label="data")


def _rug(ax: Axes, sample: Data, limits: Limits) -> None:
    if not isinstance(sample, Sample):
        return
    points = sample.points[(limits[0] <= sample.points) & (sample.points <= limits[1])]
    if len(points) <= _MOST_RUG_MARKS:
        heights = np.full(len(points), 0.02)
        ax.plot(
            points,
            heights,
            "|",
            color=DATA_INK,
            alpha=0.5,
            transform=ax.get_xaxis_transform(),
            label="data",
        )


_DATA_LAYERS = {"density": _histogram, "cdf": _ecdf}
