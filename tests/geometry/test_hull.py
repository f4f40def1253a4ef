import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from medde.compilation import compiling
from medde.geometry.atlas import Atlas
from medde.geometry.frame import whitening_frame
from medde.geometry.hull import Ground
from medde.geometry.insertion import upper_hull
from medde.geometry.triangulation import find_neighbours
from medde.linalg import distinct_rows


def lattice(side, dim):
    return np.indices((side,) * dim).reshape(dim, -1).T.astype(float)


def white(points):
    return whitening_frame(points).whiten(points)


def tent_at_points(mesh, heights):
    return mesh.interpolate(heights, *mesh.locate(mesh.points))


def sphere(rng, count, dim):
    points = rng.normal(size=(count, dim))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


SIZES = {2: (150, 9), 3: (80, 5), 4: (40, 3), 5: (25, 2)}  # points, and a lattice's side
CLOUDS = {
    "normal": lambda rng, dim: rng.normal(size=(SIZES[dim][0], dim)),
    "cauchy": lambda rng, dim: rng.standard_cauchy((SIZES[dim][0], dim)),
    "lattice": lambda rng, dim: lattice(SIZES[dim][1], dim) @ rng.normal(size=(dim, dim)),
    "rounded": lambda rng, dim: np.unique(rng.poisson(1.5, (80, dim)), axis=0) / 10 + 7,
    "sphere": lambda rng, dim: sphere(rng, 30, dim),
    "twins": lambda rng, dim: np.vstack([x := rng.normal(size=(12, dim)), np.nextafter(x, 9)]),
}
HEIGHTS = {
    "random": lambda x, rng: rng.normal(size=len(x)),
    "paraboloid": lambda x, rng: -np.square(x).sum(axis=1),
    "flat": lambda x, rng: np.zeros(len(x)),
    "roof": lambda x, rng: -np.abs(x[:, 0]),
}


@pytest.mark.parametrize("dim", SIZES)
@pytest.mark.parametrize("cloud", CLOUDS)
def test_insertion_agrees_with_qhull(cloud, dim):
    rng = np.random.default_rng(0)
    ground = Ground(white(CLOUDS[cloud](rng, dim)))
    for shape in HEIGHTS.values():
        heights = shape(ground.points, rng)
        expected = tent_at_points(ground.triangulate_by_qhull(heights), heights)
        found = tent_at_points(ground.triangulate_by_insertion(heights), heights)
        assert found == pytest.approx(expected, abs=1e-7)


@given(st.integers(0, 10**6), st.sampled_from(list(CLOUDS)), st.sampled_from(list(SIZES)))
def test_insertion_gives_a_triangulation_without_help_from_qhull(seed, cloud, dim):
    rng = np.random.default_rng(seed)
    points = white(CLOUDS[cloud](rng, dim))
    heights = -np.square(points).sum(axis=1) + 0.1 * rng.normal(size=len(points))
    mesh = Ground(points).triangulate_by_insertion(heights)
    volume = mesh.determinants.sum() / math.factorial(dim)
    assert volume == pytest.approx(ConvexHull(points).volume, rel=1e-10)
    np.testing.assert_array_equal(mesh.neighbours, find_neighbours(mesh.simplices))
    assert (tent_at_points(mesh, heights) >= heights - 1e-9).all()


@pytest.mark.parametrize("dim", [2, 4])
def test_interpreted_insertion_gives_the_same_triangulation(dim):
    rng = np.random.default_rng(0)
    points, heights = rng.normal(size=(14, dim)), rng.normal(size=14)
    compiled = Ground(points).triangulate_by_insertion(heights)
    with compiling("never"):
        interpreted = Ground(points).triangulate_by_insertion(heights)
    assert set(map(frozenset, interpreted.simplices)) == set(map(frozenset, compiled.simplices))


def test_qhull_takes_over_when_insertion_loses_a_simplex(monkeypatch):
    def faulty(*arguments):
        status, simplices, neighbours = upper_hull(*arguments)
        return status, simplices[1:], neighbours[1:]

    rng = np.random.default_rng(0)
    ground, heights = Ground(rng.normal(size=(30, 3))), rng.normal(size=30)
    expected = tent_at_points(ground.triangulate(heights), heights)
    monkeypatch.setattr("medde.geometry.hull.upper_hull", faulty)
    assert ground.triangulate_by_insertion(heights) is None
    assert tent_at_points(ground.triangulate(heights), heights) == pytest.approx(expected)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_simplifying_keeps_the_folds_and_stays_within_the_margin(dim):
    rng = np.random.default_rng(dim)
    folds = lattice(3, dim) - 1
    points = np.vstack([folds, rng.uniform(-0.9, 0.9, (200, dim))])
    heights = -np.abs(points).sum(axis=1) - 1e-4 * np.square(points).sum(axis=1)
    ground = Ground(points)
    mesh = ground.triangulate(heights)
    simpler = ground.simplify(mesh, heights, np.full(len(points), 1e-3))
    assert len(mesh.vertices()) == len(points)
    assert set(range(len(folds))) <= set(simpler.vertices())
    assert len(simpler.vertices()) < len(folds) + 10  # a point beside a fold may come first
    tighter = ground.simplify(mesh, heights, np.full(len(points), 1e-5))
    assert 0 < (heights - tent_at_points(tighter, heights)).max() < 1.01e-5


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
