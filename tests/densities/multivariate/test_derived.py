"""Derived densities against quadrature of the joint density, more tightly than draws can show."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

from medde import AccuracyWarning, logconcave
from medde.densities.multivariate.smoothed import SmoothedTent
from medde.densities.multivariate.tabulation import tabulate
from medde.densities.multivariate.tent import TentDensity
from medde.geometry.hull import Ground


@pytest.fixture(scope="module")
def plane():
    return logconcave(np.random.default_rng(0).gamma(3, size=(40, 2)) @ [[1, 0.5], [0, 1]])


@pytest.fixture(scope="module")
def space():
    values = np.random.default_rng(0).normal(size=(25, 3))
    return logconcave(pd.DataFrame(values, columns=["a", "b", "c"]))


def uniform_cube(dim):
    corners = np.indices((2,) * dim).reshape(dim, -1).T.astype(float)
    mesh = Ground(corners).triangulate(np.random.default_rng(0).random(len(corners)))
    return TentDensity(corners, np.zeros(len(corners)), mesh.simplices[mesh.determinants > 0])


def smoothed_unit_interval(x, spread):
    return special.ndtr(x / spread) - special.ndtr((x - 1) / spread)


def test_marginal_is_the_integral_across(plane):
    y = np.linspace(*plane.conditional({0: 2.5}).support(), 20_001)
    across = integrate.trapezoid(plane.pdf(np.column_stack([np.full_like(y, 2.5), y])), y)
    marginal = plane.marginal(0)
    assert marginal.pdf(2.5) == pytest.approx(across, rel=1e-7)
    x = np.linspace(marginal.support()[0], 2.5, 5001)
    assert marginal.cdf(2.5) == pytest.approx(integrate.simpson(marginal.pdf(x), x=x), rel=1e-6)
    assert marginal.expect(np.square) == pytest.approx(plane.expect(lambda x: x[:, 0] ** 2))


def test_expect_agrees_with_the_closed_forms(plane, space):
    for fit, accuracy in [(plane, 1e-9), (space, 1e-6)]:
        assert -fit.expect(fit.logpdf) == pytest.approx(fit.entropy(), abs=accuracy)
        products = fit.expect(lambda x: x[:, :, None] * x[:, None])
        assert products == pytest.approx(fit.cov() + np.outer(fit.mean(), fit.mean()), abs=accuracy)


def test_expect_takes_a_function_of_one_point(plane):
    expected = plane.expect(lambda x: np.sin(x[:, 0]) * x[:, 1])
    assert plane.expect(lambda x: math.sin(x[0]) * x[1]) == pytest.approx(expected)


def test_region_of_an_exponential_corner_is_exact():
    corners = np.array([[0.0, 0], [100, 0], [0, 100]])
    density = TentDensity(corners, -corners.sum(axis=1), np.array([[0, 1, 2]]))
    assert density.hdr(0.9).threshold == pytest.approx(np.exp(-stats.gamma(2).ppf(0.9)), rel=1e-9)


def test_conditioning_in_steps_or_by_name_is_the_same(space):
    at_once = space.conditional({"c": 0.1, "a": -0.2})
    in_steps = space.conditional({0: -0.2}).conditional({"c": 0.1})
    assert in_steps.ppf([0.1, 0.6]) == pytest.approx(at_once.ppf([0.1, 0.6]))
    assert space.marginal(["c", "a"]).names == ("c", "a")


def test_sections_of_a_cube_include_its_faces():
    cube = uniform_cube(4)
    assert cube.marginal(2).pdf([0, 0.5, 1, 1.1]) == pytest.approx([1, 1, 1, 0])
    assert cube.marginal([3, 0, 1]).pdf([[0, 1, 0.5], [0.2, 0.2, 2]]) == pytest.approx([1, 0])
    assert cube.conditional({1: 1, 2: 0}).cov() == pytest.approx(np.eye(2) / 12)


@pytest.mark.parametrize(
    ("dim", "spread", "accuracy"), [(2, 0.2, 1e-9), (3, 0.2, 1e-5), (3, 0.01, 2e-3)]
)
def test_smoothed_cube(dim, spread, accuracy):
    smoothed = SmoothedTent(uniform_cube(dim), spread**2 * np.eye(dim))
    x = np.random.default_rng(0).uniform(-spread, 1 + spread, (100, dim))
    expected = smoothed_unit_interval(x, spread).prod(axis=1)
    assert smoothed.pdf(x) == pytest.approx(expected, abs=accuracy)


def test_smoothed_marginal_is_accurate_far_out():
    marginal = SmoothedTent(uniform_cube(2), 0.01 * np.eye(2)).marginal(0)
    assert marginal.logpdf(-10) == pytest.approx(special.log_ndtr(-100), rel=1e-5)
    tail = integrate.quad(lambda x: smoothed_unit_interval(x, 0.1), -3.5, -3, epsabs=0)[0]
    assert marginal.sf(4) == pytest.approx(tail, rel=1e-3, abs=0)


def test_a_bandwidth_too_narrow_for_the_cubature_warns(space):
    with pytest.warns(AccuracyWarning, match="too narrow"):
        space.smoothed(1e-3).conditional({0: 0})


def test_bandwidth_is_a_matrix_or_a_standard_deviation(plane):
    assert plane.smoothed(0.5).cov() == pytest.approx(plane.cov() + 0.25 * np.eye(2))
    assert plane.smoothed([[2, 1], [1, 2]]).bandwidth.tolist() == [[2, 1], [1, 2]]


def test_table_finds_the_ends_of_a_support():
    law = stats.truncnorm(-0.3, 2.1)
    table = tabulate(law.logpdf, np.array([-5.0, 5.0]))
    assert table.support() == pytest.approx(law.support(), abs=1e-12)
    assert table.ppf([0.1, 0.8]) == pytest.approx(law.ppf([0.1, 0.8]), abs=1e-6)


def test_public_arrays_are_read_only(plane):
    for array in (plane.knots, plane.simplices, plane.smoothed().bandwidth):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: fit.marginal(3), ValueError, "out of range"),
        (lambda fit: fit.marginal([]), ValueError, "at least one axis"),
        (lambda fit: fit.marginal([0, "a"]), ValueError, "twice"),
        (lambda fit: fit.marginal("z"), ValueError, "no variable is named 'z'"),
        (lambda fit: fit.marginal(0.5), TypeError, "whole number or a name"),
        (lambda fit: fit.conditional([0, 1]), TypeError, "dictionary"),
        (lambda fit: fit.conditional({0: 99}), ValueError, "density is zero"),
        (lambda fit: fit.conditional({0: 0, 2: 99}), ValueError, "density is zero"),
        (lambda fit: fit.conditional({0: np.nan}), ValueError, "finite"),
        (lambda fit: fit.conditional({0: 0, 1: 0, 2: 0}), ValueError, "all axes"),
        (lambda fit: fit.smoothed(0), ValueError, "positive"),
        (lambda fit: fit.smoothed([1, 1, 1]), ValueError, "3 × 3"),
        (lambda fit: fit.smoothed(np.ones((3, 3))), ValueError, "positive definite"),
        (lambda fit: fit.smoothed(np.tri(3).T), ValueError, "symmetric"),
    ],
)
def test_bad_arguments_are_refused(space, call, error, message):
    with pytest.raises(error, match=message):
        call(space)


def test_nearly_collinear_columns_keep_their_expectations():
    fit = logconcave(np.random.default_rng(0).normal(size=(30, 2)) @ [[1, 1], [0, 1e-9]])
    assert -fit.expect(fit.logpdf) == pytest.approx(fit.entropy(), abs=1e-5)


def test_draws_that_replace_cubature_stay_inside_and_have_the_mean(space):
    nodes, log_weights = space.quadrature(np.eye(3), 1000)
    assert len(nodes) == 1000
    assert space.pdf(nodes).all()
    assert np.exp(log_weights) @ nodes == pytest.approx(space.mean())
