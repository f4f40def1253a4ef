"""Subgradient descent on the heights, preconditioned by the objective's kinks.

A step costs one triangulation and one rough linear solve. There is no line search: within a
pass, the smoothing of the kinks and the step length fall on a schedule.

The constants come from a search over samples in two to five dimensions, with light and heavy
tails, ties, outliers and uneven weights. `benchmarks/tent_accuracy.py` tests them on other data.
"""

import sys
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.compilation import as_repetition
from medde.solvers.tent.metric import Metric
from medde.solvers.tent.problem import Tent, TentAnswer, TentProblem

# One pass with these step counts usually reaches this tolerance. The counts grow as tol^(-1/2).
_USUAL_TOL, _USUAL_STEPS, _USUAL_SOLVE_STEPS = 1e-4, 50, 12
_LEAST_EFFORT = 0.4  # in a shorter pass the smoothing would fall faster than the heights settle
_MOST_SOLVE_STEPS = 60  # more do not improve the direction
_COLD_SMOOTHING = 0.2  # about the error of the usual start, in log density
# For a start from an earlier fit. With less smoothing, its flat parts would fail to bend.
_WARM_SMOOTHING, _WARM_LENGTH = 0.1, 0.9
_REPEAT_SMOOTHING = 0.03  # a later pass starts close to the optimum
_LAST_SMOOTHING = 0.35  # times `tol`: the scores' oscillation must end well inside `tol`
# For how many steps a kink is remembered. Where many points are coplanar, as on a circle, the
# heights oscillate unless the memory is long, so it grows with each pass.
_MEMORY, _MEMORY_PER_PASS = 4, 8
_MOST_PASSES = 6  # 21 times the usual steps in all: what has not settled by then is flagged
# After a pass, the score is rarely further from optimal than this many times the range of the
# scores in the last quarter of the pass.
_SAFETY = 3.5
# A pass stalls if `max_iter` leaves it under this share of its steps. That would look converged.
_SHORTEST_SHARE = 0.7

# Once the smoothing is down to `_PRUNING_SMOOTHING` times its final value, flat knots are dropped
# for the rest of the pass. Any sooner, true knots would be lost too. A knot is flat if it is under
# `_PRUNING_MARGIN` times the smoothing above the tent of the others.
_PRUNING_SMOOTHING, _PRUNING_MARGIN = 20.0, 0.6
_FEWEST_TO_PRUNE, _MOST_KEPT = 200, 0.7  # otherwise pruning costs as much time as it saves
# A first pass with a residual under this times `tol` has found the knots. The second pass then
# drops flat knots from its start.
_NEARLY_SETTLED = 2.0

# The step length is `_STEP` at `_COLD_SMOOTHING`, and falls as this power of the smoothing.
_STEP, _STEP_POWER = 0.85, 0.2
_MOMENTUM = 0.3  # heavy tails need some, and more makes light tails oscillate
# A step was too short if over this share of the directional derivative remains after it. Steps
# then grow, up to a limit. Otherwise they shrink back to the scheduled length.
_SLOPE_LEFT, _GROWTH, _SHRINKAGE, _LONGEST_STEP = 0.1, 1.3, 0.7, 1.5
_LONGEST_MOVE = 0.4  # in units of `depth_scales`: beyond it, exp is far from its quadratic model
_INTEGRAL_ERROR = 1e-3  # times the smoothing: too small to change a step

# Heights far below the peak must move far and hardly affect the score, so they take larger steps.
_DEPTH_PER_SCALE = 6.0
# A point with under this share of the mean weight takes larger steps still. Its log density must
# fall to about weight^(-1/2) below the peak.
WEIGHTLESS, _WEIGHTLESS_MOBILITY = 1e-4, 4.0


class _Schedule(NamedTuple):
    """One pass.

    Attributes
    ----------
    smoothings
        For each step, how near a kink must be to count in full.
    memory
        For how many steps the metric remembers a kink.
    solve_steps
        The number of conjugate-gradient steps. A few do as well as a factorisation.
    pruning
        The step from which flat knots are left out.
    is_rushed
        Whether `max_iter` leaves too few steps to judge convergence from the scores.
    """

    smoothings: FloatArray
    memory: int
    solve_steps: int
    pruning: int
    is_rushed: bool


def descend(
    problem: TentProblem,
    heights: FloatArray,
    tol: float,
    *,
    warm: bool = False,
    max_iter: int | None = None,
    tick: Callable[[], object] = lambda: None,
) -> TentAnswer:
    """Run passes, each slower than the last, until the score has settled to `tol`.

    The answer never scores below the start. `tick` is called after every step.
    """
    start, best = heights, None
    iterations, residual = 0, np.inf
    with as_repetition(0, _USUAL_STEPS):
        for number, schedule in enumerate(_schedules(tol, warm, max_iter)):
            is_polish = number == 1 and residual < _NEARLY_SETTLED * tol
            heights, scores = _run_pass(
                problem, heights, schedule._replace(pruning=0) if is_polish else schedule, tick
            )
            tent = problem.pitch(heights)
            if not number:
                best_score = scores[0]
            iterations, gain = iterations + len(schedule.smoothings), tent.score - best_score
            if not schedule.is_rushed:
                residual = _shortfall(scores, gain if number else np.inf)
            if _weightless(problem).any():  # their heights fall too slowly to show within a pass
                residual = max(residual, gain)
            if gain > 0:
                best, best_score = tent, tent.score
            if residual < tol:
                break
        return TentAnswer(best or problem.pitch(start), residual < tol, residual, iterations)


def _shortfall(scores: list[float], gain: float) -> float:
    """Estimate the score still to be gained, from a pass's scores and its gain over earlier passes.

    Under heavy tails the scores keep jumping, so only agreement between passes shows convergence.
    """
    return min(_SAFETY * float(np.ptp(scores[-len(scores) // 4 :])), max(_SAFETY * gain, -gain))


def _schedules(tol: float, warm: bool, max_iter: int | None) -> Iterator[_Schedule]:
    """Passes that are longer and end less smoothed each time, within `max_iter` steps in all."""
    effort = max((_USUAL_TOL / tol) ** 0.5, _LEAST_EFFORT)
    last, left = _LAST_SMOOTHING * _USUAL_TOL / effort**2, max_iter or sys.maxsize
    for k in range(_MOST_PASSES):
        first, length = (_REPEAT_SMOOTHING if k else _COLD_SMOOTHING), k + 1.0
        if warm and not k:
            first, length = _WARM_SMOOTHING, _WARM_LENGTH
        planned = round(_USUAL_STEPS * effort * length)
        steps, memory = min(planned, left), _MEMORY + k * _MEMORY_PER_PASS
        solve_steps = min(round(_USUAL_SOLVE_STEPS * max(effort, 1) * (k + 1)), _MOST_SOLVE_STEPS)
        smoothings = np.geomspace(first, last / 2**k, steps)
        pruning = int((smoothings > _PRUNING_SMOOTHING * last / 2**k).sum())
        yield _Schedule(smoothings, memory, solve_steps, pruning, steps < _SHORTEST_SHARE * planned)
        left -= steps
        if not left:
            return


def _run_pass(
    problem: TentProblem, heights: FloatArray, schedule: _Schedule, tick: Callable[[], object]
) -> tuple[FloatArray, list[float]]:
    """The best heights of the pass's second half, and all its scores, including the start's.

    Only heights are kept, since each tent of a large problem takes hundreds of megabytes.
    """
    smoothings, every_candidate = schedule.smoothings, problem.ground.points
    tent, metric = problem.pitch(heights), Metric(problem, schedule.memory)
    velocity, boost = np.zeros(problem.candidates), 1.0
    best_score, scores = tent.score, [tent.score]
    for number, smoothing in enumerate(smoothings):
        if number == schedule.pruning and len(knots := _sharp_knots(problem, tent, smoothings)):
            problem, velocity = problem.restricted(knots)[0], velocity[knots]
            tent, metric = problem.pitch(tent.heights[knots]), Metric(problem, schedule.memory)
            best_score = -np.inf
        scales = depth_scales(tent.surface + problem.lift, _mobility(problem))
        metric.add(tent, scales, smoothing)
        gradient = tent.demand - tent.supply
        direction = metric.solve(gradient, schedule.solve_steps)
        step = _STEP * (smoothing / _COLD_SMOOTHING) ** _STEP_POWER
        boost = min(max(boost, 1.0), _LONGEST_STEP / step)
        velocity = _MOMENTUM * velocity + limited_step(direction, boost * step, scales)
        tent = problem.pitch(tent.heights + velocity, _INTEGRAL_ERROR * smoothing)
        was_short = (tent.demand - tent.supply - _SLOPE_LEFT * gradient) @ direction > 0
        boost *= _GROWTH if was_short else _SHRINKAGE
        if tent.score > best_score or 2 * number <= len(smoothings):
            heights, best_score = tent.heights, tent.score
        scores.append(tent.score)
        tick()
    if len(heights) < len(every_candidate):  # the dropped knots return, just under the tent
        pruned, heights = heights, problem.pitch(heights).at(every_candidate) - smoothings[-1]
        heights[knots] = pruned
    return heights, scores


def _sharp_knots(problem: TentProblem, tent: Tent, smoothings: FloatArray) -> IntArray:
    """The knots that are not flat, or none if dropping the others would save no time."""
    if problem.candidates < _FEWEST_TO_PRUNE:
        return np.empty(0, np.int64)
    smoothing = smoothings[smoothings <= _PRUNING_SMOOTHING * smoothings[-1]][0]
    margins = _PRUNING_MARGIN * smoothing * depth_scales(tent.surface + problem.lift)
    mesh = problem.ground.simplify(tent.mesh, tent.heights, margins)
    knots = np.union1d(mesh.vertices(), problem.ground.corners)
    return knots if len(knots) < _MOST_KEPT * problem.candidates else knots[:0]


def _mobility(problem: TentProblem) -> FloatArray:
    return np.where(_weightless(problem), _WEIGHTLESS_MOBILITY, 1.0)


def _weightless(problem: TentProblem) -> BoolArray:
    return problem.weights[: problem.candidates] < WEIGHTLESS / len(problem.weights)


def depth_scales(surface: FloatArray, mobility: FloatArray | float = 1.0) -> FloatArray:
    """The unit in which each height moves: one at the peak, and more below it."""
    return 1 + mobility * (surface.max() - surface) / _DEPTH_PER_SCALE


def limited_step(direction: FloatArray, step: float, scales: FloatArray) -> FloatArray:
    """The step along the direction, shortened if it would move any height too far."""
    reach = step * np.abs(direction / scales).max()
    return direction * (step * _LONGEST_MOVE / max(reach, _LONGEST_MOVE))
