"""Shor's r-algorithm, as in Cule (2009): a slow, independent check of the descent.

It minimises σ(h) = mass(tent over h) - w·h by subgradient steps. After each step the space is
dilated along the difference of the last two subgradients. It triangulates by Qhull, and so shares
only the integrals with the descent.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray
from medde.solvers.tent.problem import TentAnswer, TentProblem

_DILATION = 3.0  # Shor found 2 to 4 best
_STEP_GROWTH, _STEPS_PER_GROWTH = 1.2, 3
_STEP_SHRINKAGE = 0.95  # applied if a line search's first step already passes the minimum
_LONGEST_MOVE = 1.0  # of a height near the top in one step, so that exp cannot overflow
_LONGEST_SEARCH = 200
_PATIENCE = 10  # one short step proves nothing: this many in a row must meet the criteria
# The tolerance for a change in σ, as a multiple of the tolerance for a change in the heights.
_OBJECTIVE_STRICTNESS = 1e-4
_ITERATIONS_PER_POINT, _LEAST_ITERATIONS = 60, 3000


class _State(NamedTuple):
    heights: FloatArray
    sigma: float
    mass: float
    subgradient: FloatArray


def r_algorithm(
    problem: TentProblem,
    heights: FloatArray,
    tol: float,
    *,
    max_iter: int | None = None,
    tick: Callable[[], object] = lambda: None,
) -> TentAnswer:
    """Iterate until the heights and σ stop changing and the mass is one, all to `tol`."""
    from scipy.linalg.blas import dger

    count = len(heights)
    state = best = _evaluate(problem, problem.pitch(heights).surface)
    space, step = np.eye(count, order="F"), 1.0
    stretched = state.subgradient  # the subgradient as seen in the stretched space
    residuals = [np.inf] * _PATIENCE
    for _ in range(max_iter or _LEAST_ITERATIONS + _ITERATIONS_PER_POINT * count):
        tick()
        previous = state
        state, step = _search(problem, state, space @ _unit(stretched), step)
        best = min(best, state, key=lambda state: state.sigma)
        residuals.append(_residual(previous, state))
        if max(residuals[-_PATIENCE:]) < tol:
            break
        following = state.subgradient @ space
        axis = _unit(following - stretched)
        space = dger(1 / _DILATION - 1, space @ axis, axis, a=space, overwrite_a=True)
        stretched = following + (1 / _DILATION - 1) * (axis @ following) * axis
    residual = max(residuals[_PATIENCE:][-_PATIENCE:])
    iterations = len(residuals) - _PATIENCE
    converged = residual < tol and iterations >= _PATIENCE
    return TentAnswer(problem.pitch(best.heights), converged, residual, iterations)


def _evaluate(problem: TentProblem, heights: FloatArray) -> _State:
    masses, supply = problem.integral(problem.ground.triangulate_by_qhull(heights), heights)
    mass = float(masses.sum())
    return _State(heights, mass - float(problem.weights @ heights), mass, supply - problem.weights)


def _search(
    problem: TentProblem, state: _State, direction: FloatArray, step: float
) -> tuple[_State, float]:
    """Step against the direction until σ stops falling, and adapt the step length."""
    if not direction.any():
        return state, step
    for taken in range(1, _LONGEST_SEARCH):
        room = _LONGEST_MOVE + (state.heights.max() - state.heights) / 2
        step = min(step, 1 / np.abs(direction / room).max())
        state = _evaluate(problem, state.heights - step * direction)
        if direction @ state.subgradient <= 0:
            break
        if taken % _STEPS_PER_GROWTH == 0:
            step *= _STEP_GROWTH
    return state, step * _STEP_SHRINKAGE if taken == 1 else step


def _residual(before: _State, after: _State) -> float:
    """The worst of the three stopping criteria."""
    moved = np.abs(after.heights - before.heights) / np.maximum(np.abs(before.heights), 1)
    gained = abs(after.sigma - before.sigma) / _OBJECTIVE_STRICTNESS
    return float(max(moved.max(), gained, abs(after.mass - 1)))


def _unit(vector: FloatArray) -> FloatArray:
    return vector / (np.linalg.norm(vector) or 1.0)
