"""The upper hull over points in the plane, by insertion: several times faster than Qhull.

Triangles are rows of a table: three corners counter-clockwise, then the triangle opposite each.
Every step checks that the table stays a triangulation, and gives up if rounding would spoil it.
"""

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel

# A determinant below this share of its terms' size has no reliable sign.
_ROUNDING = 1e-13
# A point this near to a line, in whitened coordinates, lies on it.
_ON_LINE = 1e-12
# Inserting every 8^k-th point first, for falling k, keeps both walks and cavities small.
_THINNING = 8
_VACANT = -2


def plan_insertions(points: FloatArray, polygon: IntArray) -> tuple[IntArray, IntArray]:
    """The strict corners of the points' counter-clockwise hull, and an order for the rest."""
    corners = list(polygon)
    for corner in polygon:
        place = corners.index(corner)
        if _side(points, corners[place - 1], corner, corners[(place + 1) % len(corners)]) <= 0:
            del corners[place]
    rest = np.setdiff1d(np.arange(len(points)), corners, assume_unique=True)
    rounds: list[IntArray] = []
    while len(rest):
        later = np.arange(len(rest)) % _THINNING != _THINNING - 1
        rounds.append(rest[later][:: -1 if len(rounds) % 2 else 1])
        rest = rest[~later]
    return np.array(corners, np.int64), np.concatenate([rest, *rounds[::-1]])


@kernel
def planar_upper_hull(
    points: FloatArray, heights: FloatArray, corners: IntArray, order: IntArray
) -> tuple[IntArray, IntArray]:
    """The triangles and their neighbours, or empty arrays if rounding got in the way."""
    table = np.full((2 * len(points) + 2, 6), _VACANT, np.int64)
    used = _cover_polygon(points, heights, corners, table)
    if used > 0:
        used = _insert_all(points, heights, order, table, used)
    return _compact(table, used)


@kernel
def _side(points: FloatArray, a: int, b: int, p: int) -> int:
    """1 if p is left of the line from a to b, -1 if it is right, and 0 if the three align."""
    ax, ay = points[a, 0] - points[p, 0], points[a, 1] - points[p, 1]
    bx, by = points[b, 0] - points[p, 0], points[b, 1] - points[p, 1]
    area = ax * by - ay * bx
    doubt = _ON_LINE * (abs(ax) + abs(ay) + abs(bx) + abs(by))
    return int(area > doubt) - int(area < -doubt)


@kernel
def _is_above(points: FloatArray, heights: FloatArray, a: int, b: int, c: int, p: int) -> bool:
    """Whether p is clearly above the plane of the counter-clockwise triangle a, b, c."""
    ax, ay, az = points[a, 0] - points[p, 0], points[a, 1] - points[p, 1], heights[p] - heights[a]
    bx, by, bz = points[b, 0] - points[p, 0], points[b, 1] - points[p, 1], heights[p] - heights[b]
    cx, cy, cz = points[c, 0] - points[p, 0], points[c, 1] - points[p, 1], heights[p] - heights[c]
    volume = az * (bx * cy - by * cx) + bz * (cx * ay - cy * ax) + cz * (ax * by - ay * bx)
    a_size, b_size, c_size = abs(ax) + abs(ay), abs(bx) + abs(by), abs(cx) + abs(cy)
    size = abs(az) * b_size * c_size + abs(bz) * c_size * a_size + abs(cz) * a_size * b_size
    return volume > _ROUNDING * size


@kernel
def _cover_polygon(
    points: FloatArray, heights: FloatArray, corners: IntArray, table: IntArray
) -> int:
    """Wrap the hull's corners alone: over each chord, the triangle that none of them tops."""
    if len(corners) < 3:
        return 0
    chords = np.empty((len(corners), 4), np.int64)  # two ends, and the table cell that faces it
    chords[0, 0], chords[0, 1], chords[0, 2], chords[0, 3] = 0, len(corners) - 1, -1, 0
    pending, used = 1, 0
    while pending:
        pending -= 1
        first, last = chords[pending, 0], chords[pending, 1]
        parent, cell = chords[pending, 2], chords[pending, 3]
        apex = first + 1
        for k in range(first + 2, last):
            if _is_above(points, heights, corners[first], corners[apex], corners[last], corners[k]):
                apex = k
        table[used, 0], table[used, 1], table[used, 2] = (
            corners[first],
            corners[apex],
            corners[last],
        )
        table[used, 3], table[used, 4], table[used, 5] = -1, parent, -1
        if parent >= 0:
            table[parent, cell] = used
        for start, end, facing in ((first, apex, 5), (apex, last, 3)):
            if end - start > 1:
                chords[pending, 0], chords[pending, 1] = start, end
                chords[pending, 2], chords[pending, 3] = used, facing
                pending += 1
        used += 1
    return used


@kernel
def _insert_all(
    points: FloatArray, heights: FloatArray, order: IntArray, table: IntArray, used: int
) -> int:
    """Replace the triangles that each point tops by a fan. The rows used, or 0 on failure."""
    topped_by = np.full(len(table), -1, np.int64)
    vacant = np.empty(len(table), np.int64)  # a stack of rows, with the cavity on top
    rim = np.empty((len(table), 4), np.int64)  # an edge's ends, and the triangles out and in
    fan_at = np.empty((len(points), 2), np.int64)  # the new triangles that start and end there
    vacancies, t = 0, 0
    for p in order:
        t = _walk(points, table, t, p)
        if t < 0:
            return 0
        if not _is_above(points, heights, table[t, 0], table[t, 1], table[t, 2], p):
            continue
        topped_by[t], vacant[vacancies] = p, t
        cursor, edges = vacancies, 0
        vacancies += 1
        while cursor < vacancies:
            t = vacant[cursor]
            cursor += 1
            for i in range(3):
                a, b, out = table[t, (i + 1) % 3], table[t, (i + 2) % 3], table[t, 3 + i]
                if out >= 0 and topped_by[out] == p:
                    continue
                if out >= 0 and _is_above(
                    points, heights, table[out, 0], table[out, 1], table[out, 2], p
                ):
                    topped_by[out], vacant[vacancies] = p, out
                    vacancies += 1
                    continue
                side = _side(points, a, b, p)
                if side > 0:
                    rim[edges, 0], rim[edges, 1], rim[edges, 2] = a, b, out
                    fan_at[a, 1], fan_at[b, 0] = -1, -1
                    edges += 1
                elif side < 0 or out >= 0:  # only an edge of the hull may pass through p
                    return 0
            table[t, 0] = _VACANT
        if edges == 0:
            return 0
        for e in range(edges):
            if vacancies:
                vacancies -= 1
                t = vacant[vacancies]
            else:
                t, used = used, used + 1
            rim[e, 3] = fan_at[rim[e, 0], 0] = fan_at[rim[e, 1], 1] = t
        for e in range(edges):
            a, b, out, t = rim[e, 0], rim[e, 1], rim[e, 2], rim[e, 3]
            table[t, 0], table[t, 1], table[t, 2] = p, a, b
            table[t, 3], table[t, 4], table[t, 5] = out, fan_at[b, 0], fan_at[a, 1]
            if out >= 0:
                for i in range(3):
                    if table[out, i] != a and table[out, i] != b:
                        table[out, 3 + i] = t
    return used


@kernel
def _walk(points: FloatArray, table: IntArray, t: int, p: int) -> int:
    """The triangle that holds p, reached from t, or -1."""
    for _ in range(len(table)):
        a, b, c = table[t, 0], table[t, 1], table[t, 2]
        if _side(points, b, c, p) < 0:
            t = table[t, 3]
        elif _side(points, c, a, p) < 0:
            t = table[t, 4]
        elif _side(points, a, b, p) < 0:
            t = table[t, 5]
        else:
            return t
        if t < 0:
            break
    return -1


@kernel
def _compact(table: IntArray, used: int) -> tuple[IntArray, IntArray]:
    """The corners and neighbours of the rows that are not vacant."""
    new_row = np.full(used + 1, -1, np.int64)  # the last entry maps -1 to itself
    count = 0
    for t in range(used):
        if table[t, 0] != _VACANT:
            new_row[t] = count
            count += 1
    triangles, neighbours = np.empty((count, 3), np.int64), np.empty((count, 3), np.int64)
    for t in range(used):
        if new_row[t] >= 0:
            for i in range(3):
                triangles[new_row[t], i] = table[t, i]
                neighbours[new_row[t], i] = new_row[table[t, 3 + i]]
    return triangles, neighbours
