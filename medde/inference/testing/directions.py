"""Search for the direction along which a sample looks least log-concave."""

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.estimate.exact import fit_logconcave
from medde.estimate.mixtures.starts import subsample
from medde.linalg import weighted_moments
from medde.sample.observations import Sample

_MOST_ROWS = 4000  # with more rows, the search uses a subsample
_RANDOM_DIRECTIONS = 24
_KURTOSIS_STEPS = 20
_LEAST_VARIANCE = 1e-12  # of standardised columns. A principal axis with less is rounding error


def least_logconcave_direction(rows: FloatArray, counts: IntArray, rng: Generator) -> FloatArray:
    """The unit vector, among those tried, along which the log-concave MLE fits worst."""
    dim = rows.shape[1]
    if dim == 1 or np.count_nonzero(counts) <= dim:
        return np.eye(dim)[0]
    chosen, weights = subsample(counts[counts > 0] / counts.sum(), _MOST_ROWS, rng)
    rows = rows[counts > 0][chosen]
    spans = np.ptp(rows, axis=0)
    if not spans.all():
        return np.eye(dim)[spans.argmax()]
    scaled = (rows - rows[0]) / spans
    candidates = _candidates(scaled, weights, rng)
    misfits = [_misfit(Sample(values, weights, len(rows))) for values in (scaled @ candidates).T]
    best = candidates[:, np.argmax(misfits)] * (spans.min() / spans)
    best /= best[np.abs(best).argmax()]
    return best / np.linalg.norm(best)


def _candidates(rows: FloatArray, weights: FloatArray, rng: Generator) -> FloatArray:
    """Directions to try, as columns: variables, principal axes, random ones, kurtosis extremes.

    Kurtosis is low in a direction that separates groups of similar size. It is high in the
    direction of a heavy tail or a small group.
    """
    mean, covariance = weighted_moments(rows, weights)
    spreads = np.sqrt(np.diag(covariance))
    variances, axes = np.linalg.eigh(covariance / np.outer(spreads, spreads))
    kept = variances > _LEAST_VARIANCE
    whitening = axes[:, kept] / np.sqrt(variances[kept]) / spreads[:, None]
    white, rank = (rows - mean) @ whitening, int(kept.sum())
    starts = np.hstack([np.eye(rank), rng.normal(size=(rank, _RANDOM_DIRECTIONS))])
    extremes = starts
    for _ in range(_KURTOSIS_STEPS):  # the fixed-point iteration of FastICA
        extremes = extremes / np.linalg.norm(extremes, axis=0)
        values = white @ extremes
        extremes = (white.T * weights) @ (values * values * values) - 3 * extremes
    return np.hstack([np.eye(len(mean)), whitening @ starts, whitening @ extremes])


def _misfit(projection: Sample) -> float:
    return projection.misfit(fit_logconcave(projection))
