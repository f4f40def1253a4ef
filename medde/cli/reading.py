"""Read the table that the arguments name, and pass on the reader's notes."""

import io
import sys
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import fields

from medde.cli.messages import tell
from medde.io.tables import Table, TableOptions, read_columns
from medde.io.tables.source import read_bytes

_WEIGHT_FLAGS = ("--weights", "--sampling-weights", "--frequency-weights")


def weight_flag(arguments: Namespace) -> tuple[str, str | None]:
    """The flag by which weights were given, and its column."""
    given = {flag: vars(arguments).get(flag[2:].replace("-", "_")) for flag in _WEIGHT_FLAGS}
    return next((pair for pair in given.items() if pair[1] is not None), ("--weights", None))


def read_table(arguments: Namespace, preferred: Sequence[str] = ()) -> Table:
    """Read the table. Without --column, read the `preferred` columns if the table has them."""
    options = TableOptions(
        **{entry.name: getattr(arguments, entry.name) for entry in fields(TableOptions)}
    )
    others = {name: vars(arguments).get(name) for name in ("by", "event", "upper")}
    is_piped, (flag, weights) = arguments.file == "-", weight_flag(arguments)
    source, table = sys.stdin.buffer if is_piped else arguments.file, None
    try:
        if preferred and not arguments.column:
            source = io.BytesIO(read_bytes(source))
            with suppress(ValueError):
                table = read_columns(source, preferred, options=options)
            source.seek(0)
        table = table or read_columns(source, arguments.column, weights, options, **others)
    except ValueError as error:
        cause = str(error).replace("--weights", flag)
        raise ValueError(f"{'standard input' if is_piped else arguments.file}: {cause}") from None
    for note in table.notes:
        tell(note)
    return table
