"""A grid of a density's marginals: each variable on the diagonal, and each pair below it."""

from typing import Any

import numpy as np
from matplotlib import pyplot as plt
from matplotlib.axes import Axes
from scipy.ndimage import gaussian_filter

from medde.arrays import FloatArray
from medde.plotting.multivariate.scene import Scene
from medde.plotting.style import CONTOUR_COLOURS, PALETTE
from medde.plotting.univariate.observations import Shown, draw_data
from medde.sample.observations import Sample

_PANEL_INCHES = 2.1
_CURVE_NODES = 120
# Exact values for every pair would take minutes in six dimensions. A lightly smoothed histogram
# of this many draws is within a line's width of them.
_DRAWS, _BINS, _BLUR = 500_000, 80, 1.2


def plot_marginals(scene: Scene, axes: Any = None, **options: Any) -> np.ndarray:
    """Draw into a square array of axes, and return it. The options style the contours."""
    dim = scene.density.dim
    if axes is None:
        size = (_PANEL_INCHES * dim + 0.5,) * 2
        axes = plt.subplots(dim, dim, figsize=size, layout="constrained")[1]
    if np.shape(axes) != (dim, dim):
        raise ValueError(f"a grid of marginals needs ax to be a {dim} × {dim} array of axes.")
    axes = np.asarray(axes)
    draws = scene.density.rvs(_DRAWS, 0)
    for (row, column), ax in np.ndenumerate(axes):
        if column > row:
            ax.set_axis_off()
            continue
        if column == row:
            _single(scene, ax, row)
        else:
            _pair(scene, ax, draws, column, row, options)
        ax.set_xlim(scene.limits[column])
        ax.tick_params(labelbottom=row == dim - 1, labelleft=column == 0 and row > 0)
        if row == dim - 1:
            ax.set_xlabel(scene.labels[column])
        if column == 0 and row > 0:
            ax.set_ylabel(scene.labels[row])
    return axes


def _single(scene: Scene, ax: Axes, axis: int) -> None:
    low, high = scene.limits[axis]
    if len(scene.dots):
        shares = scene.dot_weights / scene.dot_weights.sum()
        column = Sample(scene.dots[:, axis], shares, float(len(shares)), None, None)
        draw_data(ax, "density", Shown(column, (low, high)))
    x = np.linspace(low, high, _CURVE_NODES)
    ax.plot(x, scene.density.marginal(axis).pdf(x), color=PALETTE[0])
    ax.set(ylim=(0, None), yticks=[])


def _pair(scene: Scene, ax: Axes, draws: FloatArray, across: int, up: int, options: dict) -> None:
    counts, x, y = np.histogram2d(draws[:, across], draws[:, up], _BINS, scene.limits[[across, up]])
    values = gaussian_filter(counts, _BLUR) / (len(draws) * (x[1] - x[0]) * (y[1] - y[0]))
    scene.scatter(ax, across, up, size=4.0)
    style = {"levels": values.max() * np.array([0.05, 0.2, 0.4, 0.6, 0.8]), "linewidths": 1.1}
    style |= {} if "colors" in options else {"cmap": CONTOUR_COLOURS}
    ax.contour((x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, values.T, **(style | options))
    ax.set_ylim(scene.limits[up])
