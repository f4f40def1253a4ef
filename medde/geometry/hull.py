"""Convex hulls: of the points, and of the points lifted to given heights.

The upper side of the lifted hull is the tent: the least concave function above the heights.
It is built afresh for each set of heights. Over half of the triangles of a planar tent change
in one step of the descent, so repairing the last triangulation by flips would not pay.
"""

from functools import cached_property
from typing import Any

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.errors import SolverError
from medde.geometry.insertion import BUILT, OUT_OF_ROOM, Scaffold, upper_hull
from medde.geometry.triangulation import Triangulation, find_neighbours, prominences

# Tolerances for a point to count as lying in a plane, relative to the hull's size. Rounding errors
# close to one tolerance give contradictory answers, and then the next is tried.
_COPLANAR = (1e-13, 1e-11, 2e-15)
# `simplify` groups vertices by prominence / margin, at these bounds. A group keeps spatial order.
_PROMINENCE_CLASSES = 3.0 ** np.arange(-3, 4)
_FIRST_ROOM = 1024  # facets to allocate, plus four per point. Doubled whenever they run out
# Simplices only, and no error for wide facets. No joggle, which is random.
_QHULL_OPTIONS = "Qt Q12"
# A facet is vertical if its unit normal has less than this upward component.
_LEAST_RISE = 1e-12
# The share of the hull's volume by which a triangulation may miss it through rounding.
_VOLUME_ROUNDING = 1e-9
# Heights, scaled to a range of one, are perturbed by up to each of these in turn, since ties can
# make Qhull fail.
_TIE_BREAKS = (0.0, 1e-10, 1e-8, 1e-6)
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class Ground:
    """Whitened points, with cached geometry for building tents. Fastest in spatial order."""

    def __init__(self, points: FloatArray) -> None:
        self.points = points
        self._room = _FIRST_ROOM + 4 * len(points)

    @cached_property
    def corners(self) -> IntArray:
        """The vertices of the points' hull, counter-clockwise in the plane."""
        if self.points.shape[1] == 1:
            return np.array([self.points.argmin(), self.points.argmax()])
        return self._hull.vertices.astype(np.int64)

    @cached_property
    def walls(self) -> FloatArray:
        """Rows (unit normal, offset) with `wall @ (x, 1) <= 0` inside the hull."""
        return np.unique(self._hull.equations, axis=0)

    def triangulate(self, heights: FloatArray) -> Triangulation:
        """The simplices on which the tent over these heights is affine."""
        mesh = self.triangulate_by_insertion(heights)
        return self.triangulate_by_qhull(heights) if mesh is None else mesh

    def simplify(
        self, mesh: Triangulation, heights: FloatArray, margins: FloatArray
    ) -> Triangulation:
        """A tent on fewer vertices. Each vertex left out is at most its margin above that tent.

        The vertices are inserted afresh, the most prominent first. One is skipped if it is within
        its margin of the tent built so far.
        """
        order = self._scaffold.order
        order = order[np.isin(order, mesh.simplices)]
        ratios = prominences(mesh, heights)[order] / margins[order]
        order = order[np.argsort(-np.digitize(ratios, _PROMINENCE_CLASSES), kind="stable")]
        return self._insert(self._scaffold._replace(order=order), heights, margins) or mesh

    def triangulate_by_insertion(self, heights: FloatArray) -> Triangulation | None:
        """The fast way to triangulate, or None if rounding errors make it fail."""
        return self._insert(self._scaffold, heights, np.zeros(len(heights)))

    def _insert(
        self, scaffold: Scaffold, heights: FloatArray, margins: FloatArray
    ) -> Triangulation | None:
        low = heights.min()
        scale = 1 / max(heights.max() - low, 1.0)
        levels = 1 + scale * (heights - low)
        for coplanar in _COPLANAR:
            while True:
                status, *facets = upper_hull(
                    scaffold, levels, scale * margins, coplanar, self._room
                )
                if status != OUT_OF_ROOM:
                    break
                self._room *= 2
            if status == BUILT and self._is_filled(mesh := Triangulation.of(self.points, *facets)):
                return mesh
        return None

    def triangulate_by_qhull(self, heights: FloatArray) -> Triangulation:
        """The fall-back, which is several times slower."""
        from scipy.spatial import QhullError

        # The triangulation does not depend on the heights' scale, but Qhull's precision does.
        levels = (heights - heights.min()) / max(np.ptp(heights), 1.0)
        irregular = (np.arange(len(levels)) ** 2 * _GOLDEN_RATIO) % 1
        for tie_break in _TIE_BREAKS:
            try:
                mesh = _upper_facets(self.points, levels + tie_break * irregular)
            except QhullError:
                continue
            if self._is_filled(mesh):
                return mesh
        raise SolverError(
            "the points are too nearly degenerate to triangulate. Round them to fewer digits."
        )

    def _is_filled(self, mesh: Triangulation) -> bool:
        """Whether the simplices' volumes add up to the hull's, as Qhull measures it."""
        return bool(abs(mesh.determinants.sum() / self._determinant - 1) < _VOLUME_ROUNDING)

    @cached_property
    def _hull(self) -> Any:
        from scipy.spatial import ConvexHull, QhullError

        try:
            return ConvexHull(self.points, qhull_options=_QHULL_OPTIONS)
        except QhullError:
            raise SolverError(
                "the points are too nearly degenerate to find their convex hull. "
                "Round them to fewer digits."
            ) from None

    @cached_property
    def _determinant(self) -> float:
        """d! times the hull's volume."""
        dim = self.points.shape[1]
        volume = np.ptp(self.points) if dim == 1 else self._hull.volume
        return float(volume * np.prod(np.arange(1, dim + 1)))

    @cached_property
    def _scaffold(self) -> Scaffold:
        return Scaffold.of(self.points)


def _upper_facets(points: FloatArray, levels: FloatArray) -> Triangulation:
    from scipy.spatial import ConvexHull

    count, dim = points.shape
    lifted = np.empty((count + 1, dim + 1))
    lifted[:count, :dim], lifted[:count, dim] = points, levels
    # An extra point far below gives the hull a volume even if the heights are affine. It is also a
    # vertex of the lower facets, which identifies them.
    lifted[count, :dim], lifted[count, dim] = points.mean(axis=0), -10.0
    hull = ConvexHull(lifted, qhull_options=_QHULL_OPTIONS)
    upper = (hull.simplices < count).all(axis=1) & (hull.equations[:, dim] > _LEAST_RISE)
    simplices = hull.simplices[upper].astype(np.int64)
    return Triangulation.of(points, simplices, find_neighbours(simplices))
