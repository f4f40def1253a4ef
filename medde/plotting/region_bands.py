"""Figures of the confidence band for a highest density region."""

from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes

from medde.plotting.legends import add_legend
from medde.plotting.multivariate.boundaries import draw_convex_contours
from medde.plotting.multivariate.scene import Scene
from medde.plotting.style import PALETTE, axes_or_new

_GRID_NODES = 300
_OPACITY = 0.25
_MARGIN = 0.05  # around the outer region


class Regions(Protocol):
    """A fit's region, between two convex ones."""

    @property
    def estimate(self) -> Any: ...
    @property
    def inner(self) -> Any: ...
    @property
    def outer(self) -> Any: ...
    @property
    def level(self) -> float: ...


def plot_region_band(band: Regions, ax: Axes | None, data: bool = True, color: Any = None) -> Axes:
    """See `RegionBand.plot`."""
    if band.outer.dim > 2:
        raise ValueError(
            f"a band in {band.outer.dim} dimensions cannot be drawn. Use band.contains(x)."
        )
    ax = axes_or_new(ax)
    drawn = [patch for patch in ax.patches if patch.get_gid() == "band"]
    colour = PALETTE[(1 + len(drawn)) % len(PALETTE)] if color is None else color
    (_on_the_line if band.outer.dim == 1 else _in_the_plane)(band, ax, data and not drawn, colour)
    label = f"{100 * band.estimate.coverage:g}% region, {100 * band.level:g}% band"
    ax.fill([], [], facecolor=(colour, _OPACITY), edgecolor=colour, label=label, gid="band")
    add_legend(ax, above_curves=band.outer.dim == 1)
    return ax


def _on_the_line(band: Regions, ax: Axes, data: bool, colour: Any) -> None:
    if not ax.lines:
        band.estimate.density.plot(ax, data=data)
    ((low, high),) = band.outer.intervals
    ends = [low, *np.ravel(band.inner.intervals), high]
    for start, end in zip(ends[::2], ends[1::2], strict=True):
        # An end may be infinite, where the band is open.
        shown = (
            np.clip([start, end], *ax.get_xlim()) if np.isinf([start, end]).any() else [start, end]
        )
        ax.fill_between(shown, band.estimate.threshold, color=colour, alpha=_OPACITY, linewidth=0)
    ax.plot(band.estimate.intervals[0], [band.estimate.threshold] * 2, "o-", color=colour, ms=4)


def _in_the_plane(band: Regions, ax: Axes, data: bool, colour: Any) -> None:
    scene = Scene.of(band.estimate.density, data, None)
    corners = band.outer.outline(_MARGIN)
    low = np.minimum(scene.limits[:, 0], corners.min(axis=0))
    high = np.maximum(scene.limits[:, 1], corners.max(axis=0))
    x, y = np.meshgrid(*np.linspace(low, high, _GRID_NODES).T)
    nodes = np.stack([x, y], axis=2)
    depth = np.minimum(band.inner.excess(nodes), -band.outer.excess(nodes))
    ax.contourf(x, y, depth, [0, np.inf], colors=[colour], alpha=_OPACITY)
    values = scene.density.pdf(nodes)
    draw_convex_contours(ax, x, y, values, [band.estimate.threshold], colors=[colour])
    scene.scatter(ax, 0, 1)
    ax.set(xlabel=scene.labels[0], ylabel=scene.labels[1])
