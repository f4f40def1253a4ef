"""Split data whose clusters are so tight that no one grid and penalty could suit them all."""

import numpy as np

from medde.estimate.automatic.evidence import Evidence

_MOST_CLUSTERS = 12
_FEWEST = 5  # observations in a cluster, and distinct values too
_APART = 3  # a gap must be this many times as wide as each cluster beside it


def clusters_of(evidence: Evidence) -> list[tuple[float, Evidence]]:
    """Each cluster's probability and evidence. Nearly always there is just one."""
    points, rows = evidence.points, evidence.rows
    gaps = np.diff(points)
    if any(evidence.is_open) or gaps.max() < evidence.densest[1]:
        return [(1.0, evidence)]
    widest = np.argsort(-gaps)[: _MOST_CLUSTERS - 1]
    for count in range(len(widest), 0, -1):
        cuts = np.sort(widest[:count])
        firsts, lasts = np.append(0, cuts + 1), np.append(cuts, len(points) - 1)
        if (lasts - firsts).min() < _FEWEST - 1:
            continue
        ranges = points[lasts] - points[firsts]
        if (gaps[cuts] < _APART * np.maximum(ranges[:-1], ranges[1:])).any():
            continue
        homes = points[cuts].searchsorted(rows.lower)
        masses = np.bincount(homes, rows.probabilities, count + 1)
        is_clean = (homes == points[cuts].searchsorted(rows.upper)).all()
        if is_clean and min(masses.min() * rows.size + 1e-6, *np.bincount(homes)) >= _FEWEST:
            parts = [Evidence.of(rows[homes == k], evidence.limits) for k in range(count + 1)]
            return list(zip(masses.tolist(), parts, strict=True))
    return [(1.0, evidence)]
