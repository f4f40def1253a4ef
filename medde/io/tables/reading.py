"""Read a file into columns of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.io.tables.cells import Column, Extract
from medde.io.tables.formats import extract
from medde.io.tables.layout.rows import is_word
from medde.io.tables.notation import UNCALCULATED, counted, is_number, shown, value_of
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import Request, name_of
from medde.io.tables.source import Source, read_bytes
from medde.io.tables.values.labels import read_events, read_groups
from medde.io.tables.values.numbers import read_numbers

_FEWEST_TO_COMPARE = 5  # rows needed below the first to judge whether the first is unusual
_INFINITY = ("inf", "Inf", "INF", "infinity", "Infinity", "∞")
_NO_LOWER_END = [sign + word for sign in "-−" for word in _INFINITY]
_NO_UPPER_END = [sign + word for sign in ("", "+") for word in _INFINITY]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of finite numbers.

    Attributes
    ----------
    names
        The columns' names, as the file spells them. An unnamed third column is "column 3".
    values
        Shape (n, d), with the columns in the order asked for.
    weights
        Shape (n,), if asked for.
    skipped
        The number of rows left out because a chosen cell is empty or NA.
    notes
        One line each on what was skipped or assumed, for the user to see.
    upper
        Shape (n,), if asked for: the upper ends of the intervals whose lower ends are `values`.
        Either end may then be infinite.
    events
        Shape (n,), if asked for: whether each row's event was seen.
    groups, labels
        If asked for, row i belongs to the group called `labels[groups[i]]`.
    """

    names: tuple[str, ...]
    values: FloatArray
    weights: FloatArray | None
    skipped: int
    notes: tuple[str, ...]
    upper: FloatArray | None = None
    events: BoolArray | None = None
    groups: IntArray | None = None
    labels: tuple[str, ...] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        """`names` under the attribute that data frames use, so that a fit keeps the names."""
        return self.names

    def __array__(self, dtype: object = None, copy: bool | None = None) -> FloatArray:
        return self.values.copy() if copy else self.values


def read_columns(
    source: Source,
    columns: Sequence[str] = (),
    weights: str | None = None,
    options: TableOptions | None = None,
    *,
    by: str | None = None,
    event: str | None = None,
    upper: str | None = None,
) -> Table:
    r"""Read columns of numbers from text, a workbook or a Parquet file, compressed or not.

    Parameters
    ----------
    source
        A path or a binary stream. The format is detected from the content.
    columns
        Names, or numbers from 1. If there are none, the only column of numbers is read.
    weights
        The name or number of a column of weights.
    options
        Overrides of what is detected.
    by
        A column of labels that divide the rows into groups.
    event
        A column that says whether each row's event was seen: 1 or 0, yes or no, true or false.
        For other codes, append the code that means an event, as in "status=2".
    upper
        A column of upper ends, if each value is known only to lie in an interval. An empty cell
        at either end leaves the interval open there.

    Raises
    ------
    ValueError
        With one line that names the cause, the file's line and the flag that fixes it.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> import io
    >>> table = read_columns(io.BytesIO(b"Trial 7\n\nName;Mass\nAda;1.234,5\nBo;NA\nCy;-0,25\n"))
    >>> table.names, table.values.tolist(), table.skipped
    (('Mass',), [[1234.5], [-0.25]], 1)
    """
    columns = [columns] if isinstance(columns, str) else [str(name) for name in columns]
    options = options or TableOptions()
    if upper is not None and len(columns) > 1:
        raise ValueError("--upper needs one --column, of lower ends.")
    event, meaning = _column_and_value(event) if event else (None, "")
    asked = {"--weights": weights, "--by": by, "--event": event, "--upper": upper}
    request = Request(
        columns, {flag: str(name) for flag, name in asked.items() if name is not None}
    )
    found = extract(read_bytes(source), request, options)
    dim = len(found.columns) - len(request.others)
    others = dict(zip(request.others, found.columns[dim:], strict=True))
    notes = _notes_on_layout(found, request, options)

    def numbers(column: Column, also_missing: Sequence[str] = ()) -> FloatArray:
        values, more = read_numbers(column, found, options, also_missing)
        notes.extend(more)
        return values

    values = [numbers(column, _NO_LOWER_END if upper else ()) for column in found.columns[:dim]]
    read: dict[str, FloatArray] = {}
    labels: tuple[str, ...] = ()
    if (column := others.get("--upper")) is not None:
        read["--upper"] = numbers(column, _NO_UPPER_END)
        notes += _open_intervals(values[0], read["--upper"], column)
    if (column := others.get("--weights")) is not None:
        read["--weights"] = numbers(column)
        _refuse_negative_weights(read["--weights"], column)
    if (column := others.get("--event")) is not None:
        read["--event"] = read_events(column, meaning or None, options)
    if (column := others.get("--by")) is not None:
        read["--by"], labels = read_groups(column, options)
    kept, on_gaps = _complete_rows([*values, *read.values()], found)
    rows = slice(None) if kept.all() else kept  # a slice avoids a copy
    values = [each[rows] for each in values]
    read = {flag: each[rows] for flag, each in read.items()}
    return Table(
        tuple(column.name for column in found.columns[:dim]),
        values[0][:, None] if dim == 1 else np.column_stack(values),
        read.get("--weights"),
        int(np.count_nonzero(~kept)),
        (*notes, *on_gaps),
        read.get("--upper"),
        read["--event"] == 1 if "--event" in read else None,
        read["--by"].astype(np.int64) if "--by" in read else None,
        labels,
    )


def _column_and_value(event: str) -> tuple[str, str]:
    """Split COLUMN=VALUE at its first "=" outside brackets, so "status (1=dead)" is one name."""
    column = re.match(r"(?:\([^)]*\)|\[[^]]*\]|[^=])*", event)
    assert column
    return column[0], event[column.end() + 1 :]


def _open_intervals(lower: FloatArray, upper: FloatArray, column: Column) -> list[str]:
    """Make an end infinite where only that end is missing, and refuse reversed intervals."""
    if (reversed_ := lower > upper).any():
        first = reversed_.argmax()
        raise ValueError(
            f"line {column.lines[first]}: the upper end {upper[first]:g} is below the lower end "
            f"{lower[first]:g}. --column takes the lower ends, and --upper the upper ends."
        )
    below, above = np.isnan(lower) & ~np.isnan(upper), np.isnan(upper) & ~np.isnan(lower)
    lower[below], upper[above] = -np.inf, np.inf
    return [
        f"read {counted(int(is_open.sum()), 'row')} with no {end} end as {side}-censored."
        for is_open, end, side in ((below, "lower", "left"), (above, "upper", "right"))
        if is_open.any()
    ]


def _refuse_negative_weights(weights: FloatArray, column: Column) -> None:
    if (negative := weights < 0).any():
        first = negative.argmax()
        raise ValueError(
            f"line {column.lines[first]}: the weight {weights[first]:g} is negative. "
            "Correct it, or choose other --weights."
        )


def _complete_rows(columns: Sequence[FloatArray], found: Extract) -> tuple[BoolArray, list[str]]:
    kept = ~np.logical_or.reduce([np.isnan(column) for column in columns])
    if not kept.any():
        names = " and ".join(repr(column.name) for column in found.columns)
        remedy = "Choose another --column."
        if any(UNCALCULATED in column.texts() for column in found.columns):
            remedy = (
                "Its formulas were never calculated: open the workbook in a spreadsheet program "
                "and save it."
            )
        raise ValueError(
            f"no row from line {found.layout.data_line} on has a number in {names}. {remedy}"
        )
    if kept.all():
        return kept, []
    rows, first = counted(int((~kept).sum()), "row"), found.columns[0].lines[kept.argmin()]
    return kept, [f"skipped {rows} with an empty or NA cell (first at line {first})."]


def _stands_out(found: Extract) -> bool:
    """Whether the first number in the chosen column is so unlike the rest that it may be a name."""
    first, *below = (value_of(row.cell(found.positions[0])) for row in found.layout.rows)
    rest = [value for value in below if value is not None]
    if first is None or len(rest) < _FEWEST_TO_COMPARE:
        return False
    low, high = min(rest), max(rest)
    is_far = max(low - first, first - high) > high - low
    is_only_whole_number = not first % 1 and all(value % 1 for value in rest)
    return is_far or (is_only_whole_number and not low < first < high)


def _notes_on_layout(found: Extract, request: Request, options: TableOptions) -> list[str]:
    """Notes on how the header was chosen. An ordinary header on line 1 needs none."""
    layout, header, notes = found.layout, found.layout.header, list(found.notes)
    if header is None:
        first = layout.rows[0]
        if first.line > 1:
            notes.append(f"the table starts at line {first.line}. Earlier lines were skipped.")
        if not options.no_header and (any(map(is_word, first.cells)) or _stands_out(found)):
            notes.append(
                f"no header was found, so line {first.line} was read as data. "
                f"If it holds names, pass --header-line {first.line}."
            )
        return notes
    chosen = ", ".join(f"{shown(name_of(layout, i))} is column {i + 1}" for i in found.positions)
    lines = f"line {header.line} was"
    if header.last_line > header.line:
        lines = f"lines {header.line} to {header.last_line} were"
    has_numbers = header.line and not options.header_line and any(map(is_number, header.names))
    if header.guess:
        notes.append(f"{lines} taken for the header. It {header.guess.format(columns=chosen)}.")
    elif header.last_line > header.line or header.row.is_comment or has_numbers:
        notes.append(f"{lines} taken for the header: {chosen}.")
    elif header.line > 1:
        notes.append(f"{lines} taken for the header. Earlier lines were skipped.")
    if layout.signed and not request.columns and found.positions[0] not in layout.signed:
        notes.append(
            f"read {found.columns[0].name!r}, the only column of numbers with no symbol or unit."
        )
    return notes
