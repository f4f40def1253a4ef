"""Whether the data's tails are power laws, and how heavy."""

import math

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import Evidence

_FEWEST_EXCEEDANCES, _MOST_EXCEEDANCES = 8, 1000
_CLEARLY_HEAVY = 2.7  # log-likelihood ratio against an exponential tail: one-sided, the 1% level
_INDICES = 0.25, 7.0  # of a power law. Above these, no sample tells it from a light tail.

Indices = tuple[float, float]


def tail_indices(evidence: Evidence) -> Indices:
    """For each tail the a in P(beyond x) ~ |x|^-a, which is infinite if it is light or bounded."""
    count = int(min(evidence.size / 4, 6 * math.sqrt(evidence.size), _MOST_EXCEEDANCES))
    levels = (np.arange(count + 1) + 0.5) / evidence.size
    found = [math.inf, math.inf]
    for side, at in enumerate((levels, 1 - levels)):
        is_seen = math.isinf(evidence.limits[side]) and not evidence.is_open[side]
        if is_seen and count >= _FEWEST_EXCEEDANCES:
            found[side] = _index(np.abs(evidence.quantiles(at) - evidence.median) / evidence.spread)
    return found[0], found[1]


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


def _index(distances: FloatArray) -> float:
    """The index of the tail with these distances from the median, the furthest first."""
    (shape, gain), count = _pareto_fit(distances), len(distances) - 1
    # One outlier does not make a tail.
    if gain < _CLEARLY_HEAVY or _pareto_fit(distances[1:])[1] < _CLEARLY_HEAVY / 5:
        return math.inf
    if not distances[-1] > 0:
        return math.inf
    if shape < 1 <= shape + (1 + shape) / math.sqrt(count):
        shape = 1.0  # within a standard error of having no mean, which is then not to be trusted
    # A distant cluster looks heavy too, but ends abruptly: Hill's estimate within it says so.
    index, logs = 1 / shape, np.log(distances)
    while (count := count // 2) >= 4:
        least = (1 - 1 / (9 * count) - 2.6 / (3 * math.sqrt(count))) ** 3  # a gamma's 0.5% point
        index = max(index, least / max(logs[:count].mean() - logs[count], 1e-9))
    return max(index, _INDICES[0]) if index < _INDICES[1] else math.inf
