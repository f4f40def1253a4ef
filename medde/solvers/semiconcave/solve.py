"""The MLE among densities exp(concave + c|x|²), along a path of c (Cule 2009, section 4.2.1).

These include mixtures and heavy tails. The concave part is a tent over the observations, as for
c = 0: only the measure changes, from dx to exp(c|x|²) dx.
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

    Each fit starts from the log density of the last at the points, which is then feasible. The
    first starts from `log_densities`, which are concave. On the line the points are sorted and
    the fits exact. Elsewhere `tol` is the shortfall in mean log-likelihood to aim for.
    """
    squares = np.square(problem.points).sum(axis=1)
    on_the_line = problem.points.shape[1] == 1
    solve = _LineSolver(problem) if on_the_line else partial(_by_descent, problem, tol)
    for convexity in convexities:
        heights = solve(convexity, log_densities - convexity * squares)
        log_densities = heights + convexity * squares
        yield heights


class _LineSolver:
    """It hands each fit's knots to the next, which then has few to add or to drop."""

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
            f"the fit of exp(concave + {convexity:.3g} |x|²) did not settle (residual "
            f'{answer.residual:.1e}). Remove far outliers, or use method="trace".'
        )
    return answer.tent.surface
