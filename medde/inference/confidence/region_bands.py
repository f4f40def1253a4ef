"""Bootstrap confidence bands for a highest density region.

A log-concave density's regions are convex, so each is determined by its extent in every direction
(its support function). Simultaneous confidence limits for those extents give an inner and an outer
region.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_level
from medde.arrays import FloatArray
from medde.densities.base import Region
from medde.errors import SolverError
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.intervals import BIAS_ALLOWANCE
from medde.inference.confidence.polytopes import (
    Polytope,
    corners_of,
    region_corners,
    spread_directions,
)
from medde.inference.confidence.stand_in import stand_in
from medde.linalg import whitener
from medde.progress import Progress
from medde.resampling.dispatching import Failure
from medde.resampling.runner import as_resample_count, resample
from medde.resampling.samples import MOST_DRAWN, resample_size
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights, warn_if_survey_weights

_RANK_ROUNDING = 1e-9  # allows for rounding: 20 · 0.95 may come out just above 19
_MOST_DIMENSIONS = 3  # the band's coverage has been measured only up to this dimension
# A resample's fit may fall short of its optimum by this much in total log-likelihood. The resulting
# tolerance on the mean log-likelihood is kept between these limits. The shortfall moves the region
# by a small part of its sampling error.
_TOTAL_SHORTFALL, _FINEST_TOL, _COARSEST_TOL = 0.2, 1e-4, 1e-3
# Errors are averaged over nearby directions, with weight exp(this · cosine): about 45° to each
# side. Otherwise they would follow the irregularities of the sample's convex hull, and be smallest
# where the hull falls short of the true region.
_CONCENTRATION = 2.0
_DIRECTIONS_AT_ONCE = 256


@dataclass(frozen=True, eq=False)
class RegionBand:
    """Two regions between which the true highest density region lies, with confidence `level`.

    Attributes
    ----------
    estimate
        The fit's own region, with its `coverage`.
    inner, outer
        Convex regions with `contains(x)`, and in one dimension `intervals`. The inner one is
        empty if no point can be placed in the true region with this confidence.
    level
        The nominal probability that both inclusions hold.
    failures
        The resamples that gave no fit, each with its `index` and `reason`.
    """

    estimate: Region
    inner: Polytope
    outer: Polytope
    level: float
    failures: tuple[Failure, ...] = field(repr=False)

    def contains(self, x: ArrayLike) -> Any:
        """Whether each point lies in the band: in the outer region, but not in the inner."""
        return self.outer.contains(x) & ~self.inner.contains(x)

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the band in one or two dimensions on matplotlib axes, and return them.

        `data=False` leaves out the data, and `color` sets the band's colour.
        """
        from medde.plotting.region_bands import plot_region_band

        return plot_region_band(self, ax, **options)

    def __repr__(self) -> str:
        return (
            f"<{100 * self.level:g}% band for the highest density region of probability "
            f"{self.estimate.coverage:g}>"
        )


def hdr_band(
    x: ArrayLike,
    coverage: float,
    *,
    level: float = 0.95,
    weights: Weights = None,
    n_resamples: int = 199,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> RegionBand:
    """A bootstrap confidence band for a highest density region of a log-concave density.

    Samples are drawn from a smooth version of the log-concave MLE, and fitted again. Their regions'
    errors show how far the true boundary can lie from the fit's, in all directions at once.

    Parameters
    ----------
    x, weights
        The observations, in up to three dimensions. Weights are read as by `bootstrap`.
    coverage
        The probability that the region holds.
    level
        The nominal probability that the true region lies between the inner and the outer one.
    n_resamples
        The number of resamples.
    rng
        A seed or a generator.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    RegionBand
        With `estimate`, `inner`, `outer`, `contains` and `plot()`.

    Examples
    --------
    >>> band = hdr_band(np.random.default_rng(0).normal(size=500), 0.9, rng=0)
    >>> band.inner.contains([0, 1.645]), band.outer.contains([1.645, 3])
    (array([ True, False]), array([ True, False]))
    """
    count, level = as_resample_count(n_resamples), as_level(level)
    if _rank(count, level) > count:
        needed = math.ceil(level / (1 - level) - _RANK_ROUNDING)
        raise ValueError(f"level={level:g} needs n_resamples of at least {needed}.")
    sample = observe(x, weights)
    if sample.dim > _MOST_DIMENSIONS:
        raise ValueError(
            f"x has {sample.dim} columns, but the band's coverage is known only for up to "
            f"{_MOST_DIMENSIONS}. Pass some of the columns, or use logconcave(x).smoothed()"
            ".hdr(coverage) for the region without a band."
        )
    size = resample_size(sample, MOST_DRAWN)
    warn_if_survey_weights(sample)
    fit = fit_logconcave(sample)
    estimate = fit.hdr(coverage)
    inverse_root = np.array([[1 / fit.std()]]) if fit.dim == 1 else whitener(fit.cov())
    directions = spread_directions(fit.dim)
    source = stand_in(fit, inverse_root)
    truth = Polytope.around(region_corners(source, coverage), np.zeros(fit.dim), directions)
    task = partial(_errors, source, size, estimate.coverage, truth)
    run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    inwards, outwards = margins(np.array(run.values), directions, level)
    normals = directions @ inverse_root.T
    hull = Polytope.around(corners_of(estimate), np.atleast_1d(fit.mean()), normals)
    hull = hull.labelled(sample)
    return RegionBand(estimate, hull.moved(-inwards), hull.moved(outwards), level, run.failures)


def _errors(source: Any, size: int, coverage: float, truth: Polytope, rng: Generator) -> FloatArray:
    """How much further a resample's region reaches than its source's, in each direction."""
    tol = float(np.clip(_TOTAL_SHORTFALL / size, _FINEST_TOL, _COARSEST_TOL))
    options = {"tol": tol, "progress": False} if source.dim > 1 else None
    fit = fit_logconcave(Sample(source.rvs(size, rng), None, float(size)), options=options)
    return truth.overhang(region_corners(fit, coverage))


def margins(
    errors: FloatArray, directions: FloatArray, level: float
) -> tuple[FloatArray, FloatArray]:
    """How far inwards and outwards of the fit's region the true one can lie, in each direction.

    `errors` has a row for each resample. A share `level` of the rows lie wholly within the limits.
    """
    rank = _rank(len(errors), level)
    if rank > len(errors):
        raise SolverError(
            f"only {len(errors)} resamples succeeded, too few for the level {level:g}. "
            "Raise n_resamples."
        )
    bias = _pooled(errors.mean(axis=0), directions)
    spread = np.sqrt(_pooled(np.square(errors - bias).mean(axis=0), directions))
    reach = spread * np.sort(np.abs((errors - bias) / spread).max(axis=1))[rank - 1]
    # Near the data's hull the fit's region is too small, and by more than the resamples suggest.
    return reach + np.maximum(bias, 0), reach + BIAS_ALLOWANCE * np.maximum(-bias, 0)


def _pooled(values: FloatArray, directions: FloatArray) -> FloatArray:
    """For each direction, a weighted mean of the values in the directions near it."""
    means = []
    for first in range(0, len(directions), _DIRECTIONS_AT_ONCE):
        cosines = directions[first : first + _DIRECTIONS_AT_ONCE] @ directions.T
        weights = np.exp(_CONCENTRATION * cosines)
        means.append(weights @ values / weights.sum(axis=1))
    return np.concatenate(means)


def _rank(count: int, level: float) -> int:
    """The rank below which a new value falls with probability `level`."""
    return math.ceil((count + 1) * level - _RANK_ROUNDING)
