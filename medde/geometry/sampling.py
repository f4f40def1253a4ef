"""Exact draws from a density whose logarithm is affine on each of some simplices."""

import math

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.geometry.simplices import HEIGHT, Simplices

# A vertex gets an exponential proposal if its log density is over this times the dimension below
# the highest vertex's. At that depth both kinds of proposal are accepted about equally often.
_STEEP = 0.6


def draw_from(pieces: Simplices, count: int, rng: np.random.Generator) -> FloatArray:
    """Draws of shape (count, d): a simplex by its mass, then a point in it by rejection."""
    masses = np.exp(pieces.log_masses())
    counts = rng.multinomial(count, masses / masses.sum())
    highest_first = np.argsort(-pieces.heights, axis=1)[:, :, None]
    corners = np.take_along_axis(pieces.corners, highest_first, axis=1)
    return _draw_within(corners, counts, rng.permutation(count), rng)


@kernel
def _draw_within(
    corners: FloatArray, counts: IntArray, rows: IntArray, rng: np.random.Generator
) -> FloatArray:
    """Draw `counts` points in each simplex, by rejection. Vertex 0 must be the highest.

    The barycentric coordinates λ of vertices 1 to d have density ∝ exp(-Σ depth · λ) on Σλ ≤ 1.
    Those of deep vertices are proposed as independent truncated exponentials, and the others as
    uniform on a simplex. So the rate of acceptance does not fall however steep the piece is.
    """
    dim = corners.shape[1] - 1
    draws, shares = np.empty((len(rows), dim)), np.empty(dim + 1)
    depths, reach = np.empty(dim + 1), np.empty(dim + 1)
    done = 0
    for s in range(len(corners)):
        gentle = 0
        for i in range(1, dim + 1):
            depths[i] = corners[s, 0, HEIGHT] - corners[s, i, HEIGHT]
            reach[i] = math.expm1(-depths[i])
            gentle += depths[i] <= _STEEP * dim
        goal = done + counts[s]
        while done < goal:
            left, fall = 1.0, 0.0
            for i in range(1, dim + 1):
                if i <= gentle:  # uniform on a simplex, by stick-breaking
                    kept = rng.random() if i == gentle else rng.random() ** (1 / (gentle - i + 1))
                    shares[i] = left * (1 - kept)
                    fall += shares[i] * depths[i]
                else:
                    shares[i] = -math.log1p(reach[i] * rng.random()) / depths[i]
                left -= shares[i]
            if left < 0 or rng.random() > math.exp(-fall):
                continue
            for j in range(dim):
                offset = 0.0
                for i in range(1, dim + 1):
                    offset += shares[i] * (corners[s, i, j] - corners[s, 0, j])
                draws[rows[done], j] = corners[s, 0, j] + offset
            done += 1
    return draws
