"""The log-concave MLE from a histogram."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from medde.densities.observed.censored_fit import CensoredFit
from medde.densities.univariate.exact_fit import ExactFit
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.estimate.misfit import warn_if_misfit
from medde.sample.bins import Histogram
from medde.sample.censored.checking import require_maximum
from medde.sample.censored.rows import CensoredSample
from medde.sample.containers import column_names, units_of
from medde.sample.conversion import as_floats
from medde.sample.observations import require_range
from medde.sample.weights import (
    FrequencyWeights,
    SamplingWeights,
    Weights,
    normalise_weights,
    weight_values,
)
from medde.solvers.censored.solve import maximise

_TOTAL_ROUNDING = 0.02  # by which rounded proportions may miss their total


def logconcave_histogram(
    edges: ArrayLike, counts: ArrayLike | FrequencyWeights | SamplingWeights
) -> PiecewiseFit:
    """The log-concave density under which a histogram's counts are most likely.

    It maximises Σ count·log P(bin), so it does not pretend that the observations lie at the bins'
    centres.

    Parameters
    ----------
    edges
        The increasing edges of the bins, which may differ in width. The first may be `-np.inf` and
        the last `np.inf`, for open bins such as "100,000 or more".
    counts
        The count in each bin: one fewer than the edges. Their sum is the sample size, even if they
        are not whole numbers. Proportions or percentages give the same fit, but leave the size
        unknown. Percentages that are all whole numbers look like 100 observations, so wrap those in
        `SamplingWeights`.

    Returns
    -------
    ExactFit or CensoredFit
        Its `report.objective` is the mean log probability of the observations' bins. If an open bin
        is occupied, it is the fit that `logconcave` gives for the bins as `Censored` rows.
        Otherwise it is an `ExactFit` with knots at the edges, whose `loglik` is the expected mean
        log density of the unseen observations.

    Examples
    --------
    >>> fit = logconcave_histogram([0, 1, 2, np.inf], [40, 20, 20])
    >>> fit.sf([1, 2, 3]).round(3)
    array([0.5  , 0.25 , 0.125])
    """
    names, units = column_names(edges), units_of(edges)
    ends = as_floats(edges, "edges", units)
    if ends.ndim != 1 or len(ends) < 2 or not (ends[1:] > ends[:-1]).all():
        raise ValueError(
            "edges must be two or more strictly increasing numbers, with none missing. Edges come "
            "first, then counts."
        )
    shares, _ = normalise_weights(counts, len(ends) - 1, "counts", "bins")
    size = _number_of_observations(counts)
    used = np.flatnonzero(shares)
    rows = CensoredSample(ends[used], ends[used + 1], shares[used], size, names, units)
    ends, shares = ends[used[0] : used[-1] + 2], shares[used[0] : used[-1] + 1]
    is_open = bool(np.isinf(ends).any())
    if is_open:
        require_maximum(rows)
    else:
        require_range(ends[0], ends[-1], "edges")
    solution = maximise(rows, between_ends=is_open)
    report = replace(solution.report, objective=solution.report.objective + 1)
    report.warn_unless_converged("Fit the bins' centres instead, with the counts as weights.")
    fit: PiecewiseFit
    if is_open:
        fit = CensoredFit.of(rows, replace(solution, report=report))
    else:
        bins = Histogram(ends, shares, size, names, units)
        fit = ExactFit(1.0, report, bins, solution.knots, solution.log_heights)
    warn_if_misfit(fit)
    return fit


def _number_of_observations(counts: Weights) -> float:
    """The sum of the counts, or infinity if the sample size is unknown.

    The effective sample size of weights would not do, since it would count the bins.
    """
    values = as_floats(weight_values(counts), "counts", units_of(weight_values(counts)))
    with np.errstate(over="ignore"):
        total = float(values.sum())
    if isinstance(counts, FrequencyWeights | SamplingWeights):
        return total if isinstance(counts, FrequencyWeights) else math.inf
    are_shares = total < 1 + _TOTAL_ROUNDING or abs(total / 100 - 1) < _TOTAL_ROUNDING
    return math.inf if are_shares and (values != np.rint(values)).any() else total
