"""Subgradient descent on the heights, preconditioned by the objective's kinks.

A step costs one triangulation and one rough linear solve. There is no line search: momentum
carries the heights on while the smoothing falls, and their running mean is the answer.
"""

import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.solvers.tent.metric import Kinks, Metric, find_kinks, smooth_curvature
from medde.solvers.tent.problem import Tent, TentAnswer, TentProblem

MOMENTUM = 0.5
_AVERAGING = 0.2  # the newest heights' share in the running mean
_FORGETTING = 0.7  # the weight of a triangulation's kinks, relative to the next one's
_LONGEST_MOVE = 0.5  # in scales: exp is far from its quadratic model beyond it
_DEPTH_PER_SCALE = 6.0  # poles deep in the tails have far to go, and little effect on the way
# A pole with under this share of the mean weight has further still: to about weight^(-1/2).
_WEIGHTLESS, _WEIGHTLESS_MOBILITY = 1e-4, 4.0
_DEEPEST_SINKING = 3.0  # in smoothings: a pole further under the tent would be slow to return
_OVERSHOOT = 0.1  # in smoothings: a larger fall of the score is more than the usual jitter
_HARDEST_BRAKE = 1 / 8
_BRAKE_RELEASE = 1.15
# One pass down to this smoothing usually reaches this tolerance, with so many steps of the
# descent and of each linear solve. Beyond the plane a pole has more neighbours, and needs fewer.
_USUAL_SMOOTHING, _USUAL_TOL = 1e-3, 1e-4
_PLANAR_STEPS, _SPATIAL_STEPS = (75, 20), (50, 12)
_MOST_SOLVE_STEPS = 60  # more were not seen to help
_LEAST_EFFORT = 0.4  # a shorter pass would end before the running mean forgets the start
_COLD_PASS, _WARM_PASS = (0.1, 1.0), (0.02, 0.6)  # the first smoothing, and the relative length
_REPEAT_SMOOTHING = 0.03
_FIRST_STEP = 0.25
_MOST_PASSES = 6
# Where many points are coplanar, as on a circle, the jitter never dies down, though its mean
# does. A late pass that gains under 1/4 of the tolerance, and loses under all of it, is enough.
_PASSES_BEFORE_STAGNATION, _STAGNATION = 2, 4.0
_DRIFT = 1.5  # what a pass has yet to gain, relative to what its last quarter gained


@dataclass(frozen=True)
class Schedule:
    """One pass of the descent.

    Attributes
    ----------
    smoothings
        For each step, how near a kink must be to count in full.
    step
        The step length.
    memory
        How many steps' kinks make up the metric.
    solve_steps
        Of conjugate gradients. A few give as good a descent as a factorisation does.
    """

    smoothings: FloatArray
    step: float
    memory: int
    solve_steps: int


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
    best = problem.pitch(heights)
    iterations, residual = 0, np.inf
    for number, schedule in enumerate(_schedules(problem.points.shape[1], tol, warm, max_iter)):
        states = run_pass(problem, heights, schedule, tick)
        means, scores = zip(*((mean, tent.score) for mean, tent in states), strict=True)
        heights, iterations = means[-1], iterations + len(scores)
        tent = problem.pitch(heights)
        drift = tent.score - problem.pitch(means[-len(means) // 4]).score
        unrest, gain = _unrest(scores), tent.score - best.score
        if number >= _PASSES_BEFORE_STAGNATION:
            unrest = min(unrest, max(_STAGNATION * gain, -gain))
        # Weightless poles sink so slowly that only a whole pass shows their progress.
        residual = max(unrest, _DRIFT * drift, gain if _weightless(problem).any() else 0.0)
        best = max(best, tent, key=lambda tent: tent.score)
        if residual < tol:
            break
    return TentAnswer(best, residual < tol, residual, iterations)


def _unrest(scores: Sequence[float]) -> float:
    """Half the range of the last quarter of a pass's scores. A handful show nothing."""
    return float(np.ptp(scores[-len(scores) // 4 :])) / 2 if len(scores) > 8 else np.inf


def _schedules(dim: int, tol: float, warm: bool, max_iter: int | None) -> Iterator[Schedule]:
    """Passes that end less smoothed each time, within `max_iter` steps in all."""
    usual_steps, usual_solve_steps = _PLANAR_STEPS if dim == 2 else _SPATIAL_STEPS
    effort = max((_USUAL_TOL / tol) ** 0.5, _LEAST_EFFORT)
    last, left = _USUAL_SMOOTHING / effort**2, max_iter or sys.maxsize
    for k in range(_MOST_PASSES):
        first, length = (_REPEAT_SMOOTHING, k + 1) if k else _WARM_PASS if warm else _COLD_PASS
        steps = min(round(usual_steps * effort * length), left)
        solve_steps = min(round(usual_solve_steps * effort * (k + 1)), _MOST_SOLVE_STEPS)
        smoothings = np.geomspace(first, last / 2**k, steps)
        yield Schedule(smoothings, _FIRST_STEP / (k + 1), 6 if k else 3, solve_steps)
        left -= steps
        if not left:
            return


def run_pass(
    problem: TentProblem, heights: FloatArray, schedule: Schedule, tick: Callable[[], object]
) -> Iterator[tuple[FloatArray, Tent]]:
    """The running mean of the heights, and the tent, at each step of one pass."""
    weights = problem.weights[: problem.candidates]
    mobility = np.where(_weightless(problem), _WEIGHTLESS_MOBILITY, 1.0)
    history: deque[Kinks] = deque(maxlen=schedule.memory)
    shares = [_FORGETTING**age for age in range(schedule.memory)]
    velocity, mean, brake, score = np.zeros_like(heights), heights, 1.0, -np.inf
    for smoothing in schedule.smoothings:
        tent = problem.pitch(heights)
        if tent.score < score - _OVERSHOOT * smoothing:
            velocity, brake = np.zeros_like(heights), max(brake / 2, _HARDEST_BRAKE)
        else:
            brake = min(brake * _BRAKE_RELEASE, 1.0)
        score = tent.score
        scales = depth_scales(tent.surface + problem.lift, mobility)
        heights = np.maximum(tent.heights, tent.surface - _DEEPEST_SINKING * smoothing * scales)
        history.appendleft(find_kinks(tent, heights, weights, scales, smoothing))
        metric = Metric.of(smooth_curvature(tent, weights, scales), history, shares[: len(history)])
        direction = metric.solve(tent.demand - tent.supply, schedule.solve_steps)
        velocity = MOMENTUM * velocity + limited_step(direction, brake * schedule.step, scales)
        mean = mean + _AVERAGING * (heights - mean)
        heights = heights + velocity
        tick()
        yield mean, tent


def _weightless(problem: TentProblem) -> BoolArray:
    return problem.weights[: problem.candidates] < _WEIGHTLESS / len(problem.weights)


def depth_scales(surface: FloatArray, mobility: FloatArray | float = 1.0) -> FloatArray:
    """The unit in which each pole moves."""
    return 1 + mobility * (surface.max() - surface) / _DEPTH_PER_SCALE


def limited_step(direction: FloatArray, step: float, scales: FloatArray) -> FloatArray:
    """The step along the direction, shortened if it would move any pole too far."""
    reach = step * np.abs(direction / scales).max()
    return direction * (step * _LONGEST_MOVE / max(reach, _LONGEST_MOVE))
