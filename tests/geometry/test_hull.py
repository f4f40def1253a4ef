import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from medde.geometry.atlas import Atlas
from medde.geometry.frame import whitening_frame
from medde.geometry.hull import Ground
from medde.geometry.planar import plan_insertions, planar_upper_hull
from medde.geometry.triangulation import Triangulation, find_neighbours
from medde.linalg import distinct_rows


def lattice(side, dim):
    return np.indices((side,) * dim).reshape(dim, -1).T.astype(float)


def white(points):
    return whitening_frame(points).whiten(points)


def tent_at_points(mesh, heights):
    return mesh.interpolate(heights, *mesh.locate(mesh.points))


CLOUDS = {
    "normal": lambda rng: rng.normal(size=(150, 2)),
    "cauchy": lambda rng: rng.standard_cauchy((150, 2)),
    "lattice": lambda rng: lattice(9, 2) @ rng.normal(size=(2, 2)),
    "circle": lambda rng: np.exp(2j * np.pi * np.arange(40) / 40).view(float).reshape(-1, 2),
}
HEIGHTS = {
    "random": lambda x, rng: rng.normal(size=len(x)),
    "paraboloid": lambda x, rng: -np.square(x).sum(axis=1),
    "flat": lambda x, rng: np.zeros(len(x)),
    "roof": lambda x, rng: -np.abs(x[:, 0]),
}


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("shape", HEIGHTS)
def test_planar_hull_agrees_with_qhull(cloud, shape):
    rng = np.random.default_rng(0)
    ground = Ground(white(CLOUDS[cloud](rng)))
    heights = HEIGHTS[shape](ground.points, rng)
    expected = tent_at_points(ground.triangulate_by_qhull(heights), heights)
    assert tent_at_points(ground.triangulate(heights), heights) == pytest.approx(expected, abs=1e-7)


@given(st.integers(0, 10**6), st.sampled_from(list(CLOUDS)))
def test_planar_hull_is_a_triangulation_without_help_from_qhull(seed, cloud):
    rng = np.random.default_rng(seed)
    points = white(CLOUDS[cloud](rng))
    heights = -np.square(points).sum(axis=1) + 0.1 * rng.normal(size=len(points))
    plan = plan_insertions(points, Ground(points).corners)
    mesh = Triangulation.of(points, *planar_upper_hull(points, heights, *plan))
    assert mesh.determinants.sum() / 2 == pytest.approx(ConvexHull(points).volume, rel=1e-11)
    np.testing.assert_array_equal(mesh.neighbours, find_neighbours(mesh.simplices))
    assert (tent_at_points(mesh, heights) >= heights - 1e-9).all()


@pytest.mark.parametrize("dim", [1, 2, 3, 5])
def test_tent_is_the_least_concave_majorant(dim):
    rng = np.random.default_rng(dim)
    points, heights = rng.normal(size=(25, dim)), rng.normal(size=25)
    rows = np.vstack([points.T, np.ones(25)])
    expected = [-linprog(-heights, A_eq=rows, b_eq=column).fun for column in rows.T]
    assert tent_at_points(Ground(points).triangulate(heights), heights) == pytest.approx(expected)


@pytest.mark.parametrize("dim", [2, 3, 4])
@pytest.mark.parametrize("shape", HEIGHTS)
def test_a_lattice_is_filled_exactly_once(dim, shape):
    points = lattice(3, dim) - 1
    mesh = Ground(points).triangulate(HEIGHTS[shape](points, np.random.default_rng(0)))
    assert mesh.determinants.sum() == pytest.approx(2**dim * math.factorial(dim))


@pytest.mark.parametrize("dim", [2, 3])
def test_atlas_interpolates_inside_the_hull_and_nowhere_else(dim):
    rng = np.random.default_rng(0)
    points, slope = lattice(4, dim), rng.normal(size=dim)
    mesh = Ground(points).triangulate(-np.square(points).sum(axis=1))
    queries = np.vstack([rng.uniform(-1, 4, (3000, dim)), lattice(7, dim) / 2])
    inside = ((queries >= 0) & (queries <= 3)).all(axis=1)
    atlas = Atlas.of(points, mesh.simplices[mesh.determinants > 0])
    found = atlas.interpolate(points @ slope, queries, np.nan)
    np.testing.assert_allclose(found, np.where(inside, queries @ slope, np.nan), atol=1e-12)


def test_frame_whitens_columns_in_very_different_units():
    points = np.random.default_rng(0).normal(size=(50, 3)) @ np.tri(3) * [1e-9, 1, 1e9]
    frame = whitening_frame(points)
    assert np.cov(frame.whiten(points).T, ddof=0) == pytest.approx(np.eye(3), abs=1e-12)
    assert frame.log_jacobian == pytest.approx(-np.linalg.slogdet(np.cov(points.T, ddof=0))[1] / 2)


def test_equal_rows_pool_their_weights():
    rows, weights = distinct_rows(np.array([[1.0, 2], [1, 0], [1, 2]]), np.array([1.0, 2, 4]))
    assert (rows.tolist(), weights.tolist()) == ([[1, 0], [1, 2]], [2, 5])
