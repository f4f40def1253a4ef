"""The finite-difference Hessian on a set of cells, and its concavity as second-order cones.

A symmetric matrix [[a, c], [c, b]] is negative semidefinite exactly when
-(a + b) / 2 ≥ ‖((a - b) / 2, c)‖. Each Hessian is measured in units of the cells around its node,
which changes no sign and keeps the entries near one on any grid.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray

Axes = tuple[FloatArray, FloatArray]


@dataclass(frozen=True, eq=False)
class Concavity:
    """The constraints `operator @ u` ∈ K, for a self-dual cone K.

    Attributes
    ----------
    operator
        First, three blocks of `cones` rows: -(a + b) / 2, (a - b) / 2 and c at nodes with all four
        neighbours. Then a fourth block (`rim`), whose rows must not be negative. It holds minus the
        second differences along the support's boundary, and a row for each tip (see `concavity`).
    cones
        The number of second-order cones.
    centres
        For each constraint, cones first, the index of its node.
    """

    operator: Any
    cones: int
    centres: IntArray

    def split(self, rows: Any) -> tuple[Any, Any, Any, Any]:
        """The four blocks of anything that has an entry for each row."""
        n = self.cones
        return rows[:n], rows[n : 2 * n], rows[2 * n : 3 * n], rows[3 * n :]

    def on_rows(self, values: FloatArray) -> FloatArray:
        """A value for each constraint, repeated for each of its rows."""
        return np.concatenate([np.tile(values[: self.cones], 2), values])

    def totals(self, rows: FloatArray) -> FloatArray:
        """The sum over each constraint's rows."""
        height, across, skew, rim = self.split(rows)
        return np.concatenate([height + across + skew, rim])

    def shortfalls(self, rows: FloatArray) -> FloatArray:
        """How far each constraint is violated. For a Hessian this is its positive eigenvalue."""
        height, across, skew, rim = self.split(rows)
        return np.maximum(np.concatenate([np.hypot(across, skew) - height, -rim]), 0)

    def raised_into_cone(self, rows: FloatArray) -> FloatArray:
        """The rows, with the first row of each constraint raised until the constraint holds."""
        height, across, skew, rim = self.split(rows)
        height = np.maximum(height, np.hypot(across, skew))
        return np.concatenate([height, across, skew, np.maximum(rim, 0)])


def corner_sums(on_cells: np.ndarray) -> np.ndarray:
    """At each node, the sum over the four cells around it."""
    padded = np.pad(on_cells, 1)
    return padded[:-1, :-1] + padded[1:, :-1] + padded[:-1, 1:] + padded[1:, 1:]


def concavity(axes: Axes, cells: BoolArray, empty: BoolArray) -> Concavity:
    """The constraints on values at the corners of these cells, taken in row-major order.

    The support may end in a strip one cell wide. The nodes at the strip's end, called tips, appear
    in no cone. If a tip has no data (`empty`), u would fall without limit there, and for α ≤ 0
    there would be no solution. So u is kept on or above the plane through the other corners of the
    tip's cell.
    """
    import scipy.sparse as sparse

    used = corner_sums(cells)
    padded = np.pad(used, 1)
    has_x = (used & padded[:-2, 1:-1] & padded[2:, 1:-1]).ravel()
    has_y = (used & padded[1:-1, :-2] & padded[1:-1, 2:]).ravel()
    rim_x, rim_y = np.flatnonzero(has_x & ~has_y), np.flatnonzero(has_y & ~has_x)
    xx = sparse.kron(_second_differences(axes[0]), sparse.eye_array(len(axes[1])), format="csr")
    yy = sparse.kron(sparse.eye_array(len(axes[0])), _second_differences(axes[1]), format="csr")
    twists = _twists(axes)[np.flatnonzero(cells)]
    inner, c = _mixed_differences(axes, cells, twists, has_x & has_y)
    a, b = xx[inner], yy[inner]
    is_tip = corner_sums(cells.astype(int)) == 1
    tips = np.flatnonzero((is_tip & empty).ravel() & (abs(c).sum(axis=0) == 0))
    props = twists[:, tips].T @ twists
    blocks = [-(a + b) / 2, (a - b) / 2, c, -xx[rim_x], -yy[rim_y], props]
    operator = sparse.vstack(blocks, format="csr")[:, np.flatnonzero(used)]
    operator.eliminate_zeros()
    ranks = np.cumsum(used) - 1
    return Concavity(operator, len(inner), ranks[np.concatenate([inner, rim_x, rim_y, tips])])


def _local_steps(nodes: FloatArray) -> FloatArray:
    """The unit of length at each node: the geometric mean of the steps on either side."""
    steps = np.pad(np.diff(nodes), 1, mode="edge")
    return np.sqrt(steps[:-1] * steps[1:])


def _second_differences(nodes: FloatArray) -> Any:
    """The second difference at each node. The first and last rows are never used."""
    import scipy.sparse as sparse

    steps = np.pad(np.diff(nodes), 1, mode="edge")
    before = 2 * steps[1:] / (steps[:-1] + steps[1:])
    diagonals = [before[1:], np.full(len(nodes), -2.0), 2 - before[:-1]]
    return sparse.diags_array(diagonals, offsets=[-1, 0, 1])


def _twists(axes: Axes) -> Any:
    """Each cell's mixed difference (twist): the difference along x of the differences along y."""
    import scipy.sparse as sparse

    x, y = (
        sparse.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(len(nodes) - 1, len(nodes)))
        for nodes in axes
    )
    return sparse.kron(x, y, format="csr")


def _mixed_differences(
    axes: Axes, cells: BoolArray, twists: Any, is_inner: BoolArray
) -> tuple[IntArray, Any]:
    """The node of each cone, and the rows for c.

    At a node surrounded by four cells, c is the central difference. A node with fewer cells gets
    one cone for each cell's twist. With only the mean of the twists, u need not be concave along a
    narrow diagonal support.
    """
    import scipy.sparse as sparse

    around = abs(twists).T.tocsr()
    is_surrounded = np.diff(around.indptr) == 4
    surrounded, notches = np.flatnonzero(is_surrounded), np.flatnonzero(is_inner & ~is_surrounded)
    notch, cell = around[notches].nonzero()
    chosen = sparse.vstack([around[surrounded], sparse.eye_array(cells.sum(), format="csr")[cell]])
    centres = np.concatenate([surrounded, notches[notch]])
    areas = chosen @ np.outer(*map(np.diff, axes))[cells]
    units = np.outer(*map(_local_steps, axes)).ravel()[centres]
    return centres, sparse.diags_array(units / areas) @ chosen @ twists
