"""Settle whether a column's decimal mark is the point or the comma."""

import numpy as np

from medde.arrays import BoolArray
from medde.io.tables.cells import Column
from medde.io.tables.layout.rows import Layout
from medde.io.tables.notation import OTHER_MARK, StoredNumber, decimal_marks, number_pattern
from medde.io.tables.strings import Strings

# If one cell's decimal mark contradicts more cells than this, suspect a typo.
_MOST_OVERRULED = 20
_TWO_WAY = r"[^0-9]?[1-9][0-9]{0,2}[%s][0-9]{3}(?:[eE].*)?"


def find_decimal_mark(column: Column, layout: Layout, delimiter: str | None) -> str:
    """Infer the decimal mark from the column, else from other columns, else from the delimiter."""
    decisive = column.first(_has_one_reading)
    if decisive is not None:
        (mark,) = decimal_marks(column[decisive])
        if not _looks_like_a_typo(column, decisive, mark):
            return mark
    doubtful = column.first(_has_two_readings)
    if doubtful is None:
        return "."
    if decisive is None and (inferred := _mark_by_context(column, layout, delimiter)):
        return inferred
    raise ValueError(
        f"{column.blame(doubtful)} may have a decimal mark or a thousands separator. "
        "Pass --decimal point or --decimal comma."
    )


def _has_marks(cells: Strings) -> bool:
    return cells.may_hold(".") or cells.may_hold(",")


def _has_one_reading(cells: Strings) -> BoolArray:
    """Which cells are valid with a decimal point or with a decimal comma, but not with both."""
    if not _has_marks(cells):
        return np.zeros(0, dtype=bool)
    return cells.matches(number_pattern(".")) ^ cells.matches(number_pattern(","))


def _has_two_readings(cells: Strings) -> BoolArray:
    return cells.matches(_TWO_WAY % ".,") if _has_marks(cells) else np.zeros(0, dtype=bool)


def _looks_like_a_typo(column: Column, decisive: int, mark: str) -> bool:
    """Whether a single 2,5 would turn a long run such as 1.234, 5.678 into thousands."""
    if decisive <= _MOST_OVERRULED or OTHER_MARK[mark] in column[decisive]:
        return False
    return column.matches(_TWO_WAY % OTHER_MARK[mark])[:decisive].sum() > _MOST_OVERRULED


def _mark_by_context(column: Column, layout: Layout, delimiter: str | None) -> str | None:
    """The decimal mark of an ambiguous column, in which three digits follow every mark."""
    used = {mark for mark in ".," if column.matches(_TWO_WAY % mark).any()}
    if len(used) > 1:
        return None
    (mark,) = used
    elsewhere = _marks_in_sample(layout)
    if mark == "." and delimiter == ",":  # a plain CSV file
        return None if elsewhere == {","} else "."
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if _looks_grouped(column):
        return "." if mark == "," else None
    # Semicolons delimit where the comma is the decimal mark.
    return mark if (mark == ",") == (delimiter == ";") else None


def _marks_in_sample(layout: Layout) -> set[str]:
    cells = (row.cell(i) for row in layout.rows for i in layout.numeric)
    readings = (decimal_marks(cell) for cell in cells if not isinstance(cell, StoredNumber))
    return {marks.pop() for marks in readings if len(marks) == 1}


def _looks_grouped(column: Column) -> bool:
    """Whether marks separate thousands, as in 987 and 1,250. Fixed decimals would give 987,000."""
    patterns = ("[^0-9]?[0-9]{3}", ".*[.,][0-9]{2}0")
    return all(column.matches(pattern).any() for pattern in patterns)
