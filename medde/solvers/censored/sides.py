"""The two ends of a fit's support. The lower end is treated as the upper end of -X."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from medde.arrays import FloatArray
from medde.sample.censored.rows import Censored
from medde.solvers.censored import moves
from medde.solvers.censored.likelihood import Rows, evaluate
from medde.solvers.censored.shape import Shape
from medde.solvers.censored.stationarity import Cells

_Mirrored = TypeVar("_Mirrored", Shape, Cells)


class Side(NamedTuple):
    """One end of the support. For the lower end, all positions are negated.

    Attributes
    ----------
    least, most
        The range of this end. An end before `least` would give some row probability zero. No row
        extends beyond `most`.
    ends
        The rows' finite ends, in increasing order.
    rows
        The rows that reach beyond `least`. No other row is affected when this end moves.
    """

    is_upper: bool
    least: float
    most: float
    ends: FloatArray
    rows: Rows

    def better_shapes(self, shape: Shape, cells: Cells) -> Iterator[Shape]:
        """Shapes that raise the likelihood by moving this end in or out."""
        if self.least == self.most:
            return
        facing, cells, before = self._facing(shape), self._facing(cells), None
        shorter = moves.shortened(facing, cells, self.least)
        longer = moves.lengthened(facing, cells, self.most)
        for trial in map(self._facing, itertools.chain(shorter, longer)):
            before = before or evaluate(self.rows, shape)
            if evaluate(self.rows, trial).objective > before.objective:
                yield trial

    def other_ends(self, shape: Shape, with_neighbours: bool) -> list[float]:
        """Ends to restart from: `least`, `most`, and perhaps the current end's neighbours."""
        end, others = self._facing(shape).end, {self.least, self.most}
        if with_neighbours:
            others |= {*self.ends[self.ends < end][-1:], *self.ends[self.ends > end][:1]}
        return sorted(float(other) for other in others - {end} if self.least <= other <= self.most)

    def ending_at(self, shape: Shape, end: float) -> Shape:
        return self._facing(moves.ending_at(self._facing(shape), end, self.ends))

    def _facing(self, thing: _Mirrored) -> _Mirrored:
        return thing if self.is_upper else thing.mirrored()


def sides_of(data: Censored, rows: Rows, cure: bool) -> tuple[Side, Side]:
    """The upper side and the lower. With a cure fraction, a row with no upper end needs no mass."""
    events, mirrored = data[data.upper < np.inf] if cure else data, -data.ends[::-1]
    upper = _range_of_end(events.lower, events.upper, data.ends)
    lower = _range_of_end(-data.upper, -data.lower, mirrored)
    return (
        Side(True, *upper, data.ends, rows.reaching(-math.inf, upper[0])),
        Side(False, *lower, mirrored, rows.reaching(-lower[0], math.inf)),
    )


def _range_of_end(lower: FloatArray, upper: FloatArray, ends: FloatArray) -> tuple[float, float]:
    last = lower.max()
    if ((lower == last) & (upper > last)).any():
        last = np.append(ends, np.inf)[ends.searchsorted(last, "right")]
    return float(last), float(upper.max())
