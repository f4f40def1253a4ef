"""The way from a file to columns of numbers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from medde.arrays import FloatArray
from medde.io.tables.decoding import to_utf8
from medde.io.tables.delimiters import find_delimiter
from medde.io.tables.layout import Layout
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import name_of, select_columns
from medde.io.tables.source import Source, read_bytes

if TYPE_CHECKING:
    from medde.io.tables.cells import Cells

_ZIP_SIGNATURE = b"PK\x03\x04"


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of finite numbers.

    Attributes
    ----------
    names
        As the file spells them. One without a name is called "column 3", by its number.
    values
        Shape (n, d), with the columns in the order asked for.
    weights
        Shape (n,), if asked for.
    skipped
        The number of rows left out because a chosen cell is empty or NA.
    notes
        One line each on what was skipped or assumed, for the user to see.
    """

    names: tuple[str, ...]
    values: FloatArray
    weights: FloatArray | None
    skipped: int
    notes: tuple[str, ...]

    @property
    def columns(self) -> tuple[str, ...]:
        """The names where a data frame has them, so that a fit to the table keeps them."""
        return self.names

    def __array__(self, dtype: object = None, copy: bool | None = None) -> FloatArray:
        return self.values.copy() if copy else self.values


@dataclass(frozen=True)
class _Extract:
    """The chosen columns of a text file or of a sheet, not yet read as numbers."""

    layout: Layout
    positions: list[int]
    cells: "Cells"
    delimiter: str | None = None
    assumed_encoding: str | None = None


def read_columns(
    source: Source,
    columns: Sequence[str] = (),
    weights: str | None = None,
    options: TableOptions | None = None,
) -> Table:
    r"""Read columns of numbers from delimited text, aligned text or an xlsx workbook.

    Parameters
    ----------
    source
        A path or a binary stream. The format is told by the content.
    columns
        Names, or numbers from 1. If there are none, the only column of numbers is read.
    weights
        The name or number of a column of weights.
    options
        Overrides of what is detected.

    Raises
    ------
    ValueError
        With one line that names the cause, the file's line and the flag that settles it.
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
    extract = _extract(read_bytes(source), columns, weights, options)
    names = tuple(name_of(extract.layout, position) for position in extract.positions)
    numbers = _as_numbers(extract, names, options)
    if weights is not None:
        _refuse_negative_weights(numbers[:, -1], extract)
    incomplete = np.isnan(numbers).any(axis=1)
    if incomplete.all():
        raise ValueError(
            f"no row from line {extract.layout.data_line} on has a number in "
            f"{' and '.join(map(repr, names))}. Choose another --column."
        )
    skipped_lines = extract.cells.lines[incomplete]
    if len(skipped_lines):
        numbers = numbers[~incomplete]
    dim = len(names) - (weights is not None)
    return Table(
        names[:dim],
        np.ascontiguousarray(numbers[:, :dim]),
        None if weights is None else numbers[:, -1].copy(),
        len(skipped_lines),
        _notes(extract, skipped_lines),
    )


def _extract(
    data: bytes, columns: Sequence[str], weights: str | None, options: TableOptions
) -> _Extract:
    # Arrow and openpyxl are slow to import, so each waits until a file needs it.
    if data.startswith(_ZIP_SIGNATURE):
        from medde.io.tables.workbook import read_workbook

        return _Extract(*read_workbook(data, columns, weights, options))
    from medde.io.tables.text import cut_columns

    if options.sheet is not None:
        raise ValueError("the file is text, not a workbook. Leave out --sheet.")
    wanted = [*columns, *filter(None, [weights])]
    text, assumed_encoding = to_utf8(data, options.encoding, wanted)
    delimiter, layout = find_delimiter(text, wanted, options)
    positions = select_columns(layout, columns, weights)
    cells = cut_columns(text, delimiter, layout, positions, options.last_line)
    return _Extract(layout, positions, cells, delimiter, assumed_encoding)


def _as_numbers(extract: _Extract, names: Sequence[str], options: TableOptions) -> FloatArray:
    from medde.io.tables.decimals import find_decimal_mark
    from medde.io.tables.numbers import as_column, parse_numbers

    numbers = np.empty((len(extract.cells.lines), len(names)))
    for i, (name, cells) in enumerate(zip(names, extract.cells.columns, strict=True)):
        column = as_column(name, cells, extract.cells.lines, options.missing)
        decimal = options.decimal or find_decimal_mark(column, extract.layout, extract.delimiter)
        parse_numbers(column, decimal, out=numbers[:, i])
    return numbers


def _refuse_negative_weights(weights: FloatArray, extract: _Extract) -> None:
    if (negative := weights < 0).any():
        first = negative.argmax()
        raise ValueError(
            f"line {extract.cells.lines[first]}: the weight {weights[first]:g} is negative. "
            "Correct it, or choose other --weights."
        )


def _notes(extract: _Extract, skipped_lines: np.ndarray) -> tuple[str, ...]:
    notes = []
    layout = extract.layout
    if extract.assumed_encoding:
        notes.append(
            f"the file is not UTF-8 and was read as {extract.assumed_encoding}. "
            "If names look wrong, pass --encoding."
        )
    first = layout.data_line if layout.header is None else layout.header.line
    if first > 1:
        notes.append(f"the table starts at line {first}. What stands above it was not read.")
    if count := len(skipped_lines):
        rows = "1 row" if count == 1 else f"{count} rows"
        notes.append(f"skipped {rows} with an empty or NA cell (first at line {skipped_lines[0]}).")
    return tuple(notes)
