"""Sparse operators on the values at the nodes of an uneven grid."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_count
from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.sample.conversion import as_finite_floats

_HIGHEST_ORDER = 100  # time grows as order², and far lower orders already give only rounding error


class Rows(NamedTuple):
    """The plain arrays of a CSR matrix, which kernels can read and which are quick to make."""

    data: FloatArray
    indices: IntArray
    indptr: IntArray

    @classmethod
    def of(cls, matrix: Any) -> Rows:
        """The rows of a SciPy CSR array."""
        return cls(
            matrix.data.astype(np.float64),
            matrix.indices.astype(np.int64),
            matrix.indptr.astype(np.int64),
        )

    def matrix(self, columns: int) -> Any:
        """The same rows as a SciPy CSR array."""
        from scipy.sparse import csr_array

        return csr_array(tuple(self), shape=(len(self.indptr) - 1, columns), copy=True)


def differences(nodes: ArrayLike, order: int) -> Any:
    """The sparse matrix that gives the jumps in the `order`-th derivative of values at nodes.

    It annihilates polynomials of degree `order` on any grid, and the absolute values of its
    results sum to the total variation of that derivative.

    Examples
    --------
    >>> differences([0.0, 1.0, 3.0], order=1).toarray()
    array([[ 1. , -1.5,  0.5]])
    """
    points = as_finite_floats(nodes, "nodes")
    if points.ndim != 1 or (np.diff(points) <= 0).any():
        raise ValueError("nodes must be a one-dimensional, strictly increasing array.")
    if (checked := as_count(order, "order", least=0)) > _HIGHEST_ORDER:
        raise ValueError(f"order is {checked:,}, beyond the limit of {_HIGHEST_ORDER}.")
    return difference_rows(points, checked).matrix(len(points))


def difference_rows(nodes: FloatArray, order: int) -> Rows:
    """The rows of `differences`."""
    return Rows(*_difference_rows(nodes, order))


@kernel
def _difference_rows(nodes: FloatArray, order: int) -> tuple[FloatArray, IntArray, IntArray]:
    """D⁽ᵏ⁺¹⁾ = D⁽¹⁾ · diag(k / (ξᵢ₊ₖ - ξᵢ)) · D⁽ᵏ⁾, built up in place, a row at a time."""
    width, count = order + 2, max(len(nodes) - order - 1, 0)
    data = np.zeros(len(nodes) * width)
    for row in range(len(nodes) - 1):
        data[row * width], data[row * width + 1] = -1.0, 1.0
    for k in range(1, min(order + 1, len(nodes))):
        there = k / (nodes[k] - nodes[0])
        for row in range(len(nodes) - k - 1):
            here, there = there, k / (nodes[row + k + 1] - nodes[row + 1])
            start = row * width
            data[start] *= -here
            for at in range(np.uint64(start + 1), np.uint64(start + k + 2)):  # quicker as indices
                data[at] = there * data[at + np.uint64(width - 1)] - here * data[at]
    indices, indptr = np.empty((count, width), np.int64), np.empty(count + 1, np.int64)
    for row in range(count + 1):
        indptr[row] = row * width
    for column in range(width):
        for row in range(count):
            indices[row, column] = row + column
    return data[: count * width], indices.ravel(), indptr


@kernel
def places_of_rows(nodes: FloatArray, rows: IntArray, order: int) -> FloatArray:
    """Where these rows of `differences` measure their jumps. For order 1 that is at a node."""
    places = np.empty(len(rows))
    for j in range(len(rows)):
        after, before = nodes[rows[j] + 1], nodes[rows[j] + order]
        places[j] = before + (after - before) / 2
    return places


@kernel
def trapezoid_weights(nodes: FloatArray) -> FloatArray:
    """The width of the cell around each node."""
    last = len(nodes) - 1
    weights = np.empty(last + 1)
    for i in range(last + 1):
        weights[i] = (nodes[min(i + 1, last)] - nodes[max(i - 1, 0)]) / 2
    return weights
