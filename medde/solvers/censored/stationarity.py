"""Check that a gridless fit to censored data is stationary, and find where it could improve.

Each row's weight is spread over its interval in proportion to the fit, as in an E-step. The excess
is that spread weight minus the fit's mass. The likelihood is stationary if, to first order, no
change that keeps the fit log-concave raises it. The changes are other heights at the knots, a new
knot, a longer support and another cure fraction.

The check is computed independently of Newton's method. It does not prove a maximum, since the
likelihood is not concave.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from medde.arrays import FloatArray, IntArray
from medde.compilation import kernel
from medde.model.segments import log_exprel, moments
from medde.sample.binning import interval_of
from medde.sample.censored.spreading import spread_rows
from medde.solvers.censored.likelihood import Rows, piece_of
from medde.solvers.censored.shape import Shape


class Cells(NamedTuple):
    """The intervals between the rows' ends and the knots, from -inf to inf.

    A cell's demand is the derivative of the log-likelihood with respect to its mass. If the demand
    exceeds one, more mass there raises the objective. A cell's excess is its expected share of the
    data minus its mass.
    """

    cuts: FloatArray
    demands: FloatArray
    excess: FloatArray

    def mirrored(self) -> Cells:
        return Cells(-self.cuts[::-1], self.demands[::-1], self.excess[::-1])


class Survey(NamedTuple):
    """What the check found. Gains and the residual are in units of probability.

    Attributes
    ----------
    places, gains
        For each segment, the best place for a new knot, and the rate at which a bend there raises
        the objective.
    """

    cells: Cells
    cure_demand: float
    places: FloatArray
    gains: FloatArray
    residual: float


def survey(rows: Rows, shape: Shape, cure: bool, between_ends: bool) -> Survey:
    """Check a shape. New knots may lie at the rows' ends or, if `between_ends`, anywhere."""
    cuts, places = _cuts_and_places(rows.cuts, shape)
    log_masses, centres = _cell_masses(cuts, *shape)
    shares, demands, _ = spread_rows(
        log_masses, places[rows.first], places[rows.stop], rows.weights
    )
    excess, atoms = shares - np.exp(log_masses), np.zeros(len(cuts))
    atoms[cuts.searchsorted(rows.points)] = rows.point_weights
    best, gains, imbalance = _best_knots(cuts, excess, centres, atoms, *shape[:4], between_ends)
    cells = Cells(cuts, demands[:-1], excess[:-1])
    residual = imbalance + gains.sum() + _convexity(shape)
    residual += _unmet_beyond(shape, cells) + _unmet_beyond(shape.mirrored(), cells.mirrored())
    if cure:
        residual += max(abs(excess[-1]), demands[-1] - 1)
    return Survey(cells, float(demands[-1]), best, gains, float(residual))


def _cuts_and_places(of_rows: FloatArray, shape: Shape) -> tuple[FloatArray, IntArray]:
    """The rows' cuts with the shape's knots and ends inserted, and each old cut's new index."""
    corners = np.concatenate([[shape.start], shape.knots[1:-1], [shape.end]])
    homes = of_rows.searchsorted(corners)
    is_new = of_rows[homes] != corners
    places = np.arange(len(of_rows))
    for home in homes[is_new]:
        places[home:] += 1
    places[-1] += 1  # a row with no upper end also covers the cell of the cured
    if not is_new.any():
        return of_rows, places
    return np.insert(of_rows, homes[is_new], corners[is_new]), places


def wanted_end(shape: Shape, cells: Cells, least_demand: float = 1.0) -> float:
    """The end of the run of cells past the support in which mass would raise the likelihood."""
    outside = cells.cuts.searchsorted(shape.end)
    is_wanted = np.append(cells.demands[outside:] > least_demand, False)
    return float(cells.cuts[outside + is_wanted.argmin()])


def _unmet_beyond(shape: Shape, cells: Cells) -> float:
    """The gain from extending the last segment to `wanted_end`, without letting it rise."""
    length = wanted_end(shape, cells) - shape.end
    if shape.end == math.inf or not length:
        return 0.0
    decay = max(-shape.slopes[-1], 0.0)
    reach = min(length, 1 / decay) if decay else length
    room = min(math.exp(min(shape.heights[-1] + math.log(reach), 0.0)), 1.0)
    return room * (cells.demands[cells.cuts.searchsorted(shape.end)] - 1)


def _convexity(shape: Shape) -> float:
    """The probability that must be added to raise each knot to the line through its neighbours."""
    widths, slopes = np.diff(shape.knots), shape.slopes
    sags = np.diff(slopes) * widths[:-1] * widths[1:]
    return float(np.maximum(sags, 0) @ np.exp(shape.heights[1:-1]))


@kernel
def _cell_masses(
    cuts: FloatArray,
    knots: FloatArray,
    heights: FloatArray,
    start: float,
    end: float,
    log_cure: float,
) -> tuple[FloatArray, FloatArray]:
    """Each cell's log mass, and its centre of mass as a share of the way along its segment.

    The last cell stands for the cure fraction.
    """
    log_masses, centres = np.full(len(cuts), -np.inf), np.zeros(len(cuts))
    for cell in range(len(cuts) - 1):
        if start <= cuts[cell] < end:
            j = interval_of(knots, cuts[cell])
            top, mass, centres[cell], _ = piece_of(knots, heights, j, cuts[cell], cuts[cell + 1])
            log_masses[cell] = top + math.log(mass)
    log_masses[-1] = log_cure
    return log_masses, centres


@kernel
def _best_knots(
    cuts: FloatArray,
    excess: FloatArray,
    centres: FloatArray,
    atoms: FloatArray,
    knots: FloatArray,
    heights: FloatArray,
    start: float,
    end: float,
    between_ends: bool,
) -> tuple[FloatArray, FloatArray, float]:
    """Each segment's best new knot and its gain, and the imbalance in the heights at the knots.

    Let s run from 0 to 1 along a segment. A knot at t gains (1 - t)·behind + t·ahead. `behind`
    sums the excess times s up to t, and `ahead` sums it times 1 - s from there on.
    """
    count = len(knots) - 1
    places, gains = np.zeros(count), np.zeros(count)
    first = 0 if start == -math.inf else interval_of(cuts, start)
    imbalance, carried = 0.0, atoms[first]
    for j in range(count):
        width, rise = knots[j + 1] - knots[j], heights[j + 1] - heights[j]
        stop, ahead, behind = first, 0.0, 0.0
        while cuts[stop] < (knots[j + 1] if j + 1 < count else end):
            stop += 1
            ahead += excess[stop - 1] * (1 - centres[stop - 1])
            if atoms[stop]:
                ahead += atoms[stop] * (knots[j + 1] - cuts[stop]) / width
        imbalance += abs(carried + ahead)
        for cell in range(first, stop):
            low, high = cuts[cell], cuts[cell + 1]
            if low > -math.inf:
                t = (low - knots[j]) / width
                gain, slope = (1 - t) * behind + t * ahead, ahead - behind
                if between_ends and 0 < slope < excess[cell] and high < end and low > start:
                    length = (high - low) / width
                    share, centre = _quantile(rise * length, slope / excess[cell])
                    low, gain = low + share * (high - low), gain + slope * length * centre
                if gain > gains[j] and knots[j] < low < knots[j + 1]:
                    places[j], gains[j] = low, gain
            ahead -= excess[cell] * (1 - centres[cell])
            behind += excess[cell] * centres[cell]
            if atoms[cell + 1]:
                ahead -= atoms[cell + 1] * (knots[j + 1] - high) / width
                behind += atoms[cell + 1] * (high - knots[j]) / width
        gains[j] /= math.exp(log_exprel(-abs(rise)))  # the share of the segment that holds its mass
        first, carried = stop, behind
    return places, gains, imbalance + abs(carried)


@kernel
def _quantile(rise: float, level: float) -> tuple[float, float]:
    """The quantile of the density exp(rise·s) on [0, 1], and the mean of s below it."""
    if rise > 0:
        share = 1 + math.log1p((1 - level) * math.expm1(-rise)) / rise
    else:
        share = math.log1p(level * math.expm1(rise)) / rise if rise else level
    share = min(max(share, 0.0), 1.0)
    zeroth, first, _ = moments(-abs(rise) * share, 0.0, 1.0)
    return share, share * (1 - first / zeroth if rise > 0 else first / zeroth)
