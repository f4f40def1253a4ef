"""The variable that the gridless solver for censored data optimises."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray


class Shape(NamedTuple):
    """A concave log density that is linear between knots, and a cure fraction.

    Its mass is one only at a maximum.

    Attributes
    ----------
    knots, heights
        Increasing points, and the log density at them.
    start, end
        The support. Each is the outer knot, or else infinite. If it is infinite, the outer
        segment extends to it, and the outer knot only sets that segment's slope.
    log_cure
        It is -inf without a cure fraction.
    """

    knots: FloatArray
    heights: FloatArray
    start: float
    end: float
    log_cure: float = -math.inf

    @property
    def support(self) -> tuple[float, float]:
        return self.start, self.end

    @property
    def slopes(self) -> FloatArray:
        return (self.heights[1:] - self.heights[:-1]) / (self.knots[1:] - self.knots[:-1])

    @property
    def is_integrable(self) -> bool:
        """Whether each infinite tail falls off."""
        rises = self.start > -math.inf or self.heights[1] > self.heights[0]
        return bool(rises and (self.end < math.inf or self.heights[-2] > self.heights[-1]))

    def with_knots(self, points: FloatArray) -> Shape:
        """The same function, with knots also at those points that lie between the outer two."""
        knots = np.union1d(self.knots, np.clip(points, self.knots[0], self.knots[-1]))
        return self._replace(knots=knots, heights=np.interp(knots, self.knots, self.heights))

    def mirrored(self) -> Shape:
        """The shape of -X, whose upper end is the lower end of X."""
        heights = self.heights[::-1].copy()
        return Shape(-self.knots[::-1], heights, -self.end, -self.start, self.log_cure)
