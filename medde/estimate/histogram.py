"""The log-concave MLE from a histogram."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from medde.densities.univariate.exact_fit import ExactFit
from medde.sample.bins import Histogram
from medde.sample.conversion import as_finite_floats
from medde.sample.observations import require_range
from medde.sample.weights import FrequencyWeights, SamplingWeights, normalise_weights
from medde.solvers.exact import grouped


def logconcave_histogram(
    edges: ArrayLike, counts: ArrayLike | FrequencyWeights | SamplingWeights
) -> ExactFit:
    """The log-concave density under which a histogram's counts are most likely.

    It maximises Σ count·log P(bin) among densities with knots at the edges, so it does not pretend
    that the observations lie at the bins' centres, and it covers every occupied bin.

    Parameters
    ----------
    edges
        The increasing edges of the bins, which may differ in width.
    counts
        The count or weight in each bin: one fewer than the edges.

    Returns
    -------
    ExactFit
        Its `loglik` is the expected mean log density of the unseen observations, and
        `report.objective` is the mean log probability of their bins.

    Examples
    --------
    >>> fit = logconcave_histogram([0, 1, 2, 3], [40, 20, 10])
    >>> fit.cdf([1, 2]).round(4) * 70
    array([39.998, 59.997])
    """
    positions = as_finite_floats(edges, "edges")
    if positions.ndim != 1 or len(positions) < 2 or (np.diff(positions) <= 0).any():
        raise ValueError(
            "edges must be two or more strictly increasing numbers. Edges come first, then counts."
        )
    shares, size = normalise_weights(counts, len(positions) - 1, "counts", "bins")
    first, last = np.flatnonzero(shares)[[0, -1]]
    positions, shares = positions[first : last + 2], shares[first : last + 1]
    require_range(positions[0], positions[-1], "edges")
    return ExactFit.of(Histogram(positions, shares, size), 1.0, grouped.maximise(positions, shares))
