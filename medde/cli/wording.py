"""Rewrite the library's warnings and errors to suggest flags in place of Python calls."""

import re
import shlex
from argparse import Namespace
from dataclasses import fields

from medde.cli.reading import weight_flag
from medde.errors import MisfitWarning
from medde.io.tables import TableOptions

# Advice that applies only in Python, and its equivalent on the command line.
_PHRASES = {
    "Give a bandwidth.": "Leave out --smoothed.",
    "Pass a bandwidth,": "Leave out --smoothed,",
    "Use grid=None, which adapts to the data,": "Leave out --grid,",
    "Leave out grid, or give nodes that are closer together there.": "Leave out --grid.",
    "Leave out grid,": "Leave out --grid,",
    "Widen the support,": "Widen --support,",
    "Try again without options, with": "Try",
    "Try again without options, or fit on a grid with medde(x).": "Try --grid 100.",
    "Raise any lam, or use logconcave(x), with cure=True if the survival curve levels off.": (
        "Raise --lam, or leave out --lam, --order and --grid."
    ),
    "give a penalty lam": "give a penalty --lam",
    "Pass np.round(x), or leave out discrete.": "Round the values, or leave out --discrete.",
    "give 0 in place of -np.inf": "give 0 as the lower end",
    "In Censored.right, True marks": "In the --event column, 1 marks",
    "the FrequencyWeights": "the --frequency-weights",
    "use SamplingWeights": "use --sampling-weights",
    "Fit on a grid, or with bins.": "Fit on a grid.",
}
_FLAGS = {
    r" Continue from it with options=.*": "",
    r"weights=SamplingWeights\(\w+\)": "--sampling-weights in place of --weights",
    r"weights=FrequencyWeights\(\w+\)": "--frequency-weights",
    r"support=\(lo, None\)": "--support LO inf",
    r"support=\(None, hi\)": "--support -inf HI",
    r"support=\(([-\w.]+), None\)": r"--support \1 inf",
    r"support=\(([-\w.]+), ([-\w.]+)\)": r"--support \1 \2",
    r"(?:logconcave\(x, )?discrete=True\)?": "--discrete",
    r'\b(alpha|lam|order|grid)="?([-\w.]*\w)"?': r"--\1 \2",
    r"\bdensity\(x\)": "`medde density`",
    r"\b(?:logconcave|medde)\(x\)": "`medde fit`",
}


def in_flags(message: str) -> str:
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    for pattern, replacement in _FLAGS.items():
        message = re.sub(pattern, replacement, message)
    return message


def warning_line(message: Warning | str, arguments: Namespace) -> str:
    if not isinstance(message, MisfitWarning):
        return in_flags(str(message))
    finding = in_flags(str(message).partition(" Try ")[0])
    if len(arguments.column) > 1:
        return (
            f"{finding} If there are clusters, fit each apart with --by. "
            "For one column of any shape, try `medde density`."
        )
    return f"{finding} To assume no shape, try: {_density_command(arguments)}"


def _density_command(arguments: Namespace) -> str:
    """The `medde density` command line that reads the same data as these arguments."""
    words = ["medde", "density", arguments.file]
    names = ["column", "by", "event", "upper", *(entry.name for entry in fields(TableOptions))]
    names.remove("no_header")
    given = {"--" + name.replace("_", "-"): getattr(arguments, name) for name in names}
    for flag, values in [*given.items(), weight_flag(arguments)]:
        for value in values if isinstance(values, list) else [values] * (values is not None):
            words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
    words += ["--no-header"] * arguments.no_header
    if arguments.support:
        words += ["--support", *(f"{end:.15g}" for end in arguments.support)]
    return shlex.join(words)
