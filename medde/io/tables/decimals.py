"""Settle whether a column's decimal mark is the point or the comma."""

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from medde.arrays import IntArray
from medde.io.tables.layout import Layout
from medde.io.tables.notation import OTHER_MARK, decimal_marks, number_pattern, shown

# One cell's word against this many that it would turn into thousands is more likely a slip.
_MOST_OVERRULED = 20
_TWO_WAY = r"[^0-9]?[1-9][0-9]{0,2}[.,][0-9]{3}(?:[eE].*)?"


@dataclass(frozen=True, eq=False)
class Column:
    """A column's trimmed cells, null where missing, and the line of each."""

    name: str
    cells: pa.ChunkedArray
    lines: IntArray

    def blame(self, index: int) -> str:
        """The opening of a message about one cell."""
        return f"line {self.lines[index]}: {shown(self.cells[index].as_py())} in {self.name!r}"


def matches(cells: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def first_true(flags: pa.Array) -> int | None:
    index = pc.index(flags, True).as_py()
    return None if index < 0 else index


def find_decimal_mark(column: Column, layout: Layout, delimiter: str | None) -> str:
    """By the column's own cells, else by the other columns, else by the kind of file."""
    decisive = _first_decisive(column.cells)
    before = column.cells.slice(0, decisive)
    two_way = matches(before, _TWO_WAY) if _has_marks(before) else pa.array([], pa.bool_())
    doubtful = first_true(two_way)
    if decisive is not None:
        cell = column.cells[decisive].as_py()
        (mark,) = decimal_marks(cell)
        if doubtful is None or not _is_lone_dissent(column, decisive, mark, before.filter(two_way)):
            return mark
    elif doubtful is None:
        return "."
    elif inferred := _mark_by_context(column, layout, delimiter):
        return inferred
    raise ValueError(
        f"{column.blame(doubtful)} may have a decimal mark or a thousands separator. "
        "Pass --decimal point or --decimal comma."
    )


def _has_marks(cells: pa.Array) -> bool:
    return any(pc.any(pc.match_substring(cells, mark)).as_py() for mark in ".,")


def _first_decisive(cells: pa.ChunkedArray) -> int | None:
    """The first cell that is a number with one decimal mark only."""
    start = 0
    for chunk in cells.chunks:
        if _has_marks(chunk):
            by_point, by_comma = (matches(chunk, number_pattern(mark)) for mark in ".,")
            if (index := first_true(pc.xor(by_point, by_comma))) is not None:
                return start + index
        start += len(chunk)
    return None


def _is_lone_dissent(column: Column, decisive: int, mark: str, two_way: pa.Array) -> bool:
    """Whether a single 2,5 would turn a long run such as 1.234, 5.678 into thousands."""
    overruled = pc.sum(pc.match_substring(two_way, OTHER_MARK[mark])).as_py()
    shows_grouping = OTHER_MARK[mark] in column.cells[decisive].as_py()
    return overruled > _MOST_OVERRULED and not shows_grouping


def _mark_by_context(column: Column, layout: Layout, delimiter: str | None) -> str | None:
    """For a column in which every mark has exactly three digits after it."""
    used = {mark for mark in ".," if pc.any(pc.match_substring(column.cells, mark)).as_py()}
    if len(used) > 1:
        return None
    (mark,) = used
    elsewhere = _marks_in_sample(layout)
    if mark == "." and delimiter == ",":  # a plain CSV file
        return None if elsewhere == {","} else "."
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if _looks_grouped(column.cells):
        return "." if mark == "," else None
    # Semicolons delimit where the comma is the decimal mark.
    return mark if (mark == ",") == (delimiter == ";") else None


def _marks_in_sample(layout: Layout) -> set[str]:
    readings = (decimal_marks(row.cell(i)) for row in layout.rows for i in layout.numeric)
    return {marks.pop() for marks in readings if len(marks) == 1}


def _looks_grouped(cells: pa.ChunkedArray) -> bool:
    """Whether 987 stands beside 1,250: what pads 1,25 with a zero would also write 987,000."""
    patterns = ("[^0-9]?[0-9]{3}", ".*[.,][0-9]{2}0")
    return all(pc.any(matches(cells, pattern)).as_py() for pattern in patterns)
