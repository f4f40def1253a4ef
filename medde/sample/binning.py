"""Linear binning, which keeps the mass and the mean."""

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel

_NO_WEIGHTS = np.empty(0)


def bin_linearly(points: FloatArray, weights: FloatArray | None, nodes: FloatArray) -> FloatArray:
    """Split each point's weight (1 by default) between its two nodes, more to the nearer one."""
    weights = _NO_WEIGHTS if weights is None else _writable(weights)
    return binned_masses(_writable(points), weights, _writable(nodes))


def _writable(array: FloatArray) -> FloatArray:
    """Copy a read-only array, since numba would compile the kernel again for its type."""
    return array if array.flags.writeable else array.copy()


@kernel
def interval_of(edges: FloatArray, x: float) -> int:
    """The last interval that starts at or before x, or the first if none does."""
    first, count = 0, len(edges) - 1
    while count > 1:
        half = count // 2
        first = first + half if edges[first + half] <= x else first
        count -= half
    return first


@kernel
def binned_masses(points: FloatArray, weights: FloatArray, nodes: FloatArray) -> FloatArray:
    """`bin_linearly` for use in kernels. An empty `weights` gives every point weight 1."""
    masses = np.zeros(len(nodes))
    last, j = len(nodes) - 2, 0
    cells_per_unit = (last + 1) / (nodes[-1] - nodes[0])
    for i in range(len(points)):
        x = points[i]
        guess = max(0, min(int((x - nodes[0]) * cells_per_unit), last))
        if nodes[guess] <= x <= nodes[guess + 1]:  # as it is if the nodes are equispaced
            j = guess
        elif not nodes[j] <= x <= nodes[j + 1]:  # sorted points mostly stay in one cell
            j = interval_of(nodes, x)
        weight = weights[i] if len(weights) else 1.0
        width = nodes[j + 1] - nodes[j]
        masses[j] += weight * ((nodes[j + 1] - x) / width)
        masses[j + 1] += weight * ((x - nodes[j]) / width)
    return masses
