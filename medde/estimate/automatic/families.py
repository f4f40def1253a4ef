"""The families of fits that `density` tries, each with its scale, its ends and its order."""

from dataclasses import dataclass

import numpy as np

from medde.arrays import BoolArray
from medde.densities.averaged.members import ScaleName
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.scales import Scale

_FEWEST_FOR_SCALES = 8  # observations: fewer cannot tell one scale from another
# For mild skewness, a log scale's origin lies beyond the extreme value by this share of that
# value's distance from the median.
_FAR_ORIGIN = 0.25
_NARROW = 3  # the asinh scale for a sharp peak has a unit of the interquartile range over this
_NEEDLE = 15  # a peak this many times narrower than the interquartile range gets its own scale
# To save time, families with edges or poles are tried only if the density at an end is this high.
_STEEP_END, _HIGH_END = 0.008, 0.08
_WIDEST_LINEAR = 300  # data that span more interquartile ranges are not fitted on the linear scale
_NEAR_LIMIT = 5  # an edge costs nothing if a limit is within this many spacings of the extreme
_RELEVANT_LIMIT = 3  # a limit within this many interquartile ranges is the origin of a log scale
_FEWEST_FLOATS = 1e3  # floats between an origin and the data, so that logarithms are smooth

# Prices of complexity, subtracted from the log-likelihood. They were chosen by simulation from some
# fifty distributions.
_PER_EDGE = 2.5
_SMALL_SAMPLE = 15  # each edge costs this / n more, since a small sample always seems to have one
_PER_PEAK = 0.6
_PER_HOOK = 4.0
_PER_HIDDEN = 8.0  # high, since the data give no evidence for or against a hidden peak
_PER_NARROW = 3.0
_PER_ORIGIN = 2.0
_PER_KNOT = (2.1, 1.8, 1.8)  # by order
_FIRST_KNOT = (7.0, 2.0, 0.0)  # extra, by order, since steps and corners look rough

Sides = tuple[bool, bool]
_NO_EDGES = (False, False)


@dataclass(frozen=True)
class Family:
    """Fits that differ only in the weight of their penalty.

    Attributes
    ----------
    scale
        The variable whose density is fitted.
    order
        The log density is piecewise constant (0), linear (1) or quadratic (2) in that variable.
    edges
        Whether the density stops abruptly just beyond the data, below and above.
    handicap
        The price of the edges, origins and scale that were chosen from the data before any fit.
    """

    scale: Scale
    order: int
    edges: Sides
    handicap: float

    def price(self, knots: int, peaks: int = 1, hooks: int = 0, hidden: int = 0) -> float:
        """What a fit with so many knots and peaks must gain in log-likelihood.

        A hook is an extra peak among the outermost few observations. A hidden peak is one that the
        data's intervals are too coarse to show.
        """
        first = _FIRST_KNOT[self.order] if knots else 0.0
        return (
            self.handicap
            + first
            + _PER_PEAK * (peaks - 1)
            + _PER_HOOK * hooks
            + _PER_HIDDEN * hidden
            + _PER_KNOT[self.order] * (knots + self.order)
        )


def families_for(evidence: Evidence) -> list[Family]:
    """The families that may suit the data, with the most often successful first."""
    median, spread = evidence.median, evidence.spread
    linear = Scale("linear", median, spread)
    can_stop = (not evidence.is_open[0], not evidence.is_open[1])
    # The density at each extreme, in units of the interquartile range.
    heights = spread / np.maximum(evidence.size * evidence.gaps, 1e-100 * spread) * can_stop
    is_high, is_steep = heights > _HIGH_END, heights > _STEEP_END
    is_unknown = _room(evidence) > _NEAR_LIMIT * evidence.gaps
    edge_prices = is_unknown * (_PER_EDGE + _SMALL_SAMPLE / evidence.size)

    def with_edges(edges: Sides, order: int) -> Family:
        return Family(linear, order, edges, float(edge_prices @ edges))

    if len(evidence.rows) < 3 and all(can_stop) and not evidence.is_exact:
        return [with_edges(can_stop, order) for order in (0, 1)]  # two bins fix one parameter
    families = [Family(linear, 2, _NO_EDGES, 0.0)]
    if is_steep.any():
        families.append(with_edges(can_stop, 2))
    if any(can_stop):
        families.append(with_edges(can_stop, 1))
    if all(can_stop):
        sides = [side for side in _short_sides(evidence) if is_high[side]]
        families += [with_edges((side == 0, side == 1), 1) for side in sides]
    if all(can_stop) and is_high.any():
        families.append(with_edges(can_stop, 0))
    span = evidence.points[-1] - evidence.points[0]
    is_linear_hopeless = span > _WIDEST_LINEAR * spread
    if evidence.size < _FEWEST_FOR_SCALES and not is_linear_hopeless:
        return families
    peaked = [Family(Scale("asinh", median, spread / _NARROW), 2, _NO_EDGES, _PER_NARROW)]
    if 1e-300 * span < evidence.densest[1] < spread / _NEEDLE:  # or its scale would overflow
        peaked.append(Family(Scale("asinh", *evidence.densest), 2, _NO_EDGES, _PER_NARROW + 1))
    return [
        Family(Scale("asinh", median, spread), 2, _NO_EDGES, 0.0),
        *_logarithmic(evidence, is_steep),
        *([] if is_linear_hopeless else families),
        *peaked,
    ]


def _short_sides(evidence: Evidence) -> list[int]:
    """The side with the shorter tail (0 below, 1 above), or both if equal. Never an open side."""
    lower, upper = evidence.quantiles(np.array([0.05, 0.95])) - evidence.median
    skew = (upper + lower) / evidence.spread
    return [side for side in (0, 1) if skew * (-1) ** side > -1e-6 and not evidence.is_open[side]]


def _room(evidence: Evidence) -> np.ndarray:
    """The distance from the data to the limit, below and above."""
    return np.abs(evidence.limits - evidence.extremes)


def _logarithmic(evidence: Evidence, is_steep: BoolArray) -> list[Family]:
    """Families on a log scale with its origin beyond the data, or a logit between two origins."""
    extremes, spread, outward = evidence.extremes, evidence.spread, np.array([-1.0, 1.0])
    least = _FEWEST_FLOATS * np.spacing(np.abs(extremes))
    if least.max() > spread:
        return []
    room = _room(evidence)
    is_given = (room > 0) & (room < _RELEVANT_LIMIT * spread)
    near = extremes + outward * np.maximum(evidence.gaps, least)
    near, prices = np.where(is_given, evidence.limits, near), _PER_ORIGIN * ~is_given
    far = extremes + outward * np.maximum(_FAR_ORIGIN * np.abs(evidence.median - extremes), least)
    scales = []
    for side in _short_sides(evidence):
        name: ScaleName = "mirrored log" if side else "log"
        scales.append((Scale(name, float(far[side]), spread), 0.0))
        if is_steep[side] or is_given[side]:
            scales.append((Scale(name, float(near[side]), spread), prices[side]))
    if is_steep.any() and not any(evidence.is_open):
        width = float(near[1] - near[0])
        # The upper pole is found by subtraction, which must leave it beyond the data.
        width = max(width, float(extremes[1] - near[0]) * (1 + 1e-13))
        scales.append((Scale("logit", float(near[0]), width), prices.sum()))
    return [Family(scale, 2, _NO_EDGES, float(price)) for scale, price in scales]
