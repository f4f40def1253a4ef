"""The chosen columns as text, before they are read as numbers."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from medde.arrays import IntArray
from medde.io.tables.layout import Layout, Row

_SUMMARY_LABELS = frozenset({"total", "totals", "grand total", "sum", "subtotal"})


@dataclass(frozen=True, eq=False)
class Cells:
    """One chunked array of trimmed strings for each column, and the line of each row."""

    columns: tuple[pa.ChunkedArray, ...]
    lines: IntArray

    @classmethod
    def of_rows(cls, rows: Iterable[Row], layout: Layout, positions: Sequence[int]) -> "Cells":
        """Empty rows are left out, except in a table of one column, where they are empty cells."""
        lines: list[int] = []
        columns: list[list[str]] = [[] for _ in positions]
        for row in rows:
            if any(row.cells) or len(layout.names) == 1:
                lines.append(row.line)
                for column, position in zip(columns, positions, strict=True):
                    column.append(row.cell(position))
        arrays = tuple(pa.chunked_array([column], pa.string()) for column in columns)
        return cls(arrays, np.array(lines, dtype=np.int64))

    @classmethod
    def join(cls, parts: Sequence["Cells"]) -> "Cells":
        columns = tuple(
            pa.chunked_array([chunk for piece in pieces for chunk in piece.chunks], pa.string())
            for pieces in zip(*(part.columns for part in parts), strict=True)
        )
        return cls(columns, np.concatenate([part.lines for part in parts]))


def refuse_summary(last: Row, layout: Layout, last_line: int | None) -> None:
    """A closing row of totals would pass for an observation."""
    label = next(filter(None, last.cells), "")
    is_category = any(label in row.cells for row in layout.rows if row.line < last.line)
    if last_line is None and not is_category and label.lower().rstrip(":") in _SUMMARY_LABELS:
        raise ValueError(
            f"line {last.line} is labelled {label!r}, so it may not be an observation. "
            f"Pass --last-line {last.line - 1} to leave it out, or {last.line} to keep it."
        )
