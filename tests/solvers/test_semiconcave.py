import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special

from medde import logconcave
from medde.geometry.frame import whitening_frame
from medde.geometry.hull import Ground
from medde.geometry.integrals import masses_and_gradient
from medde.geometry.semiconcave_integrals import semiconcave_integral
from medde.solvers.exact.derivatives import semiconcave_derivatives
from medde.solvers.semiconcave.solve import semiconcave_path
from medde.solvers.tent.descent import descend
from medde.solvers.tent.problem import TentProblem


def posed(count, dim, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(4, size=(count, dim))
    x = whitening_frame(x).whiten(x)
    x = x[np.argsort(x[:, 0])]
    weights = rng.dirichlet(np.full(count, 8.0))
    return TentProblem(x, weights, count), logconcave(x, weights=weights).logpdf(x).ravel()


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_without_sag_the_integral_is_the_closed_form(dim):
    rng = np.random.default_rng(dim)
    points, heights = rng.normal(size=(12, dim)), 4 * rng.normal(size=12)
    mesh = Ground(points).triangulate(heights)
    expected = masses_and_gradient(heights, mesh.simplices, mesh.determinants)
    for found, exact in zip(semiconcave_integral(mesh, heights, 0.0), expected, strict=True):
        np.testing.assert_allclose(found, exact, rtol=3e-4)


@pytest.mark.parametrize(("dim", "convexity"), [(1, 3), (2, 0.2), (2, 3), (2, 400), (3, 3)])
def test_the_integral_over_a_cube_is_a_product_of_dawson_integrals(dim, convexity):
    corners = 2.0 * np.indices((2,) * dim).reshape(dim, -1).T - 1
    slopes = np.array([1.5, -0.5, 0.7])[:dim]
    heights = corners @ slopes - convexity * dim
    masses, gradient = semiconcave_integral(
        Ground(corners).triangulate(heights), heights, convexity
    )
    root, shifts = convexity**0.5, slopes / (2 * convexity)
    ends = np.exp(slopes) * special.dawsn(root * (1 + shifts))
    factors = (ends + np.exp(-slopes) * special.dawsn(root * (1 - shifts))) / root
    assert masses.sum() == pytest.approx(factors.prod(), rel=2e-4)
    means = np.sinh(slopes) / (convexity * factors) - shifts  # by parts
    assert gradient @ corners / masses.sum() == pytest.approx(means, abs=2e-4)


@given(st.floats(-40, 3), st.floats(-40, 3), st.floats(0.01, 12), st.floats(0.01, 3))
def test_segment_moments_match_quadrature(a, b, width, convexity):
    x = np.array([-0.3, width - 0.3])
    u = np.array([a, b]) - convexity * x**2
    gradient, bands = semiconcave_derivatives(x, u, np.zeros(2), convexity)

    def terms(t):
        density = np.exp(u @ [1 - t, t] + convexity * (x[0] + t * width) ** 2)
        return width * density * np.array([1 - t, t, (1 - t) ** 2, t**2, t * (1 - t)])

    expected = integrate.quad_vec(terms, 0, 1, epsabs=0, epsrel=1e-12)[0]
    found = [*-gradient, *bands[0], bands[1, 0]]
    np.testing.assert_allclose(found, expected, rtol=1e-7, atol=1e-12 * expected.max())


def test_the_path_on_the_line_matches_a_conic_problem():
    problem, start = posed(25, 1)
    x, scales = problem.points[:, 0], [0.3, 1.0, 3.0]
    roots, factors = np.polynomial.legendre.leggauss(16)
    nodes = (x[:-1, None] + np.diff(x)[:, None] * (1 + roots) / 2).ravel()
    lengths = (np.diff(x)[:, None] * factors / 2).ravel()
    hats = np.transpose([np.interp(nodes, x, unit) for unit in np.eye(len(x))])
    for c, found in zip(scales, semiconcave_path(problem, start, scales, 1e-3), strict=True):
        u = cp.Variable(len(x))
        mass = cp.sum(cp.exp(hats @ u + c * nodes**2 + np.log(lengths)))
        concave = cp.diff(cp.diff(u) / np.diff(x)) <= 0
        best = cp.Problem(cp.Maximize(problem.weights @ u - mass), [concave]).solve(cp.CLARABEL)
        assert problem.weights @ found - 1 == pytest.approx(best, abs=1e-6)
        np.testing.assert_allclose(found, u.value, atol=5e-3)


@settings(max_examples=15)
@given(st.integers(3, 300), st.integers(0, 1000), st.floats(0.01, 30))
def test_a_fit_on_the_line_is_concave_with_the_mass_and_mean_of_the_data(count, seed, c):
    problem, start = posed(count, 1, seed)
    x, (heights,) = problem.points[:, 0], semiconcave_path(problem, start, [c], 1e-3)
    assert np.diff(np.diff(heights) / np.diff(x)).max() < 1e-6
    _, supply = semiconcave_integral(Ground(problem.points).triangulate(heights), heights, c)
    assert [supply.sum(), supply @ x] == pytest.approx([1, problem.weights @ x], abs=3e-4)


def test_the_path_in_the_plane_matches_a_conic_problem():
    """The rival is a concave function on a lattice's nodes: a plane at each, above the poles."""
    corners = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])
    x = np.vstack([corners, [[-0.6, -0.5], [-0.4, -0.7], [0.5, 0.6], [0.7, 0.2], [-0.1, 0.3]]])
    problem, c = TentProblem(x, np.full(9, 1 / 9), 9), 1.5
    (found,) = semiconcave_path(problem, logconcave(x).logpdf(x), [c], 1e-5)
    roots, factors = np.polynomial.legendre.leggauss(30)
    nodes = np.stack(np.meshgrid(roots, roots), axis=2).reshape(-1, 2)
    u, values, slopes = cp.Variable(9), cp.Variable(len(nodes)), cp.Variable(nodes.shape)
    above = [values + cp.sum(cp.multiply(slopes, p - nodes), 1) >= u[i] for i, p in enumerate(x)]
    mass = np.outer(factors, factors).ravel() @ cp.exp(values + c * np.square(nodes).sum(axis=1))
    best = cp.Problem(cp.Maximize(cp.mean(u) - mass), above).solve(cp.CLARABEL)
    assert found.mean() - 1 == pytest.approx(best, abs=5e-4)
    np.testing.assert_allclose(found, u.value, atol=0.03)


def test_the_warm_path_is_within_its_tolerance_of_a_long_descent():
    problem, start = posed(80, 2)
    *_, found = semiconcave_path(problem, start, [0.5, 1.0, 1.5], 1e-3)
    cold = TentProblem(problem.points, problem.weights, 80, convexity=1.5)
    best = descend(cold, -cold.lift, 2e-5).tent.score
    assert problem.weights @ found == pytest.approx(best, abs=1e-3)
