"""Choose the candidates: the points that may be knots.

Points of negligible weight are excluded, since they would keep the tent high where it must fall.
In a large planar sample few points are knots, so the candidates are a random selection. After each
round of descent the flat knots are dropped and new candidates are drawn, until that gains nothing.
"""

from collections.abc import Callable

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.solvers.tent.flat_knots import drop_flat_knots
from medde.solvers.tent.problem import TentAnswer, TentProblem

# In the plane, drawing candidates saves time above `_LARGE_SAMPLE` points. Two rounds with
# `_USUAL_CANDIDATES` then reach the usual tolerance. In more dimensions most points are knots, so
# drawing never saves time.
_LARGE_SAMPLE, _USUAL_CANDIDATES = 30_000, 10_000
# Knots thin out towards the tails more slowly than the data do. Drawing a point with odds
# density^(-0.75) matches that.
_TAIL_PREFERENCE = 0.75
_FIRST_SHARE = 0.25  # of the candidates, for the first round, which needs only the rough shape
# The total weight of the excluded points, as a multiple of `tol`. The multiple must be far below
# one, since the log density falls by hundreds at such points.
_NEGLIGIBLE = 1e-3
_MOST_ROUNDS = 8

# The arguments are a problem, its candidates' heights, whether those are a warm start, and `tol`.
Descent = Callable[[TentProblem, FloatArray, bool, float], TentAnswer]


def descend_on_candidates(
    problem: TentProblem,
    heights: FloatArray,
    warm: bool,
    descent: Descent,
    count: int | None,
    tol: float,
) -> tuple[TentProblem, IntArray, TentAnswer]:
    """Descend with up to `count` candidates beside the knots, until little is left to gain.

    Returns the last round's problem, the indices of its points in `problem`, and its answer.
    """
    is_large = problem.points.shape[1] == 2 and len(heights) > _LARGE_SAMPLE
    count = count or (_USUAL_CANDIDATES if is_large else len(heights))
    eligible = _weighty(problem.weights, _NEGLIGIBLE * tol)
    if len(eligible) == len(heights) <= count:
        return problem, eligible, descent(problem, heights, warm, tol)
    rng = np.random.default_rng(0)  # the same data must give the same fit
    knots = problem.ground.corners
    size = count if len(eligible) <= count else int(np.ceil(_FIRST_SHARE * count))
    score, iterations, tried = -np.inf, 0, 0
    for number in range(1, _MOST_ROUNDS + 1):
        drawn = _draw(eligible, problem.weights, heights, size, rng)
        restricted, order = problem.restricted(np.union1d(knots, drawn))
        start = heights[order[: restricted.candidates]]
        answer = descent(restricted, start, warm, tol * count / size)
        iterations += answer.iterations
        if len(drawn) == len(eligible):
            left = 0.0
        else:  # the shortfall is about inversely proportional to the number of points tried
            left = max(answer.tent.score - score, 0.0) * tried / size if tried else np.inf
        residual = answer.residual + left
        # If the descent itself fell short, further rounds cannot make up for that.
        if (residual if answer.converged else left) < tol or number == _MOST_ROUNDS:
            break
        score, warm, tried, size = answer.tent.score, True, tried + size, count
        tent = drop_flat_knots(restricted, answer, tol).tent
        knots = order[np.union1d(tent.mesh.vertices(), restricted.ground.corners)]
        heights = tent.at(problem.points)
    return restricted, order, TentAnswer(answer.tent, residual < tol, residual, iterations)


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
