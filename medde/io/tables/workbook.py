"""Find the table in an xlsx workbook, and cut the chosen columns out of it."""

import io
import warnings
import zipfile
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any

import openpyxl

from medde.io.tables.cells import Cells, refuse_summary
from medde.io.tables.layout import SAMPLE_ROWS, Layout, Row, find_layout
from medde.io.tables.notation import PADDING, is_whole
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import select_columns
from medde.io.tables.source import refuse_if_too_large

# What zipfile, the XML parser and openpyxl raise on a damaged or foreign archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, OSError, SyntaxError)


def read_workbook(
    data: bytes, columns: Sequence[str], weights: str | None, options: TableOptions
) -> tuple[Layout, list[int], Cells]:
    """The layout of the sheet that holds the table, the columns' positions, and their cells."""
    try:
        with closing(_open(data)) as book:
            sheet, layout = _choose_sheet(book.worksheets, columns, weights, options)
            positions = select_columns(layout, columns, weights)
            rows = _rows_of_data(sheet, layout, options.last_line)
            return layout, positions, Cells.of_rows(rows, layout, positions)
    except _DAMAGE as error:
        raise ValueError(
            "the file is a zip archive, but not a whole xlsx workbook. Save it as xlsx or CSV."
        ) from error


def _open(data: bytes) -> Any:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    refuse_if_too_large(size, "the unpacked workbook")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles, which are not read
        return openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)


def _choose_sheet(
    sheets: Sequence[Any], columns: Sequence[str], weights: str | None, options: TableOptions
) -> tuple[Any, Layout]:
    wanted = [*columns, *filter(None, [weights])]
    if options.sheet is not None:
        sheet = _named_sheet(sheets, str(options.sheet))
        return sheet, _layout_of(sheet, wanted, options)
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    tables = [(sheet, _layout_of(sheet, wanted, options)) for sheet in visible]
    tables = [table for table in tables if table[1].numeric] or tables[:1]
    if wanted:
        tables = [table for table in tables if _offers(table[1], columns, weights)] or tables
    if len(tables) > 1:
        titles = ", ".join(repr(sheet.title) for sheet, _ in tables)
        raise ValueError(f"several sheets hold numbers: {titles}. Choose with --sheet.")
    return tables[0]


def _named_sheet(sheets: Sequence[Any], name: str) -> Any:
    for sheet in sheets:
        if sheet.title.strip().casefold() == name.strip().casefold():
            return sheet
    if is_whole(name) and 1 <= int(name) <= len(sheets):
        return sheets[int(name) - 1]
    titles = ", ".join(repr(sheet.title) for sheet in sheets)
    raise ValueError(f"there is no sheet {name!r}. Pass --sheet with one of {titles}.")


def _offers(layout: Layout, columns: Sequence[str], weights: str | None) -> bool:
    try:
        select_columns(layout, columns, weights)
    except ValueError:
        return False
    return True


def _layout_of(sheet: Any, wanted: Sequence[str], options: TableOptions) -> Layout:
    filled = (row for row in _rows(sheet) if any(row.cells))
    rows = list(islice(filled, SAMPLE_ROWS + options.leading_lines))
    width = max((row.used_width for row in rows), default=0)
    padded = [replace(row, cells=tuple(map(row.cell, range(width)))) for row in rows]
    return find_layout(padded, None, wanted, options)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a range that cuts the table short
    for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
        yield Row(line, tuple(map(_as_text, values)))


def _rows_of_data(sheet: Any, layout: Layout, last_line: int | None) -> Iterator[Row]:
    """Up to the last row that is not empty."""
    waiting: deque[Row] = deque()
    last = layout.rows[0]
    for row in islice(_rows(sheet), layout.data_line - 1, last_line):
        waiting.append(row)
        while waiting and any(row.cells):
            yield (last := waiting.popleft())
    refuse_summary(last, layout, last_line)


def _as_text(value: object) -> str:
    """A stored number is spelled exactly, and with no decimal mark that could be mistaken."""
    if not isinstance(value, float):
        return "" if value is None else str(value).strip(PADDING)
    sign, digits, exponent = Decimal(repr(value)).as_tuple()
    if not isinstance(exponent, int):
        return repr(value)
    return (
        str(int(value))
        if value.is_integer()
        else f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    )
