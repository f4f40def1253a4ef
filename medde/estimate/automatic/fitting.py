"""`density`, the estimator with nothing to tune."""

import time
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.densities.averaged.fit import AveragedFit
from medde.densities.averaged.tailed import TailedDensity
from medde.errors import warn_inaccurate
from medde.estimate.automatic.averaging import Chosen, choose
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import families_for
from medde.estimate.automatic.paths import explore
from medde.estimate.automatic.tabulation import tabulate
from medde.model.grid import Support, checked_support
from medde.sample.bins import BinnedSample
from medde.sample.censored.checking import observe_any, require_maximum
from medde.sample.censored.rows import Censored
from medde.sample.chunked import ChunkedSample
from medde.sample.containers import is_chunked
from medde.sample.data import Data
from medde.sample.tally import Tally
from medde.sample.ties import Ties, read_ties
from medde.sample.weights import Weights, warn_if_survey_weights
from medde.solvers.report import Report

_MOST_DISTINCT = 20_000  # values that are tallied one by one
_NOTABLE_DUPLICATION = 1.1
_MOST_DRIFT = 0.02  # in total probability, from the fits to the finished density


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
    atoms: dict[float, float] = {}
    if isinstance(data, Censored):
        require_maximum(data)
        limits, ties = checked_support(support, (np.inf, -np.inf)), None
        evidence = Evidence.of_censored(data, limits)
    else:
        limits, tally = checked_support(support, data.bounds), _tallied(data)
        ties = read_ties(tally)
        evidence = Evidence.of_tally(tally, ties, limits)
        places, masses = tally.values[ties.is_atom], tally.probabilities[ties.is_atom]
        atoms = dict(zip(places.tolist(), masses.tolist(), strict=True))
        if isinstance(data, ChunkedSample):
            data = BinnedSample.of(data, tally.values, tally.probabilities, data.std)
    chosen = choose(explore(families_for(evidence), evidence))
    continuous = tabulate(chosen, evidence, limits)
    return AveragedFit(
        members=tuple(fit.member for fit in chosen),
        report=_report(chosen, continuous, evidence).since(began),
        _continuous=continuous,
        _atoms=tuple(atoms.items()),
        _edges=_abrupt_ends(continuous, evidence),
        _step=ties.step if ties else 0.0,
        _ties=_in_words(ties, evidence) if ties else None,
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


def _in_words(ties: Ties, evidence: Evidence) -> str | None:
    found = [f"rounded to steps of about {ties.step:.3g}"] if ties.step else []
    if len(ties.shares) > 1:
        found.append("heaped on coarser values")
    if ties.duplication > _NOTABLE_DUPLICATION:
        found.append(f"repeated or uneven, and so worth {evidence.size:.0f} independent values")
    return "; ".join(found) or None


def _abrupt_ends(table: TailedDensity, evidence: Evidence) -> tuple[float | None, float | None]:
    """Each extreme of the data at which the density is still about as high as in the bulk."""
    points = np.append(evidence.extremes, evidence.quantiles(np.arange(1, 10) / 10))
    heights = np.interp(points, table.edges, table.heights)
    is_edge = (heights[:2] > np.median(heights[2:]) - 1) & ~np.array(evidence.is_open)
    # The density may go on rising just beyond the last observation.
    low = float(table.edges[table.heights >= heights[0]].min(initial=points[0]))
    high = float(table.edges[table.heights >= heights[1]].max(initial=points[1]))
    return low if is_edge[0] else None, high if is_edge[1] else None


def _report(chosen: list[Chosen], table: TailedDensity, evidence: Evidence) -> Report:
    """The members' reports in one, after a check that the table kept their probability."""
    reports = [fit.solution.report for fit in chosen]
    # The fits have mass one on their grids. Their tails add under one observation's worth each.
    is_faithful = abs(table.log_area) <= _MOST_DRIFT + 2 / evidence.size
    if not is_faithful:
        warn_inaccurate(
            "the values are too close together for double precision to hold their density, so "
            "it may be wrong. Subtract a typical value from them, or fit their logarithms."
        )
    return Report(
        solver=reports[0].solver,
        converged=is_faithful,
        residual=max(report.residual for report in reports),
        objective=sum(fit.share * fit.candidate.loglik for fit in chosen) / evidence.size - 1,
        gap=None,
        iterations=sum(report.iterations for report in reports),
        seconds=0.0,
    )
