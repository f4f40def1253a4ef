"""Newton's method for censored rows on fixed knots. A knot is dropped when its bend vanishes.

The likelihood is not concave, and is often flat in some direction. So each eigenvalue of the
Hessian is replaced by its absolute value, and the step is damped until the objective rises
(Levenberg and Marquardt).
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.solvers.censored.likelihood import Point, Rows, evaluate
from medde.solvers.censored.shape import Shape
from medde.solvers.exact.active_set import first_to_straighten

_LEAST_DAMPING, _MOST_DAMPING = 1e-9, 1e6  # relative to the information of exact data
_DAMPING_FACTOR = 8.0
_FREE_RISE = 3.0  # how far a step may move log f at the peak. Lower down it may move further
_ROUNDING = 4e-15
_MOST_STEPS_AT_ONCE = 25


@dataclass
class Climber:
    """Takes Newton steps, and keeps their count and damping from one set of knots to the next."""

    rows: Rows
    budget: int
    steps: int = 0
    damping: float = 1e-2

    def at(self, shape: Shape) -> Point:
        return evaluate(self.rows, shape)

    def climb(self, point: Point, tolerance: float) -> Point:
        """Take at least one step, and go on until the imbalance is within the tolerance."""
        for _ in range(min(_MOST_STEPS_AT_ONCE, self.budget - self.steps)):
            self.steps += 1
            trial = self.at(_newton_target(point, self.damping))
            if is_progress(trial, point):
                point = trial
                self.damping = max(self.damping / _DAMPING_FACTOR, _LEAST_DAMPING)
                if point.imbalance <= tolerance:
                    break
            elif self.damping < _MOST_DAMPING and not is_level(trial, point):
                self.damping = max(self.damping * _DAMPING_FACTOR, 1e-4)
            else:
                self.damping = min(self.damping, 1.0)
                break
        return point


def is_level(trial: Point, point: Point) -> bool:
    """Whether two objectives differ by no more than rounding."""
    return abs(trial.objective - point.objective) <= _ROUNDING * (1 + abs(point.objective))


def is_progress(trial: Point, point: Point) -> bool:
    """Whether the objective rose or, where rounding hides that, the gradient shrank."""
    if is_level(trial, point):
        return trial.imbalance < point.imbalance
    return trial.objective > point.objective


def _newton_target(point: Point, damping: float) -> Shape:
    """Maximise the quadratic model, dropping any knot whose bend vanishes on the way."""
    shape = point.shape
    knots, heights, log_cure = shape.knots, shape.heights, shape.log_cure
    gradient, complete = point.gradient, point.complete
    information = point.information + np.diag(damping * complete)
    while True:
        step = _direction(gradient, information, complete, heights)
        blocking, room = first_to_straighten(knots, heights, step[:-1], -1)
        heights, log_cure = heights + room * step[:-1], log_cure + room * step[-1]
        if blocking < 0:
            return Shape(knots, heights, shape.start, shape.end, float(log_cure))
        kept = np.arange(len(gradient)) != blocking
        basis = np.eye(len(gradient))[:, kept]
        before, here, after = knots[blocking - 1 : blocking + 2]
        basis[blocking, blocking - 1] = (after - here) / (after - before)
        basis[blocking, blocking] = (here - before) / (after - before)
        gradient = (gradient - room * information @ step) @ basis
        information, complete = basis.T @ information @ basis, complete @ basis
        knots, heights = knots[kept[:-1]], heights[kept[:-1]]


def _direction(
    gradient: FloatArray, information: FloatArray, complete: FloatArray, heights: FloatArray
) -> FloatArray:
    """The Newton step. A ridge term limits it where there is no mass, and so no curvature."""
    ridge = np.abs(gradient)
    ridge[:-1] /= _FREE_RISE + (heights.max() - heights)
    units = 1 / np.sqrt(complete + ridge + math.ulp(0.0) ** 0.5)
    curvatures, axes = np.linalg.eigh((information + np.diag(ridge)) * units * units[:, None])
    return units * (axes @ ((gradient * units) @ axes / (np.abs(curvatures) + _LEAST_DAMPING)))
