"""The gridless solver and its check against the process H, computed by brute force."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from medde import logconcave, medde
from medde.model.renyi import Renyi
from medde.sample.observations import observe
from medde.solvers.exact import active_set, grenander
from medde.solvers.exact.optimality import ExactAnswer, highest_gain, residual_of
from medde.solvers.exact.range_sums import range_sums, with_range_sums
from medde.solvers.exact.solve import concave
from tests.cases import sample

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 700))
def test_range_sums(seed, count):
    rng = np.random.default_rng(seed)
    x, w = 1e9 + np.sort(rng.normal(size=count)), np.exp(rng.normal(0, 20, count))
    first, stop = sorted(rng.integers(0, count + 1, 2))
    found = range_sums(with_range_sums(x, w), first, stop, x[0])
    expected = w[first:stop].sum(), w[first:stop] @ (x[first:stop] - x[0])
    assert found == pytest.approx(expected, rel=1e-13, abs=0)


@given(seeds, st.integers(3, 3000))
def test_the_pruned_search_finds_the_highest_gain(seed, count):
    x = np.unique([0, 1, *np.random.default_rng(seed).beta(1.1, 1.1, count).round(4)])
    w = np.full(len(x), 1 / len(x))
    gains = x**2 / 2 - np.append(0, np.cumsum(np.cumsum(w)[:-1] * np.diff(x)))
    gains -= gains[-1] * x
    _, highest = highest_gain(with_range_sums(x, w), 0, len(x) - 1, 0.0, 0.0, 0.0, 1.0)
    assert highest == pytest.approx(gains.max(), abs=1e-13)


@given(seeds, st.integers(2, 5000), st.sampled_from([1, 0.8, 0.5, 0.2]), st.booleans())
def test_h_is_nowhere_positive_and_zero_at_the_knots(seed, count, alpha, weighted):
    rng = np.random.default_rng(seed)
    x = np.append(rng.standard_t(rng.integers(1, 9), count).round(rng.integers(0, 9)), [-1, 1])
    fit = medde(x, alpha, grid="exact", weights=rng.random(len(x)) if weighted else None)
    assert fit.h_process(x).max() < 1e-11 * np.ptp(x)
    assert np.abs(fit.h_process(fit.knots)).max() < 1e-11 * np.ptp(x)


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_the_integrated_cdf_and_h_match_quadrature(alpha):
    x = sample("paper_normal_40")
    fit = medde(x, alpha, grid="exact")
    for t in (-3, -1, 0.4, 5):
        expected = quad(fit.cdf, -3, t, points=fit.knots)[0]
        assert fit.integrated_cdf(t) == pytest.approx(expected, abs=1e-10)
        assert fit.h_process(t) == pytest.approx(expected - np.maximum(t - x, 0).mean(), abs=1e-10)
    np.testing.assert_array_equal(
        fit.integrated_cdf([-np.inf, np.nan, np.inf]), [0, np.nan, np.inf]
    )


def test_the_check_rejects_a_missing_knot_a_wrong_height_and_a_dent():
    data, family = with_range_sums(*observe(sample("normal_500")).distinct()), Renyi(1.0)
    knots, heights, _ = active_set.maximise(data, 0.0, 1000)
    assert residual_of(data, ExactAnswer(knots, heights, 0), family) < 1e-13
    assert residual_of(data, ExactAnswer(knots, heights + 1e-5, 0), family) > 1e-6
    fewer = np.delete(knots, 3), np.delete(heights, 3)
    best_without = active_set._newton_on_knots(data, 0.0, *fewer, 100)
    assert residual_of(data, ExactAnswer(*best_without), family) > 1e-6
    x, dented = np.array([0, 1, 2.0]), np.log([2, 1, 2]) - np.log(2 / np.log(2))
    end = quad(lambda t: (1 - t) * np.exp(np.interp(t, x, dented)), 0, 1)[0]
    balanced = with_range_sums(x, np.array([end, 1 - 2 * end, end]))
    assert residual_of(balanced, ExactAnswer(np.arange(3), dented, 0), family) > 0.1


def test_grenanders_check_rejects_another_step_function():
    points, weights = observe(sample("exponential_200")).distinct()
    edges, heights = grenander.maximise(0.0, points, weights)
    assert grenander.residual_of(points, weights, edges, heights) < 1e-13
    uniform = edges[[0, -1]], 1 / edges[-1:]
    assert grenander.residual_of(points, weights, *uniform) > 0.1
    assert (
        grenander.residual_of(
            points, weights, np.append(0, points), weights / np.diff(points, prepend=0)
        )
        > 0.1
    )


@given(seeds)
def test_a_warm_start_from_any_fit_reaches_the_optimum(seed):
    rng = np.random.default_rng(seed)
    other = concave(*observe(rng.normal(rng.normal(), 1, 50)).distinct(), Renyi(1.0))
    x, w = rng.normal(size=200), np.exp(-rng.exponential(10, 200))
    warm = concave(*observe(x, w).distinct(), Renyi(1.0), start=(other.knots, other.log_heights))
    assert warm.report.objective == pytest.approx(logconcave(x, weights=w).loglik - 1, abs=1e-9)
