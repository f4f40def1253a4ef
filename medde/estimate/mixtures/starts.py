"""The posterior probabilities from which EM starts: those of Gaussians on hierarchical clusters.

Hard labels would not do. A component is zero outside the hull of its points, so it could never
win another's.
"""

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.densities.mixtures.base import gaussian_log_terms, posterior
from medde.estimate.mixtures.agglomeration import Cost, gaussian_cost, partitions, ward_cost
from medde.linalg import weighted_moments, whitener

_MOST_CLUSTERED = 600  # the time grows as the cube of this, and a start needs no more
_LEAST_CLUSTER = 0.05  # of an equal share of the weight: a smaller cluster is a few outliers
_GAUSSIAN_STEPS = 60  # enough for a start, though EM converges slowly
_ALIKE = 0.01  # starts that differ by less probability than this would lead to the same fit
_SHRINKAGE = 1e-3  # of the pooled covariance, so that a cluster of tied points has a Gaussian
_LEAST_VARIANCE = 1e-24  # of whitened points, below which a spread is rounding
_CONDITION = 1e-13  # of a covariance's trace: a ridge that lets Cholesky's method succeed


def hierarchical_starts(
    points: FloatArray, weights: FloatArray, k: int, rng: Generator
) -> list[FloatArray]:
    """The distinct starts that two criteria give, each before and after Gaussian EM.

    The points are whitened. Gaussian EM repairs a poor partition, but spoils a good one where
    the clusters are skewed, so neither start is always the better.
    """
    chosen, shares = subsample(weights, max(_MOST_CLUSTERED, k * (points.shape[1] + 2)), rng)
    members, starts = points[chosen], list[FloatArray]()
    for cost in (gaussian_cost, ward_cost):
        indicators = _clusters(members, shares, k, cost)
        if indicators is None:
            continue
        masses = indicators * shares[:, None]
        for variant in (masses, _gaussian_em(members, shares, masses)):
            start = gaussian_posterior(points, members, variant)
            if all(_disagreement(start, other, weights) > _ALIKE for other in starts):
                starts.append(start)
    return starts


def gaussian_posterior(points: FloatArray, members: FloatArray, masses: FloatArray) -> FloatArray:
    """At the points, under a Gaussian for each column of weights on the members."""
    totals = masses.sum(axis=0)
    moments = [weighted_moments(members, column) for column in (masses / totals).T]
    pooled = np.average([covariance for _, covariance in moments], axis=0, weights=totals)
    logs = []
    for mean, own in moments:
        covariance = own + _SHRINKAGE * pooled
        ridge = (_CONDITION * np.trace(covariance) + _LEAST_VARIANCE) * np.eye(len(mean))
        logs.append(gaussian_log_terms(points, mean, whitener(covariance + ridge)))
    return posterior(np.transpose(logs) + np.log(totals))


def subsample(weights: FloatArray, most: int, rng: Generator) -> tuple[IntArray, FloatArray]:
    """Indices of at most so many points, with weights that stand for those of all."""
    if len(weights) <= most:
        return np.arange(len(weights)), weights
    chosen, counts = np.unique(rng.choice(len(weights), most, p=weights), return_counts=True)
    return chosen, counts / most


def _clusters(points: FloatArray, weights: FloatArray, k: int, cost: Cost) -> FloatArray | None:
    """Indicator columns from the coarsest partition that has k clusters of some size."""
    least_count, least_weight = points.shape[1] + 1, _LEAST_CLUSTER / k
    for labels in reversed(list(partitions(points, weights * len(weights), cost))):
        large = (np.bincount(labels) >= least_count) & (
            np.bincount(labels, weights) >= least_weight
        )
        if large.sum() == k:
            return (labels[:, None] == np.flatnonzero(large)).astype(np.float64)
    return None


def _gaussian_em(points: FloatArray, weights: FloatArray, masses: FloatArray) -> FloatArray:
    """Each cluster's weights on the points, after EM steps that stop short of emptying one."""
    for _ in range(_GAUSSIAN_STEPS):
        following = gaussian_posterior(points, points, masses) * weights[:, None]
        if following.sum(axis=0).min() < _LEAST_CLUSTER / masses.shape[1]:
            break
        masses = following
    return masses


def _disagreement(one: FloatArray, other: FloatArray, weights: FloatArray) -> float:
    """The probability that must change hands, when each cluster is matched with its nearest."""
    distances = [weights @ np.abs(other - column[:, None]) for column in one.T]
    return float(np.min(distances, axis=1).sum() / 2)
