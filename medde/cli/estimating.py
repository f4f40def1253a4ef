"""The commands that estimate a density from a table: fit and density."""

import warnings
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from medde.cli.arguments import UsageError
from medde.cli.messages import tell
from medde.cli.outputs import check_outputs, check_plot_of_groups, draw, paths_for
from medde.cli.reading import read_table, weight_flag
from medde.cli.wording import in_flags, warning_line
from medde.errors import SolverError
from medde.io.tables import Table
from medde.sample.weights import FrequencyWeights, SamplingWeights

_MOST_GROUPS = 1000  # a column with more distinct values is surely not one of labels
_DEFAULT_MODEL = {"alpha": 1.0, "lam": None, "order": 1, "grid": None, "support": None}
_WEIGHTS = {"--sampling-weights": SamplingWeights, "--frequency-weights": FrequencyWeights}


class NotConvergedError(Exception):
    """The fit was computed and written out, but failed its check of optimality."""


def estimate(arguments: Namespace) -> None:
    """Fit each group, save and draw the fits, and print their summaries."""
    _check_flags(arguments)
    check_outputs(arguments)
    groups = _split(read_table(arguments))
    check_plot_of_groups(arguments, len(groups))
    paths = paths_for(arguments, list(groups))
    fits, shown = {}, {}
    for label, table in groups.items():
        where = "" if arguments.by is None else f"{arguments.by} = {label}: "
        try:
            fits[label], shown[label] = _fit_and_warn(table, arguments, where)
        except (ValueError, SolverError) as error:
            if arguments.by is None:
                raise ValueError(in_flags(str(error))) from None
            tell(f"error: {where}{in_flags(str(error))}")
    for label in shown if paths else ():
        _save(shown[label], paths[label])
        if arguments.by is not None:
            tell(f"saved the fit for {arguments.by} = {label} as {paths[label]}.")
    if arguments.plot and shown:
        draw(shown, arguments)
    for i, label in enumerate(fits):
        if arguments.by is not None:
            print("\n" * (i > 0) + f"{arguments.by} = {label}")
        print(fits[label].summary())
        if shown[label] is not fits[label]:
            print(shown[label].summary())
    _require_success(fits, len(groups), arguments.by)


def _save(fit: Any, path: str) -> None:
    try:
        fit.save(path)
    except ValueError as error:
        raise ValueError(in_flags(str(error))) from None


def _check_flags(arguments: Namespace) -> None:
    is_discrete = vars(arguments).get("discrete")
    single = {
        "medde density": arguments.command == "density",
        "--event": arguments.event,
        "--upper": arguments.upper,
        "--discrete": is_discrete,
    }
    if len(arguments.column) > 1 and (asked := [flag for flag in single if single[flag]]):
        raise UsageError(
            f"{asked[0]} takes one --column. For a joint density, use `medde fit` with several."
        )
    if is_discrete:
        others = [name for name in ("smoothed", "event", "upper") if getattr(arguments, name)]
        if others := _changed(arguments) + others:
            raise UsageError(
                f"--discrete fits a log-concave mass function. Leave out --{others[0]}."
            )


def _changed(arguments: Namespace) -> list[str]:
    """The flags that ask for more than the plain log-concave fit."""
    given = vars(arguments) | ({"grid": None} if arguments.grid == "exact" else {})
    return [name for name, default in _DEFAULT_MODEL.items() if given[name] != default]


def _split(table: Table) -> dict[str, Table]:
    if table.groups is None:
        return {"": table}
    present = np.unique(table.groups)
    if len(present) > _MOST_GROUPS:
        raise ValueError(
            f"--by gives {len(present):,} groups, over the limit of {_MOST_GROUPS:,}. "
            "Choose a column of labels."
        )
    if empty := [label for i, label in enumerate(table.labels) if i not in present]:
        tell(f"{len(empty)} group(s) have no complete row, and no fit (first: {empty[0]!r}).")
    arrays = {name: getattr(table, name) for name in ("values", "weights", "upper", "events")}

    def part(rows: np.ndarray) -> Table:
        return replace(table, **{name: a[rows] for name, a in arrays.items() if a is not None})

    return {table.labels[i]: part(table.groups == i) for i in present}


def _fit_and_warn(table: Table, arguments: Namespace, where: str) -> tuple[Any, Any]:
    """The fit, and the density to save and draw."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        fit = _fit(table, arguments)
        shown = fit.smoothed() if vars(arguments).get("smoothed") else fit
    lines = (warning_line(each.message, arguments) for each in caught)
    for line in dict.fromkeys(lines):
        tell(f"warning: {where}{line}")
    return fit, shown


def _fit(table: Table, arguments: Namespace) -> Any:
    x, weights = _observed(table), _weights(table, arguments)
    if arguments.command == "density":
        from medde.estimate.automatic.fitting import density

        return density(x, weights=weights, support=arguments.support)
    from medde.estimate.estimators import logconcave, medde

    if arguments.discrete or (x is not table and not _changed(arguments)):
        return logconcave(x, weights=weights, discrete=arguments.discrete)
    grid = arguments.grid
    if len(table.names) > 1 and grid is None and arguments.alpha == 1:
        grid = "exact"
    problem = arguments.alpha, arguments.lam, arguments.order
    return medde(x, *problem, weights=weights, grid=grid, support=arguments.support)


def _observed(table: Table) -> Any:
    if table.events is None and table.upper is None:
        return table
    from medde.sample.censored.rows import Censored

    if table.events is not None:
        return Censored.right(table, table.events)
    assert table.upper is not None
    return Censored(table, table.upper)


def _weights(table: Table, arguments: Namespace) -> Any:
    kind = _WEIGHTS.get(weight_flag(arguments)[0])
    return table.weights if kind is None or table.weights is None else kind(table.weights)


def _require_success(fits: dict[str, Any], count: int, by: str | None) -> None:
    if len(fits) < count:
        raise ValueError(f"{count - len(fits)} of the {count} groups could not be fitted.")
    for label, fit in fits.items():
        if not fit.report.converged:
            which = "" if by is None else f" for {by} = {label}"
            raise NotConvergedError(f"the fit{which} did not converge and may be wrong.")
