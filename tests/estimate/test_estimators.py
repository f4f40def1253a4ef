import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from medde import AccuracyWarning, logconcave, medde
from tests.cases import error_of_peak, sample

X = sample("normal_500")
SKEWED = sample("exponential_200")
seeds = st.integers(0, 10**6)


@pytest.mark.parametrize(
    ("truth", "alpha", "limit"),
    [(stats.t(3), 0.5, 0.015), (stats.lognorm(2), 0, 0.03), (stats.cauchy(), 0.5, 0.08)],
    ids=["t3", "lognormal", "cauchy"],
)
def test_the_default_grid_follows_heavy_tails(truth, alpha, limit):
    fit = medde(truth.rvs(100_000, random_state=np.random.default_rng(0)), alpha)
    at = truth.ppf((np.arange(200_000) + 0.5) / 200_000)
    assert 2 * np.maximum(1 - fit.pdf(at) / truth.pdf(at), 0).mean() < limit


@given(seeds, st.floats(-1, 1), st.sampled_from([0, 1, 2]), st.sampled_from([None, 1e-3, 0.1]))
def test_the_solution_keeps_the_moments_that_its_operator_annihilates(seed, alpha, order, lam):
    rng = np.random.default_rng(seed)
    nodes = np.cumsum(rng.uniform(0.05, 0.15, 40))
    x = np.concatenate([nodes[[0, -1]], nodes[rng.binomial(39, 0.4, 100)]])
    fit = medde(x, alpha, lam, order, grid=nodes)
    for power in range(order + 1):
        moment = np.trapezoid(fit.values * nodes**power, nodes)
        assert moment == pytest.approx(np.mean(x**power), rel=1e-9)


@given(seeds, st.sampled_from([-0.5, 0, 0.3, 1, 1.5, 3]), st.sampled_from([0, 1, 2]), st.booleans())
def test_the_active_set_and_clarabel_agree(seed, alpha, order, penalised):
    x = np.random.default_rng(seed).gamma(4, size=150)
    problem = {
        "x": x,
        "alpha": alpha,
        "lam": 0.02 if penalised else None,
        "order": order,
        "grid": 40,
    }
    own, conic = medde(**problem, solver="active-set"), medde(**problem, solver="clarabel")
    assert error_of_peak(own.values, conic.values) < 1e-5
    assert own.report.objective == pytest.approx(conic.report.objective, rel=1e-6)


@pytest.mark.parametrize("alpha", [1, 0.999, 0.5, 0, -1])
def test_the_objective_is_the_primals_in_data_units(alpha):
    nodes = np.linspace(-50, 50, 101)
    x = np.round(X * 10)
    fit = medde(x, alpha, 0.1, grid=nodes)
    f = fit.values
    u = np.log(f) if alpha == 1 else f ** (alpha - 1) / (alpha - 1)
    potential = np.log(f) if alpha == 0 else f**alpha / alpha
    penalty = 0.1 * np.abs(np.diff(u, 2)).sum()
    expected = np.interp(x, nodes, u).mean() - np.trapezoid(potential, nodes) - penalty
    assert fit.report.objective == pytest.approx(expected, rel=1e-9)
    assert fit.report.gap < 1e-9 * abs(expected)


@pytest.mark.parametrize("alpha", [2, 1, 0.5, -2])
def test_a_concave_fit_is_concave_between_nodes_and_zero_outside_the_data(alpha):
    fit = medde(X, alpha, grid=41, support=(-10, 10))
    assert (fit.values[np.abs(fit.grid) > 3.6] == 0).all()
    at = np.linspace(*fit.support(), 1003)[1:-1]
    u = fit.logpdf(at) if alpha == 1 else fit.pdf(at) ** (alpha - 1) / (alpha - 1)
    assert np.diff(u, 2).max() < 1e-12 * np.abs(u).max()
    assert np.isin(fit.knots, fit.grid).all()


def test_order_0_steps_at_midpoints_and_ignores_alpha():
    fit = medde(SKEWED, order=0, grid=30, support=(0, None))
    quarter = np.diff(fit.grid)[0] / 4
    np.testing.assert_allclose(fit.pdf(fit.grid[:-1] + quarter), fit.values[:-1], rtol=1e-12)
    np.testing.assert_allclose(fit.pdf(fit.grid[1:] - quarter), fit.values[1:], rtol=1e-12)
    other = medde(SKEWED, -1, order=0, grid=30, support=(0, None), solver="clarabel")
    assert error_of_peak(other.values, fit.values) < 1e-6


def test_grids():
    np.testing.assert_array_equal(medde(X, grid=50).grid, np.linspace(X.min(), X.max(), 50))
    np.testing.assert_array_equal(medde(X, grid=9, support=(-4, 4)).grid, np.arange(-4, 5))
    assert medde(X).support() == (X.min(), X.max())
    low, high = medde(X, lam=0.01).support()
    assert low < X.min() - 1 < X.max() + 1 < high
    assert medde(SKEWED, lam=0.01, support=(0, None)).support()[0] == 0


def test_a_negative_lam_means_the_shape_constraint():
    np.testing.assert_array_equal(medde(X, lam=-1).values, medde(X).values)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"alpha": 3.1}, "between -10 and 3"),
        ({"alpha": np.nan}, "finite"),
        ({"lam": 0}, "positive lam"),
        ({"lam": "auto"}, "cv"),
        ({"order": 3}, "0, 1 or 2"),
        ({"grid": 1}, "at least 2"),
        ({"grid": "fine"}, "grid must be"),
        ({"grid": [-9, 9, 5]}, "increasing"),
        ({"grid": [-1, 0, 1]}, "must cover"),
        ({"grid": [-9, 0, 9], "support": (-5, 5)}, "outside the support"),
        ({"support": (0, None)}, "outside the support"),
        ({"support": (9, -9)}, "lo < hi"),
        ({"support": 3}, "pair"),
        ({"solver": "cplex"}, "solver must be one of"),
        ({"form": "both"}, "form must be one of"),
        ({"options": {"tolerance": 1}}, "no option 'tolerance'"),
        ({"grid": 60_000, "solver": "clarabel"}, "limit of 50,000"),
        ({"grid": "exact", "alpha": 0}, "spike"),
        ({"grid": "exact", "alpha": 2}, "0 < alpha ≤ 1"),
        ({"grid": "exact", "lam": 0.1}, "shape constraint"),
        ({"grid": "exact", "lam": "cv"}, "shape constraint"),
        ({"grid": "exact", "order": 2}, "order 0 or 1"),
        ({"grid": "exact", "order": 0}, "starts below the smallest"),
        ({"grid": "exact", "order": 0, "support": (X.min(), None)}, "starts below the smallest"),
        ({"grid": "exact", "solver": "clarabel"}, "without a grid"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        medde(X, **arguments)


@pytest.mark.parametrize(
    "arguments",
    [
        {"solver": "active-set", "options": {"max_iter": 3}},
        {"options": {"max_iter": 3}},
        {"solver": "clarabel", "grid": 100, "options": {"max_iter": 8}},
        {"solver": "scs", "grid": 100, "options": {"eps_abs": 1e-3, "eps_rel": 1e-3}},
        {"grid": "exact", "options": {"max_iter": 3}},
        {"grid": "exact", "solver": "icma", "options": {"max_iter": 3}},
    ],
)
def test_a_solver_stopped_early_is_found_out(arguments):
    with pytest.warns(AccuracyWarning, match="failed the check") as caught:
        fit = medde(X, **arguments)
    assert caught[0].filename == __file__
    assert not fit.report.converged
    assert "NOT converged" in repr(fit)


@pytest.mark.parametrize("arguments", [{"lam": np.ones(2)}, {"alpha": "1"}, {"grid": 2.5}])
def test_arguments_of_the_wrong_type_are_named(arguments):
    with pytest.raises(TypeError, match=f"{next(iter(arguments))} must be a"):
        medde(X, **arguments)


def test_grenanders_estimator_is_the_slope_of_the_least_concave_majorant():
    x = np.sort(SKEWED)
    fit = medde(SKEWED, order=0, grid="exact", support=(0, None))
    t, cdf = np.append(0, x), np.arange(len(x) + 1) / len(x)
    slopes = [
        min(np.max((cdf[i:] - cdf[j]) / (t[i:] - t[j])) for j in range(i)) for i in range(1, len(t))
    ]
    np.testing.assert_allclose(fit.pdf(x), slopes, rtol=1e-10)
    assert fit.report.objective == pytest.approx(fit.loglik - 1)


def test_prebinning_keeps_the_mean_and_the_sample_size():
    fit = logconcave(X, bins=40)
    assert fit.mean() == pytest.approx(X.mean(), abs=1e-12)
    assert np.isin(fit.knots, np.linspace(X.min(), X.max(), 40)).all()
    assert "n=500" in repr(fit)


def test_fitting_imports_no_heavy_library():
    script = (
        "import sys, medde; medde.medde([1, 2, 4]).pdf(2); medde.logconcave([1, 2, 4]);"
        "print(*{'cvxpy', 'matplotlib', 'pandas', 'polars', 'sklearn', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == ""
