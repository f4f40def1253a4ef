"""Figures of densities in the plane, and the choice among them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from medde.arguments import require_choice
from medde.arrays import FloatArray
from medde.plotting.legends import add_legend
from medde.plotting.multivariate.marginals import plot_marginals
from medde.plotting.multivariate.scene import Scene
from medde.plotting.style import CONTOUR_COLOURS, DATA_INK, axes_or_new, label_axes, next_colour
from medde.plotting.views import Drawable, Features

_CONTOUR_NODES = 150
_SURFACE_NODES = 90
_HIGHEST_CONTOUR = 0.95  # of the peak. A contour above it would be a mere speck
_LOG_DEPTH = 30.0  # a log density is drawn down to this far below its peak


def plot_multivariate(
    density: Drawable,
    features: Features,
    ax: Any = None,
    kind: str | None = None,
    *,
    data: bool = True,
    limits: Sequence[tuple[float, float]] | None = None,
    **options: Any,
) -> Any:
    """The figure behind `MultivariateDensity.plot`."""
    if kind is None:
        kind = "contour" if density.dim == 2 else "marginals"
    require_choice(kind, "kind", [*_PLANAR_KINDS, "marginals"])
    if kind != "marginals" and density.dim > 2:
        raise ValueError(
            f"kind {kind!r} needs two dimensions, but the density has {density.dim}. "
            f"Choose two, as in density.marginal([0, 1]).plot(kind={kind!r})."
        )
    scene = Scene.of(density, data, limits)
    if kind == "marginals":
        return plot_marginals(scene, ax, **options)
    ax = _solid_axes(ax, kind) if kind in ("surface", "log") else axes_or_new(ax)
    ranges = scene.limits
    if limits is None and ax.name != "3d" and _contour_sets(ax):  # keep earlier fits in view
        earlier = np.array([ax.get_xlim(), ax.get_ylim()])
        ranges = np.column_stack(
            [np.minimum(ranges, earlier)[:, 0], np.maximum(ranges, earlier)[:, 1]]
        )
    _PLANAR_KINDS[kind](scene, features, ax, **options)
    ax.set(xlim=ranges[0], ylim=ranges[1])
    label_axes(ax, *scene.labels)
    return ax


def _contour_sets(ax: Axes) -> list[ContourSet]:
    return [artist for artist in ax.collections if isinstance(artist, ContourSet)]


def _contours(
    scene: Scene,
    features: Features,
    ax: Axes,
    label: str | None = None,
    color: Any = None,
    **options: Any,
) -> None:
    """Draw contours. A lone fit gets a colour bar; a labelled or added fit gets one colour."""
    x, y, logs = _on_grid(scene, _contour_nodes(features))
    # Masked outside the support, or all contours would crowd along its edge.
    values = np.ma.masked_array(np.exp(logs), logs == -np.inf)
    is_alone = label is None and color is None and not _contour_sets(ax)
    peak = np.exp(logs.max())
    levels = np.asarray(MaxNLocator(9 if is_alone else 6).tick_values(0, peak))[1:]
    style: dict[str, Any] = {"levels": levels[levels < _HIGHEST_CONTOUR * peak], "linewidths": 1.3}
    if is_alone:
        colour = DATA_INK
        style |= {} if "colors" in options else {"cmap": CONTOUR_COLOURS}
    else:
        colour = next_colour(ax) if color is None else color
        style |= {} if "cmap" in options else {"colors": [colour]}
        ax.plot([], [], color=colour, label=label)
    scene.scatter(ax, 0, 1, colour=colour)
    lines = ax.contour(x, y, values, **(style | options))
    if features.outline is not None:
        ax.fill(*features.outline.T, fill=False, edgecolor=colour, linewidth=0.7, linestyle="--")
    if is_alone and "colors" not in options and len(list(lines.levels)) > 1:
        bar = ax.figure.colorbar(lines, ax=ax, label="density", shrink=0.7, aspect=16)
        bar.lines[0].set_linewidth(4)
        bar.set_ticks(list(lines.levels), labels=_level_labels(np.asarray(lines.levels)))
        bar.minorticks_off()
    add_legend(ax)


def _level_labels(levels: FloatArray) -> list[str]:
    """Three significant digits, with an exponent on every label or on none."""
    is_extreme = levels.min() < 1e-4 or levels.max() >= 1e3
    return [f"{level:.2e}" if is_extreme else f"{level:.3g}" for level in levels]


def _regions(
    scene: Scene,
    features: Features,
    ax: Axes,
    coverages: Sequence[float] = (0.25, 0.5, 0.75, 0.95),
    cmap: Any = "Blues",
    **options: Any,
) -> None:
    regions = [scene.density.hdr(coverage) for coverage in np.unique(coverages)[::-1]]
    x, y, logs = _on_grid(scene, _contour_nodes(features))
    values = np.exp(logs)
    colours = colormaps.get_cmap(cmap)(np.linspace(0.2, 0.75, len(regions)))
    handles = []
    # One at a time, since a flat top can give several regions the same threshold.
    for region, colour in zip(regions, colours, strict=True):
        levels = [region.threshold, 2 * max(values.max(), region.threshold)]
        ax.contourf(x, y, values, levels, colors=[colour], **options)
        handles.append(Patch(color=colour, label=f"{100 * region.coverage:g}%"))
    scene.scatter(ax, 0, 1)
    ax.legend(handles=handles[::-1], title="probability")


def _surface(scene: Scene, features: Features, ax: Any, **options: Any) -> None:
    x, y, logs = _on_grid(scene, _SURFACE_NODES)
    _draw_surface(ax, x, y, np.exp(logs), options)
    ax.set_zlabel("density")


def _log_surface(scene: Scene, features: Features, ax: Any, **options: Any) -> None:
    if features.tent is not None:
        style = {"cmap": "viridis", "edgecolor": "#222222", "linewidth": 0.25} | options
        knots, heights, triangles = features.tent
        ax.plot_trisurf(*knots.T, heights, triangles=triangles, **style)
    else:
        x, y, logs = _on_grid(scene, _SURFACE_NODES)
        _draw_surface(ax, x, y, np.where(logs > logs.max() - _LOG_DEPTH, logs, np.nan), options)
    ax.set_zlabel("log density")


def _draw_surface(ax: Any, x: FloatArray, y: FloatArray, z: FloatArray, options: dict) -> None:
    style = {"cmap": "viridis", "rstride": 1, "cstride": 1, "linewidth": 0, "antialiased": False}
    ax.plot_surface(x, y, z, **(style | options))


def _contour_nodes(features: Features) -> int:
    return _CONTOUR_NODES * (4 if features.is_quick else 1)


def _on_grid(scene: Scene, count: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    x, y = np.meshgrid(*(np.linspace(low, high, count) for low, high in scene.limits))
    return x, y, scene.density.logpdf(np.stack([x, y], axis=2))


def _solid_axes(ax: Any, kind: str) -> Any:
    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d")
    if ax.name != "3d":
        raise ValueError(f'kind {kind!r} needs axes that were made with projection="3d".')
    ax.set_box_aspect(None, zoom=0.8)  # or the vertical axis's label is cut off
    ax.locator_params(nbins=5)  # more ticks overlap in perspective
    return ax


_PLANAR_KINDS: dict[str, Callable[..., None]] = {
    "contour": _contours,
    "hdr": _regions,
    "surface": _surface,
    "log": _log_surface,
}
