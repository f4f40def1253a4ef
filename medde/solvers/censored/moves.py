"""Changes that Newton's method cannot make: to the support, the cure fraction and a knot's place.

The generators yield shapes to try, the largest change first.
"""

import math
from collections.abc import Iterator

import numpy as np

from medde.arrays import FloatArray
from medde.solvers.censored.shape import Shape
from medde.solvers.censored.stationarity import Cells, wanted_end

_CLEAR_DEMAND = 1 + 1e-8
_SHRINKING = 0.25 ** np.arange(11)  # shares of the most mass that could be added


def shortened(shape: Shape, cells: Cells, least_end: float) -> Iterator[Shape]:
    """Shapes whose support is shortened, to drop end cells that have too much mass.

    No support ends before `least_end`.
    """
    first, stop = cells.cuts.searchsorted(
        [max(least_end, np.nextafter(shape.start, np.inf)), shape.end]
    )
    gains = -np.cumsum(cells.excess[first:stop][::-1])
    count = len(gains) - gains[::-1].argmax() if len(gains) and gains.max() >= 0 else 0
    while count > 0:
        yield _cut_at(shape, float(cells.cuts[stop - count]))
        count //= 3


def ending_at(shape: Shape, end: float, ends: FloatArray) -> Shape:
    """The shape cut off at `end`, or extended to it with as little bend as concavity allows."""
    if end <= shape.end:
        return _cut_at(shape, end) if end > shape.start else shape
    knot = end if end < math.inf else far_knot(ends)
    return _carried_on(shape, knot, end, min(shape.slopes[-1] * (knot - shape.end), -1.0))


def with_tail(shape: Shape, ends: FloatArray, mass: float) -> Shape:
    """The shape with an infinite upper tail of this mass, or as near as concavity allows."""
    knot = far_knot(ends)
    slope = min(shape.slopes[-1], -math.exp(max(shape.heights[-1] - math.log(mass), -10.0)))
    return _carried_on(shape, knot, math.inf, slope * (knot - shape.end))


def _cut_at(shape: Shape, end: float) -> Shape:
    knots = np.append(shape.knots[shape.knots < end], end)
    return shape._replace(knots=knots, heights=np.interp(knots, *shape[:2]), end=end)


def _carried_on(shape: Shape, knot: float, end: float, rise: float) -> Shape:
    heights = np.append(shape.heights, shape.heights[-1] + rise)
    return shape._replace(knots=np.append(shape.knots, knot), heights=heights, end=end)


def lengthened(shape: Shape, cells: Cells, most_end: float) -> Iterator[Shape]:
    """Longer supports where more mass would raise the likelihood, with ever steeper tails.

    No support ends after `most_end`.
    """
    end = min(wanted_end(shape, cells, _CLEAR_DEMAND), most_end)
    if end <= shape.end:
        return
    knot = end if end < math.inf else far_knot(cells.cuts[1:-1])
    gentlest = min(shape.slopes[-1] * (knot - shape.end), 0.0)
    for share in _SHRINKING:
        yield _carried_on(shape, knot, end, (gentlest - 1) / share + 1)


def far_knot(ends: FloatArray) -> float:
    """The position of the knot that sets the slope of an infinite upper tail."""
    return float(ends[-1] + (ends[-1] - ends[0]))


def with_other_cure(shape: Shape, demand: float) -> Iterator[Shape]:
    """Remove or introduce a cure fraction. Newton's method cannot, as it works on the logarithm."""
    if shape.log_cure > -math.inf and demand < 1:
        yield shape._replace(log_cure=-math.inf)
    elif shape.log_cure == -math.inf and demand > _CLEAR_DEMAND:
        yield from (shape._replace(log_cure=math.log(share / 4)) for share in _SHRINKING)


def merged(shape: Shape, ends: FloatArray) -> Iterator[Shape]:
    """Shapes in which pairs of neighbouring knots, with no row's end between them, are merged.

    The new knot lies where the segments on either side of the pair meet, if extended.
    """
    inner, bends = shape.knots[1:-1], -np.diff(shape.slopes)
    is_pair = ends.searchsorted(inner[:-1], "right") == ends.searchsorted(inner[1:])
    is_pair &= (bends[:-1] > 0) & (bends[1:] > 0)
    is_pair[1:] &= ~is_pair[:-1].copy()
    firsts = np.flatnonzero(is_pair)
    for chosen in [firsts, *firsts[:, None]] if len(firsts) > 1 else firsts[:, None]:
        knots, heights = shape.knots.copy(), shape.heights.copy()
        shifts = np.diff(inner)[chosen] * bends[chosen + 1] / (bends[chosen] + bends[chosen + 1])
        knots[chosen + 1] += shifts
        heights[chosen + 1] += shape.slopes[chosen] * (knots - shape.knots)[chosen + 1]
        kept = np.delete([knots, heights], chosen + 2, axis=1)
        yield shape._replace(knots=kept[0].copy(), heights=kept[1].copy())
