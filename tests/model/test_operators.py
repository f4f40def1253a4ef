import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde import differences
from medde.model.operators import trapezoid_weights
from medde.sample.binning import bin_linearly

uneven_grids = st.lists(st.floats(0.1, 3), min_size=5, max_size=20).map(np.cumsum)


@given(uneven_grids, st.integers(0, 3))
def test_differences_follow_their_recursion_and_annihilate_polynomials(nodes, order):
    expected = np.diff(np.eye(len(nodes)), axis=0)
    for k in range(1, order + 1):
        expected = np.diff(k / (nodes[k:] - nodes[:-k])[:, None] * expected, axis=0)
    found = differences(nodes, order)
    np.testing.assert_allclose(found.toarray(), expected, rtol=1e-12)
    np.testing.assert_allclose(found @ (nodes / nodes[-1]) ** order, 0, atol=1e-10)


@pytest.mark.parametrize(("order", "variation"), [(0, 4), (1, 4), (2, 4)])
def test_the_norm_is_the_total_variation_on_an_uneven_grid(order, variation):
    nodes = np.pi * (np.linspace(0, 1, 3000) + np.linspace(0, 1, 3000) ** 2)
    total = np.abs(differences(nodes, order) @ np.sin(nodes)).sum()
    assert total == pytest.approx(variation, rel=2e-3)


@given(uneven_grids, st.integers(0, 100))
def test_binning_is_the_transpose_of_interpolation(nodes, seed):
    rng = np.random.default_rng(seed)
    x = np.append(rng.uniform(nodes[0], nodes[-1], 30), nodes[[0, 2, -1]])
    weights, u = rng.random(len(x)), rng.normal(size=len(nodes))
    assert bin_linearly(x, weights, nodes) @ u == pytest.approx(weights @ np.interp(x, nodes, u))
    assert trapezoid_weights(nodes) @ u == pytest.approx(np.trapezoid(u, nodes))


def test_an_absurd_order_is_refused():
    with pytest.raises(ValueError, match="limit of 100"):
        differences([0, 1, 2], 10**9)
