"""`density`, the estimator with nothing to tune."""

from __future__ import annotations

import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.densities.averaged.fit import AveragedFit
from medde.densities.averaged.tailed import TailedDensity
from medde.densities.misfit import alarming_misfit
from medde.errors import MisfitWarning, advise, is_advising, warn_inaccurate
from medde.estimate.automatic.averaging import Chosen, choose
from medde.estimate.automatic.clusters import clusters_of
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import families_for
from medde.estimate.automatic.race import explore
from medde.estimate.automatic.reading import read_censored, read_values
from medde.estimate.automatic.tabulation import tabulate
from medde.model.grid import Support, checked_support
from medde.sample.bins import BinnedSample
from medde.sample.censored.checking import observe_any, require_maximum
from medde.sample.censored.rows import Censored
from medde.sample.chunked import ChunkedSample
from medde.sample.containers import is_chunked
from medde.sample.data import Data
from medde.sample.tally import Tally
from medde.sample.weights import Weights, warn_if_survey_weights
from medde.solvers.report import Report

_MOST_DISTINCT = 20_000  # values that are tallied one by one
_MOST_DRIFT = 0.03  # how much tabulating the fits may change their total probability


def density(
    x: ArrayLike | Censored, *, weights: Weights = None, support: Support = None
) -> AveragedFit:
    """Estimate the density of one variable, whatever its shape, with nothing to tune.

    It fits penalised maximum likelihood estimates on several scales, and averages those that
    describe the data best for their number of parameters. Peaks, edges, heavy tails, rounding,
    repeated draws and atoms are found from the data. The result involves no random numbers, and
    does not depend on the data's units.

    Parameters
    ----------
    x
        Two or more distinct values: an array, a column, a Dask collection, or `Censored` data.
    weights
        One for each value. Whole numbers are repetitions, unless they are `SamplingWeights`.
    support
        Known limits `(low, high)`, of which either may be None, such as `(0, None)`.

    Returns
    -------
    AveragedFit
        A distribution with SciPy's methods, whose `logpdf` is finite throughout the support.
        `summary()` says what was found, `members` what was averaged, and `atoms` which values
        have a probability of their own.

    Examples
    --------
    >>> from medde import datasets
    >>> eruptions = datasets.load_faithful()[:, 0]
    >>> fit = density(eruptions)
    >>> fit
    <Density estimate: n=272, 2 peaks>
    >>> print(fit.cdf(3.0).round(2))
    0.36
    """
    began, data = time.perf_counter(), _observed(x, weights)
    warn_if_survey_weights(data)
    if isinstance(data, Censored):
        require_maximum(data)
        limits = checked_support(support, (np.inf, -np.inf))
        reading = read_censored(data, limits)
    else:
        limits, tally = checked_support(support, data.bounds), _tallied(data)
        reading = read_values(tally, limits)
        if isinstance(data, ChunkedSample):
            data = BinnedSample.of(data, tally.values, tally.probabilities, data.std)
    evidence = reading.evidence
    chosen = [
        fit
        for mass, cluster in clusters_of(evidence)
        for fit in choose(explore(families_for(cluster), cluster), mass)
    ]
    chosen.sort(key=lambda fit: -fit.share)
    continuous = tabulate(chosen, evidence, limits)
    _warn_if_far_from_data(continuous, evidence)
    return AveragedFit(
        members=tuple(fit.member for fit in chosen),
        report=_report(chosen, continuous, evidence).since(began),
        _continuous=continuous,
        _atoms=reading.atoms,
        _edges=_abrupt_ends(continuous, evidence),
        _step=reading.step,
        _ties=reading.in_words,
        _knots=np.union1d(chosen[0].knots.clip(*evidence.extremes), evidence.extremes),
        _data=data,
    )


def _observed(x: Any, weights: Weights) -> Data:
    shape: Any = getattr(x, "shape", ()) if is_chunked(x) else ()
    if len(shape) == 2 and shape[1] > 1:
        columns = shape[1]
    else:
        data = ChunkedSample.of(x, weights) if is_chunked(x) else observe_any(x, weights)
        if (columns := data.dim) == 1:
            return data
    raise ValueError(
        f"x has {columns} columns, but density takes just one. For a joint density, use "
        'logconcave(x) if the data have one peak, or mixture(x, "auto") if they may have several.'
    )


def _tallied(data: Any) -> Tally:
    if isinstance(data, ChunkedSample):
        return data.tally(_MOST_DISTINCT)
    return Tally.of(data, _MOST_DISTINCT)


def _abrupt_ends(table: TailedDensity, evidence: Evidence) -> tuple[float | None, float | None]:
    """The lower and upper edge, where the density ends about as high as in the bulk, or None."""
    points = np.append(evidence.extremes, evidence.quantiles(np.arange(1, 10) / 10))
    heights = np.interp(points, table.edges, table.heights)
    is_edge = (heights[:2] > np.median(heights[2:]) - 1) & ~np.array(evidence.is_open)
    # The density may go on rising just beyond the last observation.
    low = float(table.edges[table.heights >= heights[0]].min(initial=points[0]))
    high = float(table.edges[table.heights >= heights[1]].max(initial=points[1]))
    return low if is_edge[0] else None, high if is_edge[1] else None


def _warn_if_far_from_data(table: TailedDensity, evidence: Evidence) -> None:
    if not (evidence.is_exact and is_advising()):
        return
    some = slice(None, None, 1 + len(evidence.points) // 100)
    misfit = np.abs(table.cdf(evidence.points[some]) - evidence.levels[some]).max()
    if misfit > alarming_misfit(evidence.size):
        advise(
            f"the fit's distribution function is {misfit:.2f} away from the data's. Their features "
            "differ too much in width for one fit. Fit their logarithms, or each group.",
            MisfitWarning,
        )


def _report(chosen: list[Chosen], table: TailedDensity, evidence: Evidence) -> Report:
    """The members' reports in one, after a check that the table kept their probability."""
    reports = [fit.solution.report for fit in chosen]
    # The fits have mass one on their grids. Their tails add under one observation's worth each.
    is_faithful = abs(table.log_area) <= _MOST_DRIFT + 2 / evidence.size
    if not is_faithful:
        warn_inaccurate(
            "combining the fits changed their total probability, so the density may be wrong. "
            "If the values span very many orders of magnitude, fit their logarithms."
        )
    return Report(
        solver=reports[0].solver,
        converged=is_faithful,
        residual=max(report.residual for report in reports),
        objective=sum(f.share * f.candidate.loglik / f.candidate.path.evidence.size for f in chosen)
        - 1,
        gap=None,
        iterations=sum(report.iterations for report in reports),
        seconds=0.0,
    )
