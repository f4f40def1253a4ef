import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde.geometry.cubature import conical_rule
from medde.geometry.integrals import (
    barycentric_moments,
    log_divided_differences,
    masses_and_gradient,
)

GAPS = [0, 1e-15, 1e-8, 0.01, 1, 7.9, 15.999, 16.001, 40, 1e3, 1e9]
nodes_of_any_spread = st.lists(st.sampled_from(GAPS), min_size=1, max_size=8).flatmap(
    lambda gaps: st.permutations(list(-np.cumsum([0.0, *gaps])))
)


def exact_log(nodes):
    """The textbook formula in 500 digits, with ties parted by 1e-40."""
    with mpmath.workdps(500):
        z = [mpmath.mpf(node) + i * mpmath.mpf("1e-40") for i, node in enumerate(nodes)]
        terms = (mpmath.exp(a) / mpmath.fprod(a - b for b in z if b is not a) for a in z)
        return float(mpmath.log(mpmath.fsum(terms)))


@given(nodes_of_any_spread)
def test_divided_differences_match_mpmath(nodes):
    found = log_divided_differences(np.array([nodes]))[0]
    assert found == pytest.approx(exact_log(nodes), abs=1e-12)


@given(nodes_of_any_spread)
def test_mass_and_gradient_match_mpmath(nodes):
    simplices = np.arange(len(nodes))[None]
    masses, gradient = masses_and_gradient(np.array(nodes), simplices, np.array([3.0]))
    assert np.log(masses[0] / 3) == pytest.approx(exact_log(nodes), abs=1e-12)
    assert np.log(gradient / 3) == pytest.approx([exact_log([*nodes, z]) for z in nodes], abs=1e-12)


@pytest.mark.parametrize("dim", [1, 2, 3, 4])
def test_second_moments_match_quadrature(dim):
    heights = np.random.default_rng(dim).normal(size=dim + 1)
    shares, weights = conical_rule(dim, 10)
    masses = weights * np.exp(shares @ heights)
    expected = (shares.T * masses) @ shares / masses.sum()
    assert barycentric_moments(heights[None])[0] == pytest.approx(expected, rel=1e-11)


def test_conical_rule_integrates_a_monomial_of_its_full_degree():
    shares, weights = conical_rule(3, 3)
    dirichlet_moment = math.factorial(3) * 2 * 2 / math.factorial(3 + 5)
    assert weights @ (shares ** [2, 0, 1, 2]).prod(axis=1) == pytest.approx(dirichlet_moment)
