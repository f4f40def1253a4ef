"""Read cells as correctly rounded doubles."""

import re
import shlex
from collections.abc import Collection

import numpy as np

from medde.arrays import FloatArray
from medde.io.tables.cells import Column, Extract
from medde.io.tables.notation import (
    MISSING,
    OTHER_MARK,
    PLACEHOLDERS,
    UNCALCULATED,
    counted,
    decimal_marks,
    is_value,
    number_pattern,
    shown,
    to_plain,
    value_of,
)
from medde.io.tables.options import TableOptions
from medde.io.tables.strings import Strings
from medde.io.tables.values.decimals import find_decimal_mark
from medde.io.tables.values.signs import (
    groups_with_commas,
    mixed_signs,
    sign_of,
    without_footnote_marks,
    without_shared_sign,
)

_WHOLE_AMOUNT = "[^0-9]?[0-9]{1,3}(?:,[0-9]{3})*"
_FEWEST_BESIDE_A_CODE = 5  # other values needed to tell that a code such as 999 is an outlier


def read_numbers(
    column: Column, extract: Extract, options: TableOptions, also_missing: Collection[str] = ()
) -> tuple[FloatArray, list[str]]:
    """The column's values, NaN where missing, and notes on what was assumed."""
    stored = column.stored
    values = np.empty(0) if stored is None else stored.copy()
    gaps = {*MISSING, *PLACEHOLDERS, *options.missing, *also_missing}
    decimal, notes = options.decimal or ".", []
    if column.chunks:
        is_gap = column.where(lambda cells: cells.among(gaps))
        notes = _notes_on_gaps(column.filter(is_gap), options) if is_gap.any() else []
        is_text = ~is_gap if stored is None else np.isnan(stored) & ~is_gap
        parsed, decimal, more = _parse(column.filter(is_text), gaps, extract, options)
        if is_text.all():
            values = parsed
        else:
            values = np.full(len(is_text), np.nan) if stored is None else values
            values[is_text] = parsed
        notes += more
    for spelling in options.missing:
        if (code := value_of(spelling, decimal)) is not None:
            values[values == code] = np.nan
    return values, notes + _notes_on_codes(column, values)


def _parse(
    column: Column, gaps: set[str], extract: Extract, options: TableOptions
) -> tuple[FloatArray, str, list[str]]:
    """The values, their decimal mark, and notes. Symbols like % are rare, so try without first."""
    try:
        decimal = options.decimal or find_decimal_mark(column, extract.layout, extract.delimiter)
        return _parse_bare(column, decimal), decimal, []
    except ValueError:
        unmarked, notes = without_footnote_marks(column, extract.layout.is_from_eurostat)
        filled = ~unmarked.where(lambda cells: cells.among(gaps))
        signed = unmarked.filter(filled)
        bare, more = without_shared_sign(signed)
        if not notes + more:
            raise
    decimal = options.decimal or ""
    if more and groups_with_commas(signed[0]) and bare.matches(_WHOLE_AMOUNT).all():
        decimal = decimal or "."
    decimal = decimal or find_decimal_mark(bare, extract.layout, extract.delimiter)
    values = np.full(len(filled), np.nan)
    values[filled] = _parse_bare(bare, decimal)
    return values, decimal, notes + more


def _parse_bare(column: Column, decimal: str) -> FloatArray:
    values, start = np.empty(len(column.lines)), 0
    for chunk in column.chunks:
        parsed = None if chunk.may_hold(OTHER_MARK[decimal]) else _floats(chunk, decimal, ",")
        if parsed is None:
            if not (valid := chunk.matches(number_pattern(decimal))).all():
                raise _not_a_number(column, start + int(valid.argmin()), decimal)
            parsed = _floats(chunk, decimal, to_plain(decimal))
            assert parsed is not None
        if not (finite := np.isfinite(parsed)).all():
            raise _not_a_number(column, start + int(finite.argmin()), decimal)
        values[start : start + len(chunk)] = parsed
        start += len(chunk)
    return values


def _floats(cells: Strings, decimal: str, replaced: Collection[str]) -> FloatArray | None:
    for old, new in to_plain(decimal).items():
        if old in replaced and cells.may_hold(old):
            cells = cells.replace(old, new)
    return cells.to_floats()


def _not_a_number(column: Column, index: int, decimal: str) -> ValueError:
    cell, line = column[index], column.lines[index]
    if decimal_marks(cell) == {OTHER_MARK[decimal]}:
        mark = "point" if decimal == "." else "comma"
        return ValueError(
            f"{column.blame(index)} is not a number with a decimal {mark}, "
            "which the column was taken to use. Correct it, or pass --decimal."
        )
    if index and is_value(cell) and any(sign_of(cell) or ()):
        return mixed_signs(column, index, 0)
    first = column.first(lambda cells: cells.matches(number_pattern(decimal)))
    starts = [
        each
        for each in (column.first_stored, None if first is None else column.lines[first])
        if each
    ]
    if not starts:
        return ValueError(
            f"{column.blame(index)} is not a finite number, and neither is any other cell there. "
            "Choose another --column."
        )
    if line < min(starts):
        otherwise = f"--data-line {min(starts)} if the data start there"
    else:
        otherwise = f"--last-line {line - 1} or --header-line if it lies outside the data"
    spelling = f"={shlex.quote(cell)}" if len(cell) <= 20 and cell.isprintable() else ""
    return ValueError(
        f"{column.blame(index)} is not a finite number. "
        f"Correct it, or pass --missing{spelling} to skip such cells, or {otherwise}."
    )


def _notes_on_gaps(gaps: Column, options: TableOptions) -> list[str]:
    notes = []
    formulas = gaps.where(lambda cells: cells.among({UNCALCULATED}))
    if formulas.any():
        notes.append(
            f"{gaps.name!r} has {counted(int(formulas.sum()), 'formula')} with no saved result "
            f"(first at line {gaps.lines[formulas.argmax()]}). To calculate formulas, open the "
            "workbook in a spreadsheet program and save it."
        )
    unusual = PLACEHOLDERS - {UNCALCULATED, *options.missing}
    if (first := gaps.first(lambda cells: cells.among(unusual))) is not None:
        notes.append(f"{shown(gaps[first])} in {gaps.name!r} was read as a missing value.")
    return notes


def _notes_on_codes(column: Column, values: FloatArray) -> list[str]:
    """Warn of an extreme such as -99.99, which many publishers write for a missing value."""
    notes = []
    ends = {np.fmin.reduce(values), np.fmax.reduce(values)} if len(values) else set()
    for code in sorted(ends):
        spelling = f"{code:.10g}"
        if not re.fullmatch(r"-?9[9.]*9|-3276[78]", spelling):
            continue
        is_code = values == code
        rest = values[~is_code & ~np.isnan(values)]
        if len(rest) >= _FEWEST_BESIDE_A_CODE and 2 * np.abs(rest - code).min() > np.ptp(rest):
            notes.append(
                f"{column.name!r} has {spelling} in {counted(int(is_code.sum()), 'row')} (first at "
                f"line {column.lines[is_code.argmax()]}), far from the other values. It was read "
                f"as a number. If it means a missing value, pass --missing={spelling}."
            )
    return notes
