"""A triangulation of a convex set, and the search for the simplex that holds a point."""

from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, inlined_kernel, kernel

# In whitened coordinates. A thinner simplex comes from rounding, as on the faces of a lattice,
# and its barycentric coordinates would have too few digits.
_THINNEST = 1e-11
# A barycentric coordinate above minus this counts as inside, so no walk circles an edge.
_INSIDE = 1e-12
# Walks cross about (number of simplices)^(1/d) facets. A longer one is going in circles.
_LONGEST_WALK = 2000


class Triangulation(NamedTuple):
    """Simplices on some of the points.

    Attributes
    ----------
    points
        Shape (n, d).
    simplices
        Shape (m, d + 1): rows of indices into `points`.
    neighbours
        The simplex opposite each corner, or -1.
    determinants
        d! times each volume, and 0 for a simplex that is flat.
    inverses
        `inverses[s] @ (x - corner 0)` gives the barycentric coordinates 1 to d of x.
    """

    points: FloatArray
    simplices: IntArray
    neighbours: IntArray
    determinants: FloatArray
    inverses: FloatArray

    @classmethod
    def of(cls, points: FloatArray, simplices: IntArray, neighbours: IntArray) -> "Triangulation":
        """The triangulation, with each simplex's determinant and inverse computed."""
        invert = _invert_triangles if points.shape[1] == 2 else _invert_edges
        return cls(points, simplices, neighbours, *invert(points, simplices))

    def vertices(self) -> IntArray:
        """The points that are a vertex of a simplex that is not flat, in increasing order."""
        return np.flatnonzero(np.bincount(self.simplices[self.determinants > 0].ravel()))

    def locate(
        self, queries: FloatArray, starts: IntArray | None = None
    ) -> tuple[IntArray, FloatArray]:
        """The simplex and barycentric coordinates of points inside. Fastest in spatial order."""
        starts = np.empty(0, np.int64) if starts is None else starts
        return locate(self, queries, starts, np.empty((0, queries.shape[1] + 1)))

    def interpolate(self, values: FloatArray, homes: IntArray, shares: FloatArray) -> FloatArray:
        """Interpolate the points' values, given the simplices and coordinates from `locate`."""
        return np.einsum("ij,ij->i", shares, values[self.simplices].take(homes, axis=0))


def spatial_order(points: FloatArray) -> IntArray:
    """An order in which most points are near their predecessors."""
    from scipy.spatial import cKDTree

    return cKDTree(points, leafsize=2, compact_nodes=False).indices.astype(np.int64)


@kernel
def simplex_at_each_point(mesh: Triangulation) -> IntArray:
    """The largest simplex of which each point is a corner, or -1."""
    points, simplices, _, determinants, _ = mesh
    found, largest = np.full(len(points), -1, np.int64), np.zeros(len(points))
    for s in range(len(simplices)):
        for i in range(simplices.shape[1]):
            p = simplices[s, i]
            found[p] = s if determinants[s] > largest[p] else found[p]
            largest[p] = max(largest[p], determinants[s])
    return found


@kernel
def prominences(mesh: Triangulation, heights: FloatArray) -> FloatArray:
    """For each vertex of a tent, a lower bound on its height above the tent of the other vertices.

    Take the mean of the planes that meet at the vertex. The bound is the least height of that
    mean plane above a neighbouring vertex.
    """
    points, simplices, _, determinants, inverses = mesh
    count, dim = points.shape
    slopes, degrees, gaps = np.zeros((count, dim)), np.zeros(count), np.empty(count)
    for p in range(count):
        gaps[p] = np.inf
    for s in range(len(simplices)):
        for j in range(dim if determinants[s] > 0 else 0):
            slope = 0.0
            for i in range(dim):
                slope += inverses[s, i, j] * (
                    heights[simplices[s, i + 1]] - heights[simplices[s, 0]]
                )
            for i in range(dim + 1):
                slopes[simplices[s, i], j] += slope
                degrees[simplices[s, i]] += 1 / dim
    for s in range(len(simplices)):
        for i in range(dim + 1 if determinants[s] > 0 else 0):
            for k in range(1, dim + 1):
                p, q = simplices[s, i], simplices[s, (i + k) % (dim + 1)]
                rise = 0.0
                for j in range(dim):
                    rise += slopes[p, j] * (points[q, j] - points[p, j])
                gaps[p] = min(gaps[p], heights[p] + rise / degrees[p] - heights[q])
    return gaps


def random_keys(count: int) -> IntArray:
    """A number for each point, such that the sum over up to 16 points identifies their set."""
    return np.random.default_rng(0).integers(2**59, size=count)


def find_neighbours(simplices: IntArray) -> IntArray:
    """The simplex that shares the facet opposite each corner, or -1."""
    count, corners = simplices.shape
    keys = random_keys(simplices.max() + 1)[simplices]
    facets = (keys.sum(axis=1, keepdims=True) - keys).ravel()
    order = np.argsort(facets)
    shared = np.flatnonzero(np.diff(facets[order]) == 0)
    neighbours = np.full(count * corners, -1)
    neighbours[order[shared]] = order[shared + 1] // corners
    neighbours[order[shared + 1]] = order[shared] // corners
    return neighbours.reshape(count, corners)


@kernel
def _invert_edges(points: FloatArray, simplices: IntArray) -> tuple[FloatArray, FloatArray]:
    """The absolute determinant and the inverse of each simplex's edges, by Gauss-Jordan."""
    count, dim = len(simplices), points.shape[1]
    determinants = np.ones(count)
    inverses = np.zeros((count, dim, dim))
    edges = np.empty((dim, dim))
    for s in range(count):
        for i in range(dim):
            inverses[s, i, i] = 1.0
            for j in range(dim):
                edges[i, j] = points[simplices[s, j + 1], i] - points[simplices[s, 0], i]
        for column in range(dim):
            pivot = column
            for i in range(column + 1, dim):
                if abs(edges[i, column]) > abs(edges[pivot, column]):
                    pivot = i
            if abs(edges[pivot, column]) < _THINNEST:
                determinants[s] = 0.0
                break
            determinants[s] *= abs(edges[pivot, column])
            scale = 1 / edges[pivot, column]
            for j in range(dim):
                edge, inverse = scale * edges[pivot, j], scale * inverses[s, pivot, j]
                edges[pivot, j], inverses[s, pivot, j] = edges[column, j], inverses[s, column, j]
                edges[column, j], inverses[s, column, j] = edge, inverse
            for i in range(dim):
                if i != column:
                    factor = edges[i, column]
                    for j in range(dim):
                        edges[i, j] -= factor * edges[column, j]
                        inverses[s, i, j] -= factor * inverses[s, column, j]
    return determinants, inverses


@kernel
def _invert_triangles(points: FloatArray, triangles: IntArray) -> tuple[FloatArray, FloatArray]:
    determinants, inverses = np.zeros(len(triangles)), np.zeros((len(triangles), 2, 2))
    for s in range(len(triangles)):
        a, b, c = triangles[s, 0], triangles[s, 1], triangles[s, 2]
        bx, by = points[b, 0] - points[a, 0], points[b, 1] - points[a, 1]
        cx, cy = points[c, 0] - points[a, 0], points[c, 1] - points[a, 1]
        determinant = bx * cy - by * cx
        if abs(determinant) > _THINNEST * max(abs(bx), abs(by), abs(cx), abs(cy)):
            determinants[s], scale = abs(determinant), 1 / determinant
            inverses[s, 0, 0], inverses[s, 0, 1] = scale * cy, -scale * cx
            inverses[s, 1, 0], inverses[s, 1, 1] = -scale * by, scale * bx
    return determinants, inverses


def locate(
    mesh: Triangulation, queries: FloatArray, starts: IntArray, walls: FloatArray
) -> tuple[IntArray, FloatArray]:
    """Each query's simplex and barycentric coordinates, by walking towards it.

    A walk begins at the query's entry in `starts`. If that is -1 or missing, it begins where the
    last walk ended. The simplex is -1 for a query with `wall @ (x, 1) > 0` for some row of `walls`.
    Any other query that no simplex holds is moved onto the simplex that it misses least.
    """
    homes, shares = (_walk_in_plane if queries.shape[1] == 2 else _walk)(mesh, queries, starts)
    if len(lost := np.flatnonzero(homes < 0)):
        _rescue(mesh, queries, lost, walls, homes, shares)
    return homes, shares


@kernel
def _walk(
    mesh: Triangulation, queries: FloatArray, starts: IntArray
) -> tuple[IntArray, FloatArray]:
    """Cross the facet with the most negative coordinate. The simplex is -1 at a dead end."""
    points, simplices, neighbours, determinants, inverses = mesh
    count, dim = queries.shape
    homes, shares = np.empty(count, np.int64), np.zeros((count, dim + 1))
    s = 0
    for q in range(count):
        s = starts[q] if q < len(starts) and starts[q] >= 0 else s
        least = -np.inf
        for _ in range(_LONGEST_WALK):
            if determinants[s] == 0:
                break
            # Written out, since a call that passes arrays would double the time of a step.
            first, least, exit_corner, origin = 1.0, np.inf, 0, simplices[s, 0]
            for i in range(dim):
                share = 0.0
                for j in range(dim):
                    share += inverses[s, i, j] * (queries[q, j] - points[origin, j])
                shares[q, i + 1] = share
                first -= share
                if share < least:
                    least, exit_corner = share, i + 1
            shares[q, 0] = first
            if first < least:
                least, exit_corner = first, 0
            if least >= -_INSIDE or neighbours[s, exit_corner] < 0:
                break
            s = neighbours[s, exit_corner]
        homes[q] = s if least >= -_INSIDE else -1
    return homes, shares


@kernel
def _walk_in_plane(
    mesh: Triangulation, queries: FloatArray, starts: IntArray
) -> tuple[IntArray, FloatArray]:
    """`_walk`, unrolled: it takes much of the time of a large planar fit."""
    points, simplices, neighbours, determinants, inverses = mesh
    homes, shares = np.empty(len(queries), np.int64), np.empty((len(queries), 3))
    s = np.uint32(0)
    for q in range(len(queries)):
        if q < len(starts) and starts[q] >= 0:
            s = np.uint32(starts[q])
        homes[q] = -1
        for _ in range(_LONGEST_WALK):
            origin = np.uint32(simplices[s, 0])
            x, y = queries[q, 0] - points[origin, 0], queries[q, 1] - points[origin, 1]
            b = inverses[s, 0, 0] * x + inverses[s, 0, 1] * y
            c = inverses[s, 1, 0] * x + inverses[s, 1, 1] * y
            a = 1 - b - c
            least = min(a, b, c)
            shares[q, 0], shares[q, 1], shares[q, 2] = a, b, c
            if least >= -_INSIDE:
                homes[q] = s if determinants[s] > 0 else -1
                break
            following = neighbours[s, int(least != a) + int((least != a) & (least != b))]
            if following < 0:
                break
            s = np.uint32(following)
    return homes, shares


@kernel
def _rescue(
    mesh: Triangulation,
    queries: FloatArray,
    lost: IntArray,
    walls: FloatArray,
    homes: IntArray,
    shares: FloatArray,
) -> None:
    """Search all simplices for each query whose walk failed, unless it is outside the hull."""
    for q in lost:
        allow_interrupt()
        if not _is_beyond(walls, queries[q]):
            homes[q] = _scan(mesh, queries[q], shares[q])


@inlined_kernel
def _is_beyond(walls: FloatArray, query: FloatArray) -> bool:
    for wall in range(len(walls)):
        distance = walls[wall, -1]
        for j in range(len(query)):
            distance += walls[wall, j] * query[j]
        if distance > 0:
            return True
    return False


@inlined_kernel
def _scan(mesh: Triangulation, query: FloatArray, shares: FloatArray) -> int:
    """The simplex that misses the query least. `shares` gets its coordinates of a point nearby."""
    points, simplices, _, determinants, inverses = mesh
    dim = len(query)
    trial = np.empty(dim + 1)
    best, best_miss = 0, np.inf
    for s in range(len(simplices)):
        if determinants[s] == 0:
            continue
        trial[0], miss = 1.0, 0.0
        for i in range(dim):
            share = 0.0
            for j in range(dim):
                share += inverses[s, i, j] * (query[j] - points[simplices[s, 0], j])
            trial[i + 1] = share
            trial[0] -= share
            miss += max(-share, 0.0)
        miss += max(-trial[0], 0.0)
        if miss < best_miss:
            best, best_miss = s, miss
            for i in range(dim + 1):
                shares[i] = max(trial[i], 0.0) / (1 + miss)
            if miss <= _INSIDE:
                break
    return best
