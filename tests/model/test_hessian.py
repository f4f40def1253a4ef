"""The bivariate constraints and cells, against calculus, eigenvalues and a linear programme."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from medde.model.cells import bin_bilinearly, cells_meeting, locate
from medde.model.hessian import concavity, corner_sums

seeded = settings(max_examples=10, deadline=None, derandomize=True)
seeds = st.integers(0, 2**32 - 1)


def scene(seed):
    """Uneven axes over the unit square, and some points in it with their hull."""
    rng = np.random.default_rng(seed)
    ends = [np.r_[0, rng.uniform(0.2, 1, count).cumsum()] for count in (7, 9)]
    axes = tuple(nodes / nodes[-1] for nodes in ends)
    points = rng.random((8, 2))
    hull = ConvexHull(points)
    return rng, axes, points, hull, cells_meeting(axes, points[hull.vertices])


def nodes_of(axes):
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


@seeded
@given(seeds)
def test_cones_hold_the_hessian_of_a_quadratic(seed):
    rng, axes, _, _, cells = scene(seed)
    used = corner_sums(cells)
    constraints = concavity(axes, cells, np.zeros_like(used))
    hessian = rng.normal(size=(2, 2))
    hessian += hessian.T
    x = nodes_of(axes)[used]
    z = constraints.operator @ (((x @ hessian) * x).sum(axis=1) / 2 + x @ [3, -2] + 1)
    for k, (i, j) in enumerate(np.argwhere(used)[constraints.centres[: constraints.cones]]):
        steps = np.sqrt(
            [np.diff(axes[0])[i - 1 : i + 1].prod(), np.diff(axes[1])[j - 1 : j + 1].prod()]
        )
        local = hessian * np.outer(steps, steps)
        height, across, skew = (block[k] for block in constraints.split(z)[:3])
        found = [[across - height, skew], [skew, -across - height]]
        np.testing.assert_allclose(found, local, atol=1e-12)
        largest = max(np.linalg.eigvalsh(local)[-1], 0)
        assert constraints.shortfalls(z)[k] == pytest.approx(largest, abs=1e-12)


@seeded
@given(seeds)
def test_no_constraint_sees_an_affine_function(seed):
    _, axes, _, _, cells = scene(seed)
    used = corner_sums(cells)
    operator = concavity(axes, cells, np.ones_like(used)).operator
    assert np.abs(operator @ (nodes_of(axes)[used] @ [3, -2] + 1)).max() < 1e-12


@settings(seeded, max_examples=3)
@given(seeds)
def test_cells_are_those_with_a_point_of_the_hull(seed):
    _, (x, y), _, hull, cells = scene(seed)
    walls, offsets = hull.equations[:, :2], -hull.equations[:, 2]
    for i, j in np.ndindex(cells.shape):
        box = [(x[i], x[i + 1]), (y[j], y[j + 1])]
        assert cells[i, j] == linprog([0, 0], walls, offsets, bounds=box).success


def test_cells_that_only_touch_the_hull_are_left_out_but_its_points_are_found():
    axes = (np.arange(4.0), np.arange(4.0))
    cells = cells_meeting(axes, np.array([[0.0, 0], [3, 0], [0, 3]]))
    assert np.array_equal(cells, np.add.outer(range(3), range(3)) <= 2)
    points = np.array([[3, 0], [2, 2], [2, 1.5], [1, 2.5], [2.1, 1.1], [-0.1, 0], [3.1, 0]])
    assert locate(axes, cells, points).found.tolist() == 4 * [True] + 3 * [False]


@seeded
@given(seeds)
def test_binning_keeps_the_mass_and_the_mean(seed):
    rng, axes, points, _, cells = scene(seed)
    weights = rng.dirichlet(np.ones(len(points)))
    masses = bin_bilinearly(locate(axes, cells, points), weights, (8, 10))
    assert masses[corner_sums(cells)].sum() == pytest.approx(1)
    assert np.tensordot(masses, nodes_of(axes)) == pytest.approx(weights @ points)
