"""Cut the chosen columns out of a text table, a block of lines at a time.

In a large file, Arrow splits each block whose lines are all complete rows. Other blocks, and small
files, are split in Python one record at a time.
"""

from collections.abc import Sequence

import numpy as np

from medde.arrays import IntArray
from medde.io.tables.cells import Column, Extract
from medde.io.tables.layout.footer import TAIL_LINES, find_end
from medde.io.tables.layout.rows import Layout
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import Request, name_of, select_columns
from medde.io.tables.strings import ListStrings, Strings
from medde.io.tables.text.decoding import to_utf8
from medde.io.tables.text.delimiters import find_delimiter
from medde.io.tables.text.fitting import Fitter
from medde.io.tables.text.records import Cursor, count_lines, records

_BLOCK_BYTES = 2**20  # fits the processor's cache, and bounds the cost of one irregular line
# Below both of these, Python reads the file in less time than it takes to import Arrow.
_BULK_LINES, _BULK_BYTES = 30_000, 2**21
_TAIL_BYTES = 2**16

_Block = tuple[Sequence[Strings], IntArray]


def read_text(data: bytes, request: Request, options: TableOptions) -> Extract:
    if options.sheet is not None:
        raise ValueError("the file is text, not a workbook. Leave out --sheet.")
    text, assumed = to_utf8(data, options.encoding, request.names)
    notes = []
    if assumed:
        notes.append(
            f"the file is not UTF-8 and was read as {assumed}. "
            "If names look wrong, pass --encoding."
        )
    delimiter, layout = find_delimiter(text, request.names, options)
    if layout.is_one_row_of_numbers and not request.names:
        return Extract.of_row(layout, notes, delimiter)
    positions = select_columns(layout, request)
    cursor = Cursor(text)
    cursor.offset, cursor.line = _start_of_line(text, layout.data_line), layout.data_line
    if options.last_line is None:
        end, footnotes = _end_of_data(cursor, delimiter, layout)
    else:
        end, footnotes = _start_of_line(text, options.last_line + 1), []
    fitter = Fitter(delimiter, layout)
    blocks = _blocks(cursor, _without_closing_blanks(text, end, delimiter), fitter, positions)
    lines = np.concatenate([lines for _, lines in blocks])
    columns = [
        Column(name_of(layout, position), [cells[i] for cells, _ in blocks], lines)
        for i, position in enumerate(positions)
    ]
    return Extract(layout, positions, columns, notes + fitter.notes() + footnotes, delimiter)


def _blocks(cursor: Cursor, end: int, fitter: Fitter, positions: Sequence[int]) -> list[_Block]:
    text, blocks = cursor.text, []
    is_large = len(text) > _BULK_BYTES or text.count(b"\n") > _BULK_LINES
    while cursor.offset < end:
        stop = text.find(b"\n", cursor.offset + _BLOCK_BYTES, end) + 1 or end
        block = _in_bulk(cursor, stop, fitter, positions) if is_large else None
        blocks.append(block or _by_record(cursor, stop, fitter, positions))
    return blocks


def _in_bulk(cursor: Cursor, stop: int, fitter: Fitter, positions: Sequence[int]) -> _Block | None:
    from medde.io.tables.text.bulk import split_block

    block, header = cursor.text[cursor.offset : stop], fitter.repeatable_header
    has_comment = b"#" in block and (block.startswith(b"#") or b"\n#" in block)
    if has_comment and 0 in fitter.layout.numeric:
        return None
    split = split_block(block, fitter.delimiter, fitter.layout, positions)
    if split is None:
        return None
    cells, kept = split
    if (
        header
        and cells[0].among({fitter.layout.names[positions[0]]}).any()
        and header.encode() in block
    ):
        return None
    lines = np.arange(cursor.line, cursor.line + len(kept))[kept]
    cursor.offset, cursor.line = stop, cursor.line + len(kept)
    return cells, lines


def _by_record(cursor: Cursor, stop: int, fitter: Fitter, positions: Sequence[int]) -> _Block:
    rows = list(fitter.fitted(records(cursor, fitter.delimiter, stop)))
    cells = [ListStrings([row.cell(position) for row in rows]) for position in positions]
    return cells, np.array([row.line for row in rows], dtype=np.int64)


def _end_of_data(data: Cursor, delimiter: str, layout: Layout) -> tuple[int, list[str]]:
    """The offset after the last row of data, and a note on any text below it."""
    text = data.text
    start = end = _without_closing_blanks(text, len(text), delimiter)
    for count in range(TAIL_LINES):
        if start <= data.offset or (count > 1 and end - start > _TAIL_BYTES):
            break
        start = text.rfind(b"\n", 0, start - 1) + 1
    cursor = Cursor(text)
    cursor.offset, cursor.line = start, data.line + count_lines(text, data.offset, start)
    tail, ends = [], {}
    for row in records(cursor, delimiter, end):
        tail.append(row)
        ends[row.line] = cursor.offset
    last_line, notes = find_end(tail, layout)
    return (ends[last_line] if notes else end), notes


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
