"""The command's arguments and help."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NoReturn

_OVERVIEW = """\
Estimate a probability density from a table, then evaluate it or draw from it.

examples:
  medde density incomes.csv --column income --output fit.json --plot fit.png
  medde fit incomes.csv --column income --alpha 0.5 --output fit.json
  medde quantile fit.json 0.05 0.5 0.95
  medde pdf fit.json > curve.csv
  medde sample fit.json 1000 --seed 1

Each command has its own help, such as: medde fit --help"""

_STATUS = "exit status: 0 done, 1 error, 2 wrong usage, 3 the fit did not converge"

_DENSITY = """\
Estimate the density of one column, whatever its shape, and print its summary.
There is nothing to tune. FILE may be text, a workbook or Parquet, and may be compressed.

examples:
  medde density geyser.csv --column eruptions --plot fit.png
  medde density survey.xlsx --column income --by region       one estimate for each region
  medde density survey.xlsx --column income --sampling-weights weight
  medde density trial.csv --column days --event died          survival times"""

_FIT = """\
Fit a density under a shape constraint or a penalty, and print its summary.
By default the fit is log-concave, so it has one peak. For any shape, see: medde density --help

examples:
  medde fit heights.csv                                  log-concave, with nothing to tune
  medde fit heights.csv --grid exact                     the same, without a grid
  medde fit heights.csv --smoothed                       the same, smoothed
  medde fit stars.csv --column rot --alpha 0.5           heavier tails
  medde fit ages.xlsx --column age --lam cv --order 2    any number of peaks
  medde fit bins.tsv --column centre --weights count     binned data
  medde fit visits.csv --column visits --discrete        counts
  medde fit trial.csv --column days --event died --by sex
  medde fit tests.csv --column from --upper to           values known to lie in intervals
  medde fit stars.csv --column rad --column rot          two variables
  sort data.txt | medde fit - --output fit.json          from standard input"""

_COMPILE = """\
Compile the inner loops of every kind of fit and cache them, for a container image or a cluster.
Without this, small fits run uncompiled, and large fits compile what they need on first use.

example:
  medde compile"""

_EVALUATE = """\
Print {what} of a saved fit as CSV.

examples:
  medde {command} fit.json {values}
  medde {command} fit.json --file new.csv --column {column}
  medde {command} fit.json{remark}"""

_SAMPLE = """\
Print random draws from a saved fit as CSV.

example:
  medde sample fit.json 1000 --seed 1 > draws.csv"""

_EVALUATIONS = {
    "pdf": ((), "the density", "1.5 2 2.5      (for two variables: 1.5,20 2,30)"),
    "cdf": (("probability",), "the distribution function", "-1 0 1"),
    "quantile": (("ppf",), "quantiles", "0.05 0.5 0.95"),
}


class UsageError(Exception):
    """The command-line arguments are invalid or contradict each other."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )
        # argparse's own pattern mistakes -1e-3 and -1,2 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The arguments, with the command's name in `command`."""
    parser = _Parser(prog="medde", description=_OVERVIEW)
    parser.add_argument("--version", action="version", version=f"medde {_version()}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_estimation(commands, "density", "estimate a density of any shape", _DENSITY)
    _add_estimation(commands, "fit", "fit a density of a chosen shape", _FIT)
    for command, (aliases, what, values) in _EVALUATIONS.items():
        _add_evaluation(commands, command, aliases, what, values)
    _add_sample(commands.add_parser("sample", help="draw from a saved fit", description=_SAMPLE))
    compiling = commands.add_parser(
        "compile", help="compile every kind of fit now", description=_COMPILE
    )
    compiling.set_defaults(command="compile")
    return parser.parse_args(_without_old_alias(sys.argv[1:] if argv is None else argv))


def _version() -> str:
    return sys.modules["medde"].__version__  # importlib.metadata would dominate the start-up time


def _without_old_alias(argv: Sequence[str]) -> list[str]:
    """Read `medde density FIT.json ...` as `medde pdf FIT.json ...`, for backward compatibility."""
    if list(argv[:1]) != ["density"] or {"-h", "--help"} & set(argv):
        return list(argv)
    has_points = len(argv) > 2 and not argv[1].startswith("--") and re.match(r"-?\.?\d", argv[2])
    is_pdf = (
        has_points
        or any(word.partition("=")[0] == "--file" for word in argv)
        or any(
            _is_saved_fit(word) for before, word in pairwise(argv) if not before.startswith("--")
        )
    )
    return ["pdf" if is_pdf else "density", *argv[1:]]


def _is_saved_fit(path: str) -> bool:
    try:
        if not os.path.isfile(path):
            return path.endswith(".json")
        with open(path, "rb") as file:
            return file.read(64).lstrip().startswith(b"{")
    except OSError:
        return False


def _add_estimation(commands: Any, command: str, purpose: str, description: str) -> None:
    parser = commands.add_parser(command, help=purpose, description=description, epilog=_STATUS)
    parser.set_defaults(command=command)
    add = parser.add_argument
    add("file", metavar="FILE", help="the table, or - for standard input")
    _add_column(parser)
    add("--by", metavar="NAME", help="a column of labels: each group gets its own fit")
    add("--support", metavar=("LO", "HI"), nargs=2, type=float, help="known ends, such as 0 inf")
    add("--output", metavar="FIT.json", help="save the fit; with --by, as FIT.GROUP.json")
    add("--plot", metavar="FIG.png", help="draw the fit; the ending chooses the format")
    if command == "fit":
        _add_model(parser.add_argument_group("the model").add_argument)
    add = parser.add_argument_group("weights").add_mutually_exclusive_group().add_argument
    add("--weights", metavar="NAME", help="a column of weights; whole numbers are repetitions")
    add("--sampling-weights", metavar="NAME", help="survey weights, whose scale does not matter")
    add("--frequency-weights", metavar="NAME", help="how many times each row occurred")
    add = parser.add_argument_group("censored data").add_mutually_exclusive_group().add_argument
    add("--event", metavar="NAME[=VALUE]", help="1 (or VALUE) if the event was seen, 0 if censored")
    add("--upper", metavar="NAME", help="upper ends of intervals, whose lower ends are in --column")
    _add_table_options(parser)


def _add_model(add: Callable[..., Any]) -> None:
    add(
        "--alpha",
        metavar="A",
        type=float,
        default=1.0,
        help="from -10 to 3; below the default of 1, tails may be heavier",
    )
    add(
        "--lam",
        metavar="L|cv",
        type=_or_word(float, "cv"),
        help="a penalty in place of a shape constraint; cv chooses it",
    )
    add(
        "--order",
        metavar="K",
        type=int,
        default=1,
        help="derivative to constrain or penalise: 0, 1 (default), 2",
    )
    add(
        "--grid",
        metavar="M|exact",
        type=_or_word(int, "exact"),
        help="M equally spaced nodes, or exact for no grid (default: adapted to the data)",
    )
    add("--smoothed", action="store_true", help="smooth the fit with a Gaussian kernel")
    add("--discrete", action="store_true", help="fit a mass function to whole numbers")


def _add_evaluation(
    commands: Any, command: str, aliases: Sequence[str], what: str, values: str
) -> None:
    is_quantile = command == "quantile"
    remark = f"{'':16}" + ("at each percent" if is_quantile else "at 201 points across the fit")
    column = "p" if is_quantile else "x"
    description = _EVALUATE.format(
        what=what, command=command, values=values, column=column, remark=remark
    )
    parser = commands.add_parser(
        command, aliases=aliases, help=f"{what} of a saved fit", description=description
    )
    parser.set_defaults(command=command)
    parser.add_argument("fit", metavar="FIT.json")
    parser.add_argument(
        "values", metavar=column.upper(), nargs="*", type=_point, help="where to evaluate"
    )
    parser.add_argument("--file", help="read the points from this table, or - for standard input")
    _add_column(parser)
    _add_table_options(parser)


def _add_sample(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="sample")
    parser.add_argument("fit", metavar="FIT.json")
    parser.add_argument("count", metavar="N", type=int, help="the number of draws")
    parser.add_argument("--seed", type=int, help="makes the draws repeatable")


def _add_column(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        metavar="NAME",
        action="append",
        default=[],
        help="the column, by name or number; repeat for several",
    )


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the table's format, if it is detected wrongly").add_argument
    add("--encoding", help="such as utf-16 or cp1251")
    add("--delimiter", help="a character, or comma, semicolon, tab, space, spaces, none")
    add("--decimal", help="point or comma")
    add("--header-line", metavar="N", type=int, help="the line of the columns' names")
    add("--no-header", action="store_true", help="the columns have no names")
    add("--data-line", metavar="N", type=int, help="the first line of data")
    add("--last-line", metavar="N", type=int, help="the last line of data")
    add("--sheet", help="a workbook's sheet by name or number, or a file in a zip archive")
    add(
        "--missing",
        metavar="TEXT",
        action="append",
        default=[],
        help="another spelling of a missing value, such as -99.9",
    )


def _or_word(number: type, word: str) -> Any:
    def convert(text: str) -> Any:
        try:
            return word if text.lower() == word else number(text)
        except ValueError:
            raise argparse.ArgumentTypeError(f"expected a number or {word}, not {text!r}") from None

    return convert


def _point(text: str) -> list[float]:
    try:
        return [float(coordinate) for coordinate in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number, not {text!r}") from None
