"""The log-concave MLE for censored rows, by an active set of knots with Newton's method."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from medde.arguments import Options, max_iter_of
from medde.arrays import FloatArray
from medde.model.problem import unit_for
from medde.sample.censored.rows import Censored
from medde.solvers.censored import moves
from medde.solvers.censored.likelihood import Point, Rows
from medde.solvers.censored.newton import Climber, is_level
from medde.solvers.censored.shape import Shape
from medde.solvers.censored.sides import sides_of
from medde.solvers.censored.starts import (
    first_shape,
    thinned,
    with_late_events,
    without_remote_ends,
)
from medde.solvers.censored.stationarity import Survey, survey
from medde.solvers.exact.optimality import TOLERANCE
from medde.solvers.report import Report

SOLVER = "active-set"
_MOST_STEPS = 3000
_AIM = TOLERANCE / 500  # so that the mean log-likelihood is right to about 1e-8
_FORCING = 0.1  # Newton's method stops once the gradient is this share of the new knots' total gain
_ROUGH_AIM = 3e-5  # enough to tell one local maximum from another
_FIRST_IMBALANCE = 1e-2
_FAINTEST_GAIN = 1e-3  # add a knot only if it gains this share of the best knot's gain
_MOST_IDLE_ROUNDS = 4
# With more rows the local maxima differ less, so fewer starting points are tried.
_MOST_ROWS_THOROUGHLY, _MOST_ROWS_AFRESH = 300, 3000


@dataclass(frozen=True, eq=False)
class CensoredSolution:
    """A checked answer in the data's units.

    Attributes
    ----------
    knots, log_heights
        The log density, including the factor 1 - `cure`, at its finite corners.
    decays
        The rates at which the log density falls in the lower and the upper tail. A rate is inf
        where the support ends.
    """

    knots: FloatArray
    log_heights: FloatArray
    decays: tuple[float, float]
    cure: float
    report: Report


def maximise(
    data: Censored, cure: bool = False, options: Options = None, between_ends: bool = True
) -> CensoredSolution:
    """The MLE for rows that pass `require_maximum`.

    Knots lie at the rows' ends or, if `between_ends`, anywhere.
    """
    budget = max_iter_of(options, SOLVER, _MOST_STEPS)
    began, data = time.perf_counter(), without_remote_ends(data).pooled()
    scale = unit_for(data.bounds[1] - data.bounds[0])
    scaled = data.mapped(lambda ends: ends / scale)
    search = _Search(scaled, cure, budget)
    point, found = search.settle(search.rough_point(), _AIM)
    if between_ends:
        point, found = search.settle(point, _AIM, between_ends=True)
    objective = point.objective - search.rows.point_weights.sum() * math.log(scale)
    seconds, steps = time.perf_counter() - began, search.climber.steps
    report = Report(
        SOLVER, found.residual <= TOLERANCE, found.residual, float(objective), None, steps, seconds
    )
    return _in_data_units(point.shape, scale, report)


class _Search:
    """The iterations of one fit: check optimality, move the ends, add knots, take Newton steps."""

    def __init__(self, data: Censored, cure: bool, budget: int) -> None:
        self.data, self.rows, self.cure = data, Rows.of(data), cure
        self.climber = Climber(self.rows, budget)
        self.sides = sides_of(data, self.rows, cure)

    def rough_point(self) -> Point:
        """A rough solution near the best local maximum. Large data start from a subsample's fit."""
        if len(self.data) <= _MOST_ROWS_AFRESH:
            first = first_shape(self.data, self.cure)
            shapes = [first, with_late_events(first)] if first.log_cure > -math.inf else [first]
            points = [self._roughly_settled(self.climber.at(shape)) for shape in shapes]
            return self._with_other_ends(max(points, key=lambda point: point.objective))
        coarse = _Search(thinned(self.data), self.cure, self.climber.budget // 2)
        point = self.climber.at(coarse.rough_point().shape)
        self.climber.steps += coarse.climber.steps
        if point.objective == -math.inf:
            point = self.climber.at(first_shape(self.data, self.cure))
        return self._roughly_settled(point)

    def _with_other_ends(self, point: Point) -> Point:
        """Local maxima differ in where the support ends. So start again from some other ends."""
        for side in self.sides:
            for end in side.other_ends(point.shape, len(self.data) <= _MOST_ROWS_THOROUGHLY):
                start = self.climber.at(side.ending_at(point.shape, end))
                if start.objective > -math.inf:
                    trial = self._roughly_settled(start, returns_to=point.shape)
                    point = trial if trial.objective > point.objective else point
        return point

    def _roughly_settled(self, point: Point, returns_to: Shape | None = None) -> Point:
        point = self.climber.climb(point, _FIRST_IMBALANCE)
        return self.settle(point, _ROUGH_AIM, returns_to=returns_to)[0]

    def settle(
        self, point: Point, aim: float, between_ends: bool = False, returns_to: Shape | None = None
    ) -> tuple[Point, Survey]:
        """Go on until the residual is within the aim, or nothing more is gained.

        A restart also stops if it comes back to the support of `returns_to`, already explored.
        """
        idle = 0
        while True:
            found = survey(self.rows, point.shape, self.cure, between_ends)
            is_back = returns_to is not None and returns_to.support == point.shape.support
            if is_back or idle >= _MOST_IDLE_ROUNDS or self.climber.steps >= self.climber.budget:
                return point, found
            moved = self._with_better_ends(point, found)
            if moved is point and found.residual <= aim:
                return point, found
            is_worthwhile = found.gains > max(found.gains.max() * _FAINTEST_GAIN, aim / 100)
            if is_worthwhile.any():
                moved = self.climber.at(moved.shape.with_knots(found.places[is_worthwhile]))
            tolerance = max(_FORCING * found.gains.sum(), aim / 100)
            moved = self.climber.climb(moved, tolerance)
            if between_ends:
                merged = self._first_gain(moved, moves.merged(moved.shape, self.data.ends))
                moved = moved if merged is moved else self.climber.climb(merged, tolerance)
            point, idle = moved, idle + 1 if is_level(moved, point) else 0

    def _with_better_ends(self, point: Point, found: Survey) -> Point:
        """The point with another support or cure fraction, if that raises the likelihood."""
        for side in self.sides:
            point = self._first_gain(point, side.better_shapes(point.shape, found.cells))
        if self.cure:
            return self._first_gain(point, moves.with_other_cure(point.shape, found.cure_demand))
        return point

    def _first_gain(self, point: Point, shapes: Iterable[Shape]) -> Point:
        trials = map(self.climber.at, shapes)
        return next((trial for trial in trials if trial.objective > point.objective), point)


def _in_data_units(shape: Shape, scale: float, report: Report) -> CensoredSolution:
    slopes, support = shape.slopes / scale, np.array(shape.support)
    below, above = np.where(np.isinf(support), [slopes[0], -slopes[-1]], np.inf).tolist()
    knots = np.concatenate([support[:1], shape.knots[1:-1], support[1:]])
    knots = knots[np.isfinite(knots)]
    heights = np.interp(knots, shape.knots, shape.heights) - math.log(scale)
    return CensoredSolution(
        knots * scale, heights, (below, above), math.exp(shape.log_cure), report
    )
