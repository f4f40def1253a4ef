"""The MLE among densities exp(concave + c|x|²), along a path of c (Cule 2009, section 4.2.1).

A positive c allows several peaks and heavy tails. The problem is that of the log-concave MLE,
except that integrals are weighted by exp(c|x|²). So the concave part is piecewise affine.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from medde.arrays import FloatArray
from medde.errors import warn_inaccurate
from medde.solvers.semiconcave import line
from medde.solvers.tent.descent import descend
from medde.solvers.tent.problem import TentProblem

_FIRST_KNOTS = 12  # about as many as a small c needs


def semiconcave_path(
    problem: TentProblem, log_densities: FloatArray, convexities: Iterable[float], tol: float
) -> Iterator[FloatArray]:
    """The concave part at the points, for each of some increasing positive c.

    Each fit starts from the previous one, which remains feasible as c grows. The first starts from
    `log_densities`, which must be concave. In one dimension the points must be sorted, and the fits
    are exact. Otherwise `tol` is the error to aim for in the mean log-likelihood.
    """
    squares = np.square(problem.points).sum(axis=1)
    on_the_line = problem.points.shape[1] == 1
    solve = _LineSolver(problem) if on_the_line else partial(_by_descent, problem, tol)
    for convexity in convexities:
        heights = solve(convexity, log_densities - convexity * squares)
        log_densities = heights + convexity * squares
        yield heights


class _LineSolver:
    """Solves in one dimension. Each fit starts from the last one's knots, as few change."""

    def __init__(self, problem: TentProblem) -> None:
        self.points, self.weights = np.ascontiguousarray(problem.points[:, 0]), problem.weights
        self.knots = np.zeros(len(self.points), dtype=bool)
        self.knots[np.linspace(0, len(self.points) - 1, _FIRST_KNOTS).astype(int)] = True

    def __call__(self, convexity: float, heights: FloatArray) -> FloatArray:
        heights, self.knots = line.maximise(
            self.points, self.weights, convexity, heights, self.knots
        )
        return heights


def _by_descent(
    problem: TentProblem, tol: float, convexity: float, heights: FloatArray
) -> FloatArray:
    answer = descend(replace(problem, convexity=convexity), heights, tol, warm=True)
    if not answer.converged:
        warn_inaccurate(
            f"the fit of exp(concave + {convexity:.3g} |x|²) did not converge (residual "
            f'{answer.residual:.1e}). Remove far outliers, or use method="trace".'
        )
    return answer.tent.surface
