"""Convex regions, described by their support function in many directions."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray
from medde.sample.containers import Units
from medde.sample.conversion import as_points
from medde.sample.data import Data

# In the plane, this many keep the polygon's overshoot under 1% of a region's longest flat side.
_PLANAR_DIRECTIONS, _SPATIAL_DIRECTIONS = 256, 4096
_TRIED_INTERVALS = 129  # candidates for the shortest interval, in each of two rounds
_BATCH = 512  # points at a time, to keep the array of points by directions small


@dataclass(frozen=True, eq=False, repr=False)
class Polytope:
    """The set of x with `normals @ (x - centre) <= reaches`. It may be empty."""

    _centre: FloatArray
    _normals: FloatArray
    _reaches: FloatArray
    _names: tuple[str, ...] | None = None
    _units: Units = None

    @classmethod
    def around(cls, points: FloatArray, centre: FloatArray, normals: FloatArray) -> Polytope:
        """The smallest polytope with these normals that contains the points."""
        through_centre = cls(centre, normals, np.zeros(len(normals)))
        return through_centre.moved(through_centre.overhang(points))

    @property
    def dim(self) -> int:
        """The number of variables."""
        return len(self._centre)

    @property
    def intervals(self) -> tuple[tuple[float, float], ...]:
        """In one dimension, the region's single interval, or none."""
        if self.dim > 1:
            raise AttributeError(f"a region in {self.dim} dimensions has no intervals.")
        low, high = (self._centre + self._reaches / self._normals[:, 0]).tolist()
        return ((low, high),) if low <= high else ()

    def contains(self, x: ArrayLike) -> Any:
        """Whether each point lies in the region. For d > 1 the last axis holds the coordinates."""
        return self.excess(x) <= 0

    def labelled(self, like: Data) -> Polytope:
        """The same region, matching the points given to it to these data's names and units."""
        return replace(self, _names=like.names if like.dim > 1 else None, _units=like.units)

    def moved(self, distances: FloatArray) -> Polytope:
        """The region with each face moved outwards."""
        return replace(self, _reaches=self._reaches + distances)

    def overhang(self, points: FloatArray) -> FloatArray:
        """How far the furthest of the rows lies beyond each face."""
        return np.max([self._beyond(batch).max(axis=0) for batch in _batches(points)], axis=0)

    def excess(self, x: ArrayLike) -> Any:
        """How far each point lies beyond the face that it most exceeds."""
        query = as_points(x, self._names, self._units)
        if self.dim == 1 or query.shape == (0,):
            query = np.repeat(query[..., None], self.dim, axis=-1)
        if query.shape[-1:] != (self.dim,):
            raise ValueError(f"x has shape {query.shape}, but a point has {self.dim} coordinates.")
        with np.errstate(over="ignore", invalid="ignore"):
            parts = [
                self._beyond(rows).max(axis=1) for rows in _batches(query.reshape(-1, self.dim))
            ]
        return np.concatenate(parts).reshape(query.shape[:-1])[()]

    def outline(self, margin: float) -> FloatArray:
        """The vertices of a polygon, scaled about its centre by 1 + `margin`."""
        pairs = np.stack([self._normals, np.roll(self._normals, 1, axis=0)], axis=1)
        reaches = np.column_stack([self._reaches, np.roll(self._reaches, 1)])
        return self._centre + (1 + margin) * np.linalg.solve(pairs, reaches[..., None])[..., 0]

    def _beyond(self, points: FloatArray) -> FloatArray:
        return (points - self._centre) @ self._normals.T - self._reaches

    def __repr__(self) -> str:
        if self.dim > 1:
            return f"<Convex region in {self.dim} dimensions>"
        return (
            "<Interval from {:.6g} to {:.6g}>".format(*self.intervals[0])
            if self.intervals
            else "<Empty region>"
        )


def spread_directions(dim: int) -> FloatArray:
    """Unit rows that cover the sphere evenly."""
    if dim == 1:
        return np.array([[-1.0], [1.0]])
    if dim == 2:
        angles = np.linspace(0, 2 * np.pi, _PLANAR_DIRECTIONS, endpoint=False)
        return np.column_stack([np.cos(angles), np.sin(angles)])
    from scipy.stats import qmc

    draws = qmc.MultivariateNormalQMC(np.zeros(dim), rng=0).random(_SPATIAL_DIRECTIONS)
    return draws / np.linalg.norm(draws, axis=1, keepdims=True)


def region_corners(density: Any, coverage: float) -> FloatArray:
    """`corners_of(density.hdr(coverage))`, with a shortcut in one dimension.

    There the region of a unimodal density is the shortest interval with its probability. Searching
    for that is ten times as fast, and gives four correct digits.
    """
    if density.dim > 1:
        return corners_of(density.hdr(coverage))
    low, high = 0.0, 1 - coverage
    for _ in range(2):
        below = np.linspace(low, high, _TRIED_INTERVALS)
        ends = density.ppf(np.minimum([below, below + coverage], 1.0))
        best = int(np.argmin(ends[1] - ends[0]))
        low, high = below[max(best - 1, 0)], below[min(best + 1, _TRIED_INTERVALS - 1)]
    return ends[:, [best]]


def corners_of(region: Any) -> FloatArray:
    """Points whose convex hull is a highest density region of a log-concave MLE.

    They are the knots inside the region, and the points where edges of simplices cross its
    boundary.
    """
    fit = region.density
    if fit.dim == 1:
        return np.reshape(region.intervals, (-1, 1))
    rises = fit.log_densities - np.log(region.threshold)
    edges = fit.simplices[:, list(combinations(range(fit.dim + 1), 2))].reshape(-1, 2)
    crossing = edges[(rises[edges] >= 0).sum(axis=1) == 1]
    one, other = np.unique(np.sort(crossing, axis=1), axis=0).T
    shares = rises[one] / (rises[one] - rises[other])
    crossings = fit.knots[one] + shares[:, None] * (fit.knots[other] - fit.knots[one])
    return np.concatenate([fit.knots[rises >= 0], crossings])


def _batches(points: FloatArray) -> list[FloatArray]:
    return np.array_split(points, 1 + len(points) // (_BATCH + 1))
