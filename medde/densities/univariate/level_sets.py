"""Highest density regions on the line."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.densities.base import Region

_LEVEL_TOLERANCE = 1e-12  # in the log density
_POSITION_TOLERANCE = 1e-15  # as a share of a cell of the mesh


@dataclass(frozen=True, eq=False)
class IntervalRegion(Region):
    """A univariate highest density region, which is the union of `intervals`.

    Where the density is flat at the threshold, the region holds more than `coverage`.
    """

    intervals: tuple[tuple[float, float], ...]


def highest_density_intervals(density: Any, mesh: FloatArray, coverage: float) -> IntervalRegion:
    """The region of a density that is monotone between the points of the mesh."""
    from scipy.optimize import brentq

    heights = density.logpdf(mesh)

    def crossing(cell: int, level: float) -> float:
        start, width = mesh[cell], mesh[cell + 1] - mesh[cell]

        def point(share: float) -> float:
            return mesh[cell + 1] if share == 1 else start + share * width

        def excess(share: float) -> float:
            return max(density.logpdf(point(share)) - level, -1.0)

        return point(brentq(excess, 0, 1, xtol=_POSITION_TOLERANCE, disp=False))

    def ends_above(level: float) -> FloatArray:
        above = heights >= level
        crossings = [crossing(cell, level) for cell in np.flatnonzero(np.diff(above)).tolist()]
        return np.concatenate([mesh[:1][above[:1]], crossings, mesh[-1:][above[-1:]]])

    def surplus(level: float) -> float:
        probabilities = density.cdf(ends_above(level))
        return probabilities[1::2].sum() - probabilities[::2].sum() - coverage

    # Bracket the root: the probability below this level is at most (1 - coverage) / 2.
    lowest = math.log((1 - coverage) / 2) - math.log(mesh[-1] - mesh[0])
    level = brentq(surplus, lowest, heights.max() + 1, xtol=_LEVEL_TOLERANCE / 4, maxiter=500)
    level -= _LEVEL_TOLERANCE * max(1, abs(level))  # so that a plateau falls inside
    ends = ends_above(level).tolist()
    intervals = tuple(zip(ends[::2], ends[1::2], strict=True))
    return IntervalRegion(density, coverage, math.exp(level), intervals)
