"""`medde` for two columns: against independent solutions, and on hard inputs."""

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from medde import logconcave, medde
from medde.errors import AccuracyWarning, SolverError
from medde.model.bivariate import discretise
from medde.model.renyi import Renyi
from medde.sample.observations import observe
from medde.solvers.conic import bivariate
from medde.solvers.conic.attempts import Plan
from medde.solvers.conic.bivariate import solve
from medde.solvers.conic.bivariate_optimality import check

POINTS = np.random.default_rng(0).normal(size=(100, 2)) @ [[1, 0.4], [0, 1]]
SQUARE = [[-4, -4], [-4, 4], [4, -4], [4, 4]]


def node_masses(fit):
    """The trapezoid rule on the support, cell by cell."""
    quarters = fit.cells * np.outer(*map(np.diff, fit.grid)) / 4
    weights = sum(np.pad(quarters, [(i, 1 - i), (j, 1 - j)]) for i in (0, 1) for j in (0, 1))
    return weights * fit.values


def assert_keeps_mass_and_mean(fit, points, weights=None):
    masses = node_masses(fit)
    mean = np.array([masses.sum(axis=1) @ fit.grid[0], masses.sum(axis=0) @ fit.grid[1]])
    assert masses.sum() == pytest.approx(1, abs=1e-6)
    miss = mean / masses.sum() - np.average(points, axis=0, weights=weights)
    assert (np.abs(miss) <= 1e-6 * np.ptp(points, axis=0)).all()


def assert_same_values(values, expected, tolerance=1e-4):
    np.testing.assert_allclose(values, expected, rtol=0, atol=tolerance * expected.max())


@pytest.mark.parametrize("alpha", [1, 0.5])
def test_agrees_with_a_plain_semidefinite_programme(alpha):
    points, nodes = np.vstack([POINTS, SQUARE]), np.arange(-4.0, 5)
    hats = np.maximum(1 - np.abs(points[:, :, None] - nodes), 0)
    masses, rule = hats[:, 0].T @ hats[:, 1] / len(points), np.r_[0.5, np.ones(7), 0.5]
    u = cp.Variable((9, 9))
    xx, yy = cp.diff(u, 2, axis=0), cp.diff(u, 2, axis=1)
    xy = (u[2:, 2:] - u[2:, :-2] - u[:-2, 2:] + u[:-2, :-2]) / 4
    constraints = [xx[:, ::8] <= 0, yy[::8] <= 0] + [
        cp.bmat([[xx[i, j + 1], xy[i, j]], [xy[i, j], yy[i + 1, j]]]) << 0
        for i, j in np.ndindex(7, 7)
    ]
    potential = cp.exp(u) if alpha == 1 else 4 * cp.inv_pos(-u)
    gain = cp.sum(cp.multiply(masses, u) - cp.multiply(np.outer(rule, rule), potential))
    best = cp.Problem(cp.Maximize(gain), constraints).solve("CLARABEL")
    fit = medde(points, alpha, grid=9)
    assert_same_values(fit.values, np.exp(u.value) if alpha == 1 else 4 / u.value**2, 1e-3)
    assert fit.report.objective == pytest.approx(best, rel=1e-6)


def test_approaches_the_exact_mle():
    exact = logconcave(POINTS)
    x = exact.rvs(20_000, rng=0)
    fits = [medde(POINTS, grid=count) for count in (10, 20, 40)]
    distances = np.array([2 * np.maximum(1 - fit.pdf(x) / exact.pdf(x), 0).mean() for fit in fits])
    shortfalls = np.array([exact.loglik - fit.loglik for fit in fits])
    # The support's excess alone falls in proportion to the step, and kinks more slowly.
    assert (distances[1:] < distances[:-1] / 2**0.5).all()
    assert (shortfalls[1:] < shortfalls[:-1] / 2**0.5).all()
    assert shortfalls[-1] > 0


@settings(max_examples=8, deadline=None, derandomize=True)
@given(st.integers(0, 2**32 - 1), st.sampled_from([-1, 0, 0.3, 0.5, 0.8, 1, 1.5, 2]))
def test_forms_agree_and_keep_the_mass_and_the_mean(seed, alpha):
    rng = np.random.default_rng(seed)
    points, weights = rng.gamma(4, size=(60, 2)), rng.uniform(0.5, 2, 60)
    grid = [np.geomspace(0.999 * x.min(), 1.2 * x.max(), rng.integers(8, 15)) for x in points.T]
    dual, primal = (
        medde(points, alpha, weights=weights, grid=grid, form=form) for form in ("dual", "primal")
    )
    assert_same_values(primal.values, dual.values)
    assert_keeps_mass_and_mean(dual, points, weights)
    assert np.isfinite(dual.loglik)


@pytest.mark.parametrize("grid", [None, (12, 15)])
@pytest.mark.parametrize(("scale", "shift"), [([1e-9, -1e9], [0, 0]), ([2, 3], [5e5, 5e6])])
def test_is_equivariant(grid, scale, shift):
    points = POINTS[:12]
    fit, moved = (medde(x, 0.75, grid=grid) for x in (points, points * scale + shift))
    x = fit.rvs(200, rng=0)
    assert_same_values(moved.pdf(x * scale + shift) * abs(np.prod(scale)), fit.pdf(x))


def test_weights_are_repetitions_and_zeros_do_not_widen_the_support():
    counts = np.random.default_rng(1).integers(0, 3, len(POINTS))
    expected = medde(POINTS.repeat(counts, axis=0), 0.5, grid=12).values
    for scale in (1, 1e-200):
        assert_same_values(medde(POINTS, 0.5, weights=scale * counts, grid=12).values, expected)


@pytest.mark.parametrize("limit", [0, 1])
def test_is_continuous_in_alpha(limit):
    expected = medde(POINTS, limit, grid=10).values
    for step in (-1e-9, 1e-9, 1e-4):
        assert_same_values(medde(POINTS, limit + step, grid=10).values, expected, 1e-3)


@pytest.mark.parametrize("alpha", [-10, -3, 3])
def test_extreme_alpha_is_right_or_flagged(alpha):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = medde(POINTS, alpha, grid=10)
    assert fit.report.converged != any(w.category is AccuracyWarning for w in caught)
    if fit.report.converged:
        assert_keeps_mass_and_mean(fit, POINTS)


@pytest.mark.filterwarnings("ignore::medde.errors.AccuracyWarning")
@pytest.mark.parametrize("form", ["dual", "primal"])
@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2])
def test_an_early_stop_passes_only_if_it_is_right(alpha, form):
    expected, verdicts = medde(POINTS, alpha, grid=8).values, set()
    for steps in (9, 15, 21, 27, 100):
        try:
            fit = medde(POINTS, alpha, grid=8, form=form, options={"max_iter": steps})
        except SolverError:
            verdicts.add(False)
            continue
        verdicts.add(fit.report.converged)
        if fit.report.converged:
            assert_same_values(fit.values, expected, 1e-3)
    assert verdicts == {False, True}


def test_a_failed_check_warns():
    with pytest.warns(AccuracyWarning, match="without options"):
        fit = medde(POINTS, grid=8, options={"max_iter": 8})
    assert fit.report.gap is None
    assert "NOT converged" in repr(fit)


def test_each_condition_alone_fails_the_check():
    sample = observe(np.vstack([POINTS, np.mgrid[-4:5, -4:5].reshape(2, -1).T]))
    problem = discretise(sample, Renyi(1.0), 9, None)
    solution = solve(problem, Plan("clarabel", "dual", {}))
    assert solution.report.converged
    answer = solution.answer
    (eta,), operator = answer.multipliers, problem.concavity.operator

    def residual(multipliers):
        """For the density that these multipliers balance exactly."""
        u = np.log((problem.masses + operator.T @ multipliers) / problem.widths)
        return check(
            problem, replace(answer, transformed=u, multipliers=[multipliers])
        ).report.residual

    assert residual(eta) < 1e-6
    assert residual(0 * eta) > 1  # the histogram: only concavity fails
    assert (
        check(problem, replace(answer, transformed=answer.transformed + 1e-4)).report.residual
        > 9e-5
    )
    # Balanced for other data, but with a multiplier on a constraint that is slack.
    slack = eta + 1e-3 * (np.arange(len(eta)) == (operator @ answer.transformed).argmax())
    other = replace(problem, masses=problem.masses - operator.T @ (slack - eta))
    assert not check(other, replace(answer, multipliers=[slack])).report.converged


HARD = {
    "lattice": np.round(POINTS),
    "mostly tied": np.vstack([np.zeros((500, 2)), POINTS[:20]]),
    "outlier": np.vstack([POINTS, [1e6, 1e6]]),
    "correlated": POINTS @ [[1, 1], [0, 0.03]],
}


@pytest.mark.parametrize("name", HARD)
def test_hard_samples_converge_on_the_default_grid(name):
    fit = medde(HARD[name])
    assert_keeps_mass_and_mean(fit, HARD[name])
    assert np.isfinite(fit.logpdf(HARD[name])).all()


def test_a_heap_is_solved_from_the_histogram_when_the_flat_pilot_gives_no_density(monkeypatch):
    attempt = bivariate._attempt

    def fail_if_flat(problem, plan, pilot, settings):
        if np.allclose(pilot * problem.widths, 1 / len(pilot)) or (pilot == 1).all():
            raise SolverError("stopped without an answer")
        return attempt(problem, plan, pilot, settings)

    monkeypatch.setattr(bivariate, "_attempt", fail_if_flat)
    points = np.vstack([np.zeros((60, 2)), np.abs(POINTS[:30])])
    assert_keeps_mass_and_mean(medde(points, 0, grid=15), points)


def test_a_spur_with_an_empty_tip_has_a_solution():
    triangle, nodes = np.array([[0, 0], [1, 0], [0, 1]]), np.linspace(0, 1, 9)
    assert_keeps_mass_and_mean(medde(triangle, 0, grid=(nodes, nodes**0.3)), triangle)


def test_values_a_few_units_in_the_last_place_apart():
    points = 1 + np.spacing(1.0) * np.random.default_rng(0).integers(0, 20, (50, 2))
    assert np.isfinite(medde(points, 0.5).loglik)


def test_support_spans_the_grid_and_names_are_kept():
    frame = pd.DataFrame(POINTS, columns=["a", "b"])
    fit = medde(frame, grid=(11, 9), support=((-5, 5), (None, 6)))
    assert fit.grid[0].tolist() == list(range(-5, 6))
    assert (fit.grid[1][0], fit.grid[1][-1]) == (POINTS[:, 1].min(), 6)
    assert not fit.values[0].any()
    assert fit.marginal("b").mean() == pytest.approx(fit.mean()[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"grid": 10**10}, "beyond the limit of 62,500"),
        ({"grid": (np.arange(300), 300)}, "300 × 300"),
        ({"grid": (2, 10)}, "at least 3"),
        ({"grid": (10, 10, 10)}, "not 3 values"),
        ({"grid": "fine"}, "a number of nodes"),
        ({"grid": (10, [0, 1, 2])}, "column 1.*must cover"),
        ({"grid": (10, [-9, 9, 0])}, "strictly increasing"),
        ({"grid": ([-9, 9, 10], 10)}, "one cell"),
        ({"support": (-9, 9)}, "for each"),
        ({"support": ((0, 9), None)}, "column 0.*outside the support"),
        ({"solver": "active-set"}, "one dimension only"),
        ({"solver": "shor"}, "solver must be one of"),
        ({"x": POINTS[:, :1] * [1, 2]}, "collinear"),
        ({"x": POINTS * [1, 0]}, "column 1 is constant"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        medde(**{"x": POINTS} | arguments)


def test_log_density_is_concave_along_the_notches_of_a_diagonal_support():
    t = np.r_[0, np.random.default_rng(0).uniform(0, 0.2, 30), 1]
    t = np.r_[t, 1 - t]  # two clusters, which a loose ridge would follow
    fit = medde(np.column_stack([t, t + 1e-3 * t * (1 - t)]), grid=12)
    assert np.diff(np.log(np.diag(fit.values)), 2).max() < 1e-6
