"""A confidence interval for the mode, from the likelihood ratio (Doss and Wellner 2019)."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_level
from medde.errors import advise, is_advising
from medde.estimate.exact import fit_logconcave
from medde.inference.confidence.intervals import Interval
from medde.sample.observations import observe_univariate
from medde.sample.tally import Tally
from medde.sample.ties import read_ties
from medde.sample.weights import Weights, warn_if_survey_weights
from medde.solvers.exact.restricted import with_mode
from medde.solvers.exact.solve import ExactSolution

# Quantiles of the statistic's limit law, as benchmarks/mode_critical_values.py prints them.
CRITICAL_VALUES = {
    0.5: 0.1374,
    0.6: 0.2093,
    0.7: 0.3123,
    0.8: 0.4727,
    0.85: 0.5902,
    0.9: 0.7670,
    0.95: 1.0819,
    0.975: 1.4128,
    0.98: 1.5178,
    0.99: 1.8489,
    0.995: 2.1991,
    0.999: 2.9346,
}
# The data's rounding step is ignored below this share of the interval's width.
_NEGLIGIBLE_STEP = 0.1
_PRECISION = 1e-7  # of the limits, relative to their distance from the estimate


def mode_interval(x: ArrayLike, *, level: float = 0.95, weights: Weights = None) -> Interval:
    """A confidence interval for the mode of a log-concave density, with nothing to tune.

    It contains each point m for which the likelihood of `logconcave(x, mode=m)` is not much below
    that of `logconcave(x)`. The theory needs a log density that is smooth and curved at its mode.
    If the mode may lie at an edge of the support, as for exponential data, a warning gives wider
    limits.

    Parameters
    ----------
    x, weights
        The observations, in one column.
    level
        The nominal coverage, from 0.5 to 0.999.

    Returns
    -------
    Interval
        Its `estimate` is the mode of `logconcave(x)`. It unpacks as `lower, upper`.

    Examples
    --------
    >>> lower, upper = mode_interval(np.random.default_rng(0).gamma(3, size=500))
    >>> print(1 < lower < 2 < upper < 3)
    True
    """
    level = as_level(level)
    critical, sample = critical_value(level), observe_univariate(x, weights)
    warn_if_survey_weights(sample)
    fit, (points, masses) = fit_logconcave(sample), sample.distinct()
    free = ExactSolution(fit.knots.copy(), fit.logpdf(fit.knots), fit.report)

    def root_statistic(mode: float) -> float:
        """The statistic's square root, which is nearly linear in the mode."""
        report = with_mode(points, masses, free, mode).report
        report.warn_unless_converged("Use bootstrap(x, lambda fit: fit.mode()) instead.")
        return math.sqrt(2 * sample.size * max(fit.report.objective - report.objective, 0.0))

    def limit(side: int, critical: float) -> float:
        step = side * fit.std() * sample.size**-0.2  # the rate at which the mode converges
        return _crossing(root_statistic, math.sqrt(critical), float(fit.mode()), step)

    lower, upper = limit(-1, critical), limit(1, critical)
    if is_advising() and (lower < points[0] or upper > points[-1]):
        # For a mode at an edge, the gap to the nearest observation adds a χ² variable with two
        # degrees of freedom to the statistic.
        at_edge = critical - 2 * math.log1p(-level)
        wider = limit(-1, at_edge) if lower < points[0] else lower
        higher = limit(1, at_edge) if upper > points[-1] else upper
        advise(
            "the interval reaches beyond the data, so the mode may lie at an edge of the support, "
            "as it does for exponential data. The interval would then be too short. To allow for "
            f"that, use {wider:.6g} to {higher:.6g}."
        )
    # With rounded data the limits stick at recorded values. Each stands for an interval one
    # rounding step wide, so widen both limits by half a step.
    step = read_ties(Tally.of(sample)).step
    if step > _NEGLIGIBLE_STEP * (upper - lower):
        lower, upper = lower - step / 2, upper + step / 2
    return Interval(fit.mode(), lower, upper, level, "likelihood ratio")


def critical_value(level: float) -> float:
    """The quantile of twice the log likelihood ratio, interpolated in the table."""
    levels, values = np.array(list(CRITICAL_VALUES.items())).T
    if not levels[0] <= level <= levels[-1]:
        raise ValueError(
            f"level must lie between {levels[0]:g} and {levels[-1]:g}, the range of the simulated "
            f"critical values, not {level:g}."
        )
    return float(np.interp(-np.log1p(-level), -np.log1p(-levels), values))


def _crossing(rising: Callable[[float], float], height: float, start: float, step: float) -> float:
    """Where a function that is zero at `start`, and only rises from there, reaches a height."""
    from scipy.optimize import brentq

    near, far = 0.0, 1.0
    while rising(start + far * step) < height:
        near, far = far, 2 * far
    share = brentq(lambda t: rising(start + t * step) - height, near, far, rtol=_PRECISION)
    return start + share * step
