"""The commands that work with a saved fit: pdf, cdf, quantile and sample."""

import csv
import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from medde.arguments import as_count
from medde.arrays import FloatArray
from medde.cli.arguments import UsageError
from medde.cli.messages import tell
from medde.cli.reading import read_table

_CURVE_POINTS = 201
_FAINTEST_TAIL = 1e-4
_ROWS_AT_A_TIME = 100_000
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet runs a cell that starts with one


def evaluate(arguments: Namespace) -> None:
    command, fit = arguments.command, _load(arguments.fit)
    if fit.dim > 1 and command != "pdf":
        raise ValueError(f"{command} needs a fit to one variable, but this one has {fit.dim}.")
    points = _points(arguments, fit)
    if command == "quantile" and not ((points >= 0) & (points <= 1)).all():
        raise ValueError("probabilities must lie between 0 and 1.")
    if command == "pdf" and _is_discrete(fit):
        command = "pmf"
    if command == "pdf" and (atoms := getattr(fit, "atoms", None)):
        listing = ", ".join(
            f"{value:g} has probability {share:.4g}" for value, share in atoms.items()
        )
        tell(f"the density covers only the continuous part. In addition, {listing}.")
    function = getattr(fit, "ppf" if command == "quantile" else command)
    values = function(points if fit.dim > 1 else points[:, 0])
    header = ["probability", *_names(fit)] if command == "quantile" else [*_names(fit), command]
    rows = np.column_stack([points, values])
    _write_csv(header, np.split(rows, range(_ROWS_AT_A_TIME, len(rows), _ROWS_AT_A_TIME)))


def sample(arguments: Namespace) -> None:
    count = as_count(arguments.count, "N", least=0)
    seed = None if arguments.seed is None else as_count(arguments.seed, "--seed", least=0)
    fit, rng = _load(arguments.fit), np.random.default_rng(seed)
    sizes = (min(_ROWS_AT_A_TIME, count - done) for done in range(0, count, _ROWS_AT_A_TIME))
    _write_csv(_names(fit), (fit.rvs(size, rng).reshape(size, -1) for size in sizes))


def _load(path: str) -> Any:
    from medde.io.loading import load  # which imports every kind of fit

    return load(path)


def _is_discrete(fit: Any) -> bool:
    return hasattr(type(fit), "pmf")


def _points(arguments: Namespace, fit: Any) -> FloatArray:
    """Rows at which to evaluate: those given, those in a file, or a default curve."""
    if arguments.file and arguments.values:
        raise UsageError("give either values or --file, not both.")
    rows = _from_file(arguments, fit) if arguments.file else arguments.values
    if len(rows):
        wrong = {len(row) for row in (rows[:1] if arguments.file else rows)} - {fit.dim}
        if wrong:
            raise ValueError(f"the fit has {fit.dim} variable(s), but a point has {min(wrong)}.")
        return np.asarray(rows)
    if fit.dim > 1:
        raise UsageError(f"a fit to {fit.dim} variables needs points, such as 1.5,20, or --file.")
    if arguments.command == "quantile":
        return np.arange(1, 100)[:, None] / 100
    levels = np.array([_FAINTEST_TAIL, 1 - _FAINTEST_TAIL]) * (1 - getattr(fit, "cure", 0.0))
    low, high = np.where(np.isfinite(fit.support()), fit.support(), fit.ppf(levels))
    points = np.linspace(low, high, _CURVE_POINTS)
    return (np.unique(points.round()) if _is_discrete(fit) else points)[:, None]


def _from_file(arguments: Namespace, fit: Any) -> FloatArray:
    """Columns that have the fit's names are matched by name, whatever their order."""
    names = () if arguments.command == "quantile" else _own_names(fit) or ()
    table = read_table(arguments, names)
    if sorted(table.names) == sorted(names):
        return table.values[:, [table.names.index(name) for name in names]]
    return table.values


def _own_names(fit: Any) -> Sequence[str] | None:
    return fit.names if fit.dim > 1 or fit.data is None else fit.data.names


def _names(fit: Any) -> Sequence[str]:
    return _own_names(fit) or (["x"] if fit.dim == 1 else [f"x{axis}" for axis in range(fit.dim)])


def _write_csv(header: Sequence[str], blocks: Iterable[FloatArray]) -> None:
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(f"'{name}" if name.startswith(_FORMULA_SIGNS) else name for name in header)
    for block in blocks:
        writer.writerows(block.tolist())
