"""Whether the data's tails are power laws, and how heavy."""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import Evidence

_FEWEST_EXCEEDANCES, _MOST_EXCEEDANCES = 8, 1000
_CLEARLY_HEAVY = 2.7  # log-likelihood ratio against an exponential tail: one-sided, the 1% level
_DOUBT = 0.2  # a shape at most this far below 1 (Cauchy's) may be rounded up to 1
_LIGHTEST = 1 / 7  # shape, below which no sample tells a power law from a light tail
_HEAVIEST = 4.0  # shape, beyond which quantiles would overflow

Indices = tuple[float, float]


def tail_indices(evidence: Evidence) -> Indices:
    """Each tail's index a, where P(beyond x) ~ |x|^-a. A light or bounded tail has a = inf."""
    count = int(min(evidence.size / 4, 6 * math.sqrt(evidence.size), _MOST_EXCEEDANCES))
    levels = (np.arange(count + 1) + 0.5) / evidence.size
    shapes = [0.0, 0.0]  # the inverses of the indices
    for side, at in enumerate((levels, 1 - levels)):
        is_seen = math.isinf(evidence.limits[side]) and not any(evidence.is_open)
        if is_seen and count >= _FEWEST_EXCEEDANCES:
            distances = np.abs(evidence.quantiles(at) - evidence.median) / evidence.spread
            shapes[side] = _shape(distances)
    error = (1 + max(shapes)) / math.sqrt(max(count, 1))
    if min(shapes) > 0 and abs(shapes[0] - shapes[1]) < 2.5 * error:
        shapes = [sum(shapes) / 2] * 2  # the data cannot tell the two tails apart
    # An index just above 1 becomes 1, so the mean is finite only if the data clearly show it.
    lower, upper = (
        math.inf if not shape else 1.0 if shape < 1 <= shape + min(2 * error, _DOUBT) else 1 / shape
        for shape in shapes
    )
    return lower, upper


def _pareto_fit(distances: FloatArray) -> tuple[float, float]:
    """A generalised Pareto law's shape, and its gain in log-likelihood over the exponential's."""
    excess = distances[:-1] - distances[-1]
    if not (typical := float(excess[len(excess) // 2])) > 0:
        return 0.0, 0.0
    # Given the ratio of shape to scale, the best shape is a mean.
    ratios = np.geomspace(0.03, 30, 40) / typical
    shapes = np.log1p(np.outer(ratios, excess)).mean(axis=1)
    gains = len(excess) * (np.log(ratios * excess.mean() / shapes) - shapes)
    return float(shapes[gains.argmax()]), float(gains.max())


def _shape(distances: FloatArray) -> float:
    """The shape of the tail with these falling distances from the median, or 0 if it is light."""
    (shape, gain), count = _pareto_fit(distances), len(distances) - 1
    if gain < _CLEARLY_HEAVY or not distances[-1] > 0:
        return 0.0
    if _pareto_fit(distances[1:])[1] < _CLEARLY_HEAVY / 5:
        return 0.0  # one outlier does not make a tail
    # A distant cluster also looks heavy. Hill's estimate from its points is small, so cap by that.
    logs = np.log(distances)
    while (count := count // 2) >= 4:
        least = (1 - 1 / (9 * count) - 2.6 / (3 * math.sqrt(count))) ** 3  # a gamma's 0.5% point
        shape = min(shape, float(logs[:count].mean() - logs[count]) / least)
    return min(shape, _HEAVIEST) if shape > _LIGHTEST else 0.0
