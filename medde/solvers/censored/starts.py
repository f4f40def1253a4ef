"""Where the search for a gridless fit begins."""

import math

import numpy as np

from medde.arrays import BoolArray
from medde.model.renyi import Renyi
from medde.sample.censored.rows import Censored
from medde.solvers.censored.moves import far_knot, with_tail
from medde.solvers.censored.shape import Shape
from medde.solvers.exact.solve import concave

_REMOTE = 1e9
_STRETCH = 8.0
_THINNING = 8
_EXTREMES = 30  # rows at each end that thinning keeps, since they decide the support


def first_shape(data: Censored, cure: bool) -> Shape:
    """A start for distinct rows in increasing order."""
    is_closed = np.isfinite(data.lower) & np.isfinite(data.upper)
    if data.bin_edges is not None and is_closed.any() and not cure:
        return _from_bars(data, is_closed)
    return _laplace(data, cure)


def _from_bars(data: Censored, is_closed: BoolArray) -> Shape:
    """A start from the uncensored fit to the bars of a histogram, with a tail for each open bin.

    The counts do not determine the shape within a bin. This start leads to a smooth one.
    """
    ends, bars = data.ends, data[is_closed]
    shares = bars.binned(ends)
    shares[[0, -1]] += (shares[[0, -1]] == 0) * shares[shares > 0].min()  # beside an empty bin
    fit = concave(ends.copy(), shares / shares.sum(), Renyi(1.0))
    heights = fit.log_heights + math.log(data.probabilities @ is_closed)
    shape = Shape(fit.knots, heights, float(ends[0]), float(ends[-1]))
    if data.upper[-1] == math.inf:
        shape = with_tail(shape, ends, float(data.probabilities[-1]))
    if data.lower[0] == -math.inf:
        shape = with_tail(shape.mirrored(), -ends[::-1], float(data.probabilities[0])).mirrored()
    return shape


def _laplace(data: Censored, cure: bool) -> Shape:
    """A Laplace density over the rows' range. Its tails give every row some probability."""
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


def with_late_events(shape: Shape) -> Shape:
    """A second start, in which a long tail takes the place of most of the cure fraction."""
    top = shape.heights.argmax()
    heights = shape.heights.copy()
    heights[top:] = heights[top] + (heights[top:] - heights[top]) / _STRETCH
    return shape._replace(heights=heights - math.log(_STRETCH) / 2, log_cure=shape.log_cure - 3)


def without_remote_ends(data: Censored) -> Censored:
    """Clip huge ends, such as 1e99 used for infinity, so that they can be computed with.

    The clipped ends are still too far from the other data to receive any mass.
    """
    low, high = data.upper.min(), data.lower.max()
    reach = _REMOTE * (high - low) if low < high else math.inf
    return data.mapped(
        lambda ends: np.where(np.isinf(ends), ends, np.clip(ends, low - reach, high + reach))
    )


def thinned(data: Censored) -> Censored:
    """A subsample: the extreme rows, and an eighth of the others, reweighted to stand for all."""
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
