"""Which points may be knots.

Points of negligible weight may not, since they would only prop the tent up where it must fall.
In a large sample only a random selection may, which is drawn again until that is in vain.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.geometry.hull import Ground
from medde.solvers.tent.problem import TentAnswer, TentProblem

# Knots thin out towards the tails more slowly than the data do. Drawing a point with odds
# density^(-0.75) matches that.
_TAIL_PREFERENCE = 0.75
_NEGLIGIBLE = 0.1  # times the tolerance: the total weight that may be barred from the knots
_MOST_ROUNDS = 8

# From a problem, its candidates' heights, and whether those come from an earlier answer.
Descent = Callable[[TentProblem, FloatArray, bool], TentAnswer]


def descend_on_candidates(
    problem: TentProblem, heights: FloatArray, warm: bool, descent: Descent, count: int, tol: float
) -> tuple[TentProblem, IntArray, TentAnswer]:
    """Descend with up to `count` candidates beside the knots, until a round gains under `tol`.

    Returns the last round's problem, the places of its points in `problem`, and its answer.
    """
    eligible = _weighty(problem.weights, _NEGLIGIBLE * tol)
    if len(heights) <= count and len(eligible) == len(heights):
        return problem, eligible, descent(problem, heights, warm)
    rng = np.random.default_rng(0)  # the same data must give the same fit
    knots = Ground(problem.points).corners
    score, iterations = -np.inf, 0
    for _ in range(_MOST_ROUNDS):
        drawn = _draw(eligible, problem.weights, heights, count, rng)
        restricted, order = _restrict(problem, np.union1d(knots, drawn))
        answer = descent(restricted, heights[order[: restricted.candidates]], warm)
        tent, iterations = answer.tent, iterations + answer.iterations
        gain = tent.score - score if len(drawn) < len(eligible) else 0.0
        residual, score, warm = max(answer.residual, gain), tent.score, True
        if gain < tol:
            break
        knots = order[np.union1d(tent.mesh.simplices, restricted.ground.corners)]
        heights = tent.at(problem.points)
    return restricted, order, TentAnswer(tent, residual < tol, residual, iterations)


def _weighty(weights: FloatArray, negligible: float) -> IntArray:
    """All but the lightest points, whose weights are far below average and negligible in sum."""
    light = np.flatnonzero(weights < 0.01 / len(weights))
    light = light[np.argsort(weights[light])]
    return np.delete(np.arange(len(weights)), light[np.cumsum(weights[light]) < negligible])


def _draw(
    among: IntArray, weights: FloatArray, heights: FloatArray, count: int, rng: np.random.Generator
) -> IntArray:
    """A weighted draw without replacement, by the largest perturbed log odds."""
    if len(among) <= count:
        return among
    log_odds = np.log(weights[among]) - _TAIL_PREFERENCE * heights[among]
    return among[np.argpartition(log_odds + rng.gumbel(size=len(among)), -count)[-count:]]


def _restrict(problem: TentProblem, candidates: IntArray) -> tuple[TentProblem, IntArray]:
    order = np.concatenate([candidates, np.delete(np.arange(len(problem.points)), candidates)])
    points, weights = problem.points[order], problem.weights[order]
    return replace(problem, points=points, weights=weights, candidates=len(candidates)), order
