"""Discrete B-splines: steps, hats and quadratics on the nodes of an uneven grid.

A spline of order k has jumps D⁽ᵏ⁺¹⁾u that are zero except in a few rows, its knots. A knot in row r
starts a new segment at node r + 1. On segment j the spline is a polynomial, which combines
coefficients j to j + k with non-negative weights that sum to one.
"""

from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import (
    borrowing_kernel,
    inlined_kernel,
    interpreted_for,
    kernel,
    summing_kernel,
)

_THREE = np.arange(3)  # at most three coefficients act at each node


class Basis(NamedTuple):
    """The B-splines of one set of knots.

    Attributes
    ----------
    starts
        The first node of each segment, then the number of nodes.
    weights
        weights[a, i] is the weight at node i of its segment's a-th coefficient.
    spans
        Dividing differences of coefficients by spans[0] gives slopes. Dividing differences of
        slopes by spans[1] gives curvatures.
        For quadratics, spans[0] is split at each knot into spans[2] ahead and spans[3] behind.
    """

    order: int
    starts: IntArray
    weights: FloatArray
    spans: FloatArray


@kernel
def make_basis(nodes: FloatArray, starts: IntArray, order: int, weights: FloatArray) -> Basis:
    """The basis, written over the `weights` of an earlier one of this order, or over zeros."""
    spans = np.zeros((4, len(starts)))
    if order == 0:
        weights[0].fill(1.0)
    elif order == 1:
        _fill_hats(nodes, starts, weights, spans[0])
    else:
        _fill_quadratics(nodes, starts, weights, spans)
    return Basis(order, starts, weights, spans)


@inlined_kernel
def _fill_hats(
    nodes: FloatArray, starts: IntArray, weights: FloatArray, lengths: FloatArray
) -> None:
    for j in range(len(starts) - 1):
        first, stop = starts[j], starts[j + 1]
        low, high = nodes[first], nodes[min(stop, len(nodes) - 1)]
        lengths[j] = high - low
        inverse = 1 / lengths[j]
        for i in range(np.uint64(first), np.uint64(stop)):  # unsigned indices vectorise
            weights[0, i], weights[1, i] = (high - nodes[i]) * inverse, (nodes[i] - low) * inverse


@inlined_kernel
def _fill_quadratics(
    nodes: FloatArray, starts: IntArray, weights: FloatArray, spans: FloatArray
) -> None:
    """Each quadratic is the difference of two cumulative sums of hats on the cells' midpoints."""
    areas, lengths, ahead, behind = spans[0], spans[1], spans[2], spans[3]
    last_cell, count = len(nodes) - 2, len(starts) - 1
    ahead[count] = nodes[last_cell + 1] - nodes[last_cell]
    for j in range(count):
        p, q = starts[j], min(starts[j + 1], last_cell)
        lengths[j] = ((nodes[q] - nodes[p]) + (nodes[q + 1] - nodes[p + 1])) / 2
        share = (nodes[q] - nodes[p]) / (2 * lengths[j])
        ahead[j], behind[j + 1] = (
            share * (nodes[q + 1] - nodes[p]),
            share * (nodes[q] - nodes[p + 1]),
        )
    for j in range(count + 1):
        areas[j] = behind[j] + ahead[j]
    _weigh_quadratics(nodes, starts, weights, spans)
    weights[1, -1], weights[2, -1] = 0.0, 1.0


@inlined_kernel
def _weigh_quadratics(
    nodes: FloatArray, starts: IntArray, weights: FloatArray, spans: FloatArray
) -> None:
    areas, lengths, ahead, behind = spans[0], spans[1], spans[2], spans[3]
    for j in range(len(starts) - 1):
        p, q = starts[j], min(starts[j + 1], len(nodes) - 2)
        half, per_first, per_second = 0.5 / lengths[j], 1 / areas[j], 1 / areas[j + 1]
        for i in range(np.uint64(p), np.uint64(starts[j + 1])):
            falling = (nodes[q] - nodes[i]) * (nodes[q + 1] - nodes[i]) * half
            rising = (nodes[i] - nodes[p]) * (nodes[i] - nodes[p + 1]) * half
            first, third = falling * per_first, rising * per_second
            # 1 - first - third, without the cancellation that a huge coefficient would magnify.
            not_first = (behind[j] + (nodes[i] - nodes[p]) - rising) * per_first
            not_third = (ahead[j + 1] + (nodes[q] - nodes[i]) - falling) * per_second
            weights[0, i], weights[2, i] = first, third
            weights[1, i] = not_first - third if first > third else not_third - first


@interpreted_for(_weigh_quadratics)
def _weigh_quadratics_at_once(
    nodes: FloatArray, starts: IntArray, weights: FloatArray, spans: FloatArray
) -> None:
    (areas, lengths, ahead, behind), j = spans, segment_of_each_node(starts)
    p, q = starts[j], np.minimum(starts[j + 1], len(nodes) - 2)
    before, after, half = nodes - nodes[p], nodes[q] - nodes, 0.5 / lengths[j]
    falling, rising = after * (nodes[q + 1] - nodes) * half, before * (nodes - nodes[p + 1]) * half
    per_first, per_second = 1 / areas[j], 1 / areas[j + 1]
    weights[0], weights[2] = first, third = falling * per_first, rising * per_second
    not_first = (behind[j] + before - rising) * per_first
    not_third = (ahead[j + 1] + after - falling) * per_second
    weights[1] = np.where(first > third, not_first - third, not_third - first)


def segment_of_each_node(starts: IntArray) -> IntArray:
    return np.arange(len(starts) - 1).repeat(starts[1:] - starts[:-1])


@kernel
def expand(basis: Basis, coefficients: FloatArray, values: FloatArray) -> None:
    """Write the spline's values at the nodes."""
    weights, last = basis.weights, len(coefficients) - 1
    for j in range(len(basis.starts) - 1):
        a, b, c = coefficients[j], coefficients[min(j + 1, last)], coefficients[min(j + 2, last)]
        for i in range(np.uint64(basis.starts[j]), np.uint64(basis.starts[j + 1])):
            values[i] = a * weights[0, i] + b * weights[1, i] + c * weights[2, i]


@interpreted_for(expand)
def _expand_at_once(basis: Basis, coefficients: FloatArray, values: FloatArray) -> None:
    used = segment_of_each_node(basis.starts) + _THREE[:, None]
    (coefficients.take(used, mode="clip") * basis.weights).sum(axis=0, out=values)


@kernel
def with_knots(
    basis: Basis, coefficients: FloatArray, starts: IntArray, nodes: FloatArray, values: FloatArray
) -> tuple[Basis, FloatArray]:
    """The same spline, whose `values` are known, on more knots or on fewer.

    The old basis is overwritten. Each new segment must keep at least one end of an old one.
    """
    changed, count = make_basis(nodes, starts, basis.order, basis.weights), len(starts) - 1
    result, old = np.empty(count + basis.order), 0
    result[0], result[-1] = values[0], values[-1]
    for j in range(count):
        if basis.order < 2:
            result[j] = values[starts[j]]
            continue
        # The tangent at either end gives the coefficient. Use the end with less rounding error.
        smallest = np.inf
        for end in (j, j + 1):
            while basis.starts[old] < starts[end]:
                old += 1
            if basis.starts[old] == starts[end]:
                slope = (coefficients[old + 1] - coefficients[old]) / basis.spans[0, old]
                rise = slope * (changed.spans[2, end] if end == j else -changed.spans[3, end])
                value = values[min(starts[end], len(nodes) - 2)]
                if abs(value) + abs(rise) <= smallest:
                    smallest, result[j + 1] = abs(value) + abs(rise), value + rise
    return changed, result


@kernel
def jump_at(basis: Basis, coefficients: FloatArray, knot: int) -> tuple[float, float]:
    """D⁽ᵏ⁺¹⁾u at one knot, and the size of its terms, which sets its rounding error."""
    a, b = coefficients[knot], coefficients[knot + 1]
    if basis.order == 0:
        return b - a, abs(a) + abs(b)
    c, spans = coefficients[knot + 2], basis.spans
    before, size_before = (b - a) / spans[0, knot], (abs(a) + abs(b)) / spans[0, knot]
    after, size_after = (c - b) / spans[0, knot + 1], (abs(b) + abs(c)) / spans[0, knot + 1]
    if basis.order == 1:
        return after - before, size_before + size_after
    d = coefficients[knot + 3]
    last, size_last = (d - c) / spans[0, knot + 2], (abs(c) + abs(d)) / spans[0, knot + 2]
    left, right = spans[1, knot], spans[1, knot + 1]
    size = (size_before + size_after) / left + (size_after + size_last) / right
    return (last - after) / right - (after - before) / left, size


@borrowing_kernel
def subtract_jumps_gradient(basis: Basis, prices: FloatArray, gradient: FloatArray) -> None:
    """Subtract the gradient of prices·jumps in the coefficients.

    `prices` is overwritten, and must be as long as the gradient.
    """
    count = len(gradient) - basis.order - 1
    for level in range(basis.order, -1, -1):
        previous = 0.0
        for j in range(count):
            current = prices[j] / (basis.spans[level, j] if level < basis.order else 1)
            prices[j], previous = previous - current, current
        prices[count] = previous
        count += 1
    for j in range(count):
        gradient[j] -= prices[j]


@summing_kernel
def project(
    basis: Basis, surplus: FloatArray, curvature: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Bᵀ·surplus, and the bands of Bᵀ·diag(curvature)·B."""
    count, weights = len(basis.starts) - 1, basis.weights
    gradient, bands = np.zeros(count + 2), np.zeros((3, count + 2))
    for j in range(count):
        ga = gb = gc = aa = ab = ac = bb = bc = cc = 0.0
        for i in range(np.uint64(basis.starts[j]), np.uint64(basis.starts[j + 1])):
            a, b, c, r, w = weights[0, i], weights[1, i], weights[2, i], surplus[i], curvature[i]
            ga, gb, gc = ga + a * r, gb + b * r, gc + c * r
            aa, ab, ac = aa + a * w * a, ab + a * w * b, ac + a * w * c
            bb, bc, cc = bb + b * w * b, bc + b * w * c, cc + c * w * c
        gradient[j] += ga
        gradient[j + 1] += gb
        gradient[j + 2] += gc
        bands[0, j] += aa
        bands[0, j + 1] += bb
        bands[0, j + 2] += cc
        bands[1, j] += ab
        bands[1, j + 1] += bc
        bands[2, j] += ac
    return gradient[: count + basis.order], bands


@interpreted_for(project)
def _project_at_once(
    basis: Basis, surplus: FloatArray, curvature: FloatArray
) -> tuple[FloatArray, FloatArray]:
    weights, size = basis.weights, len(basis.starts) + 1
    used, bands = segment_of_each_node(basis.starts) + _THREE[:, None], np.empty((3, size))
    for k in range(3):
        products = weights[: 3 - k] * curvature * weights[k:]
        bands[k] = np.bincount(used[: 3 - k].ravel(), products.ravel(), size)
    gradient = np.bincount(used.ravel(), (weights * surplus).ravel(), size)
    return gradient[: size - 2 + basis.order].astype(np.float64), bands
