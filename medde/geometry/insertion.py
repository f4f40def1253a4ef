"""The upper convex hull of lifted points, by inserting one point at a time, in any dimension.

Each insertion removes the facets visible from the point, and joins the point to their boundary
(the horizon). A vertex infinitely far below closes the hull with vertical facets, so the edge of
the upper hull needs no special case.

The origin lies inside the hull, and a facet is stored as the vector a of its plane a·y = 1.
A new facet's vector is then a weighted mean of the two that met at the horizon. No determinant
is needed, and rounding errors add up without being amplified, even where points are coplanar.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, inlined_kernel, summing_kernel
from medde.geometry.triangulation import random_keys

IndexArray = NDArray[np.uint32]  # unsigned, so that indexing needs no test for negative values
# The vertices, neighbours and planes of the facets. Neighbour i is opposite vertex i.
_Facets = tuple[IndexArray, IndexArray, FloatArray]

# What `upper_hull` reports.
BUILT, OUT_OF_ROOM, INCONSISTENT = range(3)

# A point is inserted only if it is this many times further out than a coplanar point may be.
_CLEARANCE = 16.0
# Points are inserted from coarse to fine: every 4^k-th, for decreasing k. That keeps the searches
# short and the horizons small.
_THINNING = 4
_EMPTY = -1


class Scaffold(NamedTuple):
    """What all hulls over the same points share.

    Attributes
    ----------
    centred
        The points, less the centroid of the first simplex.
    first
        The d + 1 vertices of that simplex, which is large.
    walls
        For each vertex of that simplex, the plane of the opposite facet.
    order
        All the points, in a good order for insertion if they are in spatial order.
    keys
        A random number for each point and for the vertex far below. A face is identified by the
        sum over its vertices.
    """

    centred: FloatArray
    first: IntArray
    walls: FloatArray
    order: IntArray
    keys: IntArray

    @classmethod
    def of(cls, points: FloatArray) -> "Scaffold":
        """For points that do not lie in a hyperplane."""
        count, dim = points.shape
        first = _large_simplex(points)
        centred = points - points[first].mean(axis=0)
        barycentric = np.linalg.inv(np.column_stack([centred[first], np.ones(dim + 1)]))
        walls = np.ascontiguousarray(-(dim + 1) * barycentric[:dim].T)
        return cls(centred, first, walls, _coarse_to_fine(count), random_keys(count + 1))


def _large_simplex(points: FloatArray) -> IntArray:
    """Each vertex is the point furthest from the span of those before it."""
    chosen = [np.square(points).sum(axis=1).argmax()]
    offsets = points - points[chosen[0]]
    for _ in range(points.shape[1]):
        squares = np.square(offsets).sum(axis=1)
        chosen.append(squares.argmax())
        edge = offsets[chosen[-1]]
        offsets = offsets - np.outer(offsets @ edge / squares.max(), edge)
    return np.array(chosen, np.int64)


def _coarse_to_fine(count: int) -> IntArray:
    rest = np.arange(count)
    rounds: list[IntArray] = []
    while len(rest):
        later = np.arange(len(rest)) % _THINNING != _THINNING - 1
        rounds.append(rest[later][:: -1 if len(rounds) % 2 else 1])
        rest = rest[~later]
    return np.concatenate(rounds[::-1])


@summing_kernel
def upper_hull(
    scaffold: Scaffold, levels: FloatArray, margins: FloatArray, coplanar: float, room: int
) -> tuple[int, IntArray, IntArray]:
    """A status, and the vertices and neighbours of the upper facets.

    Parameters
    ----------
    levels
        The points' heights, from 1 to 2.
    margins
        A point is left out unless it is this far above the hull of the points before it.
    coplanar
        A point with |a·y - 1| up to this lies in the plane a.
    room
        How many facets to allocate.
    """
    centred, first, walls, order, keys = scaffold
    size = len(first)
    dim = size - 1
    planes = np.empty((room, size))
    facets = np.empty((room, size), np.uint32), np.empty((room, size), np.uint32), planes
    _first_facets(facets, first, walls, levels)
    visits, excess = np.zeros(room, np.uint32), np.empty(room)
    found, vacant = np.empty(room, np.uint32), np.empty(room, np.uint32)
    horizon, cone = np.empty((room, 2), np.uint32), np.empty(room, np.uint32)
    faces, owners = np.empty(2 * room, np.int64), np.empty((2 * room, 2), np.uint32)
    y = np.empty(size)
    status, used, vacancies, visit, start = BUILT, size + 1, 0, 0, np.uint32(size)
    for p in order:
        allow_interrupt()
        for j in range(dim):
            y[j] = centred[p, j]
        y[dim], visit = levels[p] - margins[p], visit + 2
        start, distance = _search(facets, y, start, coplanar, visits, visit, found)
        if distance <= _CLEARANCE * coplanar:
            continue
        y[dim], excess[start] = levels[p], distance + planes[start, dim] * margins[p]
        seen, ridges = _look(facets, y, start, coplanar, visits, visit + 1, found, excess, horizon)
        if used + size * ridges >= room:
            status = OUT_OF_ROOM
            break
        for r in range(ridges):
            if vacancies:
                vacancies -= 1
                cone[r] = vacant[vacancies]
            else:
                cone[r], used = used, used + 1
        _build_cone(facets, p, horizon, cone, ridges, excess, coplanar)
        if not _link_cone(facets, cone, ridges, keys, faces, owners):
            status = INCONSISTENT
            break
        for k in range(seen):  # marked as vertical, so that they are not returned
            vacant[vacancies + k], planes[found[k], dim] = found[k], 0.0
        vacancies, start = vacancies + seen, cone[ridges - 1]
    simplices, neighbours = _upper_facets(facets, used if status == BUILT else 0)
    return status, simplices, neighbours


@inlined_kernel
def _first_facets(facets: _Facets, first: IntArray, walls: FloatArray, levels: FloatArray) -> None:
    """The first simplex's d + 1 vertical facets, and then its top."""
    vertices, neighbours, planes = facets
    size = top = len(first)
    dim, below, total = size - 1, len(levels), 0.0
    for i in range(size):
        planes[top, i], total = 0.0, total + levels[first[i]]
    planes[top, dim] = size / total
    for i in range(size):
        for j in range(size):
            vertices[i, j], neighbours[i, j] = first[j], j
        vertices[i, i], neighbours[i, i], planes[i, dim] = below, top, 0.0
        vertices[top, i], neighbours[top, i] = first[i], i
        for j in range(dim):
            planes[i, j] = walls[i, j]
            planes[top, j] += walls[i, j] * levels[first[i]] / total


@inlined_kernel
def _search(
    facets: _Facets,
    y: FloatArray,
    start: np.uint32,
    coplanar: float,
    visits: IndexArray,
    visit: int,
    stack: IndexArray,
) -> tuple[np.uint32, float]:
    """A facet visible from y, or else the one with the largest a·y - 1, and that value.

    This is the simplex method on the polar polytope. Ties are explored in full.
    """
    _, neighbours, planes = facets
    best, value = start, -1.0
    for j in range(len(y)):
        value += planes[best, j] * y[j]
    visits[best], stack[0], pending = visit, best, 1
    while pending and value <= _CLEARANCE * coplanar:
        pending -= 1
        facet = stack[pending]
        for i in range(len(y)):
            other, trial = neighbours[facet, i], -1.0
            for j in range(len(y)):
                trial += planes[other, j] * y[j]
            if trial > value - coplanar and visits[other] != visit:
                if trial > value + coplanar:
                    pending = 0
                if trial > value:
                    best, value = other, trial
                visits[other], stack[pending] = visit, other
                pending += 1
    return best, value


@inlined_kernel
def _look(
    facets: _Facets,
    y: FloatArray,
    start: np.uint32,
    coplanar: float,
    visits: IndexArray,
    visit: int,
    visible: IndexArray,
    excess: FloatArray,
    horizon: IndexArray,
) -> tuple[int, int]:
    """List and count the facets visible from y, and the ridges around them as (facet, vertex).

    It records a·y - 1 in `excess`. Entries are written first and counted only if they belong,
    since a branch here could not be predicted.
    """
    _, neighbours, planes = facets
    visits[start], visible[0] = visit, start
    done, seen, ridges = 0, 1, 0
    while done < seen and ridges + len(y) < len(horizon):
        facet = visible[done]
        done += 1
        for i in range(len(y)):
            other, value = neighbours[facet, i], -1.0
            for j in range(len(y)):
                value += planes[other, j] * y[j]
            excess[other], visible[seen] = value, other
            seen += int((value > coplanar) & (visits[other] != visit))
            visits[other] = visit
            horizon[ridges, 0], horizon[ridges, 1] = facet, i
            ridges += int(value <= coplanar)
    return seen, ridges


@inlined_kernel
def _build_cone(
    facets: _Facets,
    apex: int,
    horizon: IndexArray,
    cone: IndexArray,
    ridges: int,
    excess: FloatArray,
    coplanar: float,
) -> None:
    """Fill the rows `cone` with a facet on each ridge. The apex is the last vertex of each."""
    vertices, neighbours, planes = facets
    dim = vertices.shape[1] - 1
    for r in range(ridges):
        new, old, i = cone[r], horizon[r, 0], horizon[r, 1]
        kept = neighbours[old, i]
        share = excess[kept] / (excess[kept] - excess[old]) if excess[kept] < -coplanar else 0.0
        for j in range(dim + 1):
            planes[new, j] = planes[kept, j] + share * (planes[old, j] - planes[kept, j])
            vertices[new, j] = vertices[old, j]
            neighbours[kept, j] = new if neighbours[kept, j] == old else neighbours[kept, j]
        vertices[new, i] = vertices[old, dim]
        vertices[new, dim], neighbours[new, dim] = apex, kept


@inlined_kernel
def _link_cone(
    facets: _Facets,
    cone: IndexArray,
    ridges: int,
    keys: IntArray,
    faces: IntArray,
    owners: IndexArray,
) -> bool:
    """Find the new facets' neighbours among each other by hashing. False if they do not pair up."""
    vertices, neighbours, _ = facets
    dim = vertices.shape[1] - 1
    mask = 1
    while mask < min(4 * ridges * dim, len(faces) // 2):
        mask = 2 * mask + 1
    for k in range(mask + 1):
        faces[k] = _EMPTY
    unpaired = 0
    for r in range(ridges):
        facet, key = cone[r], 0
        for j in range(dim):
            key += keys[vertices[facet, j]]
        for j in range(dim):
            face = key - keys[vertices[facet, j]]
            slot = np.uint32(face & mask)
            while faces[slot] != face and faces[slot] != _EMPTY:
                slot = np.uint32((slot + 1) & mask)
            if faces[slot] == face:
                neighbours[facet, j] = owners[slot, 0]
                neighbours[owners[slot, 0], owners[slot, 1]] = facet
                unpaired -= 1
            else:
                faces[slot], owners[slot, 0], owners[slot, 1] = face, facet, j
                unpaired += 1
    return ridges > 0 and unpaired == 0


@inlined_kernel
def _upper_facets(facets: _Facets, used: int) -> tuple[IntArray, IntArray]:
    """The vertices and neighbours of the facets that are not vertical, numbered afresh."""
    vertices, neighbours, planes = facets
    size = vertices.shape[1]
    rows, count = np.empty(used, np.int64), 0
    for s in range(used):
        rows[s] = count if planes[s, size - 1] > 0 else -1
        count += int(rows[s] >= 0)
    simplices, adjacent = np.empty((count, size), np.int64), np.empty((count, size), np.int64)
    for s in range(used):
        if rows[s] >= 0:
            for i in range(size):
                simplices[rows[s], i], adjacent[rows[s], i] = vertices[s, i], rows[neighbours[s, i]]
    return simplices, adjacent
