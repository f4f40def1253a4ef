from itertools import combinations

import numpy as np
import pytest
from scipy import integrate
from scipy.linalg import null_space

from medde.geometry.frame import whitening_frame
from medde.solvers.tent.bound import upper_bound
from medde.solvers.tent.descent import descend
from medde.solvers.tent.metric import Metric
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


def dense_kinks(problem, tent, smoothing):
    """The sum of the kinks' quadratics, from null spaces, for unit scales."""
    count, dim = problem.points.shape
    simplices, weights = tent.mesh.simplices, problem.weights
    degrees = np.maximum(np.bincount(simplices.ravel(), minlength=count), 1)
    loans = 3 * np.maximum(weights - tent.supply, 0) / degrees
    stakes = tent.masses + loans[simplices].sum(axis=1)
    kinks = [([*simplices[tent.homes[p]], p], 2 * weights[p]) for p in range(count)]
    kinks = [kink for p, kink in enumerate(kinks) if p not in simplices]
    for s, t in combinations(range(len(simplices)), 2):
        if len(circuit := np.union1d(simplices[s], simplices[t])) == dim + 2:
            kinks.append((circuit, (stakes[s] + stakes[t]) / (dim + 1)))
    matrix = np.zeros((count, count))
    for circuit, jump in kinks:
        row = null_space(np.vstack([problem.points[circuit].T, np.ones(dim + 2)]))[:, 0]
        row *= 2 / np.abs(row).sum()
        stiffness = jump / (abs(row @ tent.heights[circuit]) + smoothing)
        matrix[np.ix_(circuit, circuit)] += stiffness * np.outer(row, row)
    return matrix


@pytest.mark.parametrize("dim", [2, 3])
def test_metric_is_the_weighted_mean_of_the_remembered_kinks(dim):
    problem, heights = posed(30, dim)
    rng = np.random.default_rng(0)
    tents = [problem.pitch(heights + 0.1 * rng.normal(size=30)) for _ in range(2)]
    metric = Metric(problem, memory=2, fading=0.25)
    for tent in tents:
        metric.add(tent, np.ones(30), 0.1)
    old, new = (dense_kinks(problem, tent, 0.1) for tent in tents)
    smooth = np.diag(np.maximum(tent.supply, problem.weights) * 2 / (dim + 2))
    matrix = smooth + (old + 2 * new) / 3
    vector = tent.demand - tent.supply
    residual = matrix @ metric.solve(vector, 200) - vector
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
