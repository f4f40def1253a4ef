"""The boundaries of a log-concave density's highest density regions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from scipy.spatial import ConvexHull, QhullError

from medde.arrays import FloatArray


def draw_convex_contours(
    ax: Axes, x: FloatArray, y: FloatArray, values: FloatArray, levels: Any, **style: Any
) -> None:
    """Draw contours that are known to be convex.

    Where a contour follows the edge of the support, the density jumps between two nodes of the
    grid, and the contour would be a staircase. Its convex hull is straight there.
    """
    lines = ax.contour(x, y, values, levels, **style)
    lines.set_paths([_convex_hull(path) for path in lines.get_paths()])


def _convex_hull(path: Path) -> Path:
    points = np.asarray(path.vertices)
    starts, ends = (np.sum(path.codes == code) for code in (Path.MOVETO, Path.CLOSEPOLY))
    if not len(points) or starts != ends:  # a contour that leaves the grid stays open
        return path
    try:
        corners = ConvexHull(points, qhull_options="QbB").vertices  # QbB: the axes' units differ
    except QhullError:
        return path
    return Path(points[np.append(corners, corners[0])], closed=True)
