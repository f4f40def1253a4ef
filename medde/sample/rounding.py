"""Detect whether tied values were rounded, and find the interval (cell) that each stands for."""

import math

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.compilation import kernel
from medde.sample.binning import interval_of

_SPARSEST = 30  # rounding cannot explain ties if neighbouring values are this many steps apart
_FEWEST_FLOATS = 100  # a gap that spans fewer floats is floating-point error, not rounding
_STEP_TOLERANCE = 0.15  # as a fraction of a step. It allows for seconds as minutes to 3 decimals.
_EVEN_RATIO = 1.35  # 15% of adjacent gaps between continuous values are this nearly equal
# On a lattice, a neighbour has at least half a value's weight unless the density is very steep.
# The constant is just under half, so that floating-point error cannot matter for counts of 2 and 1.
_COMPARABLE = 0.4999


def rounding_cells(
    values: FloatArray, counts: FloatArray, is_tied: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray] | None:
    """Each value's lower and upper cell end and lattice index, or None if none was rounded."""
    gaps = np.diff(values)
    beside_tie = is_tied[:-1] | is_tied[1:]
    beside_tie &= gaps > _FEWEST_FLOATS * np.spacing(np.abs(values[1:]))
    if not beside_tie.any():
        return None
    step = _lattice_step(gaps, beside_tie)
    varies_slowly = not step and _vary_slowly(gaps, is_tied)
    if not (step or varies_slowly):
        step = _sparse_step(gaps[beside_tie])
    if step:
        strides = np.rint(np.minimum(gaps / step, 1e9))
        reaches = np.where(strides <= 1, gaps, step) / 2  # so that adjacent cells meet exactly
        below, above = np.append(step / 2, reaches), np.append(reaches, step / 2)
    elif varies_slowly:
        strides, halves = np.ones(len(gaps)), np.concatenate([gaps[:1], gaps, gaps[-1:]]) / 2
        reach = rounding_widths(values, counts / counts.sum(), is_tied)
        below, above = np.minimum(halves[:-1], reach), np.minimum(halves[1:], reach)
    else:
        return None
    return values - below, values + above, np.append(0, np.cumsum(strides))


def _lattice_step(gaps: FloatArray, beside_tie: BoolArray) -> float:
    """The step of which nearly all short gaps are multiples, or 0 if there is none."""
    guess = np.quantile(gaps[beside_tie], 0.2, method="lower")
    multiples = gaps[gaps < 4.5 * guess] / guess
    whole = np.maximum(np.rint(multiples), 1)
    fits = np.abs(multiples - whole) < _STEP_TOLERANCE * np.sqrt(whole)
    # Rounding to significant digits has no single step. It shows as long gaps beside tied values.
    is_uniform = np.mean(gaps[beside_tie] < 4.5 * guess) > 0.6
    if fits.mean() < 0.85 or not is_uniform or len(multiples) < min(3, len(gaps)):
        return 0.0
    return float(guess * multiples[fits].sum() / whole[fits].sum())


def _sparse_step(gaps: FloatArray) -> float:
    """The shortest gap, if all are its multiples, as on a lattice whose cells are mostly empty."""
    multiples = gaps / gaps.min()
    is_lattice = len(gaps) > 3 and np.abs(multiples - np.rint(multiples)).max() < 0.01
    return float(gaps.min()) if is_lattice and np.median(multiples) < _SPARSEST else 0.0


def _vary_slowly(gaps: FloatArray, is_tied: BoolArray) -> bool:
    """Whether most tied values have similar gaps on both sides, as logarithms of counts do."""
    before, after = gaps[:-1][is_tied[1:-1]], gaps[1:][is_tied[1:-1]]
    are_even = np.maximum(before, after) < _EVEN_RATIO * np.minimum(before, after)
    return len(are_even) > 3 and are_even.mean() >= 0.5


@kernel
def rounding_widths(values: FloatArray, weights: FloatArray, is_tied: BoolArray) -> FloatArray:
    """Estimate the step to which each tied value was rounded. Other values get 0.

    The estimate is the distance within which the other values add up to half the value's weight.
    On a lattice that is the step. For a value rounded more coarsely than its neighbours, it is the
    distance to the next such value. The values must be sorted and distinct.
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
