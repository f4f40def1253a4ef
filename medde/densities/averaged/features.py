"""What a reader would see in a density's plot: its peaks, edges and tails, in words."""

import math
from itertools import pairwise

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.tailed import LIGHT, TailedDensity

_LEAST_DIP = 0.05  # in the log density, on each side of a peak that is worth naming
_LEAST_PEAK = 0.005  # the probability between its valleys
_LONG = 7  # interquartile ranges to the 0.2% point. An exponential tail has 4.4.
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


def end_in_words(density: TailedDensity, side: int, edge: float | None) -> str:
    """The lower (0) or the upper (1) end, where the data may have an edge."""
    index, end = density.indices[side], density.support()[side]
    if edge is not None:
        return f"an edge near {edge:.4g}"
    if math.isfinite(end):
        return f"bounded at {end:.6g}"
    if index >= LIGHT:
        far, lower, upper = density.ppf([(0.002, 0.998)[side], 0.25, 0.75])
        is_long = max(lower - far, far - upper) > _LONG * (upper - lower)
        return "a long tail, but with finite moments" if is_long else "a light tail"
    order = math.ceil(index)
    lost = f"the {_MOMENTS[order - 1]}" if order <= len(_MOMENTS) else f"moments from order {order}"
    verb = "is" if order <= len(_MOMENTS) else "are"
    return f"a heavy tail, with probability like 1 / |x|^{index:.2g}: {lost} {verb} not finite"
