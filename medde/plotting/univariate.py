"""Figures of a density on the line."""

import math
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from medde.arrays import FloatArray
from medde.densities.exact_fit import ExactFit
from medde.densities.piecewise_fit import PiecewiseFit
from medde.densities.univariate import UnivariateDensity
from medde.plotting.style import DATA_FILL, DATA_INK, axes_or_new, curve_style, literal, shows_data
from medde.sample.observations import Sample
from medde.solvers.options import require_choice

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
    density: UnivariateDensity,
    ax: Axes | None,
    kind: str,
    data: bool = True,
    limits: Limits | None = None,
    **style: Any,
) -> Any:
    """See `UnivariateDensity.plot`."""
    kinds = _kinds_of(density)
    require_choice(kind, "kind", [*kinds, "all"])
    if kind == "all":
        if ax is not None:
            raise ValueError('kind="all" makes its own figure, so it takes no ax.')
        return _plot_all(density, kinds, data, limits, style)
    ax, sample = axes_or_new(ax), density._observed
    limits = limits or _view(density, whole=kind in ("log", "transformed", "h"))
    formula, label = _curve(density, kind)
    if data and sample is not None and not shows_data(ax):
        _DATA_LAYERS.get(kind, _rug)(ax, sample, limits)
    points = _points_for(density, limits)
    style = curve_style(ax, "fit", style)
    ax.plot(points, formula(points), **style)
    if kind in ("log", "transformed", "h") and isinstance(density, PiecewiseFit):
        knots = density.knots[(limits[0] <= density.knots) & (density.knots <= limits[1])]
        label_knots = "knots" if style["label"] == "fit" else None
        ax.plot(knots, formula(knots), "o", color=style["color"], markersize=4, label=label_knots)
    ax.set_xlabel(literal(sample.names[0]) if sample is not None and sample.names else "x")
    ax.set_ylabel(label)
    if kind == "density":
        ax.autoscale(axis="y")
        ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
    return ax


def _kinds_of(density: UnivariateDensity) -> list[str]:
    kinds = ["density", "log", "cdf"]
    if isinstance(density, PiecewiseFit):
        kinds.insert(2, "transformed")
    return [*kinds, "h"] if isinstance(density, ExactFit) else kinds


def _plot_all(
    density: UnivariateDensity,
    kinds: list[str],
    data: bool,
    limits: Limits | None,
    style: dict[str, Any],
) -> Any:
    if getattr(density, "alpha", None) == 1 and "h" in kinds:
        kinds.remove("transformed")  # it is the log density
    rows = 1 if len(kinds) < 4 else 2
    columns = math.ceil(len(kinds) / rows)
    figure, grid = plt.subplots(
        rows, columns, figsize=(4.6 * columns, 3.4 * rows), layout="constrained"
    )
    figure.suptitle(literal(density._title()))
    for ax, kind in zip(grid.flat, kinds, strict=False):
        plot_univariate(density, ax, kind, data, limits, **style)
    for ax in grid.flat[len(kinds) :]:
        ax.remove()
    return grid.ravel()[: len(kinds)]


def _curve(density: Any, kind: str) -> tuple[Callable[[FloatArray], FloatArray], str]:
    if kind == "transformed" and density.alpha != 1:
        rho = density.alpha - 1

        def transformed(x: FloatArray) -> FloatArray:
            heights = density.logpdf(x)
            with np.errstate(over="ignore"):  # in extreme units it has no value to draw
                return np.where(np.isfinite(heights), np.exp(rho * heights) / rho, np.nan)

        return transformed, f"transformed density $f^{{{rho:g}}}\\,/\\,({rho:g})$"
    if kind == "h":
        return density.h_process, "H: integrated difference of the CDFs"
    if kind == "cdf":
        return density.cdf, "distribution function"
    return (density.pdf, "density") if kind == "density" else (density.logpdf, "log density")


def _view(density: UnivariateDensity, whole: bool) -> Limits:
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


def _points_for(density: UnivariateDensity, limits: Limits) -> FloatArray:
    """Even points, the quantiles for a sharp peak, and both sides of each kink or jump."""
    breaks = density._breakpoints()
    sides = [np.nextafter(breaks, -np.inf), breaks, np.nextafter(breaks, np.inf)]
    even = np.linspace(*limits, _CURVE_POINTS)
    points = np.unique(np.concatenate([even, density.ppf(np.linspace(0, 1, 101)), *sides]))
    return points[
        (np.nextafter(limits[0], -np.inf) <= points) & (points <= np.nextafter(limits[1], np.inf))
    ]


def _histogram(ax: Axes, sample: Sample, limits: Limits) -> None:
    points, weights = sample.distinct()
    edges = _bin_edges(sample, points, limits)
    masses, _ = np.histogram(points, edges, weights=weights)
    ax.stairs(masses / np.diff(edges), edges, fill=True, color=DATA_FILL, label="data")


def _bin_edges(sample: Sample, points: FloatArray, limits: Limits) -> FloatArray:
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
    if step > width / 8 and (sample.weights is not None or len(points) < sample.size / 2):
        width = step * max(round(width / step), 1)
        low = points[np.searchsorted(points, low)] - step / 2
    return np.unique(low + width * np.arange(math.ceil((high - low) / width) + 1))


def _ecdf(ax: Axes, sample: Sample, limits: Limits) -> None:
    points, weights = sample.distinct()
    shown = np.flatnonzero((limits[0] <= points) & (points <= limits[1]))
    shown = shown[:: 1 + len(shown) // _MOST_ECDF_STEPS]
    ax.step(
        points[shown],
        np.cumsum(weights)[shown],
        where="post",
        color=DATA_INK,
        linewidth=1,
        label="data",
    )


def _rug(ax: Axes, sample: Sample, limits: Limits) -> None:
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
