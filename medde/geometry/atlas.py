"""A triangulation in the data's units, prepared for many queries in any order."""

from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.geometry.frame import Frame, whitening_frame
from medde.geometry.hull import Ground
from medde.geometry.triangulation import Triangulation, find_neighbours, locate

# A point this far outside the hull, in whitened units, counts as on its boundary. The margin
# exceeds the thickness of the simplices that are left out as flat.
_SLACK = 2e-10
_CELLS_PER_SIMPLEX = 4
_MOST_CELLS = 50_000
_BATCH = 2**15  # queries at a time, so that the work arrays stay in the cache


@dataclass(frozen=True, eq=False)
class Atlas:
    """A whitened triangulation, prepared for finding the simplex that holds a point.

    `walls` are the planes of the hull's facets. `starts` is a regular grid that gives, for each
    cell, a nearby simplex from which to search.
    """

    frame: Frame
    mesh: Triangulation
    walls: FloatArray
    starts: IntArray
    box: FloatArray  # the grid's lowest and highest corner

    @classmethod
    def of(cls, points: FloatArray, simplices: IntArray) -> "Atlas":
        """For simplices that fill the hull of the points."""
        frame = whitening_frame(points)
        white = frame.whiten(points)
        mesh = Triangulation.of(white, simplices, find_neighbours(simplices))
        walls = Ground(white).walls
        walls[:, -1] -= _SLACK + 2 * frame.rounding(points)
        box = np.array([white.min(axis=0), white.max(axis=0)])
        return cls(frame, mesh, walls, _nearest_simplices(mesh, box), box)

    def interpolate(self, values: FloatArray, queries: FloatArray, outside: float) -> FloatArray:
        """Interpolate the points' values at finite queries. Beyond the hull, return `outside`."""
        results = np.empty(len(queries))
        for first in range(0, len(queries), _BATCH):
            homes, shares = self._locate(queries[first : first + _BATCH])
            found = self.mesh.interpolate(values, homes, shares)
            results[first : first + _BATCH] = np.where(homes < 0, outside, found)
        return results

    def _locate(self, queries: FloatArray) -> tuple[IntArray, FloatArray]:
        low, high = self.box
        with np.errstate(over="ignore", invalid="ignore"):
            white = self.frame.whiten(queries)
        white = np.fmin(np.fmax(white, low - 1), high + 1)  # what overflowed stays outside
        cells = ((white - low) * (len(self.starts) / (high - low))).astype(np.int64)
        starts = self.starts.take(np.ravel_multi_index(tuple(cells.T), self.starts.shape, "clip"))
        return locate(self.mesh, white, starts, self.walls)


def _nearest_simplices(mesh: Triangulation, box: FloatArray) -> IntArray:
    from scipy.spatial import cKDTree

    dim = box.shape[1]
    side = int(min(_CELLS_PER_SIMPLEX * len(mesh.simplices), _MOST_CELLS) ** (1 / dim))
    cells = np.moveaxis(np.indices((side,) * dim), 0, -1)
    centroids = mesh.points[mesh.simplices].mean(axis=1)
    _, nearest = cKDTree(centroids).query(box[0] + (cells + 0.5) * (box[1] - box[0]) / side)
    return nearest.astype(np.int64)
