"""The posterior probabilities from which EM starts: those of Gaussians on clusters of the data.

Hard labels would not do. A component is zero outside the hull of its points, so it could never
take over a point from another component.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.estimate.mixtures.agglomeration import gaussian_cost, partitions, ward_cost
from medde.estimate.mixtures.gaussians import (
    LEAST_CLUSTER,
    best_of_restarts,
    gaussian_em,
    gaussian_posterior,
)

_MOST_CLUSTERED = 600  # the time grows as the cube of this, and a start needs no more
_GAUSSIAN_STEPS = 60  # enough for a start, though EM converges slowly
_MOST_RESTARTED = 12  # clusters, beyond which random centres hardly ever fall one in each
_ALIKE = 0.01  # starts that differ by less probability than this would lead to the same fit


@dataclass(frozen=True, eq=False)
class Start:
    """Gaussians with the moments of clusters. Each column of `masses` weights the members."""

    members: FloatArray
    masses: FloatArray

    def posterior(self, points: FloatArray) -> FloatArray:
        """Each cluster's probability at whitened points."""
        return gaussian_posterior(points, self.members, self.masses)


@dataclass(frozen=True, eq=False)
class Starts:
    """Weighted, whitened points, from which starts for any number of clusters are made."""

    members: FloatArray
    weights: FloatArray

    @classmethod
    def of(cls, white: FloatArray, weights: FloatArray, most: int, rng: Generator) -> Starts:
        """For up to `most` clusters, from all the points or a sample of them."""
        chosen, shares = subsample(weights, max(_MOST_CLUSTERED, most * (white.shape[1] + 2)), rng)
        order = outwards(white[chosen])
        return cls(white[chosen][order], shares[order])

    def with_clusters(self, k: int) -> list[Start]:
        """The distinct starts among two hierarchical partitions and the runs of Gaussian EM.

        Gaussian EM repairs a poor partition, but spoils a good one where the clusters are skewed,
        so both are kept. In several dimensions it also runs from random centres.
        """
        members, weights = self.members, self.weights
        if k == 1:
            return [Start(members, weights[:, None])]
        cuts = [masses for tree in self._trees if (masses := self._cut(tree, k)) is not None]
        if not cuts:
            return []
        seeds = list(cuts)
        if members.shape[1] > 1 and k <= _MOST_RESTARTED:
            seeds.insert(0, best_of_restarts(members, weights, k, np.random.default_rng(0)))
        found: list[tuple[Start, FloatArray]] = []
        for masses in [*gaussian_em(members, weights, np.array(seeds), _GAUSSIAN_STEPS), *cuts]:
            own = gaussian_posterior(members, members, masses)
            if all(_disagreement(own, other, weights) > _ALIKE for _, other in found):
                found.append((Start(members, masses), own))
        return [start for start, _ in found]

    @cached_property
    def _trees(self) -> list[list[IntArray]]:
        """For each criterion, the labels from one cluster down to single points."""
        sizes = self.weights * len(self.weights)
        costs = (gaussian_cost, ward_cost)
        return [list(partitions(self.members, sizes, cost))[::-1] for cost in costs]

    def _cut(self, tree: list[IntArray], k: int) -> FloatArray | None:
        """The masses of the coarsest partition with k clusters that are large enough to fit."""
        least_count, least_weight = self.members.shape[1] + 1, LEAST_CLUSTER / k
        for labels in tree:
            large = (np.bincount(labels) >= least_count) & (
                np.bincount(labels, self.weights) >= least_weight
            )
            if large.sum() == k:
                return (labels[:, None] == np.flatnonzero(large)) * self.weights[:, None]
        return None


def outwards(white: FloatArray) -> IntArray:
    """An order of whitened points that no affine map of the data changes."""
    return np.argsort(np.square(white).sum(axis=1), kind="stable")


def subsample(weights: FloatArray, most: int, rng: Generator) -> tuple[IntArray, FloatArray]:
    """Indices of at most `most` points, with weights that make them represent all the points."""
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    chosen, counts = np.unique(rng.choice(len(weights), most, p=weights), return_counts=True)
    return chosen, counts / most


def _disagreement(one: FloatArray, other: FloatArray, weights: FloatArray) -> float:
    """The probability that two posteriors assign differently, with clusters matched by nearness."""
    distances = [weights @ np.abs(other - column[:, None]) for column in one.T]
    return float(np.min(distances, axis=1).sum() / 2)
