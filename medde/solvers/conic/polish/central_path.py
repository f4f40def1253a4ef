"""Find the active rows where an answer is too rough to show them, by following the central path.

Complementarity says that gap·slack = 0 at each finite limit of a multiplier. The gap is the
multiplier's distance from that limit. The slack is the part of the row's residual
(`Conditions.miss`) on that side. Here Newton's method solves gap·slack = μ instead, while μ falls
to zero (Mehrotra's predictor and corrector). It works with f itself, not with cones, and so reaches
full precision.
"""

import numpy as np

from medde.arrays import FloatArray
from medde.solvers.conic.polish.active_rows import exchange_rates
from medde.solvers.conic.polish.conditions import Conditions, Point

_MOST_STEPS = 200  # a few dozen are usual, but a knot that must move far needs more
_LAST_TOTAL = 1e-18  # the sum of gap·slack, in units of probability, at which the path ends
_SETTLED = 1e-9  # the path ends only once a step changes f by less than this, in L1
_LINEARISING = 1e-2  # aim for a sum of gap·slack of at least this times the last step squared
_OFF_CENTRE = 10  # how many times μ a product gap·slack may be at the start
_STUCK = 1e-10  # the share of a Newton step below which the path is given up
_TO_BOUNDARY = 0.99  # the share of the way to a zero gap or slack that a step may go


def follow(conditions: Conditions, point: Point, total: float) -> tuple[Point, bool]:
    """The last point reached on the path, and whether it is the path's end.

    The path is joined near the given point, where the sum of gap·slack is about `total`.
    """
    limits = _Limits(conditions, point, total)
    point, moved = Point(point.u, limits.start), 1.0
    for _ in range(_MOST_STEPS):
        step, changes = _predict_and_correct(conditions, point, limits, moved)
        longest = min(_TO_BOUNDARY * limits.longest(changes), 1)
        length = conditions.safe_length(point.u, step.u, longest)
        if not length > _STUCK:
            break
        before, point = point, point.plus(length, step)
        limits.move(length * changes, conditions.units(point.u))
        moved = conditions.moved(before.u, point.u)
        if limits.total() < _LAST_TOTAL and moved < _SETTLED:
            return point, True
    return point, False


def _predict_and_correct(
    conditions: Conditions, point: Point, limits: "_Limits", moved: float
) -> tuple[Point, FloatArray]:
    """A step, and its changes to gaps and slacks. A trial step towards μ = 0 sets the next μ."""
    newton = conditions.newton(point, limits.compliance(), limits.room())
    shortfall = limits.miss() - conditions.miss(point)

    def step_to(products: FloatArray) -> tuple[Point, FloatArray]:
        step = newton(shortfall + limits.miss_change(products))
        return step, limits.changes(products, step.eta)

    step, changes = step_to(limits.products(0.0))
    if not (now := limits.total()):
        return step, changes
    predicted = limits.total(min(limits.longest(changes), 1) * changes)
    # μ may not fall faster than the error of linearising f, which is about the last step squared.
    aim = max(now * min(predicted / now, 1) ** 3, min(now / 2, _LINEARISING * moved**2))
    return step_to(limits.products(aim) - changes.prod(axis=0))


class _Limits:
    """The gap and the slack at each finite limit of a multiplier. Both stay positive."""

    def __init__(self, conditions: Conditions, point: Point, total: float) -> None:
        lower, upper, self._is_fixed = conditions.lower, conditions.upper, conditions.is_fixed
        sides, rows = np.nonzero(np.isfinite([lower, upper]) & ~self._is_fixed)
        self._rows, self._signs = rows, 2.0 * sides - 1
        units, miss = conditions.units(point.u), conditions.miss(point)
        # Move the multipliers inside their limits, far enough for each product to be about μ.
        products = units * total / max(len(rows), 1)
        balanced = np.sqrt(products / exchange_rates(conditions, point))
        margins = np.min([balanced, products / np.abs(miss), upper / 2 - lower / 2], axis=0)
        self.start = np.clip(point.eta, lower + margins, upper - margins)
        distances = np.array([self.start - lower, upper - self.start])
        gaps = np.maximum(distances[sides, rows], margins[rows])
        central = products[rows] / gaps
        slacks = np.clip(self._signs * miss[rows], central, _OFF_CENTRE * central)
        self.pairs, self.weights = np.array([gaps, slacks]), units[rows]

    def move(self, changes: FloatArray, units: FloatArray) -> None:
        """Change the gaps and slacks, and measure the slacks in these units from now on."""
        self.pairs, self.weights = self.pairs + changes, units[self._rows]

    def total(self, changes: FloatArray | float = 0.0) -> float:
        """The sum of gap·slack in units of probability, after these changes."""
        return float(((self.pairs + changes).prod(axis=0) / self.weights).sum())

    def products(self, total: float) -> FloatArray:
        """The products gap·slack on the central path, for this sum."""
        return self.weights * total / max(len(self.weights), 1)

    def miss(self) -> FloatArray:
        """Each row's residual, as the slacks imply it."""
        return self._by_row(self._signs * self.pairs[1])

    def miss_change(self, products: FloatArray) -> FloatArray:
        """The change in the residuals that gives these products, if the multipliers do not move."""
        gaps, slacks = self.pairs
        return self._by_row(self._signs * (products / gaps - slacks))

    def compliance(self) -> FloatArray:
        """The further change in each residual, per unit of change in the multiplier."""
        return np.where(self._is_fixed, np.inf, self._by_row(self.pairs[1] / self.pairs[0]))

    def room(self) -> FloatArray:
        """About the distance from each multiplier to its nearer limit."""
        return 1 / self._by_row(1 / self.pairs[0])

    def changes(self, products: FloatArray, eta_change: FloatArray) -> FloatArray:
        """The changes in gaps and slacks that go with a step towards these products."""
        (gaps, slacks), widening = self.pairs, -self._signs * eta_change[self._rows]
        return np.array([widening, (products - slacks * widening) / gaps - slacks])

    def longest(self, changes: FloatArray) -> float:
        """The multiple of these changes at which a gap or a slack reaches zero."""
        return 1 / np.max(-changes / self.pairs, initial=1e-300)

    def _by_row(self, values: FloatArray) -> FloatArray:
        return np.bincount(self._rows, values, len(self._is_fixed)).astype(float)
