"""Find the table in an xlsx, xlsb, xls or ods workbook, and cut the chosen columns out of it."""

import io
import zipfile
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

import numpy as np
import python_calamine as calamine

from medde.io.tables.cells import Column, Extract
from medde.io.tables.layout.footer import TAIL_LINES, find_end
from medde.io.tables.layout.header import find_layout
from medde.io.tables.layout.rows import SAMPLE_ROWS, Layout, Row, is_word
from medde.io.tables.notation import PADDING, StoredNumber, counted, is_whole
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import Request, name_of, select_columns
from medde.io.tables.strings import ListStrings
from medde.io.tables.xlsx import Parts

_NUMBERS = (float, int)


@dataclass(frozen=True, eq=False)
class _Sheet:
    """A sheet's cells from A1, the rows that are not empty, and the layout of its table."""

    title: str
    cells: list[list[Any]]
    filled: list[int]
    layout: Layout


def read_workbook(
    data: bytes, archive: zipfile.ZipFile | None, request: Request, options: TableOptions
) -> Extract:
    """Read the chosen columns. `archive` is `data` opened as a zip file, or None for xls."""
    try:
        is_xlsx = archive is not None and "xl/workbook.xml" in archive.namelist()
        parts = Parts(archive) if archive and is_xlsx else None
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
            titles = _candidates(book.sheets_metadata, options.sheet)
            sheets = [_load(book, parts, title, request, options) for title in titles]
    except calamine.PasswordError:
        raise ValueError("the workbook is encrypted. Save it without a password.") from None
    except (calamine.CalamineError, LookupError, ParseError) as error:
        raise ValueError("the workbook is damaged. Save it as xlsx or CSV.") from error
    sheet = _choose(sheets, request)
    notes = [f"the table was read from sheet {sheet.title!r}."] if len(sheets) > 1 else []
    return _cut(sheet, request, options.last_line, notes)


def _candidates(tabs: Sequence[Any], asked: str | int | None) -> list[str]:
    """The titles of the sheets that may hold the table. Only visible sheets are numbered."""
    visible = [tab for tab in tabs if tab.visible == calamine.SheetVisibleEnum.Visible] or tabs
    if asked is None:
        return [tab.name for tab in visible if _has_cells(tab)] or [visible[0].name]
    name = str(asked).strip()
    found = [tab for tab in tabs if tab.name.strip().casefold() == name.casefold()]
    if not found and is_whole(name) and 1 <= int(name) <= len(visible):
        found = [visible[int(name) - 1]]
    if found and _has_cells(found[0]):
        return [found[0].name]
    cause = f"sheet {found[0].name!r} is a chart" if found else f"there is no sheet {name!r}"
    titles = ", ".join(repr(tab.name) for tab in tabs if _has_cells(tab))
    raise ValueError(f"{cause}. Pass --sheet with one of {titles}.")


def _has_cells(tab: Any) -> bool:
    return bool(tab.typ == calamine.SheetTypeEnum.WorkSheet)


def _load(
    book: Any, parts: Parts | None, title: str, request: Request, options: TableOptions
) -> _Sheet:
    special = parts.special_cells(title) if parts else {}
    cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
    for (i, j), text in special.items():
        cells.extend([] for _ in range(i + 1 - len(cells)))
        cells[i].extend([""] * (j + 1 - len(cells[i])))
        cells[i][j] = text
    filled = [i for i, row in enumerate(cells) if any(map(_is_filled, row))]
    rows = _rows(cells, filled[: SAMPLE_ROWS + options.leading_lines])
    return _Sheet(title, cells, filled, find_layout(rows, None, request.names, options))


def _is_filled(value: object) -> bool:
    return not isinstance(value, str) or bool(value.strip(PADDING))


def _rows(cells: list[list[Any]], indices: Sequence[int], width: int | None = None) -> list[Row]:
    rows = [Row(i + 1, tuple(map(_as_text, cells[i]))) for i in indices]
    width = width or max((row.used_width for row in rows), default=0)
    return [Row(row.line, tuple(map(row.cell, range(width)))) for row in rows]


def _choose(sheets: list[_Sheet], request: Request) -> _Sheet:
    sheets = [sheet for sheet in sheets if sheet.layout.numeric] or sheets[:1]
    if request.names:
        sheets = [sheet for sheet in sheets if _offers(sheet.layout, request)] or sheets
    if len(sheets) > 1:
        titles = ", ".join(repr(sheet.title) for sheet in sheets)
        raise ValueError(f"several sheets hold numbers: {titles}. Choose with --sheet.")
    return sheets[0]


def _offers(layout: Layout, request: Request) -> bool:
    try:
        select_columns(layout, request)
    except ValueError:
        return False
    return True


def _cut(sheet: _Sheet, request: Request, last_line: int | None, notes: list[str]) -> Extract:
    layout = sheet.layout
    if layout.is_one_row_of_numbers and not request.names:
        return Extract.of_row(layout, notes, ",")
    positions = select_columns(layout, request)
    indices = [i for i in sheet.filled if layout.data_line <= i + 1 <= (last_line or i + 1)]
    if last_line is None:
        end, footnotes = find_end(_rows(sheet.cells, indices[-TAIL_LINES:], layout.width), layout)
        indices, notes = [i for i in indices if i < end], notes + footnotes
    if len(layout.names) == 1:  # an empty row is then an empty cell
        indices = list(range(indices[0], indices[-1] + 1))
    elif layout.header and any(map(is_word, layout.names)):
        header = sheet.cells[layout.header.line - 1]
        if repeats := [i for i in indices if sheet.cells[i] == header]:
            indices = sorted(set(indices) - set(repeats))
            count = counted(len(repeats), "repeated header")
            notes = [*notes, f"left out {count} (first at line {repeats[0] + 1})."]
    lines = np.array(indices, dtype=np.int64) + 1
    columns = []
    for j in positions:
        rows = (sheet.cells[i] for i in indices)
        values = [row[j] if j < len(row) else "" for row in rows]
        stored = np.array([value if type(value) in _NUMBERS else np.nan for value in values], float)
        texts = ListStrings(list(map(_as_text, values)))
        columns.append(Column(name_of(layout, j), [texts], lines, stored))
    return Extract(layout, positions, columns, notes)


def _as_text(value: object) -> str:
    if type(value) in _NUMBERS:
        return StoredNumber(repr(value).removesuffix(".0"))
    return str(value).strip(PADDING)
