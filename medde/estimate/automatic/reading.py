"""Prepare the data for fitting: set atoms aside, and turn rounded values into intervals."""

from dataclasses import dataclass, replace

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import Evidence, Limits, node_count
from medde.sample.censored.rows import Censored, CensoredSample
from medde.sample.observations import Sample
from medde.sample.tally import Tally, group_starts, pooled
from medde.sample.ties import Ties, read_ties

_POINTS_PER_NODE, _CELLS_PER_NODE = 10, 4  # more are pooled, which loses nothing
# A value that weighs more than this many observations is spread out. The threshold is not a simple
# fraction, so that no weight equals it and leaves rounding error to decide.
_HEAVY = 2.613
_FEWEST_TO_READ = 10  # censored data with fewer distinct exact values are not searched for ties
_MOST_EXACT = 4000  # distinct values or ends among censored rows, beyond which they are pooled
_SURELY_BINARY = 20  # this many observations with just two values are taken as binary
_PILED = 0.25  # if this share of rounded data lies exactly at a stated limit, it is an atom
_FEW_COUNTS = 8  # an interquartile range below which a curve is a poor picture of whole numbers
_NOTABLE_DUPLICATION = 1.1


@dataclass(frozen=True)
class Reading:
    """The evidence for the continuous part, the atoms, the step of any rounding, and a remark."""

    evidence: Evidence
    atoms: tuple[tuple[float, float], ...] = ()
    step: float = 0.0
    in_words: str | None = None


def read_censored(rows: Censored, support: Limits) -> Reading:
    """The distinct rows, cut to the support. Ties between exact values are read as usual."""
    rows.within(*support)  # refuses rows outside it
    # An infinite end stays infinite if the support's limit lies beyond any likely tail.
    low, high = rows.closed().bounds
    limits = (
        support[0] if support[0] > low else -np.inf,
        support[1] if support[1] < high else np.inf,
    )
    rows = rows.within(*limits)
    exact = rows.is_exact
    if len(np.unique(rows.lower[exact])) < _FEWEST_TO_READ:
        return Reading(Evidence.of(_coarsened(rows).pooled(), support))
    seen, others, share = rows[exact], rows[~exact], float(rows.probabilities[exact].sum())
    tally = Tally.of(Sample(seen.lower, seen.weights, seen.size), _MOST_EXACT)
    ties = read_ties(tally)
    # An atom's share of the rows is its probability only if no censored interval contains it.
    is_atom = ties.is_atom.copy()
    places = tally.values[is_atom, None]
    is_atom[is_atom] = ~((others.lower <= places) & (places <= others.upper)).any(axis=1)
    support = (
        float(tally.values[0])
        if is_atom[0] and tally.values[0] < others.lower.min()
        else support[0],
        float(tally.values[-1])
        if is_atom[-1] and tally.values[-1] > others.upper.max()
        else support[1],
    )
    masses = ties.shares * tally.probabilities * share * ~is_atom
    weights = np.append(masses[masses > 0], others.probabilities * (1 - share))
    rest = CensoredSample(
        np.append(ties.lower[masses > 0].clip(*support), others.lower),
        np.append(ties.upper[masses > 0].clip(*support), others.upper),
        weights / weights.sum(),
        max(rows.size * float(weights.sum()) / ties.duplication, 2.0),
    )
    evidence = Evidence.of(_coarsened(rest).pooled(), support)
    atoms = _pairs(tally.values[is_atom], tally.probabilities[is_atom] * share)
    return Reading(evidence, atoms, in_words=_in_words(ties, evidence))


def _coarsened(rows: Censored) -> Censored:
    """Move the ends of intervals to the nearest of a few hundred, so that many rows coincide."""
    if len(rows.ends) <= _MOST_EXACT:
        return rows
    kept = rows.ends[group_starts(rows.ends, _CELLS_PER_NODE * node_count(rows.size))]
    lower, upper = (
        np.where(np.isinf(ends), ends, kept[(kept[:-1] / 2 + kept[1:] / 2).searchsorted(ends)])
        for ends in (rows.lower, rows.upper)
    )
    # Exact values and very narrow intervals stay where they are.
    lower, upper = np.where(lower < upper, [lower, upper], [rows.lower, rows.upper])
    return CensoredSample(lower, upper, rows.weights, rows.size)


def read_values(tally: Tally, support: Limits) -> Reading:
    """Separate the atoms, and replace each other rounded value by its rounding interval."""
    values, probabilities = tally.values, tally.probabilities
    if len(values) == 2 and tally.repeats.sum() >= _SURELY_BINARY:
        # A yes-or-no column has no density. Half an observation's worth keeps logpdf finite.
        rest = Evidence.of(CensoredSample(values, values, None, 2.0), support)
        shares = probabilities * (1 - 0.5 / min(tally.repeats.sum() + 1, 1e9))
        return Reading(rest, _pairs(values, shares), 0.0, "there are only two values")
    ties = read_ties(tally)
    # A common value at a limit is an atom: spreading it over its half cell would shift it inwards.
    is_piled = np.isin(values, support) & (probabilities >= _PILED)
    if ties.step and np.count_nonzero(~(ties.is_atom | is_piled)) >= 2:
        ties = replace(ties, is_atom=ties.is_atom | is_piled)
    evidence = _continuous_part(tally, ties, support)
    atoms = _pairs(values[ties.is_atom], probabilities[ties.is_atom])
    return Reading(evidence, atoms, ties.step, _in_words(ties, evidence))


def _pairs(values: FloatArray, shares: FloatArray) -> tuple[tuple[float, float], ...]:
    return tuple(zip(values.tolist(), shares.tolist(), strict=True))


def _in_words(ties: Ties, evidence: Evidence) -> str | None:
    found = [f"rounded to steps of about {ties.step:.3g}"] if ties.step else []
    if ties.step == 1 and evidence.spread < _FEW_COUNTS:
        found.append("if they are counts, logconcave(x, discrete=True) gives their probabilities")
    if len(ties.shares) > 1:
        found.append("some values rounded more coarsely")
    if ties.duplication > _NOTABLE_DUPLICATION:
        found.append(f"repeats or weights reduce the effective size to {evidence.size:.0f}")
    return "; ".join(found) or None


def _continuous_part(tally: Tally, ties: Ties, support: Limits) -> Evidence:
    # Values that pile up at their own extreme have met a floor or a cap.
    limits = (
        float(tally.values[0]) if ties.is_atom[0] else support[0],
        float(tally.values[-1]) if ties.is_atom[-1] else support[1],
    )
    weights = ties.shares * (tally.probabilities * ~ties.is_atom)
    size = max(tally.size * float(weights.sum()) / ties.duplication, 2.0)
    if ties.step:  # an atom's cell is filled like its neighbours, or the density would dip there
        inner = np.flatnonzero(ties.is_atom[1:-1]) + 1
        weights[0, inner] = (weights[0, inner - 1] + weights[0, inner + 1]) / 2
    lower, upper = (ends[weights > 0].clip(*limits) for ends in (ties.lower, ties.upper))
    weights = weights[weights > 0] / weights.sum()
    if len(ties.shares) == 1 and not (ties.step or tally.is_pooled):
        lower, weights = _without_heavy_points(lower, weights, size, limits)
        upper = lower
    lower, upper, weights = _thinned(lower, upper, weights, node_count(size))
    return Evidence.of(CensoredSample(lower, upper, weights, size), limits)


def _without_heavy_points(
    points: FloatArray, shares: FloatArray, size: float, limits: Limits
) -> tuple[FloatArray, FloatArray]:
    """Spread a value that weighs as much as k observations over the range of k neighbours.

    It is still one observation, and would otherwise get a spike of its own.
    """
    heavy = np.flatnonzero(shares * size > _HEAVY)
    if not len(heavy):
        return points, shares
    counts = np.ceil(shares[heavy] * size).astype(np.int64)
    first = np.clip(heavy - counts // 2, 0, np.maximum(len(points) - 1 - counts // 2 * 2, 0))
    widths = points[np.minimum(first + counts // 2 * 2, len(points) - 1)] - points[first]
    # Shift a range inwards if it would cross a limit.
    starts = np.clip(points[heavy] - widths / 2, limits[0], limits[1] - widths)
    homes = np.repeat(np.arange(len(heavy)), counts)
    along = (np.arange(len(homes)) - (np.cumsum(counts) - counts)[homes] + 0.5) / counts[homes]
    points = np.append(np.delete(points, heavy), starts[homes] + along * widths[homes])
    shares = np.append(np.delete(shares, heavy), (shares[heavy] / counts)[homes])
    order = np.argsort(points)
    return points[order].clip(*limits), shares[order]


def _thinned(
    lower: FloatArray, upper: FloatArray, weights: FloatArray, nodes: int
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The same rows, with neighbours pooled if they are too many, and exact values in order."""
    is_exact = lower == upper
    points, masses = lower[is_exact], weights[is_exact]
    if len(points) > _POINTS_PER_NODE * nodes:
        points, masses = pooled(points, masses, group_starts(points, _POINTS_PER_NODE * nodes))
    lower, upper, weights = lower[~is_exact], upper[~is_exact], weights[~is_exact]
    if len(lower) > _CELLS_PER_NODE * nodes:
        # The cells of values come first, in order. After them come the wider ones of heaps.
        count = 1 + int(np.argmin(np.append(lower[1:] > lower[:-1], False)))
        starts = np.append(
            group_starts(lower[:count], _CELLS_PER_NODE * nodes), np.arange(count, len(lower))
        )
        lower, upper = lower[starts], np.maximum.reduceat(upper, starts)
        weights = np.add.reduceat(weights, starts)
    return np.append(points, lower), np.append(points, upper), np.append(masses, weights)
