"""Newton's method for intervals, against finite differences and against EM."""

import numpy as np
import pytest

from medde import Censored, medde
from medde.compilation import compiling
from medde.model.intervals import Spread, expected_masses, intervals_on, spread_intervals
from medde.model.operators import trapezoid_weights
from medde.solvers.censored import on_grid
from medde.solvers.grid.missing import _missing_information, _solve_if_positive
from medde.solvers.grid.splines import expand, make_basis, project
from tests.observed.cases import mixed_rows


@pytest.mark.parametrize("mode", ["always", "never"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_missing_information_is_the_derivative_of_the_expected_masses(order, mode):
    rng = np.random.default_rng(order)
    nodes = rng.uniform(0.5, 1.5, 40).cumsum()
    lower = rng.uniform(nodes[0], nodes[-6], 30)
    upper = np.minimum(lower + rng.uniform(3.1, 25, 30), nodes[-1])
    intervals, widths = intervals_on(nodes, lower, upper, rng.random(30)), trapezoid_weights(nodes)
    basis = make_basis(nodes, np.array([0, 7, 8, 20, 31, 40]), order, np.zeros((3, 40)))
    point, u = rng.normal(size=5 + order), np.empty(40)

    def gradient(coefficients):
        expand(basis, coefficients, u)
        masses = expected_masses(intervals, np.zeros(40), widths, u)[0]
        return project(basis, masses, masses)[0]

    steps = 1e-5 * np.eye(len(point))
    expected = [(gradient(point + step) - gradient(point - step)) / 2e-5 for step in steps]
    expand(basis, point, u)
    fitted, result = widths * np.exp(u), Spread(np.empty(30), np.empty(40))
    with compiling(mode):
        spread_intervals(intervals, widths, u, fitted, result, np.zeros(40))
        found = _missing_information(intervals, basis, fitted, result)[: len(point), : len(point)]
    np.testing.assert_allclose(np.triu(found), np.triu(expected), atol=1e-8)


@pytest.mark.parametrize("mode", ["always", "never"])
def test_only_a_positive_definite_system_is_solved(mode):
    bands, gradient = np.array([[4.0, 5, 6, 7], [1, 1, 1, 0], [0.5, 0.5, 0, 0]]), np.arange(4.0)
    upper = sum(np.diag(bands[k, : 4 - k], k) for k in range(3)) - 0.5 * np.triu(np.ones((4, 4)))
    missing, step = np.ones((4, 4)), np.empty(4)
    with compiling(mode):
        assert _solve_if_positive(bands, missing, 0.5, gradient, step)
        np.testing.assert_allclose((upper + np.triu(upper, 1).T) @ step, gradient, atol=1e-14)
        assert not _solve_if_positive(bands, missing, 3.0, gradient, step)
        assert not _solve_if_positive(bands, missing * np.nan, 0.5, gradient, step)


@pytest.mark.parametrize(("lam", "order"), [(None, 1), (0.02, 0), (0.01, 1), (0.005, 2)])
@pytest.mark.parametrize("kind", ["mixed", "current status"])
def test_newton_reaches_the_likelihood_of_em_in_far_fewer_steps(kind, lam, order, monkeypatch):
    x, seen = np.random.default_rng(0).gamma(4, size=(2, 200))
    status = Censored(np.where(x > seen, seen, 0), np.where(x > seen, 20, seen))
    rows = mixed_rows(0, 150) if kind == "mixed" else status
    by_newton = medde(rows, lam=lam, order=order, grid=150).report
    monkeypatch.setattr(on_grid, "_MOST_NEWTON_KNOTS", -1)
    by_em = medde(rows, lam=lam, order=order, grid=150).report
    assert by_newton.objective == pytest.approx(by_em.objective, abs=1e-7)
    assert by_newton.iterations <= 2 < by_em.iterations / 3
