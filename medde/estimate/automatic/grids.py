"""The grid on which a family is fitted."""

from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import Family

_MARGIN = 0.5  # of the way from the median to the extreme, by which an open end extends
_POLE_MARGIN = 1.0  # in the logarithm: an origin is known to no better than its own distance
_EDGE_MARGIN = 0.6  # of a gap. The tail beyond makes up the rest of the one gap that is expected.
_BY_PROBABILITY = 0.4  # of the nodes follow the data. The rest are even in asinh.
_LEVELS = np.linspace(0, 1, 17)
_STEEPEST_GRADING = 4  # the ratio of neighbouring cells' widths


@dataclass(frozen=True, eq=False)
class Grid:
    """Nodes in y = (z - centre) / unit, where z is the family's working variable."""

    centre: float
    unit: float
    nodes: FloatArray


def grid_for(family: Family, evidence: Evidence) -> Grid:
    """Nodes that cover the data, and are closest where the data are."""
    scale, outward = family.scale, np.array([-1.0, 1.0])
    marks = scale.forward(evidence.quantiles(_LEVELS))
    marks[[0, -1]] = extremes = scale.forward(evidence.extremes)
    centre = marks[8]
    unit = max(marks[12] - marks[4], 1e-100 * (marks[-1] - marks[0]))
    margins = _MARGIN * np.maximum(np.abs(extremes - centre), unit)
    margins *= 1 + 2 / evidence.size  # the extremes of a tiny sample are hardly extreme
    margins = np.where(scale.poles, np.minimum(margins, _POLE_MARGIN), margins)
    if any(family.edges):
        margins = np.where(family.edges, _EDGE_MARGIN * evidence.gaps / scale.unit, margins)
    if any(evidence.is_open):
        margins = np.maximum(margins, np.abs(scale.forward(evidence.reach) - extremes))
    ends = np.clip(extremes + outward * margins, *scale.forward(np.array(evidence.limits)))
    places = np.arcsinh((np.concatenate([ends[:1], marks, ends[1:]]) - centre) / unit)
    even = (places - places[0]) / (places[-1] - places[0])
    shares = (1 - _BY_PROBABILITY) * even + _BY_PROBABILITY * np.concatenate([[0], _LEVELS, [1]])
    count = int(np.clip(60 * evidence.size ** (1 / 7), 120, 450))
    nodes = np.sinh(np.interp(np.linspace(0, 1, count), shares, places))
    nodes[[0, -1]] = (ends - centre) / unit
    return Grid(float(centre), float(unit), _graded(np.unique(nodes)))


def _graded(nodes: FloatArray) -> FloatArray:
    """Split cells that are far wider than a neighbour, or a tight cluster would smear into them."""
    for _ in range(30):
        widths = np.diff(nodes)
        ahead = np.flatnonzero(widths[1:] > _STEEPEST_GRADING * widths[:-1])
        behind = np.flatnonzero(widths[:-1] > _STEEPEST_GRADING * widths[1:])
        if not len(ahead) + len(behind):
            break
        added = nodes[ahead + 1] + 1.7 * widths[ahead], nodes[behind + 1] - 1.7 * widths[behind + 1]
        nodes = np.unique(np.concatenate([nodes, *added]))
    return nodes
