"""The grid on which a family is fitted."""

from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import MARK_LEVELS, Evidence, node_count
from medde.estimate.automatic.families import Family

_MARGIN = 0.5  # the grid extends beyond an extreme by this share of its distance from the median
_POLE_MARGIN = 0.7  # about log 2, so the grid extends at most halfway to a log scale's origin
_LOG_MARGIN = 0.35  # in a logarithmic tail, where more would inflate the higher moments
# An edge is expected one spacing of the outermost values beyond the extreme. The grid covers this
# share of that distance, and the tail makes up the rest.
_EDGE_MARGIN = 0.6
_BY_PROBABILITY = 0.4  # this share of the nodes follows the quantiles; the rest are even in asinh
_SHARES = _BY_PROBABILITY * np.pad(np.diff(MARK_LEVELS), 1)  # none for the margins
_FINEST_STEP = 1e-5  # of the interquartile range
_STEEPEST_GRADING = 4  # the largest ratio of neighbouring cells' widths


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes in y = (z - centre) / unit, where z is the family's working variable."""

    centre: float
    unit: float
    nodes: FloatArray


def grid_for(family: Family, evidence: Evidence) -> Grid:
    """Nodes that cover the data, and are closest where the data are."""
    marks = family.scale.forward(evidence.marks)
    first, lower, centre, upper, last = marks[:: len(marks) // 4].tolist()
    unit = max(upper - lower, 1e-100 * (last - first))
    limits = family.scale.forward(np.array([*evidence.limits, *evidence.reach])).tolist()
    margins = []
    for side, extreme in enumerate((first, last)):
        # The extremes of a tiny sample are hardly extreme.
        margin = _MARGIN * max(abs(extreme - centre), unit) * (1 + 2 / evidence.size)
        if family.edges[side]:
            margin = _EDGE_MARGIN * evidence.gaps[side] / family.scale.unit
        elif family.scale.poles[side]:
            margin = min(margin, _POLE_MARGIN)
        elif family.scale.compresses[side]:
            # A fit may pile a lone outlier's probability at the grid's end, however far that is.
            is_lone = evidence.gaps[side] > abs(evidence.marks[-side] - evidence.median) / 4.5
            is_far = abs(extreme - centre) > 3
            margin = min(margin, _LOG_MARGIN / (3 if is_lone and is_far else 1))
        margins.append(max(margin, abs(limits[2 + side] - extreme)))
    low, high = max(first - margins[0], limits[0]), min(last + margins[1], limits[1])
    places = np.arcsinh((np.concatenate([[low], marks, [high]]) - centre) / unit)
    steps = places[1:] - places[:-1]
    # Nodes are not wasted on marks that coincide, as those of a tiny or tied sample do.
    shares = (1 - _BY_PROBABILITY) * steps / steps.sum() + _SHARES * (steps > _FINEST_STEP)
    shares = np.append(0, shares.cumsum())
    count = node_count(evidence.size)
    nodes = np.sinh(np.interp(np.arange(count) * (shares[-1] / (count - 1)), shares, places))
    nodes[0], nodes[-1] = (low - centre) / unit, (high - centre) / unit
    return Grid(centre, unit, _graded(nodes))


def _graded(nodes: FloatArray) -> FloatArray:
    """Split cells that are far wider than a neighbour, or a tight cluster would smear into them."""
    for _ in range(30):
        widths = nodes[1:] - nodes[:-1]
        ahead = (widths[1:] > _STEEPEST_GRADING * widths[:-1]).nonzero()[0]
        behind = (widths[:-1] > _STEEPEST_GRADING * widths[1:]).nonzero()[0]
        if not len(ahead) + len(behind):
            break
        added = nodes[ahead + 1] + 1.7 * widths[ahead], nodes[behind + 1] - 1.7 * widths[behind + 1]
        nodes = np.unique(np.concatenate([nodes, *added]))
    return nodes
