"""Figures of a fitted mixture: its components, over the data coloured by label."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from medde.arrays import FloatArray
from medde.plotting.layers import layers_on
from medde.plotting.legends import add_legend
from medde.plotting.multivariate.boundaries import draw_convex_contours
from medde.plotting.multivariate.scene import Scene
from medde.plotting.style import PALETTE, axes_or_new
from medde.plotting.univariate import plot_univariate
from medde.plotting.views import Drawable, LineView

_GRID_NODES = 400  # on a coarser grid, the edge of the support looks ragged
_MARGINAL_GRID_NODES = 60  # each value of a marginal density is an integral
_MIXTURE_INK = "#222222"
_FILL_OPACITY = 0.3


class Clusters(Drawable, Protocol):
    """A fitted mixture."""

    @property
    def proportions(self) -> FloatArray: ...
    @property
    def components(self) -> Sequence[Drawable]: ...
    def predict(self, x: Any) -> Any: ...


def plot_on_the_line(fit: Clusters, view: LineView, ax: Axes | None, **options: Any) -> Axes:
    """See `MixtureFit.plot`."""
    style: dict[str, Any] = {"color": _MIXTURE_INK, "linewidth": 1.2, "label": "mixture"}
    ax = axes_or_new(ax)
    plot_univariate(view, ax, "density", **(style | options))
    x = np.asarray(layers_on(ax)[-1].line.get_xdata())
    for j, (share, component) in enumerate(zip(fit.proportions, fit.components, strict=True)):
        heights, label = share * component.pdf(x), _label(fit, j)
        ax.fill_between(x, heights, color=_colour(j), alpha=_FILL_OPACITY, lw=0, label=label)
    add_legend(ax, above_curves=True)
    return ax


def plot_in_the_plane(
    fit: Clusters,
    shown: list[int],
    ax: Axes | None,
    coverages: Sequence[float] = (0.5, 0.9),
    data: bool = True,
    limits: Sequence[tuple[float, float]] | None = None,
    **style: Any,
) -> Axes:
    """See `MixtureFit.plot`."""
    if len(shown) != 2:
        raise ValueError(f"axes must name two variables, not {len(shown)}.")
    ax, scene = axes_or_new(ax), Scene.of(fit, data, limits)
    colours = [_colour(j) for j in fit.predict(scene.dots)]
    across, up = scene.dots[:, shown].T
    ax.scatter(across, up, s=9, c=colours, alpha=0.6, linewidths=0)
    nodes = _GRID_NODES if fit.dim == 2 else _MARGINAL_GRID_NODES
    x, y = np.meshgrid(*(np.linspace(low, high, nodes) for low, high in scene.limits[shown]))
    for j, component in enumerate(fit.components):
        planar = component.marginal(shown)
        levels = np.unique([planar.hdr(coverage).threshold for coverage in coverages])
        lines: dict[str, Any] = {"colors": _colour(j), "linewidths": 1.4}
        values = planar.pdf(np.stack([x, y], axis=2))
        draw_convex_contours(ax, x, y, values, **({"levels": levels} | lines | style))
    count = len(fit.components)
    handles = [Line2D([], [], c=_colour(j), label=_label(fit, j)) for j in range(count)]
    enclosed = ", ".join(f"{100 * coverage:g}%" for coverage in sorted(coverages))
    # Keep the legend's frame, so that nearby observations are not mistaken for its markers.
    ax.legend(handles=handles, title=f"regions of {enclosed}")
    ax.set(xlabel=scene.labels[shown[0]], ylabel=scene.labels[shown[1]])
    return ax


def _colour(j: int) -> str:
    return PALETTE[j % len(PALETTE)]


def _label(fit: Clusters, j: int) -> str:
    return f"component {j} ({fit.proportions[j]:.0%})"
