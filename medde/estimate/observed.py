"""`logconcave` for data that are censored, are counts or have a known mode."""

from typing import Any

from medde.arguments import Options, as_flag
from medde.densities.fit import Fit
from medde.estimate.censored import logconcave_censored
from medde.estimate.exact import fit_logconcave, prebinned
from medde.estimate.restricted import fit_discrete, fit_with_mode
from medde.sample.censored.checking import is_censored, observe_any
from medde.sample.censored.rows import Censored
from medde.sample.conversion import as_floats
from medde.sample.counts import observe_counts
from medde.sample.observations import Sample
from medde.sample.weights import Weights


def fit_by_default(data: Sample | Censored) -> Fit:
    """`logconcave` with no further argument, for data that have been checked."""
    if isinstance(data, Censored):
        data = observe_any(data)
    return logconcave_censored(data) if isinstance(data, Censored) else fit_logconcave(data)


def fit_as_observed(
    x: Any,
    weights: Weights,
    mode: float | None,
    discrete: bool,
    cure: bool,
    solver: str,
    options: Options,
    bins: Any,
) -> Fit:
    """Check that the arguments can be combined, and call the estimator that they ask for."""
    if as_flag(cure, "cure") and not is_censored(x):
        raise ValueError(
            "cure=True needs censored data, since only a row with no upper end can be cured. "
            "Pass Censored.right(times, observed)."
        )
    if as_flag(discrete, "discrete"):
        if is_censored(x) or bins is not None:
            raise ValueError(
                "discrete=True takes exact whole numbers, with no censoring and no bins. For "
                "counts known only to lie from a to b, fit Censored(a - 0.5, b + 0.5) without it."
            )
        return fit_discrete(observe_counts(x, weights), mode, solver, options)
    data = observe_any(x, weights)
    if not isinstance(data, Censored):
        sample = data if bins is None else prebinned(data, bins)
        if mode is None:
            return fit_logconcave(sample, solver, options)
        if hasattr(mode, "unit") or hasattr(mode, "units"):
            mode = float(as_floats(mode, "mode", data.units))
        return fit_with_mode(sample, mode, solver, options)
    if mode is not None:
        raise ValueError(
            "the exact fit with a known mode needs exact values. For censored data, fit on a grid: "
            "Model(x, terms=[Concave(), Mode(mode)]).solve()."
        )
    if bins is not None:
        raise ValueError("bins is for exact values, and the data are censored. Leave it out.")
    return logconcave_censored(data, cure, solver, options)
