"""Split a block of regular lines with Arrow, which is far quicker than record by record."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from medde.arrays import BoolArray
from medde.io.tables.layout.rows import Layout
from medde.io.tables.notation import PADDING
from medde.io.tables.options import ALIGNED, ONE_COLUMN, SPACE
from medde.io.tables.strings import ArrowStrings, Strings
from medde.io.tables.text.records import PARSED_AS, count_lines

_LINE_FEED, _TAB, _BLANK = b"\n\t "


def split_block(
    block: bytes, delimiter: str, layout: Layout, positions: Sequence[int]
) -> tuple[list[Strings], BoolArray] | None:
    """The chosen columns' cells and a mask of the lines kept, or None if a line is irregular."""
    if delimiter in ALIGNED:
        block = _squeeze(block, delimiter)
    last = layout.width - 1
    surplus = range(len(layout.names), layout.width)
    watched = [last] if delimiter in ALIGNED and last in layout.numeric else []
    columns = _parse(block, delimiter, layout.width, sorted({*positions, *surplus, *watched}))
    if columns is None or any(_any(pc.not_equal(columns[i], "")) for i in surplus):
        return None
    # Counting cells misses an aligned row that lacks a cell but ends in a remark. Look for words.
    has_letters = bool(watched) and np.frombuffer(block, np.uint8).max(initial=0) >= ord("A")
    if has_letters and _any(pc.match_substring_regex(columns[last], "^[A-Za-z]{4}")):
        return None
    kept = np.ones(len(columns[positions[0]]), dtype=bool)
    if len(layout.names) > 1 and _any(pc.equal(columns[positions[0]], "")):
        lines = pc.split_pattern(pa.array([block[:-1]], pa.string()), "\n").flatten()
        filled = pc.not_equal(pc.utf8_trim(lines, PADDING + '"' + delimiter), "")
        kept = filled.to_numpy(zero_copy_only=False)
    return [ArrowStrings(columns[i]).filter(kept) for i in positions], kept


def _parse(
    block: bytes, delimiter: str, width: int, positions: list[int]
) -> dict[int, pa.Array] | None:
    if max(positions) >= width:
        return None
    separator, count = PARSED_AS.get(delimiter, delimiter), count_lines(block)
    names = [str(position) for position in positions]
    # Append an empty row to detect an unclosed quote, which would absorb it and lower the count.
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
                quote_char=False if delimiter == ONE_COLUMN else '"',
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
    trimmed = (pc.utf8_trim(column, PADDING).combine_chunks() for column in columns)
    return dict(zip(positions, trimmed, strict=True))


def _squeeze(block: bytes, delimiter: str) -> bytes:
    """Replace each gap between aligned cells by one separator, and trim the ends of the lines."""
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
    """Remove the quotes that Arrow keeps when a space comes before the opening quote."""
    if not _any(pc.match_substring(cells, '"')):
        return cells
    return pc.replace_substring_regex(cells, r'^\s*"([^"]*)"\s*$', r"\1")


def _any(flags: pa.Array) -> bool:
    return bool(pc.any(flags).as_py())
