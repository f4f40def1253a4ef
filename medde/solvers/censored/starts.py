"""Where the search for a gridless fit begins."""

import math

import numpy as np

from medde.sample.censored.rows import Censored
from medde.solvers.censored.moves import far_knot
from medde.solvers.censored.shape import Shape

_THINNING = 8
_EXTREMES = 30  # rows at each end that thinning keeps, since they decide the support


def first_shape(data: Censored, cure: bool) -> Shape:
    """A Laplace density on all that the rows cover. Its tails make no row too unlikely."""
    events = data[data.upper < np.inf] if cure else data
    start, end, ends = float(data.lower.min()), float(events.upper.max()), data.ends
    low = start if start > -math.inf else -far_knot(-ends[::-1])
    high = end if end < math.inf else far_knot(ends)
    median = events.quantiles([0.5])[0]
    inner = ends[(low < ends) & (ends < high)]
    centre = inner[np.argmin(np.abs(inner - median))] if len(inner) else (low + high) / 2
    distances = np.abs(np.clip([events.lower, events.upper], *data.bounds) - centre).mean(axis=0)
    spread = max(float(events.probabilities @ distances), (high - low) * 1e-12)
    knots = np.array([low, centre, high] if len(inner) else [low, high])
    heights = -np.abs(knots - centre) / spread - math.log(2 * spread)
    if not len(inner) and start == -math.inf:
        heights[0] -= 1  # so that the one segment falls towards its open end
    if not len(inner) and end == math.inf:
        heights[-1] -= 1
    never = float(data.probabilities @ (data.upper == np.inf)) / 2 if cure else 0.0
    return Shape(knots, heights, start, end, math.log(never) if never else -math.inf)


def thinned(data: Censored) -> Censored:
    """About an eighth of some sorted rows, each with its neighbours' weight, and the extreme ones."""
    weights, is_kept = data.probabilities, np.zeros(len(data), bool)
    has_upper = data.upper < np.inf
    for ends in data.lower, data.upper, np.where(has_upper, data.lower, np.inf):
        finite = np.flatnonzero(np.isfinite(ends))
        order = finite[np.argsort(ends[finite])]
        is_kept[order[:_EXTREMES]] = is_kept[order[-_EXTREMES:]] = True
    is_kept[[data.lower.argmin(), data.upper.argmax()]] = True
    # Systematic sampling by weight, which keeps every heavy row.
    draws = len(data) // _THINNING
    counts = np.diff(np.floor(np.cumsum(weights * ~is_kept) * draws + 0.5), prepend=0)
    shares = np.where(is_kept, weights, counts / draws)
    used = shares > 0
    return data.with_rows(
        data.lower[used], data.upper[used], shares[used] / shares.sum(), data.size
    )
