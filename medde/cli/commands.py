"""What each command does."""

import csv
import os
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from medde.arguments import as_count
from medde.arrays import FloatArray
from medde.cli.arguments import UsageError
from medde.estimate.estimators import medde
from medde.files import replacing
from medde.io.loading import load
from medde.io.tables import Table, TableOptions, read_columns

_CURVE_POINTS = 201
_ROWS_AT_A_TIME = 100_000
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that starts with one


class NotConvergedError(Exception):
    """The fit was made and written, but failed its check."""


def run(arguments: Namespace) -> None:
    """Carry out the parsed command."""
    {"fit": _fit, "sample": _sample}.get(arguments.command, _evaluate)(arguments)


def tell(message: str) -> None:
    """Write one line to standard error."""
    print("medde:", " ".join(message.splitlines()), file=sys.stderr)


def _fit(arguments: Namespace) -> None:
    _require_distinct_files(arguments)
    figure_format = arguments.plot and _figure_format(arguments.plot)
    table = _read(arguments, arguments.weights)
    grid = arguments.grid
    if len(table.names) > 1 and grid is None and arguments.alpha == 1:
        grid = "exact"
    problem = arguments.alpha, arguments.lam, arguments.order
    fit = medde(table, *problem, weights=table.weights, grid=grid, support=arguments.support)
    if arguments.output:
        fit.save(arguments.output)
    if arguments.plot:
        figure = np.ravel(fit.plot())[0].figure
        with replacing(arguments.plot) as file:
            figure.savefig(file, format=figure_format, dpi=150)
    print(fit.summary())
    if not fit.report.converged:
        raise NotConvergedError(
            f"the fit did not converge (residual {fit.report.residual:.1e}) and may be wrong. "
            "Try an --alpha nearer to 1, a lower --order or a smaller --grid."
        )


def _evaluate(arguments: Namespace) -> None:
    command, fit = arguments.command, load(arguments.fit)
    if fit.dim > 1 and command != "pdf":
        raise ValueError(f"{command} needs a fit to one variable, but this one has {fit.dim}.")
    points = _points(arguments, fit)
    if command == "quantile" and not ((points >= 0) & (points <= 1)).all():
        raise ValueError("probabilities must lie between 0 and 1.")
    function = getattr(fit, "ppf" if command == "quantile" else command)
    values = function(points if fit.dim > 1 else points[:, 0])
    header = ["probability", *_names(fit)] if command == "quantile" else [*_names(fit), command]
    rows = np.column_stack([points, values])
    _write_csv(header, np.split(rows, range(_ROWS_AT_A_TIME, len(rows), _ROWS_AT_A_TIME)))


def _sample(arguments: Namespace) -> None:
    count = as_count(arguments.count, "N", least=0)
    seed = None if arguments.seed is None else as_count(arguments.seed, "--seed", least=0)
    fit, rng = load(arguments.fit), np.random.default_rng(seed)
    sizes = (min(_ROWS_AT_A_TIME, count - done) for done in range(0, count, _ROWS_AT_A_TIME))
    _write_csv(_names(fit), (fit.rvs(size, rng).reshape(size, -1) for size in sizes))


def _read(arguments: Namespace, weights: str | None = None) -> Table:
    options = TableOptions(
        **{entry.name: getattr(arguments, entry.name) for entry in fields(TableOptions)}
    )
    is_piped = arguments.file == "-"
    try:
        table = read_columns(
            sys.stdin.buffer if is_piped else arguments.file, arguments.column, weights, options
        )
    except ValueError as error:
        raise ValueError(f"{'standard input' if is_piped else arguments.file}: {error}") from None
    for note in table.notes:
        tell(note)
    return table


def _points(arguments: Namespace, fit: Any) -> FloatArray:
    """Rows at which to evaluate: those given, those in a file, or a default curve."""
    if arguments.file and arguments.values:
        raise UsageError("give either values or --file, not both.")
    rows = _read(arguments).values if arguments.file else arguments.values
    if len(rows):
        wrong = {len(row) for row in (rows[:1] if arguments.file else rows)} - {fit.dim}
        if wrong:
            raise ValueError(f"the fit has {fit.dim} variable(s), but a point has {min(wrong)}.")
        return np.asarray(rows)
    if fit.dim > 1:
        raise UsageError(f"a fit to {fit.dim} variables needs points, such as 1.5,20, or --file.")
    if arguments.command == "quantile":
        return np.arange(1, 100)[:, None] / 100
    low, high = np.where(np.isfinite(fit.support()), fit.support(), fit.ppf([1e-4, 1 - 1e-4]))
    return np.linspace(low, high, _CURVE_POINTS)[:, None]


def _names(fit: Any) -> Sequence[str]:
    names = fit.names if fit.dim > 1 else fit.data and fit.data.names
    return names or (["x"] if fit.dim == 1 else [f"x{axis}" for axis in range(fit.dim)])


def _write_csv(header: Sequence[str], blocks: Iterable[FloatArray]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(f"'{name}" if name.startswith(_FORMULA_SIGNS) else name for name in header)
    for block in blocks:
        writer.writerows(block.tolist())


def _require_distinct_files(arguments: Namespace) -> None:
    given = [
        path for path in (arguments.file, arguments.output, arguments.plot) if path and path != "-"
    ]
    if len(set(map(os.path.realpath, given))) < len(given):
        raise UsageError("FILE, --output and --plot must be different files, or one would be lost.")


def _figure_format(path: str) -> str:
    import matplotlib
    from matplotlib.backend_bases import FigureCanvasBase

    matplotlib.use("Agg")
    ending = os.path.splitext(path)[1][1:].lower() or "png"
    if ending not in FigureCanvasBase.get_supported_filetypes():
        raise UsageError(f"--plot cannot write .{ending} files. Use .png, .pdf or .svg.")
    return ending
