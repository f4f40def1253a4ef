"""Cubature nodes and weights for a density whose logarithm is affine on simplices."""

import functools

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.geometry.simplices import HEIGHT, Simplices

# Gauss points along each axis of a simplex. Fewer than three are no better than random draws.
_ORDERS = {1: 8, 2: 6, 3: 4}
_LEAST_ORDER = 3
_HEIGHT_UNIT = 2.0  # a fall of the log density by this counts as one unit of length
_NEGLIGIBLE = 1e-13  # an estimated error, in probability, that needs no further split
_NEARLY = 0.9  # split above this share of the mean error. Below 1, so that ties survive rounding
_MOST_ROUNDS = 200


def cubature(
    pieces: Simplices, metric: FloatArray, budget: int
) -> tuple[FloatArray, FloatArray] | None:
    """At most `budget` nodes with their log weights, or None if there are too many simplices.

    The rule suits functions that vary on the scale of one unit of `x @ metric`.
    """
    count, size, _ = pieces.corners.shape
    order = _ORDERS.get(size - 1, _LEAST_ORDER)
    while order >= _LEAST_ORDER and count * order ** (size - 1) > budget:
        order -= 1
    if order < _LEAST_ORDER:
        return None
    shares, weights = conical_rule(size - 1, order)
    pieces = _refine(pieces, metric, order, budget // len(weights))
    origins = pieces.corners[:, :1]
    nodes = origins + shares @ (pieces.corners - origins)
    logs = nodes[:, :, HEIGHT] - nodes[:, :, HEIGHT].max(axis=1, keepdims=True) + np.log(weights)
    # Each piece gets its exact mass, which matters where the budget left a steep one unsplit.
    logs += (pieces.log_masses() - np.log(np.exp(logs).sum(axis=1)))[:, None]
    return nodes[:, :, :HEIGHT].reshape(logs.size, -1), logs.ravel()


@functools.cache
def conical_rule(dim: int, order: int) -> tuple[FloatArray, FloatArray]:
    """Barycentric nodes, and positive weights that sum to one, exact to degree 2 order - 1."""
    from scipy.special import roots_jacobi

    shares, weights = np.ones((1, 1)), np.ones(1)
    for base_dim in range(dim):  # a simplex is a cone over one of a dimension less
        roots, factors = roots_jacobi(order, 0, base_dim)
        radii = np.repeat((1 + roots) / 2, len(shares))[:, None]
        shares = np.hstack([radii * np.tile(shares, (order, 1)), 1 - radii])
        weights = np.outer(factors / factors.sum(), weights).ravel()
    return shares, weights


def _refine(pieces: Simplices, metric: FloatArray, order: int, most: int) -> Simplices:
    """Halve the longest edges of the pieces with the largest errors, up to `most` pieces."""
    errors, edges = _assess(pieces, metric, order)
    for _ in range(_MOST_ROUNDS):
        worst = np.flatnonzero(errors >= max(_NEARLY * errors.mean(), _NEGLIGIBLE))
        worst = worst[np.argsort(-errors[worst])[: most - len(errors)]]
        if not len(worst):
            break
        halves = _halve(Simplices(*(part[worst] for part in pieces)), edges[worst])
        old, new = (*pieces, errors, edges), (*halves, *_assess(halves, metric, order))
        corners, log_determinants, errors, edges = (
            np.concatenate([np.delete(kept, worst, axis=0), added])
            for kept, added in zip(old, new, strict=True)
        )
        pieces = Simplices(corners, log_determinants)
    return pieces


def _assess(pieces: Simplices, metric: FloatArray, order: int) -> tuple[FloatArray, IntArray]:
    """Each piece's likely error, and the two ends of its longest edge."""
    ends = np.transpose(np.triu_indices(pieces.corners.shape[1], 1))
    edges = pieces.corners[:, ends[:, 0]] - pieces.corners[:, ends[:, 1]]
    squares = np.square(edges[..., :HEIGHT] @ metric).sum(axis=2)
    squares += np.square(edges[..., HEIGHT] / _HEIGHT_UNIT)
    longest = squares.max(axis=1)
    # Gauss's error grows as length^(2 order), until there are two units between the nodes.
    errors = np.exp(pieces.log_masses()) * (longest / (longest + 4 * order**2)) ** order
    return errors, ends[squares.argmax(axis=1)]


def _halve(pieces: Simplices, edges: IntArray) -> Simplices:
    rows = np.arange(len(edges))
    middles = (pieces.corners[rows, edges[:, 0]] + pieces.corners[rows, edges[:, 1]]) / 2
    corners = np.concatenate([pieces.corners, pieces.corners])
    corners[rows, edges[:, 0]] = corners[rows + len(rows), edges[:, 1]] = middles
    return Simplices(corners, np.tile(pieces.log_determinants - np.log(2), 2))
