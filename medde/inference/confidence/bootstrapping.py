"""Bootstrap intervals for any functional of any fit."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_flag, require_choice
from medde.arrays import FloatArray
from medde.densities.base import Density
from medde.densities.fit import Fit
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.intervals import Interval, checked_resamples
from medde.progress import Progress
from medde.resampling.runner import resample
from medde.resampling.samples import (
    MOST_COUNTED,
    MOST_DRAWN,
    pooled,
    redraw,
    resample_size,
    simulate,
)
from medde.sample.conversion import as_floats
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights

Source = Literal["data", "fit", "smoothed"]
Estimator = Callable[..., Any] | None


def bootstrap(
    x: ArrayLike,
    functional: Callable[[Fit], ArrayLike],
    *,
    estimator: Estimator = None,
    weights: Weights = None,
    level: float = 0.95,
    source: Source = "data",
    simultaneous: bool = False,
    n_resamples: int = 999,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
) -> Interval:
    """A percentile bootstrap interval for any number or array computed from a fit.

    Parameters
    ----------
    x, weights
        The observations, in any dimension. A resample has Σw of them for whole-number weights,
        and (Σw)² / Σw² otherwise.
    functional
        Maps a fit to a number or an array, as `lambda fit: fit.mode()` does.
    estimator
        Called as `estimator(x, weights=...)`, as `functools.partial(medde, alpha=0.5)` can be.
        By default, `logconcave`.
    level
        The nominal coverage.
    source
        What the resamples are drawn from: the "data", the "fit" or the "smoothed" fit.
    simultaneous
        Whether the level is for all of an array's entries at once, or for each alone.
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
    Interval
        With `estimate`, `lower`, `upper`, `replicates` and `failures`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=200)
    >>> lower, upper = bootstrap(x, lambda fit: fit.median(), n_resamples=199, rng=0)
    >>> print(-0.3 < lower < 0 < upper < 0.3)
    True
    """
    count, level = checked_resamples(n_resamples, level)
    simultaneous = as_flag(simultaneous, "simultaneous")
    require_choice(source, "source", get_args(Source))
    _require_callable(functional, "functional", "lambda fit: fit.mode()")
    if estimator is not None:
        _require_callable(estimator, "estimator", "functools.partial(medde, alpha=0.5)")
    sample = observe(x, weights)
    resample_size(sample, MOST_COUNTED if source == "data" else MOST_DRAWN)
    fit = fit_logconcave(sample) if estimator is None else estimator(x, weights=weights)
    estimate = _value(functional, fit)
    density = None if source == "data" else fit if source == "fit" else fit.smoothed()
    task = _Replication(pooled(sample), density, estimator, functional, estimate.shape)
    run = resample(task, count, rng=rng, n_jobs=n_jobs, progress=progress)
    return Interval.from_replicates(estimate, run, level, simultaneous)


@dataclass(frozen=True, eq=False)
class _Replication:
    """Draw a sample, from the density if there is one, fit it and apply the functional."""

    sample: Sample
    density: Density | None
    estimator: Estimator
    functional: Callable[[Any], ArrayLike]
    shape: tuple[int, ...]

    def __call__(self, rng: Generator) -> FloatArray:
        value = _value(self.functional, self._fit(self._draw(rng)))
        if value.shape != self.shape:
            raise TypeError(
                f"the functional gave the shape {self.shape} on the data but {value.shape} on a "
                "resample. It must always give the same number of values."
            )
        return value

    def _draw(self, rng: Generator) -> Sample:
        if self.density is None:
            return redraw(self.sample, rng)
        return simulate(self.density, self.sample, rng)

    def _fit(self, drawn: Sample) -> Any:
        if self.estimator is None:
            return fit_logconcave(drawn)
        counts = None if drawn.weights is None else np.rint(drawn.weights * drawn.size)
        return self.estimator(drawn.points, weights=counts)


def _value(functional: Callable[[Any], ArrayLike], fit: Any) -> FloatArray:
    value = as_floats(functional(fit), "the functional's value")
    if np.isnan(value).any():
        raise ValueError("the functional gave NaN or None, which cannot be ranked.")
    return value


def _require_callable(value: object, name: str, example: str) -> None:
    if not callable(value):
        raise TypeError(f"{name} must be a function, such as {example}, not {value!r}.")
