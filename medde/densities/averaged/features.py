"""What a reader would see in a density's plot: its peaks, edges and tails, in words."""

import math
from itertools import pairwise

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.tailed import LIGHT, TailedDensity

_LEAST_DIP = 0.05  # in the log density, on each side of a peak that is worth naming
_LEAST_PEAK = 0.005  # the probability between its valleys
_MOMENTS = ("mean", "variance", "skewness", "kurtosis")


def clear_peaks(density: TailedDensity) -> tuple[FloatArray, FloatArray]:
    """The peaks that stand out, and the probability of each between its valleys."""
    heights, edges = density.heights, density.edges
    tops = edges.searchsorted(density.modes()).tolist()
    while True:
        pairs = list(pairwise(tops))
        valleys = [first + int(heights[first:last].argmin()) for first, last in pairs]
        shares = np.diff(density.cdf(edges[valleys]), prepend=0.0, append=1.0)
        dips = np.minimum(heights[tops[:-1]], heights[tops[1:]]) - heights[valleys]
        if valleys and dips.min() < _LEAST_DIP:
            tops.remove(min(pairs[dips.argmin()], key=heights.__getitem__))
        elif shares.min() < _LEAST_PEAK:
            del tops[shares.argmin()]
        else:
            return edges[tops], shares


def tail_in_words(index: float, end: float, edge: float | None) -> str:
    """One side, from its tail index, the support's end, and the data's edge if they have one."""
    if edge is not None:
        return f"an edge near {edge:.4g}"
    if math.isfinite(end):
        return f"bounded at {end:.6g}"
    if index >= LIGHT:
        return "a light tail"
    order = math.ceil(index)
    lost = f"the {_MOMENTS[order - 1]}" if order <= len(_MOMENTS) else f"moments from order {order}"
    verb = "is" if order <= len(_MOMENTS) else "are"
    return f"a heavy tail, with probability like 1 / |x|^{index:.2g}: {lost} {verb} not finite"
