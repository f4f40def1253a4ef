"""Count a fit's peaks, and those of them for which the data give little evidence."""

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import interpreted_for, kernel

_LEVEL = 1e-9  # a smaller change in the log density is no rise or fall


@kernel
def count_peaks(heights: FloatArray, first: int, stop: int) -> tuple[int, int]:
    """The number of local maxima, and of those before index `first` or from `stop` on."""
    count, outer, top, is_rising = 0, 0, 0, True
    for i in range(1, len(heights) + 1):
        change = heights[i] - heights[i - 1] if i < len(heights) else -1.0
        if change > _LEVEL:
            top, is_rising = i, True
        elif change < -_LEVEL and is_rising:
            count, outer, is_rising = count + 1, outer + int(not first <= top < stop), False
    return count, outer


@interpreted_for(count_peaks)
def _count_peaks_at_once(heights: FloatArray, first: int, stop: int) -> tuple[int, int]:
    changes = np.concatenate([[1.0], np.diff(heights), [-1.0]])
    moves = np.flatnonzero(np.abs(changes) > _LEVEL)
    rises = changes[moves] > 0
    tops = moves[:-1][rises[:-1] > rises[1:]]
    return len(tops), int(np.count_nonzero((tops < first) | (tops >= stop)))


def visible_peaks(
    nodes: FloatArray, density: FloatArray, cuts: FloatArray, lengths: FloatArray
) -> int:
    """The number of peaks in a histogram of the fit, whose bins lie between the `cuts`.

    `density` is the fit at the nodes. `lengths` are the bins' widths in the data's units.
    """
    cells = (nodes[1:] - nodes[:-1]) * (density[1:] + density[:-1]) / 2
    below = np.interp(cuts, nodes, np.append(0.0, cells.cumsum()))
    heights = np.log(np.maximum(below[1:] - below[:-1], 1e-300)) - np.log(lengths)
    return max(count_peaks(heights, 0, 0)[0], 1)
