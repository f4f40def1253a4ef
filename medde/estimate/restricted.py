"""The log-concave MLE for counts, and with a known mode."""

from medde.arguments import Options, as_number, require_choice
from medde.densities.observed.discrete_fit import DiscreteFit
from medde.densities.observed.mode_fit import ModeFit
from medde.estimate.misfit import warn_if_misfit
from medde.model.renyi import Renyi
from medde.sample.bins import BinnedSample
from medde.sample.counts import LARGEST, Counts
from medde.sample.observations import Sample, require_range
from medde.solvers.exact import restricted
from medde.solvers.exact.solve import concave

_REMEDY = "Try again without options."


def fit_discrete(
    counts: Counts, mode: float | None = None, solver: str = "auto", options: Options = None
) -> DiscreteFit:
    """`logconcave` with discrete=True, for data that have been checked."""
    require_choice(solver, "with discrete=True, solver", ("auto", "active-set"))
    if mode is not None and not (as_number(mode, "mode").is_integer() and abs(mode) <= LARGEST):
        raise ValueError(
            f"with discrete=True, mode must be a whole number up to {LARGEST:g} in size, "
            f"not {mode:g}."
        )
    points, weights = counts.points, counts.probabilities
    solution = restricted.on_whole_numbers(points, weights, options)
    if mode is not None:
        solution = restricted.with_mode(points, weights, solution, float(mode), True, options)
    solution.report.warn_unless_converged(_REMEDY)
    known = None if mode is None else float(mode)
    fit = DiscreteFit(solution.report, counts, solution.knots, solution.log_heights, known)
    warn_if_misfit(fit)
    return fit


def fit_with_mode(
    sample: Sample | BinnedSample, mode: float, solver: str = "auto", options: Options = None
) -> ModeFit:
    """`logconcave` with a known mode, for data that have been checked."""
    if sample.dim > 1:
        raise ValueError(f"x has {sample.dim} columns, but a known mode is for just one.")
    require_choice(solver, "with a known mode, solver", ("auto", "active-set"))
    mode = as_number(mode, "mode")
    points, weights = sample.distinct()
    require_range(min(points[0], mode), max(points[-1], mode), "x with its mode")
    free = concave(points.copy(), weights, Renyi(1.0), options=options)
    solution = restricted.with_mode(points, weights, free, mode, options=options)
    solution.report.warn_unless_converged(_REMEDY)
    fit = ModeFit(solution.report, sample, solution.knots, solution.log_heights, mode)
    warn_if_misfit(fit)
    return fit
