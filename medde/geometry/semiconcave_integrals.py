"""Integrals of exp(tent + c|x|²) over simplices, by adaptive Gauss cubature.

With values gᵢ at the corners, the exponent is Σ λᵢ gᵢ - Σ λᵢ λⱼ sᵢⱼ over i < j. Here sᵢⱼ, the
sag of an edge, is c times its squared length. The exponent is convex, so a wide simplex has its
mass near its corners. Simplices are halved until a Gauss rule is accurate, and pieces of negligible
mass are left out.
"""

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import allow_interrupt, kernel
from medde.geometry.cubature import conical_rule
from medde.geometry.triangulation import Triangulation

# A rule is the number of Gauss points along an axis, and the greatest roughness at which they give
# four digits. An edge's roughness is its rise plus twice its sag. In three or more dimensions, four
# points along each axis would be too many nodes.
_PLANAR_RULE, _SPATIAL_RULE = (4, 5.0), (3, 3.0)
_NEGLIGIBLE = 1e-6  # skip a piece that cannot exceed this share of its simplex's mass so far
_DEEPEST = 160  # halvings, which shrink a simplex in six dimensions by a factor of 1e8


def semiconcave_integral(
    mesh: Triangulation, heights: FloatArray, convexity: float
) -> tuple[FloatArray, FloatArray]:
    """Each simplex's integral of exp(tent + convexity · |x|²), and the gradient of their sum."""
    dim = mesh.points.shape[1]
    order, roughness = _PLANAR_RULE if dim <= 2 else _SPATIAL_RULE
    shares, weights = conical_rule(dim, order)
    scaled = mesh.points * convexity**0.5
    values = heights + np.square(scaled).sum(axis=1)
    weights = weights / np.prod(np.arange(1, dim + 1))
    return _integrate(scaled, values, mesh.simplices, mesh.determinants, shares, weights, roughness)


@kernel
def _integrate(
    points: FloatArray,
    values: FloatArray,
    simplices: IntArray,
    determinants: FloatArray,
    nodes: FloatArray,
    weights: FloatArray,
    roughness: float,
) -> tuple[FloatArray, FloatArray]:
    """A piece on the stack has a row per corner: barycentric coordinates, sags and value."""
    size = simplices.shape[1]
    masses, gradient = np.zeros(len(simplices)), np.zeros(len(points))
    stack, volumes = np.empty((_DEEPEST, size, 2 * size + 1)), np.empty(_DEEPEST)
    sums, reach = np.empty(size), weights.sum()
    for s in range(len(simplices)):
        allow_interrupt()
        _load(points, values, simplices, s, stack)
        top, volumes[0] = 0, determinants[s]
        while top >= 0:
            high, low, worst, peak = _survey(stack, top)
            if not volumes[top] * reach * np.exp(peak) > _NEGLIGIBLE * masses[s]:
                top -= 1
            elif worst > roughness and top + 1 < _DEEPEST:
                _halve(stack, top, high, low)
                volumes[top] = volumes[top + 1] = volumes[top] / 2
                top += 1
            else:
                _apply_rule(stack, top, nodes, weights, sums)
                for i in range(size):
                    masses[s] += volumes[top] * sums[i]
                    for j in range(size):
                        gradient[simplices[s, j]] += volumes[top] * sums[i] * stack[top, i, j]
                top -= 1
    return masses, gradient


@kernel
def _load(
    points: FloatArray, values: FloatArray, simplices: IntArray, s: int, stack: FloatArray
) -> None:
    size = simplices.shape[1]
    for i in range(size):
        stack[0, i, -1] = values[simplices[s, i]]
        for j in range(size):
            sag = 0.0
            for axis in range(size - 1):
                sag += (points[simplices[s, i], axis] - points[simplices[s, j], axis]) ** 2
            stack[0, i, j], stack[0, i, size + j] = i == j, sag


@kernel
def _survey(stack: FloatArray, top: int) -> tuple[int, int, float, float]:
    """The higher and lower end of the roughest edge, its roughness, and the highest value."""
    size = stack.shape[1]
    high, low, worst, peak = 0, 0, -1.0, -np.inf
    for i in range(size):
        peak = max(peak, stack[top, i, -1])
        for j in range(size):
            rough = stack[top, i, -1] - stack[top, j, -1] + 2 * stack[top, i, size + j]
            if rough > worst:
                high, low, worst = i, j, rough
    return high, low, worst, peak


@kernel
def _halve(stack: FloatArray, top: int, high: int, low: int) -> None:
    """Split an edge at its middle. The half with the higher end goes on top, to come first.

    The new corner's sags follow from the parallelogram law.
    """
    size, width = stack.shape[1:]
    dip = stack[top, high, size + low] / 4
    for i in range(size):
        for column in range(width):
            stack[top + 1, i, column] = stack[top, i, column]
    for column in range(width):  # a midpoint's value and sags are the ends' mean less `dip`
        middle = (stack[top, high, column] + stack[top, low, column]) / 2 - dip * (column >= size)
        stack[top, high, column] = stack[top + 1, low, column] = middle
    for piece, moved in ((top, high), (top + 1, low)):
        stack[piece, moved, size + moved] = 0.0
        for i in range(size):
            stack[piece, i, size + moved] = stack[piece, moved, size + i]


@kernel
def _apply_rule(
    stack: FloatArray, top: int, nodes: FloatArray, weights: FloatArray, sums: FloatArray
) -> None:
    """Fill in the integral times each barycentric coordinate, for a determinant of one."""
    size = len(sums)
    sums.fill(0.0)
    for node in range(len(weights)):
        exponent = 0.0
        for i in range(size):
            height = stack[top, i, 2 * size]
            for j in range(i):
                height -= nodes[node, j] * stack[top, i, size + j]
            exponent += nodes[node, i] * height
        term = weights[node] * np.exp(exponent)
        for i in range(size):
            sums[i] += term * nodes[node, i]
