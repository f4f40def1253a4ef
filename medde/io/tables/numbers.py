"""Read cells as correctly rounded doubles."""

import pyarrow as pa
import pyarrow.compute as pc

from medde.arrays import FloatArray, IntArray
from medde.io.tables.decimals import Column, first_true, matches
from medde.io.tables.notation import (
    GROUP_MARKS,
    MINUS_SIGNS,
    MISSING,
    OTHER_MARK,
    is_number,
    number_pattern,
)


def as_column(
    name: str, cells: pa.ChunkedArray, lines: IntArray, missing: tuple[str, ...]
) -> Column:
    """Make those cells null that spell a missing value."""
    spellings = pa.array([*MISSING, *missing], pa.string())
    chunks = []
    for chunk in cells.chunks:
        gaps = pc.is_in(chunk, spellings)
        chunks.append(pc.if_else(gaps, None, chunk) if gaps.true_count else chunk)
    return Column(name, pa.chunked_array(chunks, pa.string()), lines)


def parse_numbers(column: Column, decimal: str, out: FloatArray) -> None:
    """Write the column's values to `out`, NaN where missing."""
    start = 0
    for chunk in column.cells.chunks:
        parsed = _parse_plain(chunk, decimal)
        if parsed is None:
            invalid = first_true(pc.invert(matches(chunk, number_pattern(decimal))))
            if invalid is not None:
                raise _not_a_number(column, start + invalid, decimal)
            parsed = pc.cast(_made_plain(chunk, decimal), pa.float64())
        if (infinite := first_true(pc.invert(pc.is_finite(parsed)))) is not None:
            raise _not_a_number(column, start + infinite, decimal)
        out[start : start + len(chunk)] = parsed.to_numpy(zero_copy_only=False)
        start += len(chunk)


def _parse_plain(cells: pa.Array, decimal: str) -> pa.Array | None:
    """The values, or None if a cell has thousands, an unusual sign or a mistake."""
    if _holds(cells, OTHER_MARK[decimal]):
        return None
    try:
        return pc.cast(_with_points(cells, decimal), pa.float64())
    except pa.ArrowInvalid:
        return None


def _holds(cells: pa.Array, character: str) -> bool:
    """A quick scan of the bytes behind the cells. It may also see those of missing ones."""
    characters = cells.buffers()[2]
    return characters is not None and character.encode() in characters.to_pybytes()


def _with_points(cells: pa.Array, decimal: str) -> pa.Array:
    return cells if decimal == "." else pc.replace_substring(cells, ",", ".")


def _made_plain(cells: pa.Array, decimal: str) -> pa.Array:
    replacements = dict.fromkeys(GROUP_MARKS + OTHER_MARK[decimal], "")
    for old, new in (replacements | dict.fromkeys(MINUS_SIGNS, "-")).items():
        if _holds(cells, old):
            cells = pc.replace_substring(cells, old, new)
    return _with_points(cells, decimal)


def _not_a_number(column: Column, index: int, decimal: str) -> ValueError:
    cell, line = column.cells[index].as_py(), column.lines[index]
    if is_number(cell) and not matches(pa.scalar(cell), number_pattern(decimal)).as_py():
        mark = "point" if decimal == "." else "comma"
        return ValueError(
            f"{column.blame(index)} is not a number with a decimal {mark}, "
            "as which the column is read. Correct it, or pass --decimal."
        )
    if index == 0:
        otherwise = f"--data-line {line + 1} if the data start below it"
    else:
        otherwise = f"--last-line {line - 1} or --header-line if it lies outside the data"
    return ValueError(
        f"{column.blame(index)} is not a finite number. "
        f"Correct it, or pass --missing to skip such cells, or {otherwise}."
    )
