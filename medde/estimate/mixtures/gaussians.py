"""Gaussian mixtures, from which the log-concave ones start.

A mixture is given by `masses`: the weight that each cluster (column) puts on each of the whitened
`members` (rows). Leading axes hold several mixtures, which are then fitted together.
"""

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray
from medde.densities.mixtures.base import posterior

LEAST_CLUSTER = 0.05  # of an equal share of the weight: a smaller cluster is a few outliers
_SHRINKAGE = 1e-3  # of the pooled covariance, so that a cluster of tied points has a Gaussian
_LEAST_VARIANCE = 1e-24  # of whitened points, below which a spread is rounding
_CONDITION = 1e-13  # of a covariance's trace: a ridge that lets Cholesky's method succeed
_RESTARTS, _RESTART_STEPS = 30, 20


def gaussian_posterior(points: FloatArray, members: FloatArray, masses: FloatArray) -> FloatArray:
    """Each cluster's posterior probability at the points."""
    return posterior(_log_terms(points, members, masses))


def gaussian_em(
    members: FloatArray, weights: FloatArray, masses: FloatArray, steps: int, borrowed: float = 0.0
) -> FloatArray:
    """The masses after Gaussian EM steps. A step that would nearly empty a cluster is skipped.

    Each cluster's covariance is averaged with the pooled one, which gets the weight `borrowed`.
    """
    least = LEAST_CLUSTER / masses.shape[-1]
    for _ in range(steps):
        following = posterior(_log_terms(members, members, masses, borrowed)) * weights[:, None]
        is_sound = following.sum(axis=-2).min(axis=-1) >= least
        masses = np.where(is_sound[..., None, None], following, masses)
    return masses


def best_of_restarts(
    members: FloatArray, weights: FloatArray, k: int, rng: Generator
) -> FloatArray:
    """The likeliest of many short EM runs, each from the Voronoi cells of k random members.

    Each covariance is shrunk towards the pooled one, with the weight of a few points. Otherwise a
    run could win by fitting a handful of points that lie nearly in a hyperplane.
    """
    centres = members[[rng.choice(len(members), k, False, weights) for _ in range(_RESTARTS)]]
    distances = np.square(members[:, None] - centres[:, None]).sum(axis=-1)
    cells = distances == distances.min(axis=-1, keepdims=True)
    borrowed = (members.shape[1] + 1) / len(members)
    runs = gaussian_em(members, weights, cells * weights[:, None], _RESTART_STEPS, borrowed)
    scores = np.logaddexp.reduce(_log_terms(members, members, runs, borrowed), axis=-1) @ weights
    return runs[scores.argmax()]


def _log_terms(
    points: FloatArray, members: FloatArray, masses: FloatArray, borrowed: float = 0.0
) -> FloatArray:
    """log(proportion · density) of each cluster at the points, up to a constant."""
    totals = masses.sum(axis=-2)[..., None, None]
    shares = masses.mT[..., None, :] / totals
    means = shares @ members
    centred = (members - means).mT
    own = (centred * shares) @ centred.mT
    pooled = (totals * own).sum(axis=-3, keepdims=True) / totals.sum(axis=-3, keepdims=True)
    covariances = (totals * own + borrowed * pooled) / (totals + borrowed) + _SHRINKAGE * pooled
    ridges = _CONDITION * np.einsum("...ii", covariances) + _LEAST_VARIANCE
    roots = np.linalg.cholesky(covariances + ridges[..., None, None] * np.eye(members.shape[1]))
    white = np.linalg.inv(roots) @ (centred if points is members else (points - means).mT)
    constants = np.log(totals[..., 0, 0]) - np.log(np.einsum("...ii->...i", roots)).sum(axis=-1)
    return (constants[..., None] - np.square(white).sum(axis=-2) / 2).mT
