"""Tied values in the columns of a sample: rounding, and heaps such as exact zeros.

A heap is one value that many rows share, and no density describes it. A component that takes a
heap shrinks onto it without limit. If EM stops before that, the component also holds the nearest
other points. So a heap is set aside beforehand.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.densities.fit import Fit
from medde.estimate.exact import refit_logconcave
from medde.estimate.mixtures.em import has_volume
from medde.sample.observations import Sample
from medde.sample.tally import Tally
from medde.sample.ties import read_ties

_LEAST_HEAP = 0.01  # of the weight: a smaller heap does not disturb the clusters
_SPIKE_WIDTH = 1e-3  # of the distance to the nearest other value
_SPIKE_TOL = 1e-3


class Heap(NamedTuple):
    """The rows that share one value in one column, and their share of the weight."""

    column: int
    value: float
    rows: BoolArray
    share: float

    def describe(self, sample: Sample) -> str:
        """Where it is and how large, for a message."""
        column = repr(sample.names[self.column]) if sample.names else self.column
        place = f" in column {column}" * (sample.dim > 1)
        return f"{self.share:.0%} of the rows have the value {self.value:g}{place}"


def read_columns(sample: Sample, distinct: Sample) -> tuple[FloatArray, list[Heap]]:
    """The width to which each entry of the distinct rows was rounded, and the heaps among them.

    The heaps are disjoint and largest first. They leave enough rows for a density.
    """
    rows, weights = distinct.points.reshape(-1, sample.dim), distinct.probabilities
    cells, atoms = np.empty_like(rows), []
    for j, column in enumerate(sample.points.reshape(-1, sample.dim).T):
        tally = Tally.of(Sample(column, sample.weights, sample.size))
        ties = read_ties(tally)
        cells[:, j] = (ties.upper[0] - ties.lower[0])[tally.values.searchsorted(rows[:, j])]
        atoms += [(-tally.probabilities[i], j, tally.values[i]) for i in ties.is_atom.nonzero()[0]]
    heaps, left = [], np.ones(len(rows), bool)
    for _, j, value in sorted(atoms):
        members = left & (rows[:, j] == value)
        heap = Heap(j, float(value), members, float(weights[members].sum()))
        if (
            heap.share >= _LEAST_HEAP
            and has_volume(distinct.points[left & ~members])
            and has_volume(_widened(distinct, heap).points)
        ):
            heaps.append(heap)
            left &= ~members
    return cells, heaps


def restricted(sample: Sample, rows: BoolArray) -> Sample:
    """The sample of some of the rows."""
    masses = sample.probabilities[rows]
    total = float(masses.sum())
    return replace(
        sample, points=sample.points[rows], weights=masses / total, size=sample.size * total
    )


def spike(distinct: Sample, heap: Heap) -> Fit:
    """A component for a heap, so narrow that it takes no other row."""
    return refit_logconcave(_widened(distinct, heap), None, _SPIKE_TOL)


def _widened(distinct: Sample, heap: Heap) -> Sample:
    """The heap's rows, given volume: in each constant column, a row splits into two close ones."""
    part, everything = restricted(distinct, heap.rows), distinct.points.reshape(-1, distinct.dim)
    rows, weights = everything[heap.rows], part.probabilities
    for j in np.flatnonzero(np.ptp(rows, axis=0) == 0):
        distances = np.abs(everything[:, j] - rows[0, j])
        reach = max(_SPIKE_WIDTH * distances[distances > 0].min(), abs(np.spacing(rows[0, j])))
        shift = reach * np.eye(distinct.dim)[j]
        rows, weights = np.concatenate([rows - shift, rows + shift]), np.tile(weights, 2) / 2
    return replace(part, points=rows if distinct.dim > 1 else rows[:, 0], weights=weights)
