"""Read a tied value as a rounded one, which stands for an interval.

A held-out value that also occurs in the training data would reward a spike there without limit.
Spread over its interval, it penalises the spike instead.
"""

import math

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.compilation import kernel
from medde.sample.binning import interval_of

# One neighbour on a lattice has half a value's weight unless the density is very steep. It is a
# little less than half, so that rounding does not decide for counts of 2 and 1.
_COMPARABLE = 0.4999


@kernel
def rounding_widths(values: FloatArray, weights: FloatArray, is_tied: BoolArray) -> FloatArray:
    """For each tied value, the distance within which the others have half its weight; else 0.

    On a lattice that is the step. Where some values were rounded more coarsely than others, a
    heap reaches past its light neighbours to the next heap. The values are sorted and distinct.
    """
    widths = np.zeros(len(values))
    for i in range(len(values)):
        wanted = _COMPARABLE * min(weights[i], 1 - weights[i]) if is_tied[i] else 0.0
        below, above = i - 1, i + 1
        while wanted > 0 and (below >= 0 or above < len(values)):
            down = values[i] - values[below] if below >= 0 else math.inf
            up = values[above] - values[i] if above < len(values) else math.inf
            widths[i] = min(down, up)
            wanted -= weights[below if down < up else above]
            below, above = (below - 1, above) if down < up else (below, above + 1)
    return widths


@kernel
def bin_intervals(
    centres: FloatArray, widths: FloatArray, weights: FloatArray, nodes: FloatArray
) -> FloatArray:
    """Linear binning of weights that are each uniform on an interval, cut to fit the grid."""
    masses = np.zeros(len(nodes))
    for i in range(len(centres)):
        low = max(centres[i] - widths[i] / 2, nodes[0])
        high = min(centres[i] + widths[i] / 2, nodes[-1])
        for j in range(interval_of(nodes, low), len(nodes) - 1):
            start, end = max(low, nodes[j]), min(high, nodes[j + 1])
            mass = weights[i] * ((end - start) / (high - low) if high > low else 1.0)
            along = (start - nodes[j] + (end - start) / 2) / (nodes[j + 1] - nodes[j])
            masses[j] += mass * (1 - along)
            masses[j + 1] += mass * along
            if end == high:
                break
    return masses
