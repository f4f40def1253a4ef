"""The ROC curve of a marker, from densities fitted to cases and controls."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from operator import attrgetter, methodcaller
from typing import Any, ClassVar, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag, require_callable, require_choice
from medde.densities.base import Density
from medde.errors import is_advising, without_advice
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.bootstrapping import Estimator
from medde.inference.confidence.intervals import (
    Band,
    Interval,
    Limits,
    checked_resamples,
    shading_of,
)
from medde.inference.roc.area_under_curve import empirical_area, empirical_curve, probability_above
from medde.inference.roc.checks import warn_if_labels, warn_if_unsuited
from medde.progress import Progress
from medde.resampling.runner import resample
from medde.resampling.samples import pooled, redraw, resample_size, stated_weights
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample, observe_univariate
from medde.sample.weights import Weights, warn_if_survey_weights


@dataclass(frozen=True, eq=False, repr=False)
class RocCurve:
    """An ROC curve: the true against the false positive rate, when high values count as positive.

    Attributes
    ----------
    cases, controls
        The two fitted densities.
    smoothed
        Whether they are the smoothed fits.
    estimator
        The function that fitted them. None stands for `logconcave`.
    """

    LABELS: ClassVar[tuple[str, str]] = ("false positive rate", "true positive rate")

    cases: Density
    controls: Density
    smoothed: bool
    _samples: tuple[Sample, Sample]
    estimator: Estimator = None

    @classmethod
    def of(
        cls, cases: Sample, controls: Sample, smoothed: bool, estimator: Estimator = None
    ) -> RocCurve:
        """The curve for samples that are already validated. It issues no warnings about them."""
        with without_advice():
            one, other = (_fitted(sample, estimator, smoothed) for sample in (cases, controls))
        return cls(one, other, smoothed, (cases, controls), estimator)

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

    @cached_property
    def empirical_auc(self) -> float:
        """The area under the data's own curve, which assumes nothing about their shape.

        It is the share of pairs in which the case exceeds the control. A tie counts as a half.
        """
        return empirical_area(*self._samples)[0]

    def auc_interval(
        self,
        level: float = 0.95,
        *,
        limits: Limits = "bias-aware",
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: Progress = "auto",
    ) -> Interval:
        """A bootstrap interval for `auc`, resampling cases and controls separately.

        The arguments are those of `bootstrap`.
        """
        return self._interval(
            attrgetter("auc"), level, False, limits, n_resamples, rng, n_jobs, progress
        )

    def band(
        self,
        t: ArrayLike,
        level: float = 0.95,
        *,
        simultaneous: bool = False,
        limits: Limits = "bias-aware",
        n_resamples: int = 999,
        rng: Seed = None,
        n_jobs: int | None = 1,
        progress: Progress = "auto",
    ) -> Band:
        """Bootstrap limits for `curve(t)`, resampling cases and controls separately.

        The other arguments are those of `bootstrap`.
        """
        rates, simultaneous = as_floats(t, "t"), as_flag(simultaneous, "simultaneous")
        undefined = ~((rates >= 0) & (rates <= 1))
        curve = methodcaller("curve", np.where(undefined, 1.0, rates))
        interval = self._interval(
            curve, level, simultaneous, limits, n_resamples, rng, n_jobs, progress
        )
        return Band.along(rates, interval, self.LABELS, undefined)

    def plot(
        self, ax: Any = None, *, band: Band | None = None, data: bool = True, **style: Any
    ) -> Any:
        """Draw the curve on matplotlib axes, and return them.

        `band` is a result of `band()` to shade, and `data=False` leaves out the empirical curve.
        Other options, such as `label` and `color`, style the curve.
        """
        from medde.plotting.inference import plot_roc

        name = f"{self._kind}, area {self.auc:.3f}"
        shading = None if band is None else shading_of(band)
        label = f"data, area {self.empirical_auc:.3f}"
        empirical = (*empirical_curve(*self._samples), label) if data else None
        return plot_roc(ax, self.curve, name, self.LABELS, shading, empirical, **style)

    def __repr__(self) -> str:
        cases, controls = (f"{sample.size:.10g}" for sample in self._samples)
        areas = f"area {self.auc:.4f}, empirical area {self.empirical_auc:.4f}"
        return f"<{self._kind.capitalize()} ROC curve: {cases} cases, {controls} controls, {areas}>"

    @property
    def _kind(self) -> str:
        return "smoothed " * self.smoothed + ("fitted" if self.estimator else "log-concave")

    def _interval(
        self,
        functional: Callable[[RocCurve], Any],
        level: float,
        simultaneous: bool,
        limits: Limits,
        n_resamples: int,
        rng: Seed,
        n_jobs: int | None,
        progress: Progress,
    ) -> Interval:
        count, level = checked_resamples(n_resamples, level)
        require_choice(limits, "limits", get_args(Limits))
        for sample in self._samples:
            resample_size(sample)  # raise any error now, not once for each resample
            warn_if_survey_weights(sample)
        cases, controls = map(pooled, self._samples)
        task = partial(_replicate, functional, cases, controls, self.smoothed, self.estimator)
        run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
        return Interval.from_replicates(
            functional(self), run, level, simultaneous, limits=limits, bounds=(0, 1)
        )


def roc(
    cases: ArrayLike,
    controls: ArrayLike,
    *,
    estimator: Estimator = None,
    smoothed: bool = False,
    case_weights: Weights = None,
    control_weights: Weights = None,
) -> RocCurve:
    """The ROC curve of a marker whose high values point to a case, from two fitted densities.

    A `MisfitWarning` says when a fit does not suit its group, or when the fitted area is far from
    the empirical one.

    Parameters
    ----------
    cases, controls
        The marker's values in each group. These are not labels and scores.
    estimator
        Fits each group, when called as `estimator(x, weights=...)`. `density` suits any shape.
        The default, `logconcave`, needs a scale on which both densities are about log-concave,
        which is often the logarithm.
    smoothed
        Whether to use the smoothed fits, for cases and controls alike.
    case_weights, control_weights
        As `weights` is for `logconcave`.

    Returns
    -------
    RocCurve
        With `curve(t)`, `auc`, `empirical_auc`, `auc_interval()`, `band(t)` and `plot()`.

    Examples
    --------
    >>> import numpy as np
    >>> from medde import datasets
    >>> data = datasets.load_pancreas()
    >>> marker = np.log(data.ca199)
    >>> roc(marker[data.status == 1], marker[data.status == 0]).curve([0.2, 0.5]).round(3)
    array([0.787, 0.886])
    """
    if estimator is not None:
        require_callable(estimator, "estimator", "density")
    positives = observe_univariate(cases, case_weights, "cases")
    negatives = observe_univariate(controls, control_weights, "controls", positives.units)
    fitted = RocCurve.of(positives, negatives, as_flag(smoothed, "smoothed"), estimator)
    # A caller's estimator may depend on the sample size, and its own warnings were silenced.
    if estimator is not None:
        warn_if_survey_weights(positives if positives.has_doubtful_size else negatives)
    if is_advising() and not warn_if_labels(positives, negatives):
        warn_if_unsuited((fitted.cases, fitted.controls), (positives, negatives), fitted.auc)
    return fitted


def _fitted(sample: Sample, estimator: Estimator, smoothed: bool) -> Density:
    fit = (
        fit_logconcave(sample)
        if estimator is None
        else estimator(sample.points, weights=stated_weights(sample))
    )
    if smoothed and not hasattr(fit, "smoothed"):
        raise ValueError(f"{fit!r} has no smoothed form. Leave out smoothed.")
    return fit.smoothed() if smoothed else fit


def _replicate(
    functional: Callable[[RocCurve], Any],
    cases: Sample,
    controls: Sample,
    smoothed: bool,
    estimator: Estimator,
    rng: Generator,
) -> Any:
    return functional(RocCurve.of(redraw(cases, rng), redraw(controls, rng), smoothed, estimator))
