"""Approximate a univariate density, given by a formula, with a fine log-linear table."""

from collections.abc import Callable

import numpy as np

from medde.arrays import FloatArray
from medde.densities.univariate.piecewise import LogLinearDensity

_FIRST_CELLS = 64
# The error allowed in the log density at its peak. The allowance grows linearly with the depth
# below the peak.
_ERROR = 2e-6
_MOST_HALVINGS = 45  # enough to locate a jump, or the end of the support, to machine precision
_MOST_NODES = 30_000
_GAP_DEPTH = 800.0  # in a gap of the support, log f is set this far below the peak, so f underflows


class ZeroDensityError(ValueError):
    """Conditioning on values at which there is no density."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "the density is zero at the given values, so there is no conditional density. "
            "Choose values inside the support."
        )


def tabulate(
    log_formula: Callable[[FloatArray], FloatArray], breakpoints: FloatArray
) -> LogLinearDensity:
    """The density ∝ exp(formula) between the first and last of some sorted breakpoints."""
    nodes = np.union1d(breakpoints, np.linspace(breakpoints[0], breakpoints[-1], _FIRST_CELLS + 1))
    logs = log_formula(nodes)
    if logs.max() == -np.inf:
        raise ZeroDensityError
    cells = np.arange(len(nodes) - 1)  # those that may still be too wide
    for _ in range(_MOST_HALVINGS):
        middles = (nodes[cells] + nodes[cells + 1]) / 2
        divisible = (nodes[cells] < middles) & (middles < nodes[cells + 1])
        cells, middles = cells[divisible], middles[divisible]
        if not len(cells) or len(nodes) > _MOST_NODES:
            break
        found = log_formula(middles)
        bent = _is_bent(logs[cells], found, logs[cells + 1], max(logs.max(), found.max()))
        nodes, logs = np.insert(nodes, cells + 1, middles), np.insert(logs, cells + 1, found)
        halves = (cells + np.arange(len(cells)))[bent]
        cells = np.add.outer(halves, [0, 1]).ravel()
    first, last = np.flatnonzero(logs > -np.inf)[[0, -1]]
    if first == last:
        raise ZeroDensityError
    logs = np.nan_to_num(logs - logs.max(), neginf=-_GAP_DEPTH)
    return LogLinearDensity(nodes[first : last + 1].copy(), logs[first : last + 1].copy())


def _is_bent(left: FloatArray, middle: FloatArray, right: FloatArray, peak: float) -> np.ndarray:
    """Whether each cell's halves need halving again. Each has a quarter of the cell's error."""
    highest = np.maximum(np.maximum(left, right), middle)
    with np.errstate(invalid="ignore"):
        error = np.abs(middle - (left + right) / 2) / 4
    return (highest > -np.inf) & ~(error <= _ERROR * (1 + peak - highest))
