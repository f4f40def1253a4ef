import json
import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from medde import AccuracyWarning, SolverError, datasets, logconcave
from tests.cases import REFERENCE

PEER = json.loads((REFERENCE / "logconcdead.json").read_text())
del PEER["made_with"]
TOL = 1e-4


def normal(count, dim=2, seed=0):
    return np.random.default_rng(seed).normal(size=(count, dim))


def lattice(side, dim):
    return np.indices((side,) * dim).reshape(dim, -1).T.astype(float)


def circle(angles):
    return np.column_stack([np.cos(angles), np.sin(angles)])


def mass_by_quadrature(fit, order):
    """Gauss-Legendre on a cube, folded onto each simplex, through the public `pdf` alone."""
    dim = fit.dim
    roots, factors = np.polynomial.legendre.leggauss(order)
    indices = lattice(order, dim).astype(int)
    cube, weights = (1 + roots[indices]) / 2, (factors[indices] / 2).prod(axis=1)
    left = np.cumprod(1 - cube, axis=1)
    shares = cube * np.column_stack([np.ones(len(cube)), left[:, :-1]])
    corners = fit.knots[fit.simplices]
    edges = corners[:, 1:] - corners[:, :1]
    values = fit.pdf(corners[:, :1] + shares @ edges)
    return np.abs(np.linalg.det(edges)) @ values @ (weights * left[:, :-1].prod(axis=1))


@pytest.mark.parametrize("name", PEER)
def test_matches_the_peer(name):
    x, peer = np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1), PEER[name]
    fit = logconcave(x)
    assert fit.report.converged
    assert fit.loglik >= peer["mean_loglik"] - TOL
    assert fit.report.objective == pytest.approx(fit.loglik - 1, abs=1e-10)
    assert mass_by_quadrature(fit, {2: 16, 3: 8, 4: 6}[fit.dim]) == pytest.approx(1, abs=1e-6)
    assert fit.mean() == pytest.approx(x.mean(axis=0), abs=1e-10)
    assert fit.pdf(peer["at"]) == pytest.approx(peer["pdf"], rel=0.05)
    if "covariance" in peer:
        assert fit.cov() == pytest.approx(np.array(peer["covariance"]), abs=3e-3 * fit.cov().max())


AWKWARD = {
    "cauchy": lambda rng: rng.standard_cauchy((50, 2)),
    "cauchy in 3": lambda rng: rng.standard_cauchy((20, 3)),
    "skewed": lambda rng: rng.lognormal(size=(50, 2)),
    "bounded": lambda rng: rng.random((50, 2)),
    "tied": lambda rng: rng.poisson(2, (300, 2)),
    "tiny": lambda rng: rng.normal(size=(4, 2)),
    "circle": lambda rng: circle(rng.uniform(0, 2 * np.pi, 30)),
    "outlier": lambda rng: np.vstack([rng.normal(size=(40, 2)), [1e6, 1e6]]),
    "map": lambda rng: rng.poisson(3, (100, 2)) / 10 + [5e5, 5e6],
    "twins": lambda rng: np.vstack([x := rng.normal(size=(15, 2)), np.nextafter(x, 9)]),
}


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_samples_reach_the_slow_solver(name):
    x = AWKWARD[name](np.random.default_rng(1))
    fit, slow = logconcave(x), logconcave(x, solver="shor")
    assert fit.report.converged
    assert fit.loglik == pytest.approx(slow.loglik, abs=TOL)
    assert np.abs(fit.mean() - x.mean(axis=0)).max() < 1e-8 * np.ptp(x, axis=0).max()
    assert np.isfinite(fit.smoothed().logpdf(x[:5])).all()


@pytest.mark.parametrize(
    "x",
    [lattice(2, 2), lattice(2, 3), circle(np.arange(60) * np.pi / 30), np.eye(7, 6)],
    ids=["square", "cube", "regular polygon", "simplex in 6"],
)
def test_corners_of_a_regular_body_give_the_uniform_density(x):
    fit = logconcave(x)
    assert fit.loglik == pytest.approx(-np.log(ConvexHull(x).volume), abs=TOL)
    assert fit.hdr(0.5).contains(fit.mode())


def test_a_full_lattice_gives_the_uniform_density_on_its_corners():
    fit = logconcave(lattice(7, 2))
    assert fit.loglik == pytest.approx(-np.log(36), abs=TOL)
    assert sorted(fit.knots.tolist()) == [[0, 0], [0, 6], [6, 0], [6, 6]]


@pytest.mark.parametrize("offset", [1e3, 1e4, 1e5, 1e7])
def test_a_lattice_whose_faces_are_rough_with_rounding_fits_like_an_exact_one(offset):
    rng = np.random.default_rng(3)
    x = rng.poisson(1.5, (200, 3)) @ rng.normal(size=(3, 3))
    fit = logconcave(x + offset)
    assert fit.loglik == pytest.approx(logconcave(x).loglik, abs=TOL)
    assert fit.loglik == pytest.approx(fit.report.objective + 1, abs=1e-6)


def test_the_tent_bends_at_its_knots():
    fit = logconcave(normal(500))
    rows, logs = np.vstack([fit.knots.T, np.ones(len(fit.knots))]), fit.logpdf(fit.knots)
    heights_over_the_rest = []
    for k in np.setdiff1d(fit.simplices, ConvexHull(fit.knots).vertices)[::4]:
        others = np.setdiff1d(fit.simplices[(fit.simplices == k).any(axis=1)], k)
        below = -linprog(-logs[others], A_eq=rows[:, others], b_eq=rows[:, k]).fun
        heights_over_the_rest.append(logs[k] - below)
    assert np.quantile(heights_over_the_rest, 0.1) > TOL
    assert len(fit.knots) < 250


def test_dropping_knots_during_the_descent_keeps_the_score(monkeypatch):
    x = normal(400, seed=1)
    pruned = logconcave(x)
    monkeypatch.setattr("medde.solvers.tent.descent._FEWEST_TO_PRUNE", math.inf)
    assert 0 < abs(pruned.loglik - logconcave(x).loglik) < TOL / 2


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
def test_a_second_pass_on_the_first_ones_knots_keeps_the_score(monkeypatch):
    x = datasets.load_star_velocities()
    polished = logconcave(x)
    monkeypatch.setattr("medde.solvers.tent.descent._NEARLY_SETTLED", 0)
    assert 0 < abs(polished.loglik - logconcave(x).loglik) < TOL / 2


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
def test_very_heavy_tails_converge():
    x = np.random.default_rng(1).pareto(0.5, (40, 2))
    assert logconcave(x).loglik > logconcave(x, solver="shor").loglik - TOL


@settings(max_examples=12)
@given(st.integers(0, 1000), st.sampled_from([1e-9, 1.0, 1e9]), st.sampled_from([0, 1e6]))
def test_equivariant_under_affine_maps(seed, unit, offset):
    x, matrix = normal(40, seed=seed), normal(2, seed=seed + 1) * [unit, 1]
    moved = logconcave(x @ matrix + offset * np.array([unit, 1]))
    expected = logconcave(x).loglik - np.linalg.slogdet(matrix)[1]
    assert moved.loglik == pytest.approx(expected, abs=TOL)


@pytest.mark.parametrize("dim", [2, 3])
def test_boundary_is_inside_and_just_beyond_is_not(dim):
    x = normal(30, dim) + 5e6
    fit = logconcave(x)
    facets = x[ConvexHull(x - 5e6).simplices]
    assert np.isfinite(fit.logpdf(facets.mean(axis=1))).all()
    assert not fit.pdf(facets.mean(axis=1) + 1e-6 * (facets.mean(axis=1) - fit.mean())).any()


def test_whole_weights_are_repetitions_and_zero_weights_are_absent():
    x, counts = normal(40), np.random.default_rng(0).integers(0, 4, 40)
    weighted, repeated = logconcave(x, weights=counts), logconcave(np.repeat(x, counts, axis=0))
    assert weighted.loglik == pytest.approx(repeated.loglik, abs=TOL)
    assert weighted.smoothed().cov() == pytest.approx(np.cov(x.T, fweights=counts))
    assert logconcave(x, weights=1e-200 * counts).loglik == pytest.approx(weighted.loglik, abs=TOL)
    assert set(map(tuple, weighted.knots)) <= set(map(tuple, x[counts > 0]))


def test_vanishing_weights_approach_zero_weights():
    x = np.vstack([normal(60), normal(60, seed=1) + np.array([9, 0])])
    fit = logconcave(x, weights=np.repeat([1, 1e-200], 60))
    assert fit.loglik == pytest.approx(logconcave(x[:60]).loglik, abs=TOL)


def test_a_weightless_point_beyond_the_precision_is_refused():
    x, weights = np.vstack([normal(40), [1e14, 0]]), np.r_[np.ones(40), 1e-200]
    with pytest.raises(SolverError, match="Remove the far outliers"):
        logconcave(x, weights=weights)
    assert logconcave(x[:40], weights=weights[:40]).report.converged


def test_tighter_tolerance_scores_higher_within_the_proven_gap():
    x = normal(100)
    usual, tight = logconcave(x, options={"certify": True}), logconcave(x, options={"tol": 3e-6})
    assert tight.report.gap is None
    assert 0 < tight.loglik - usual.loglik <= usual.report.gap < TOL
    assert "Proven gap" in usual.summary()


def test_warm_start_saves_steps_and_never_loses_ground():
    x, weights = normal(200), np.random.default_rng(0).uniform(0.9, 1.1, 200)
    first, cold = logconcave(x), logconcave(x, weights=weights)
    warm = logconcave(x, weights=weights, options={"start": first})
    assert warm.report.iterations < cold.report.iterations
    assert warm.loglik == pytest.approx(cold.loglik, abs=TOL)
    assert logconcave(x, options={"start": first}).loglik >= first.loglik - 1e-12


@pytest.mark.parametrize("shift", [0.3, 50])
def test_warm_start_from_other_data(shift):
    x = normal(60)
    warm = logconcave(x, options={"start": logconcave(normal(60, seed=1) + shift)})
    assert warm.loglik == pytest.approx(logconcave(x).loglik, abs=TOL)


def test_drawn_candidates_reach_the_fit_on_all_points():
    x = normal(3000)
    fit = logconcave(x, options={"max_candidates": 1000})
    assert fit.loglik == pytest.approx(logconcave(x).loglik, abs=TOL)
    assert fit.mean() == pytest.approx(x.mean(axis=0), abs=1e-10)


def test_too_few_candidates_in_three_dimensions_are_flagged():
    x = normal(300, 3)
    with pytest.warns(AccuracyWarning):
        fit = logconcave(x, options={"max_candidates": 30})
    assert logconcave(x).loglik - fit.loglik > TOL


@pytest.mark.parametrize("solver", ["auto", "shor"])
def test_stopping_early_warns_and_still_gives_a_density(solver):
    with pytest.warns(AccuracyWarning, match="max_iter"):
        fit = logconcave(normal(60), solver=solver, options={"max_iter": 5})
    assert (fit.report.converged, fit.report.iterations) == (False, 5)
    assert mass_by_quadrature(fit, 16) == pytest.approx(1)


@pytest.mark.parametrize("max_iter", [10, 20])
def test_a_rushed_descent_is_not_taken_for_a_settled_one(max_iter):
    with pytest.warns(AccuracyWarning, match="max_iter"):
        logconcave(normal(20, 4), options={"max_iter": max_iter})


def test_progress_bar_appears_on_request_only(capsys):
    logconcave(normal(10))
    assert not capsys.readouterr().err
    logconcave(normal(10), options={"progress": True})
    assert "Fitting" in capsys.readouterr().err


def test_fits_are_reproducible_even_in_threads():
    x = normal(100)
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(logconcave, [x, np.asfortranarray(x[::-1])])
    np.testing.assert_array_equal(first.logpdf(x), second.logpdf(x))


def test_shor_on_the_line_matches_the_exact_fit():
    x = np.sort(stats.gamma(3).rvs(30, random_state=0))
    logs = logconcave(x, solver="shor").logpdf(x)
    assert logs == pytest.approx(logconcave(x).logpdf(x), abs=1e-5)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (normal(20) @ [[1, 0, 1], [0, 1, 1]], "plane.*Columns 0, 1 and 2 are collinear"),
        (normal(20) @ [[1, 0, 0.1], [0, 1, 0]] + 5e6, "Columns 0 and 2 are collinear"),
        (pd.DataFrame({"a": [1, 2, 3], "b": [2, 4, 6]}), "line.*Columns 'a' and 'b'"),
        (normal(20) * [1, 0], "column 1 is constant"),
        ([[0, 0], [1, 1], [0, 0]], "at least 3 distinct points.*only 2"),
        (normal(20) * [1, 1e200], "Change its units"),
        (normal(100, 30), "limit is 6 dimensions"),
        (normal(1001, 6), "limit in 6 dimensions is 1,000"),
    ],
)
def test_impossible_data_is_refused(x, message):
    with pytest.raises(ValueError, match=message):
        logconcave(x)


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"solver": "icma"}, ValueError, "one dimension only"),
        ({"solver": "newton"}, ValueError, "solver must be one of"),
        ({"solver": "shor"}, ValueError, 'for solver "shor" is 3,000'),
        ({"options": {"certify": True}}, ValueError, 'for "certify" is 20,000'),
        ({"options": {"certify": "no"}}, TypeError, "True or False"),
        ({"options": {"toll": 1}}, ValueError, "no option 'toll'"),
        ({"options": {"tol": 0}}, ValueError, "tol must lie between"),
        ({"options": {"tol": math.nan}}, ValueError, "finite"),
        ({"options": {"max_iter": 0}}, ValueError, "at least 1"),
        ({"options": {"start": [1, 2]}}, TypeError, "earlier multivariate fit"),
    ],
)
def test_bad_arguments_are_refused(arguments, error, message):
    with pytest.raises(error, match=message):
        logconcave(normal(20_001), **arguments)
