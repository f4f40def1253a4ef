"""The log-concave MLE for counts in bins, by EM (Dümbgen, Hüsler and Rufibach 2007).

The log density is linear within each bin, so the likelihood of the unseen observations depends only
on their expected linear binning onto the edges. Each step refits to that.
"""

import math
import time

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.model.problem import unit_for
from medde.model.renyi import Renyi
from medde.model.segments import end_shares, log_mean_height
from medde.solvers.exact import active_set
from medde.solvers.exact.optimality import TOLERANCE, ExactAnswer, residual_of
from medde.solvers.exact.range_sums import with_range_sums
from medde.solvers.exact.solve import ExactSolution
from medde.solvers.report import Report

_MOST_ROUNDS = 50_000
_SETTLED = TOLERANCE / 10  # probability that one more round would move


def maximise(edges: FloatArray, shares: FloatArray) -> ExactSolution:
    """The checked fit to bins whose first and last are occupied."""
    began, scale = time.perf_counter(), unit_for(edges[-1] - edges[0])
    points = edges / scale
    knots, heights = np.array([0, len(points) - 1]), np.full(2, -math.log(points[-1] - points[0]))
    masses, objective = _expected_masses(points, shares, np.interp(points, points[knots], heights))
    rounds, moved = 0, math.inf
    while moved > _SETTLED and rounds < _MOST_ROUNDS:
        data, before = with_range_sums(points, masses), masses
        knots, heights, _ = active_set.maximise_from(
            data, 0.0, knots, heights, active_set.MOST_STEPS
        )
        masses, objective = _expected_masses(
            points, shares, np.interp(points, points[knots], heights)
        )
        rounds, moved = rounds + 1, np.abs(masses - before).sum()
    # The counts' likelihood is stationary exactly when the fit is the MLE for its own masses.
    residual = residual_of(
        with_range_sums(points, masses), ExactAnswer(knots, heights, rounds), Renyi(1.0)
    )
    report = Report(
        "em", residual <= TOLERANCE, residual, objective, None, rounds, time.perf_counter() - began
    )
    report.warn_unless_converged("Fit the bins' centres instead, with the counts as weights.")
    return ExactSolution(edges[knots], heights - math.log(scale), report)


@kernel
def _expected_masses(
    edges: FloatArray, shares: FloatArray, heights: FloatArray
) -> tuple[FloatArray, float]:
    """Each bin's share, split between its edges by the density in it, and the log-likelihood."""
    masses, loglik = np.zeros(len(edges)), 0.0
    for j in range(len(shares)):
        a, b = heights[j], heights[j + 1]
        left, right = end_shares(a - max(a, b), b - max(a, b), 0.0)
        masses[j] += shares[j] * left / (left + right)
        masses[j + 1] += shares[j] * right / (left + right)
        loglik += shares[j] * (math.log(edges[j + 1] - edges[j]) + log_mean_height(a, b, 0.0))
    return masses, loglik
