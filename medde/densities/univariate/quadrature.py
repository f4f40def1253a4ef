"""Adaptive quadrature over many intervals at once."""

from collections.abc import Callable
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.errors import warn_inaccurate

_TOLERANCE = 1e-13  # for each interval, relative to the whole integral of the absolute value
_ACCEPTABLE_ERROR = 1e-6
_MOST_HALVINGS = 50
_MOST_INTERVALS = 50_000


def _chebyshev_rule(count: int) -> tuple[FloatArray, FloatArray]:
    """Clenshaw-Curtis on [0, 1]. Unlike Gauss's rule, it notices a jump next to an end."""
    nodes = -np.cos(np.linspace(0, np.pi, count))
    integrals = [0.0 if degree % 2 else 1 / (1 - degree**2) for degree in range(count)]
    weights = np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, count - 1).T, integrals)
    # Keep the nodes just inside the ends, where a function such as log(x) may be infinite.
    return np.clip((nodes + 1) / 2, 1e-14, 1 - 1e-14), np.asarray(weights, dtype=float)


_NODES, _WEIGHTS = _chebyshev_rule(13)


def integrate(integrand: Callable[[FloatArray], Any], edges: FloatArray) -> Any:
    """The integral from the first edge to the last, halving intervals until each converges.

    The integrand maps n points to an array whose first axis has length n.
    """
    starts, ends = edges[:-1], edges[1:]
    estimates = _apply_rule(integrand, starts, ends)
    total, magnitude = 0.0, np.abs(estimates).sum(axis=0)
    for _ in range(_MOST_HALVINGS):
        middles = starts + (ends - starts) / 2
        left, right = _apply_rule(integrand, starts, middles), _apply_rule(integrand, middles, ends)
        magnitude = np.maximum(magnitude, (np.abs(left) + np.abs(right)).sum(axis=0))
        errors = np.abs(left + right - estimates)
        unsettled = (errors > _TOLERANCE * magnitude).reshape(len(starts), -1).any(axis=1)
        total += (left + right)[~unsettled].sum(axis=0)
        starts = np.concatenate([starts[unsettled], middles[unsettled]])
        ends = np.concatenate([middles[unsettled], ends[unsettled]])
        estimates = np.concatenate([left[unsettled], right[unsettled]])
        if not 0 < len(starts) < _MOST_INTERVALS:
            break
    if np.any(errors[unsettled].sum(axis=0) > _ACCEPTABLE_ERROR * magnitude):
        warn_inaccurate("the integral did not converge. Average the function over rvs() instead.")
    return total + estimates.sum(axis=0)


def _apply_rule(
    integrand: Callable[[FloatArray], Any], starts: FloatArray, ends: FloatArray
) -> Any:
    widths = ends - starts
    points = starts[:, None] + widths[:, None] * _NODES
    inside = np.nextafter(starts, ends)[:, None], np.nextafter(ends, starts)[:, None]
    values = integrand(np.clip(points, *inside).ravel())
    by_interval = values.reshape(points.shape + values.shape[1:])
    return np.einsum("ij,ij...->i...", widths[:, None] * _WEIGHTS, by_interval)
