"""The contour plot of a bivariate fit on a grid."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from medde.arrays import FloatArray
from medde.densities.multivariate.bivariate_fit import BivariateFit
from medde.plotting.multivariate import plot_multivariate
from medde.plotting.style import DATA_INK

_COVERAGES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def plot_contours(fit: BivariateFit, ax: Axes | None = None, **options: Any) -> Axes:
    """The figure behind `BivariateFit.plot`."""
    if "levels" not in options:
        levels = np.unique([fit.hdr(coverage).threshold for coverage in _COVERAGES])
        options = {"levels": levels, "norm": LogNorm(), **options}
    axes = plot_multivariate(fit, ax, "contour", **options)
    axes.fill(*_outline(fit).T, fill=False, edgecolor=DATA_INK, linewidth=0.7, linestyle="--")
    return axes


def _outline(fit: BivariateFit) -> FloatArray:
    """The staircase around the support, each of whose columns is one run of cells."""
    x, y = fit.grid
    columns = np.flatnonzero(fit.cells.any(axis=1))
    bottoms = y[fit.cells[columns].argmax(axis=1)]
    tops = y[::-1][fit.cells[columns, ::-1].argmax(axis=1)]
    sides = np.column_stack([x[columns], x[columns + 1]]).ravel()
    below, above = (np.column_stack([sides, ends.repeat(2)]) for ends in (bottoms, tops))
    return np.concatenate([below, above[::-1]])
