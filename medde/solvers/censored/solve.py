"""The log-concave MLE for censored rows, by an active set of knots with Newton's method."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from medde.arguments import Options, as_count, with_defaults
from medde.arrays import FloatArray
from medde.model.problem import unit_for
from medde.sample.censored.rows import Censored
from medde.solvers.censored import moves
from medde.solvers.censored.likelihood import Point, Rows
from medde.solvers.censored.newton import Climber, is_level
from medde.solvers.censored.shape import Shape
from medde.solvers.censored.stationarity import Survey, survey
from medde.solvers.exact.optimality import TOLERANCE
from medde.solvers.report import Report

SOLVER = "active-set"
_MOST_STEPS = 3000
_AIM = TOLERANCE / 100  # so that the mean log-likelihood is right to about 1e-8
_FORCING = 0.1  # of the last residual: the imbalance at which it is time to look for knots again
_MOST_IDLE_ROUNDS = 4


@dataclass(frozen=True, eq=False)
class CensoredSolution:
    """A checked answer in the data's units.

    Attributes
    ----------
    knots, log_heights
        The log density, including the factor 1 - `cure`, at its finite corners.
    decays
        The rates at which it falls below and above them: inf where the support ends.
    """

    knots: FloatArray
    log_heights: FloatArray
    decays: tuple[float, float]
    cure: float
    report: Report


def maximise(
    data: Censored, cure: bool = False, options: Options = None, between_ends: bool = True
) -> CensoredSolution:
    """The fit to rows that determine one. Unless `between_ends`, knots lie at the rows' ends."""
    budget = as_count(with_defaults(options, SOLVER, max_iter=_MOST_STEPS)["max_iter"], "max_iter")
    began, scale = time.perf_counter(), unit_for(data.bounds[1] - data.bounds[0])
    scaled = data.pooled().mapped(lambda ends: ends / scale)
    search = _Search(scaled, cure, budget)
    point, found = search.settle(search.climber.at(_first_shape(scaled, cure)), False)
    if between_ends:
        point, found = search.settle(point, True)
    objective = point.objective - search.rows.point_weights.sum() * math.log(scale)
    seconds, steps = time.perf_counter() - began, search.climber.steps
    report = Report(
        SOLVER, found.residual <= TOLERANCE, found.residual, float(objective), None, steps, seconds
    )
    return _in_data_units(point.shape, scaled.ends, scale, report)


class _Search:
    """The rounds of one fit: check, move the ends, add knots, and climb."""

    def __init__(self, data: Censored, cure: bool, budget: int) -> None:
        self.rows, self.cure = Rows.of(data), cure
        self.climber = Climber(self.rows, budget)
        events = data[data.upper < np.inf] if cure else data
        self.upper_range = _range_of_end(events, data.ends)
        self.lower_range = _range_of_end(data.mapped(np.negative), -data.ends[::-1])

    def settle(self, point: Point, between_ends: bool) -> tuple[Point, Survey]:
        """Go on until the check passes with room to spare, or nothing more is gained."""
        idle, tolerance = 0, 1e-2
        if not between_ends:
            point = self.climber.climb(point, tolerance)
        while True:
            found = survey(self.rows, point.shape, self.cure, between_ends)
            is_spent = idle >= _MOST_IDLE_ROUNDS or self.climber.steps >= self.climber.budget
            moved = point if is_spent else self._with_better_ends(point, found)
            if moved is point and (found.residual <= _AIM or is_spent):
                return point, found
            if moved is point:
                is_worthwhile = found.gains > max(found.gains.max() * 1e-3, _AIM / 100)
                moved = self.climber.at(point.shape.with_knots(found.places[is_worthwhile]))
                tolerance = max(_FORCING * found.gains.sum(), _AIM / 100)
            moved = self.climber.climb(moved, tolerance)
            if between_ends:
                merged = self._first_gain(moved, moves.merged(moved.shape, self.rows.ends))
                moved = moved if merged is moved else self.climber.climb(merged, tolerance)
            point, idle = moved, idle + 1 if is_level(moved, point) else 0

    def _with_better_ends(self, point: Point, found: Survey) -> Point:
        """The point with another support or cure fraction, if one gains."""
        for is_upper, (least, most) in (True, self.upper_range), (False, self.lower_range):
            cells = found.cells if is_upper else found.cells.mirrored()
            shape = point.shape if is_upper else point.shape.mirrored()
            for trials in (
                moves.shortened(shape, cells, least),
                moves.lengthened(shape, cells, most),
            ):
                better = self._first_gain(
                    point, trials if is_upper else map(Shape.mirrored, trials)
                )
                if better is not point:
                    point = better
                    break
        if self.cure:
            return self._first_gain(point, moves.with_other_cure(point.shape, found.cure_demand))
        return point

    def _first_gain(self, point: Point, shapes: Iterable[Shape]) -> Point:
        trials = map(self.climber.at, shapes)
        return next((trial for trial in trials if trial.objective > point.objective), point)


def _range_of_end(rows: Censored, ends: FloatArray) -> tuple[float, float]:
    """The least upper end of a support that every row meets, and the largest that any reaches."""
    last = rows.lower.max()
    if ((rows.lower == last) & ~rows.is_exact).any():
        last = np.append(ends, np.inf)[ends.searchsorted(last, "right")]
    return float(last), float(rows.upper.max())


def _first_shape(data: Censored, cure: bool) -> Shape:
    """A Laplace density on all that the rows cover. Its tails make no row too unlikely."""
    events = data[data.upper < np.inf] if cure else data
    start, end, ends = float(data.lower.min()), float(events.upper.max()), data.ends
    low = start if start > -math.inf else -moves.far_knot(-ends[::-1])
    high = end if end < math.inf else moves.far_knot(ends)
    median = events.quantiles([0.5])[0]
    inner = ends[(low < ends) & (ends < high)]
    centre = inner[np.argmin(np.abs(inner - median))] if len(inner) else median
    distances = np.abs(np.clip([events.lower, events.upper], *data.bounds) - centre).mean(axis=0)
    spread = max(float(events.probabilities @ distances), (high - low) * 1e-12)
    knots = np.unique([low, centre, high]) if len(inner) else np.array([low, high])
    never = float(data.probabilities @ (data.upper == np.inf)) / 2 if cure else 0.0
    heights = -np.abs(knots - centre) / spread - math.log(2 * spread)
    return Shape(knots, heights, start, end, math.log(never) if never else -math.inf)


def _in_data_units(
    shape: Shape, ends: FloatArray, scale: float, report: Report
) -> CensoredSolution:
    slopes, support = shape.slopes / scale, np.array([shape.start, shape.end])
    below, above = np.where(np.isinf(support), [slopes[0], -slopes[-1]], np.inf).tolist()
    knots = np.concatenate([support[:1], shape.knots[1:-1], support[1:]])
    knots = knots[np.isfinite(knots)]
    heights = np.interp(knots, shape.knots, shape.heights) - math.log(scale)
    return CensoredSolution(
        knots * scale, heights, (below, above), math.exp(shape.log_cure), report
    )
