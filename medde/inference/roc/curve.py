"""The ROC curve of a marker, from log-concave fits to cases and controls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter, methodcaller
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag
from medde.densities.base import Density
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.intervals import Band, Interval, checked_resamples, shading_of
from medde.inference.roc.area_under_curve import empirical_curve, probability_above
from medde.progress import Progress
from medde.resampling.runner import resample
from medde.resampling.samples import pooled, redraw, resample_size
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample, observe_univariate
from medde.sample.weights import Weights


@dataclass(frozen=True, eq=False, repr=False)
class RocCurve:
    """The true positive rate against the false one, when high values count as positive.

    Attributes
    ----------
    cases, controls
        The two fitted densities.
    smoothed
        Whether they are the smoothed fits.
    """

    LABELS: ClassVar[tuple[str, str]] = ("false positive rate", "true positive rate")

    cases: Density
    controls: Density
    smoothed: bool
    _samples: tuple[Sample, Sample]

    @classmethod
    def of(cls, cases: Sample, controls: Sample, smoothed: bool) -> RocCurve:
        """The curve for checked samples."""
        fits = [fit_logconcave(sample) for sample in (cases, controls)]
        one, other = (fit.smoothed() if smoothed else fit for fit in fits)
        return cls(one, other, smoothed, (cases, controls))

    def curve(self, t: ArrayLike) -> Any:
        """The highest true positive rate at the false positive rate t. NaN outside [0, 1].

        At 0 it is the cases' probability beyond the controls' support, and at 1 it is 1.
        """
        rates = as_floats(t, "t")
        return self.cases.sf(np.where(rates == 1, -np.inf, self.controls.isf(rates)))

    @cached_property
    def auc(self) -> float:
        """The area under the curve: the probability that a case exceeds a control."""
        return probability_above(self.cases, self.controls)

    def auc_interval(
        self,
        level: float = 0.95,
        *,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: Progress = "auto",
    ) -> Interval:
        """A percentile interval for `auc`, resampling cases and controls apart.

        The arguments are those of `bootstrap`.
        """
        return self._interval(attrgetter("auc"), level, False, n_resamples, rng, n_jobs, progress)

    def band(
        self,
        t: ArrayLike,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: Progress = "auto",
    ) -> Band:
        """Percentile limits for `curve(t)`, resampling cases and controls apart.

        The other arguments are those of `bootstrap`.
        """
        rates, simultaneous = as_floats(t, "t"), as_flag(simultaneous, "simultaneous")
        undefined = ~((rates >= 0) & (rates <= 1))
        curve = methodcaller("curve", np.where(undefined, 1.0, rates))
        interval = self._interval(curve, level, simultaneous, n_resamples, rng, n_jobs, progress)
        return Band.along(rates, interval, self.LABELS, undefined)

    def plot(
        self, ax: Any = None, *, band: Band | None = None, data: bool = True, **style: Any
    ) -> Any:
        """Draw the curve on matplotlib axes, and return them.

        `band` is a result of `band()` to shade, and `data=False` leaves out the empirical curve.
        Other options, such as `label` and `color`, style the curve.
        """
        from medde.plotting.inference import plot_roc

        name = f"{'smoothed' if self.smoothed else 'log-concave'}, area {self.auc:.3f}"
        shading = None if band is None else shading_of(band)
        empirical = (*empirical_curve(*self._samples), "data") if data else None
        return plot_roc(ax, self.curve, name, self.LABELS, shading, empirical, **style)

    def __repr__(self) -> str:
        cases, controls = (f"{sample.size:.10g}" for sample in self._samples)
        kind = "Smoothed log-concave" if self.smoothed else "Log-concave"
        return f"<{kind} ROC curve: {cases} cases, {controls} controls, area {self.auc:.4f}>"

    def _interval(
        self,
        functional: Callable[[RocCurve], Any],
        level: float,
        simultaneous: bool,
        n_resamples: int,
        rng: Seed,
        n_jobs: int | None,
        progress: Progress,
    ) -> Interval:
        count, level = checked_resamples(n_resamples, level)
        for sample in self._samples:
            resample_size(sample)  # refused here, not once for each resample
        cases, controls = map(pooled, self._samples)
        task = partial(_replicate, functional, cases, controls, self.smoothed)
        run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
        return Interval.from_replicates(functional(self), run, level, simultaneous)


def roc(
    cases: ArrayLike,
    controls: ArrayLike,
    *,
    smoothed: bool = False,
    case_weights: Weights = None,
    control_weights: Weights = None,
) -> RocCurve:
    """The ROC curve of a marker whose high values point to a case, from two log-concave fits.

    Parameters
    ----------
    cases, controls
        The marker in each group. Put it on a scale, often the logarithm, on which both densities
        are about log-concave.
    smoothed
        Whether to use the smoothed fits, for cases and controls alike.
    case_weights, control_weights
        Non-negative, on any scale. Whole numbers count as repetitions.

    Returns
    -------
    RocCurve
        With `curve(t)`, `auc`, `auc_interval()`, `band(t)` and `plot()`.

    Examples
    --------
    >>> from medde import datasets
    >>> data = datasets.load_pancreas()
    >>> marker = np.log(data.ca199)
    >>> roc(marker[data.status == 1], marker[data.status == 0]).curve([0.2, 0.5]).round(3)
    array([0.787, 0.886])
    """
    return RocCurve.of(
        observe_univariate(cases, case_weights, "cases"),
        observe_univariate(controls, control_weights, "controls"),
        as_flag(smoothed, "smoothed"),
    )


def _replicate(
    functional: Callable[[RocCurve], Any],
    cases: Sample,
    controls: Sample,
    smoothed: bool,
    rng: Generator,
) -> Any:
    return functional(RocCurve.of(redraw(cases, rng), redraw(controls, rng), smoothed))
