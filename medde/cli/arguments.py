"""The command's arguments and help."""

import argparse
import re
from collections.abc import Sequence
from importlib.metadata import version
from typing import Any, NoReturn

_OVERVIEW = """\
Estimate a probability density from a table, then evaluate it or draw from it.

examples:
  medde fit incomes.csv --column income --alpha 0.5 --output fit.json --plot fit.png
  medde quantile fit.json 0.05 0.5 0.95
  medde pdf fit.json > curve.csv
  medde sample fit.json 1000 --seed 1

Each command has its own help, such as: medde fit --help"""

_FIT = """\
Fit a density to columns of a CSV, TSV, aligned or xlsx file, and print its summary.

examples:
  medde fit heights.csv                                  log-concave, with nothing to tune
  medde fit heights.csv --grid exact                     the same, without a grid
  medde fit stars.csv --column rot --alpha 0.5           heavier tails
  medde fit ages.xlsx --column age --lam cv --order 2    any number of peaks
  medde fit bins.tsv --column centre --weights count     binned data
  medde fit stars.csv --column rad --column rot          two variables
  sort data.txt | medde fit - --output fit.json          from standard input

exit status: 0 done, 1 error, 2 wrong usage, 3 the fit did not converge"""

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
    "pdf": ("density", "the density", "1.5 2 2.5      (for two variables: 1.5,20 2,30)"),
    "cdf": ("probability", "the distribution function", "-1 0 1"),
    "quantile": ("ppf", "quantiles", "0.05 0.5 0.95"),
}


class UsageError(Exception):
    """The arguments make no sense."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        super().__init__(
            formatter_class=argparse.RawDescriptionHelpFormatter, allow_abbrev=False, **settings
        )
        # argparse's own pattern takes -1e-3 and -1,2 for flags.
        self._negative_number_matcher = re.compile(r"-(\.?\d|inf)")

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}. See {self.prog} --help.")


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    """The arguments, with the command's name in `command`."""
    parser = _Parser(prog="medde", description=_OVERVIEW)
    parser.add_argument("--version", action="version", version=f"medde {version('medde')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    _add_fit(commands.add_parser("fit", help="fit a density to a table", description=_FIT))
    for command, (alias, what, values) in _EVALUATIONS.items():
        _add_evaluation(commands, command, alias, what, values)
    _add_sample(commands.add_parser("sample", help="draw from a saved fit", description=_SAMPLE))
    return parser.parse_args(argv)


def _add_fit(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="fit")
    add = parser.add_argument
    add("file", metavar="FILE", help="the table, or - for standard input")
    _add_table_options(parser)
    add("--weights", metavar="NAME", help="a column of weights or counts")
    add(
        "--alpha", metavar="A", type=float, default=1.0, help="Rényi exponent, -10 to 3 (default 1)"
    )
    add(
        "--lam",
        metavar="L|cv",
        type=_or_word(float, "cv"),
        help="a penalty in place of a shape constraint",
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
        help="equispaced nodes (default: adaptive)",
    )
    add("--support", metavar=("LO", "HI"), nargs=2, type=float, help="known ends, such as 0 inf")
    add("--output", metavar="FIT.json", help="save the fit")
    add("--plot", metavar="FIG.png", help="draw the fit; the ending chooses the format")


def _add_evaluation(commands: Any, command: str, alias: str, what: str, values: str) -> None:
    is_quantile = command == "quantile"
    remark = f"{'':16}" + ("at each percent" if is_quantile else "at 201 points across the fit")
    column = "p" if is_quantile else "x"
    description = _EVALUATE.format(
        what=what, command=command, values=values, column=column, remark=remark
    )
    parser = commands.add_parser(
        command, aliases=[alias], help=f"{what} of a saved fit", description=description
    )
    parser.set_defaults(command=command)
    parser.add_argument("fit", metavar="FIT.json")
    parser.add_argument(
        "values", metavar=column.upper(), nargs="*", type=_point, help="where to evaluate"
    )
    parser.add_argument("--file", help="read them from a table instead, or - for standard input")
    _add_table_options(parser)


def _add_sample(parser: argparse.ArgumentParser) -> None:
    parser.set_defaults(command="sample")
    parser.add_argument("fit", metavar="FIT.json")
    parser.add_argument("count", metavar="N", type=int, help="the number of draws")
    parser.add_argument("--seed", type=int, help="makes the draws repeatable")


def _add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        metavar="NAME",
        action="append",
        default=[],
        help="by name or number; repeat for more",
    )
    add = parser.add_argument_group("the table's form, where detection needs help").add_argument
    add("--encoding", help="such as utf-16 or cp1251")
    add("--delimiter", help="a character, or comma, semicolon, tab, space, spaces, none")
    add("--decimal", help="point or comma")
    add("--header-line", metavar="N", type=int, help="the line of the columns' names")
    add("--no-header", action="store_true", help="the columns have no names")
    add("--data-line", metavar="N", type=int, help="the first line of data")
    add("--last-line", metavar="N", type=int, help="the last line of data")
    add("--sheet", help="a workbook's sheet, by name or number")
    add("--missing", metavar="TEXT", action="append", default=[], help="another spelling of NA")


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
