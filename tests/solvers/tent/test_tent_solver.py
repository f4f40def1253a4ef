import numpy as np
import pytest
from scipy import integrate

from medde.geometry.frame import whitening_frame
from medde.solvers.tent.bound import upper_bound
from medde.solvers.tent.descent import descend
from medde.solvers.tent.metric import Metric, find_kinks
from medde.solvers.tent.problem import TentProblem
from medde.solvers.tent.shor import r_algorithm
from medde.solvers.tent.start import hyperbolic_heights
from medde.solvers.tent.tilt import tilt


def posed(count, dim):
    rng = np.random.default_rng(count)
    points = rng.gamma(2, size=(count, dim))
    weights = rng.dirichlet(np.full(count, 3))
    problem = TentProblem(whitening_frame(points).whiten(points), weights, count)
    return problem, hyperbolic_heights(problem.points, weights)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("candidates", [40, 30])
def test_demand_less_supply_is_the_gradient(dim, candidates):
    problem, heights = posed(40, dim)
    order = np.argsort(~np.isin(np.arange(40), problem.ground.corners), kind="stable")
    problem = TentProblem(problem.points[order], problem.weights[order], candidates)
    heights, tent = heights[order][:candidates], problem.pitch(heights[order][:candidates])
    change = 1e-7 * np.random.default_rng(0).normal(size=candidates)
    slope = (problem.pitch(heights + change).score - problem.pitch(heights - change).score) / 2
    assert slope == pytest.approx((tent.demand - tent.supply) @ change, rel=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_metric_ignores_affine_changes_and_inverts_like_dense_algebra(dim):
    problem, heights = posed(30, dim)
    heights += 0.3 * np.random.default_rng(0).normal(size=30)
    tent = problem.pitch(heights)
    kinks = find_kinks(tent, tent.heights, problem.weights, np.ones(30), 0.1)
    rows = np.zeros((len(kinks.entries), 30))
    np.put_along_axis(rows, kinks.columns.astype(int), kinks.entries, axis=1)
    assert np.abs(rows @ np.column_stack([problem.points, np.ones(30)])).max() < 1e-12
    vector = tent.demand - tent.supply
    solution = Metric.of(problem.weights, [kinks, kinks], [1, 2]).solve(vector, 200)
    residual = (np.diag(problem.weights) + rows.T @ rows) @ solution - vector
    assert np.linalg.norm(residual) < 3e-3 * np.linalg.norm(vector)


@pytest.mark.parametrize(("count", "dim"), [(5, 2), (40, 2), (25, 3), (12, 4), (11, 6)])
def test_descent_and_shor_agree_below_the_bound(count, dim):
    problem, heights = posed(count, dim)
    fast, slow = descend(problem, heights, 1e-4), r_algorithm(problem, heights, 1e-5)
    assert fast.converged
    assert slow.converged
    assert -1e-7 < slow.tent.score - fast.tent.score < 1e-4
    bound = upper_bound(problem, fast.tent, fast.tent.score + 1e-3, lambda: None)
    assert slow.tent.score <= bound < slow.tent.score + 1e-3


def test_bound_holds_even_from_a_poor_tent():
    problem, heights = posed(40, 2)
    bound = upper_bound(problem, problem.pitch(3 * heights), 0.0, lambda: None)
    assert descend(problem, heights, 1e-5).tent.score <= bound < np.inf


@pytest.mark.parametrize("dim", [1, 2, 4])
def test_tilt_makes_the_mean_exact_and_raises_the_score(dim):
    problem, heights = posed(20, dim)
    before = problem.pitch(heights + 3 * problem.points[:, 0])
    after = tilt(problem, before)
    mean = problem.weights @ problem.points
    assert after.supply @ problem.points == pytest.approx(mean, abs=1e-11)
    assert after.score > before.score


def test_starting_heights_are_a_log_density():
    points = np.linspace(-60, 60, 4001)[:, None]
    weights = np.exp(-np.abs(points[:, 0] - 1))
    heights = hyperbolic_heights(points, weights / weights.sum())
    assert integrate.trapezoid(np.exp(heights), points[:, 0]) == pytest.approx(1)
