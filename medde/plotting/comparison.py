"""Accuracy against time, for a comparison of solvers."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes

from medde.plotting.style import PALETTE, axes_or_new

_MARKERS = {None: "s", "dual": "o", "primal": "^"}
_FLOOR = 1e-16  # where the reference answer, whose error is zero, is drawn


def plot_comparison(comparison: Sequence[Any], ax: Axes | None) -> Axes:
    """See `SolverComparison.plot`. `comparison` holds its rows."""
    ax = axes_or_new(ax)
    colours = dict(zip(dict.fromkeys(row.solver for row in comparison), PALETTE, strict=False))
    for row in comparison:
        remark = (
            "" if row.converged else " (no answer)" if math.isnan(row.residual) else " (failed)"
        )
        ax.plot(
            row.seconds,
            max(row.error, _FLOOR),
            _MARKERS[row.form],
            color=colours[row.solver],
            fillstyle="full" if row.converged else "none",
            markersize=8,
            label=" ".join(filter(None, [row.solver, row.form])) + remark,
        )
    ax.set(xscale="log", yscale="log", ylim=(_FLOOR / 10, 10), xlabel="seconds")
    ax.set_ylabel("distance from the best answer, as a share of its peak")
    ax.legend(frameon=False)
    return ax
