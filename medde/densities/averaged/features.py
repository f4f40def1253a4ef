"""What a reader would see in a density's plot: its peaks, edges and tails, in words."""

import math
from itertools import pairwise

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.tailed import LIGHT, TailedDensity

# A peak counts only if the log density dips by this much between it and each neighbouring peak.
_LEAST_DIP = 0.05
_LEAST_PEAK = 0.005  # the least probability of a peak, between the valleys on either side
# A tail is long if its 0.2% point lies this many interquartile ranges beyond the quartile. For an
# exponential tail the figure is 4.4.
_LONG = 7
_MOMENTS = ("mean", "variance", "skewness", "kurtosis")


def clear_peaks(density: TailedDensity) -> tuple[FloatArray, FloatArray]:
    """The prominent peaks, and the probability between the valleys on either side of each."""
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
    """Describe the lower (0) or upper (1) end. `edge` is where the data stop abruptly, if so."""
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
