"""Bootstrap confidence bands for a highest density region.

A log-concave density's regions are convex, so each is known by how far it reaches in every
direction. Limits for all those reaches at once give a region inside it and one around it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_level
from medde.arrays import FloatArray
from medde.densities.base import Region
from medde.errors import SolverError
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.polytopes import Polytope, corners_of, spread_directions
from medde.linalg import whitener
from medde.progress import Progress
from medde.resampling.dispatching import Failure
from medde.resampling.runner import resample
from medde.resampling.samples import MOST_DRAWN, resample_size, simulate
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights, warn_if_survey_weights

_RANK_ROUNDING = 1e-9  # 20 · 0.95 may come out just above 19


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

    Samples are drawn from the log-concave MLE, smoothed for d > 1, and fitted again. The band is as
    wide as it must be for a share `level` of their regions' boundaries to lie wholly within it.

    Parameters
    ----------
    x, weights
        The observations, in any dimension. A resample has Σw of them for whole-number weights,
        and (Σw)² / Σw² otherwise.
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
        Whether to show a bar. "auto" does when the work is long and a person is watching.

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
    count, level = as_count(n_resamples, "n_resamples"), as_level(level)
    if _rank(count, level) > count:
        needed = math.ceil(level / (1 - level) - _RANK_ROUNDING)
        raise ValueError(f"level={level:g} needs n_resamples of at least {needed}.")
    sample = observe(x, weights)
    resample_size(sample, MOST_DRAWN)
    warn_if_survey_weights(sample)
    fit = fit_logconcave(sample)
    estimate = fit.hdr(coverage)
    inverse_root = np.array([[1 / fit.std()]]) if fit.dim == 1 else whitener(fit.cov())
    normals = spread_directions(fit.dim) @ inverse_root.T
    hull = Polytope.around(corners_of(estimate), np.atleast_1d(fit.mean()), normals)
    # Beyond the line the hull cuts off so much of the tails that the outer regions of the fit's
    # own samples would vary far too little.
    source = fit if fit.dim == 1 else fit.smoothed()
    task = partial(_errors, source, sample, estimate.coverage, hull)
    run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    margins = _margins(np.array(run.values), level)
    return RegionBand(estimate, hull.moved(-margins), hull.moved(margins), level, run.failures)


def _errors(
    source: Any, like: Sample, coverage: float, hull: Polytope, rng: Generator
) -> FloatArray:
    """How much further a resample's region reaches than the fit's, in each direction."""
    region = fit_logconcave(simulate(source, like, rng)).hdr(coverage)
    return hull.overhang(corners_of(region))


def _margins(errors: FloatArray, level: float) -> FloatArray:
    """The least multiple of each direction's typical error that holds enough rows whole.

    Errors are measured from zero and not from their mean, so that the margins take in the bias.
    """
    rank = _rank(len(errors), level)
    if rank > len(errors):
        raise SolverError(
            f"only {len(errors)} resamples succeeded, too few for the level {level:g}. "
            "Raise n_resamples."
        )
    typical = np.sqrt(np.mean(np.square(errors), axis=0))
    return typical * np.sort(np.abs(errors / typical).max(axis=1))[rank - 1]


def _rank(count: int, level: float) -> int:
    """The order statistic that a further value stays under with probability `level`."""
    return math.ceil((count + 1) * level - _RANK_ROUNDING)
