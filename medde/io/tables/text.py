"""Cut the chosen columns out of a text table, a block of lines at a time.

Arrow splits a block in which each line is a full row. Any other block goes record by record.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from medde.io.tables.cells import Cells, refuse_summary
from medde.io.tables.layout import Layout, Row
from medde.io.tables.notation import PADDING, is_number, shown
from medde.io.tables.options import ALIGNED, ONE_COLUMN, SPACE
from medde.io.tables.records import PARSED_AS, Cursor, records, spans

_BLOCK_BYTES = 2**20  # fits the processor's cache, and bounds the cost of one irregular line
_LINE_FEED, _TAB, _BLANK = b"\n\t "


def cut_columns(
    text: bytes, delimiter: str, layout: Layout, positions: Sequence[int], last_line: int | None
) -> Cells:
    """The cells of these columns, from the layout's first row of data to `last_line`."""
    cutter = _Cutter(delimiter, layout, positions)
    cursor = Cursor(text)
    cursor.offset, cursor.line = _start_of_line(text, layout.data_line), layout.data_line
    end = len(text) if last_line is None else _start_of_line(text, last_line + 1)
    end = _without_closing_blanks(text, end, delimiter)
    parts = []
    while cursor.offset < end:
        stop = text.find(b"\n", cursor.offset + _BLOCK_BYTES, end) + 1 or end
        parts.append(cutter.in_bulk(cursor, stop) or cutter.by_record(cursor, stop))
    cursor.offset, cursor.line = text.rfind(b"\n", 0, end - 1) + 1, cursor.line - 1
    refuse_summary(next(records(cursor, delimiter, end)), layout, last_line)
    return Cells.join(parts)


def _start_of_line(text: bytes, line: int) -> int:
    offset, ahead = 0, line - 1
    while (
        offset < len(text) and (count := text.count(b"\n", offset, offset + _BLOCK_BYTES)) < ahead
    ):
        offset, ahead = offset + _BLOCK_BYTES, ahead - count
    for _ in range(ahead if offset < len(text) else 0):
        offset = text.index(b"\n", offset) + 1
    return min(offset, len(text))


def _without_closing_blanks(text: bytes, end: int, delimiter: str) -> int:
    blanks = b" \t\n" + delimiter.encode()
    while text[end - 1] in blanks:
        end -= 1
    return text.index(b"\n", end) + 1


@dataclass(frozen=True)
class _Cutter:
    delimiter: str
    layout: Layout
    positions: Sequence[int]

    def in_bulk(self, cursor: Cursor, stop: int) -> Cells | None:
        """The cells up to the offset `stop`, or None if the lines there are irregular."""
        block = cursor.text[cursor.offset : stop]
        count = block.count(b"\n")
        if self.delimiter in ALIGNED:
            block = _squeeze(block, self.delimiter)
        surplus = range(len(self.layout.names), self.layout.width)
        columns = self._parse(block, count, [*self.positions, *surplus])
        if columns is None or any(_any_filled(c) for c in columns[len(self.positions) :]):
            return None
        lines = np.arange(cursor.line, cursor.line + count)
        cursor.offset, cursor.line = stop, cursor.line + count
        return self._without_empty_rows(Cells(columns[: len(self.positions)], lines), block)

    def _parse(self, block: bytes, count: int, positions: list[int]) -> tuple[pa.Array, ...] | None:
        width, separator = self.layout.width, PARSED_AS.get(self.delimiter, self.delimiter)
        if max(positions) >= width:
            return None
        names = [str(position) for position in positions]
        # A quote that is still open at the block's end swallows this row, and the count shows it.
        block += (separator * (width - 1) + "\n").encode()
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(block),
                pyarrow.csv.ReadOptions(
                    column_names=[str(i) for i in range(width)],
                    use_threads=False,
                    block_size=len(block) + 1,
                ),
                pyarrow.csv.ParseOptions(
                    delimiter=separator,
                    quote_char=False if self.delimiter == ONE_COLUMN else '"',
                    ignore_empty_lines=False,
                ),
                pyarrow.csv.ConvertOptions(
                    include_columns=names, column_types=dict.fromkeys(names, pa.string())
                ),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != count + 1:
            return None
        columns = table.slice(0, count).columns
        if b'"' in block:
            columns = map(_unquote, columns)
        return tuple(pc.utf8_trim(column, PADDING) for column in columns)

    def _without_empty_rows(self, cells: Cells, block: bytes) -> Cells:
        if len(self.layout.names) == 1 or not pc.any(pc.equal(cells.columns[0], "")).as_py():
            return cells
        lines = pc.split_pattern(pa.array([block[:-1]], pa.string()), "\n").flatten()
        filled = pc.not_equal(pc.utf8_trim(lines, PADDING + '"' + self.delimiter), "")
        columns = tuple(column.filter(filled) for column in cells.columns)
        return Cells(columns, cells.lines[filled.to_numpy(zero_copy_only=False)])

    def by_record(self, cursor: Cursor, stop: int) -> Cells:
        rows = map(self._fitted, records(cursor, self.delimiter, stop))
        return Cells.of_rows(rows, self.layout, self.positions)

    def _fitted(self, row: Row) -> Row:
        """The row, with each cell in its column. Spreadsheets leave off empty cells at the end."""
        width = len(self.layout.names)
        if len(row.cells) == width or not any(row.cells):
            return row
        if row.used_width > width:
            raise self._misfit(row, "Quote cells that hold the delimiter, or pass --delimiter.")
        is_remark = len(row.cells) == 1 and not is_number(row.cells[0])
        if is_remark:
            raise self._misfit(row, f"If the data end above it, pass --last-line {row.line - 1}.")
        return self._placed(row) if self.delimiter in ALIGNED else row

    def _placed(self, row: Row) -> Row:
        """Where blanks delimit, only position tells which cell of a short row is empty."""
        cells = [""] * len(self.layout.names)
        for cell, (start, stop) in zip(row.cells, spans(row.text, self.delimiter), strict=False):
            under = [i for i, (a, b) in enumerate(self._column_spans) if start < b and a < stop]
            if len(under) != 1 or cells[under[0]]:
                raise self._misfit(row, "Write NA in empty cells, or pass --delimiter.")
            cells[under[0]] = cell
        return replace(row, cells=tuple(cells))

    @cached_property
    def _column_spans(self) -> list[tuple[int, int]]:
        rows = [*self.layout.rows, *filter(None, [self.layout.header])]
        found = [spans(row.text, self.delimiter) for row in rows]
        full = [each for each in found if len(each) == len(self.layout.names)]
        return [
            (min(start for start, _ in column), max(stop for _, stop in column))
            for column in zip(*full, strict=True)
        ]

    def _misfit(self, row: Row, remedy: str) -> ValueError:
        return ValueError(
            f"line {row.line} does not fit the table's {len(self.layout.names)} columns, as it "
            f"has {len(row.cells)}: {shown(row.text.strip())}. {remedy}"
        )


def _squeeze(block: bytes, delimiter: str) -> bytes:
    """One separator for each gap between aligned cells, and none at the ends of lines."""
    codes = np.frombuffer(b"\n" + block, dtype=np.uint8)
    blank = (codes == _BLANK) | (codes == _TAB)
    gap = blank
    if delimiter != SPACE:
        gap = blank & ((codes == _TAB) | np.roll(blank, 1) | np.roll(blank, -1))
    redundant = gap & np.roll(gap | (codes == _LINE_FEED), 1)
    separator = PARSED_AS[delimiter].encode()
    squeezed = np.where(gap, np.uint8(separator[0]), codes)[~redundant][1:].tobytes()
    return squeezed.replace(separator + b"\n", b"\n")


def _unquote(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Arrow leaves the quotes of a cell that has a space before them."""
    if not pc.any(pc.match_substring(cells, '"')).as_py():
        return cells
    return pc.replace_substring_regex(cells, r'^\s*"([^"]*)"\s*$', r"\1")


def _any_filled(cells: pa.ChunkedArray) -> bool:
    return bool(pc.any(pc.not_equal(cells, "")).as_py())
