"""The log-concave MLE on the whole numbers, or with a known mode, or both.

On the whole numbers every integral of the ordinary problem is a sum.

A known mode adds two constraints: no rise just after it, and no fall just before it. The
unconstrained fit violates at most one of them. The problem is convex, so the violated one is active
at the optimum. The fit is then flat from the mode to the next point on that side (Doss and Wellner
2019).
"""

from __future__ import annotations

import itertools
import math
import time
from typing import NamedTuple

import numpy as np

from medde.arguments import Options, max_iter_of
from medde.arrays import FloatArray, IntArray
from medde.model.problem import unit_for
from medde.model.segments import log_exprel
from medde.solvers.exact import active_set
from medde.solvers.exact.derivatives import concave_derivatives
from medde.solvers.exact.optimality import TOLERANCE, data_shares, highest_gain
from medde.solvers.exact.range_sums import SortedData, with_range_sums
from medde.solvers.exact.solve import ExactSolution
from medde.solvers.report import Report

_ROUNDING = 1e-14  # in probability


class _Problem(NamedTuple):
    """`spacing` is 1 on the whole numbers. The fit is constant from point `flat` to the next."""

    data: SortedData
    spacing: float | None
    flat: int | None


def on_whole_numbers(points: FloatArray, weights: FloatArray, options: Options) -> ExactSolution:
    """The log-concave probability mass function for sorted, distinct whole numbers."""
    if len(points) == 1:
        _budget(options)  # to refuse invalid options
        return ExactSolution(
            points, np.zeros(1), Report("active-set", True, 0.0, -1.0, None, 0, 0.0)
        )
    began, problem = time.perf_counter(), _Problem(with_range_sums(points, weights), 1.0, None)
    uniform = np.full(2, -math.log(points[-1] - points[0] + 1))
    return _solve(problem, np.array([0, len(points) - 1]), uniform, 1.0, _budget(options), began)


def with_mode(
    points: FloatArray,
    weights: FloatArray,
    free: ExactSolution,
    mode: float,
    discrete: bool = False,
    options: Options = None,
) -> ExactSolution:
    """The fit with this mode, started from `free`, the unconstrained fit to the same points."""
    began, peak = time.perf_counter(), free.knots[free.log_heights.argmax()]
    if peak == mode:
        return free
    place = int(points.searchsorted(mode))
    if place == len(points) or points[place] != mode:
        points, weights = np.insert(points, place, mode), np.insert(weights, place, 0.0)
    flat = place if mode < peak else place - 1
    # Start from the free fit, capped at its height at the mode: concave, and flat as needed.
    knots = np.union1d(points.searchsorted(free.knots), [place])
    heights = np.interp(points[knots], free.knots, free.log_heights)
    heights = np.minimum(heights, heights[knots == place])
    scale = 1.0 if discrete else unit_for(points[-1] - points[0])
    problem = _Problem(with_range_sums(points / scale, weights), 1.0 if discrete else None, flat)
    return _solve(problem, knots, heights + math.log(scale), scale, _budget(options), began)


def _budget(options: Options) -> int:
    return max_iter_of(options, "active-set", active_set.MOST_STEPS)


def _solve(
    problem: _Problem, knots: IntArray, heights: FloatArray, scale: float, budget: int, began: float
) -> ExactSolution:
    """Add knots until none would raise the likelihood, and check the answer."""
    data, steps, settled = problem.data, 0, knots[:0]
    while True:
        knots, heights, taken = active_set.newton_on_knots(
            knots.copy(),
            data.points[knots],
            heights.copy(),
            data_shares(data, knots),
            0.0,
            None,
            active_set.IMBALANCE,
            budget - steps,
            *problem[1:],
        )
        steps += taken
        new, residual = _check(problem, knots, heights)
        if not new or steps >= budget or np.array_equal(knots, settled):
            break
        settled, knots = knots, np.union1d(knots, new)
        heights = np.interp(data.points[knots], data.points[settled], heights)
    heights = heights - math.log(scale)
    objective, seconds = float(data_shares(data, knots) @ heights) - 1, time.perf_counter() - began
    report = Report("active-set", residual <= TOLERANCE, residual, objective, None, steps, seconds)
    return ExactSolution(data.points[knots] * scale, heights, report)


def _check(problem: _Problem, knots: IntArray, heights: FloatArray) -> tuple[list[int], float]:
    """The best new knot in each segment that has one, and the optimality residual."""
    data, spacing, flat = problem
    x, shares = data.points[knots], data_shares(data, knots)
    gradient, _ = concave_derivatives(x, heights, shares, 0.0, spacing)
    level = -1 if flat is None else int(knots.searchsorted(flat, "right")) - 1
    chords = heights[:-2] + (heights[2:] - heights[:-2]) * (x[1:-1] - x[:-2]) / (x[2:] - x[:-2])
    new, residual = [], float(shares[1:-1] @ np.maximum(chords - heights[1:-1], 0))
    for j, (first, last) in enumerate(itertools.pairwise(knots.tolist())):
        a, b = float(heights[j]), float(heights[j + 1])
        if flat is not None and j == level:
            best, gain = _highest_level_gain(data, first, last, flat, math.exp(a), gradient[j])
            gradient[j : j + 2] = gradient[j] + gradient[j + 1], a - b  # they move only together
        else:
            best, gain = highest_gain(data, first, last, a, b, 0.0, 1.0, spacing)
        occupied = (x[j + 1] - x[j]) * math.exp(log_exprel(-abs(a - b)))
        residual += gain / max(occupied, spacing or 0.0)
        new += [best] * (best >= 0)
    residual += float(np.abs(gradient).sum())
    return new, float(residual) if residual >= 0 else math.inf


def _highest_level_gain(
    data: SortedData, first: int, last: int, flat: int, density: float, surplus: float
) -> tuple[int, float]:
    """`highest_gain` for the flat segment, whose first knot has the gradient `surplus`.

    A new knot there lowers the end of the segment on its own side of the mode.
    """
    x, weights = data.points[first : last + 1], data.weights[first + 1 : last]
    before, after, width = x[1:-1] - x[0], x[-1] - x[1:-1], x[-1] - x[0]
    behind = np.cumsum(weights * before)
    ahead = np.cumsum((weights * after)[::-1])[::-1] - weights * after
    gains = (after * behind + before * ahead) / width - density * before * after / 2
    gains += surplus * np.where(np.arange(first + 1, last) <= flat, -before, after)
    if not len(gains) or gains.max() <= _ROUNDING * width:
        return -1, 0.0
    return first + 1 + int(gains.argmax()), float(gains.max())
