"""The families of fits that `density` tries, each with its scale, its ends and its order."""

from dataclasses import dataclass

import numpy as np

from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.scales import Scale

_FEWEST_FOR_SCALES = 8  # observations: fewer cannot tell one scale from another
_FAR_ORIGIN = 0.25  # of the way from the extreme to the median, for mild skewness
_NARROW = 3  # times narrower than the interquartile range, for a sharp peak
_NEAR_LIMIT = 5  # gaps, within which a limit is taken for the edge of the data
_RELEVANT_LIMIT = 3  # interquartile ranges, within which a limit is the origin of logarithms
_FEWEST_FLOATS = 1e3  # between an origin and the data, for logarithms to be smooth

# Prices, in units of log-likelihood, chosen by simulation from some fifty laws.
_PER_EDGE = 2.5
_PER_ORIGIN = 1.5
_PER_KNOT = (1.5, 1.8, 1.8)  # by order
_FIRST_KNOT = (7.0, 2.0, 0.0)  # more for steps and corners, which the eye dislikes

Sides = tuple[bool, bool]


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
        The price of what the family took from the data before any fit: edges and origins.
    """

    scale: Scale
    order: int
    edges: Sides
    handicap: float

    def price(self, knots: int) -> float:
        """What a fit with so many knots must gain in log-likelihood."""
        first = _FIRST_KNOT[self.order] if knots else 0.0
        return self.handicap + first + _PER_KNOT[self.order] * (knots + self.order)


def families_for(evidence: Evidence) -> list[Family]:
    """The families that suit the data, with the most often successful first."""
    median, spread = evidence.median, evidence.spread
    linear, no_edges = Scale("linear", median, spread), (False, False)
    can_stop = (not evidence.is_open[0], not evidence.is_open[1])
    lower, upper = evidence.quantiles(np.array([0.05, 0.95]))
    skew = (upper - median) - (median - lower)
    # The sides on which the data end sooner: one, or both if they are symmetric.
    short_sides = [
        side for side in (0, 1) if can_stop[side] and skew * (1 - 2 * side) > -1e-6 * spread
    ]
    edge_prices = _PER_EDGE * (_room(evidence) > _NEAR_LIMIT * evidence.gaps)

    def with_edges(edges: Sides, order: int) -> Family:
        return Family(linear, order, edges, float(edge_prices @ edges))

    families = [Family(linear, 2, no_edges, 0.0)]
    if evidence.size >= _FEWEST_FOR_SCALES:
        families.insert(0, Family(Scale("asinh", median, spread), 2, no_edges, 0.0))
        families += _logarithmic(evidence, short_sides)
        families.append(Family(Scale("asinh", median, spread / _NARROW), 2, no_edges, 3.0))
    if any(can_stop):
        families += [with_edges(can_stop, order) for order in (2, 1)]
    if all(can_stop):
        families += [with_edges((side == 0, side == 1), 1) for side in short_sides]
        families.append(with_edges(can_stop, 0))
    return families


def _room(evidence: Evidence) -> np.ndarray:
    """The distance from the data to the limit, below and above."""
    return np.abs(evidence.limits - evidence.extremes)


def _logarithmic(evidence: Evidence, short_sides: list[int]) -> list[Family]:
    """Logarithms of the distance from an origin beyond the data, and the logit between two."""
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
    for side in short_sides:
        for origin, price in ((far[side], 0.0), (near[side], prices[side])):
            scales.append((Scale("mirrored log" if side else "log", float(origin), spread), price))
    if not any(evidence.is_open):
        width = float(near[1] - near[0])
        # The upper pole is found by subtraction, which must leave it beyond the data.
        width = max(width, float(extremes[1] - near[0]) * (1 + 1e-13))
        scales.append((Scale("logit", float(near[0]), width), prices.sum()))
    return [Family(scale, 2, (False, False), float(price)) for scale, price in scales]
