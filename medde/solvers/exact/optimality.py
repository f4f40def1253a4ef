"""The conditions that characterise the gridless concave fit, and the check built on them.

With F the fit's CDF and Fₙ the sample's, let H(t) = ∫ (F - Fₙ) up to t. A concave fit of mass one
is optimal exactly when H ≤ 0, with equality at its knots (Dümbgen and Rufibach 2009). H vanishes at
all knots when the gradient in their heights does. H(t) is the gain from adding a knot at t.
"""

import math
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.model.renyi import Renyi
from medde.model.segments import end_shares, log_mean_height, log_power_mean
from medde.solvers.exact.lattice import lattice_moments
from medde.solvers.exact.range_sums import SortedData, range_sums

TOLERANCE = 1e-6  # in probability
_DEEPEST = 128  # the size of the search's stack. Each split leaves at most three quarters of a run
_ROUNDING = 1e-14  # rounding error in H, relative to a segment's mass times its width


@dataclass(frozen=True, eq=False)
class ExactAnswer:
    """An unchecked result: the knots, as indices into the data, and the log density at them."""

    knots: IntArray
    log_heights: FloatArray
    iterations: int


def residual_of(data: SortedData, answer: ExactAnswer, family: Renyi) -> float:
    """The violation of optimality, as a probability. Infinite if the answer is no density."""
    residual = misplaced_probability(data, answer.knots, answer.log_heights, family.rho)
    return residual if residual >= 0 else np.inf


@kernel
def data_shares(data: SortedData, knots: IntArray) -> FloatArray:
    """The data, binned linearly onto the knots: all that the likelihood needs of it."""
    shares = np.zeros(len(knots))
    for j in range(len(knots) - 1):
        first, last = knots[j], knots[j + 1]
        mass, moment = range_sums(data, first + 1, last, data.points[first])
        to_last = moment / (data.points[last] - data.points[first])
        shares[j] += data.weights[first] + max(mass - to_last, 0.0)
        shares[j + 1] += to_last
    shares[-1] += data.weights[-1]
    return shares


@kernel
def misplaced_probability(
    data: SortedData, knots: IntArray, heights: FloatArray, rho: float
) -> float:
    """The sum of three violations: H ≠ 0 at the knots, H > 0 between them, and convex bends."""
    for height in heights:
        if not math.isfinite(height):
            return math.inf
    x, shares = data.points, data_shares(data, knots)
    total = carried = 0.0
    for j in range(1, len(knots) - 1):
        width = x[knots[j + 1]] - x[knots[j - 1]]
        before = (x[knots[j]] - x[knots[j - 1]]) / width
        after = (x[knots[j + 1]] - x[knots[j]]) / width
        chord = log_power_mean(heights[j - 1], heights[j + 1], after, before, rho)
        total += shares[j] * max(chord - heights[j], 0.0)
    for j in range(len(knots) - 1):
        a, b, width = heights[j], heights[j + 1], data.points[knots[j + 1]] - data.points[knots[j]]
        to_first, to_last = end_shares(a, b, rho)
        total += abs(shares[j] - carried - width * to_first)
        carried = width * to_last
        # H is a probability times a length, so divide it by the segment's effective width.
        occupied = width * math.exp(log_mean_height(a, b, rho) - max(a, b))
        total += highest_gain(data, knots[j], knots[j + 1], a, b, rho, 1.0)[1] / occupied
    return total + abs(shares[-1] - carried)


@kernel
def highest_gain(
    data: SortedData,
    first: int,
    last: int,
    a: float,
    b: float,
    rho: float,
    slack: float,
    spacing: float | None = None,
) -> tuple[int, float]:
    """The observation between two knots with the highest H, up to a factor `slack`, and its H.

    It is (-1, 0) if H is nowhere above rounding. The search is by branch and bound on runs of
    observations. The bound holds since ∫F is convex, and ∫Fₙ is at most a parabola below its chord.
    With a `spacing`, the fit is on points that far apart.
    """
    x, origin = data.points, data.points[first]
    width = x[last] - origin
    mass, moment = range_sums(data, first + 1, last, origin)
    # H at the far knot is zero but for the solver's tolerance, and is made exactly so.
    drift = width * _share_of_first(a, b, rho, width, spacing) - (mass - moment / width)
    best, highest = -1, 0.0
    floor = _ROUNDING * (mass + width * math.exp(log_mean_height(a, b, rho))) * width
    # A row per run: its two ends, H at each, the data's mass and ∫Fₙ up to its start, and the
    # data's mass inside it.
    waiting, count = np.empty((_DEEPEST, 7)), 1
    _store(waiting, 0, (float(first), float(last), 0.0, 0.0, 0.0, 0.0, mass))
    while count:
        count -= 1
        low, high = int(waiting[count, 0]), int(waiting[count, 1])
        at_low, at_high, before = waiting[count, 2], waiting[count, 3], waiting[count, 4]
        integral, inside = waiting[count, 5], waiting[count, 6]
        sag, rise = (x[high] - x[low]) * inside, abs(at_high - at_low)
        ceiling = max(at_low, at_high) + ((sag - rise) ** 2 / (4 * sag) if sag > rise else 0.0)
        if high - low < 2 or ceiling <= max(slack * highest, floor):
            continue
        middle = _aligned_between(low, high)
        mass, moment = range_sums(data, low + 1, middle, x[low])
        integral_there = integral + (before + mass) * (x[middle] - x[low]) - moment
        reach = x[middle] - origin
        height = log_power_mean(a, b, (x[last] - x[middle]) / width, reach / width, rho)
        gain = (
            reach * (reach * _share_of_first(a, height, rho, reach, spacing) - drift)
            - integral_there
        )
        if gain > max(highest, floor):
            best, highest = middle, gain
        passed = mass + data.weights[middle]
        left = (float(low), float(middle), at_low, gain, before, integral, mass)
        remaining = max(inside - passed, 0.0)
        right = (
            float(middle),
            float(high),
            gain,
            at_high,
            before + passed,
            integral_there,
            remaining,
        )
        _store(waiting, count, left if at_low < at_high else right)
        _store(waiting, count + 1, right if at_low < at_high else left)
        count += 2
    return best, highest


@kernel
def _store(rows: FloatArray, row: int, values: tuple[float, ...]) -> None:
    for j in range(len(values)):
        rows[row, j] = values[j]


@kernel
def _share_of_first(a: float, b: float, rho: float, width: float, spacing: float | None) -> float:
    """∫ (1 - t) f dt over a segment of this width, or the trapezoid sum with this spacing."""
    if spacing is None:
        return end_shares(a, b, rho)[0]
    mass, far, _ = lattice_moments(-abs(a - b), width / spacing)
    return math.exp(max(a, b)) * (mass - far if a >= b else far)


@kernel
def _aligned_between(low: int, high: int) -> int:
    """An index near the middle, aligned with the tree so that `range_sums` has few terms."""
    run = 1
    while 4 * run <= high - low:
        run *= 2
    return ((low + high + run + 1) // 2) // run * run - 1
