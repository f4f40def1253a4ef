"""The chosen columns as the file holds them, before they are read as numbers."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from medde.arrays import BoolArray, FloatArray, IntArray
from medde.io.tables.layout.rows import Layout
from medde.io.tables.notation import shown
from medde.io.tables.strings import ListStrings, Strings


@dataclass(frozen=True, eq=False)
class Column:
    """A column's trimmed cells, in chunks, and the line of each.

    `stored` holds the numbers that the file keeps in binary, and NaN for the other cells. If all
    cells are binary numbers, `chunks` may be empty. `filter` drops `stored`, but keeps the line of
    the first binary number in `first_stored`.
    """

    name: str
    chunks: Sequence[Strings]
    lines: IntArray
    stored: FloatArray | None = None
    first_stored: int | None = None

    def __getitem__(self, index: int) -> str:
        for chunk in self.chunks:
            if index < len(chunk):
                return chunk[index]
            index -= len(chunk)
        raise IndexError(index)

    def blame(self, index: int) -> str:
        """The start of an error message about one cell: its line, text and column."""
        return f"line {self.lines[index]}: {shown(self[index])} in {self.name!r}"

    def where(self, test: Callable[[Strings], BoolArray]) -> BoolArray:
        return np.concatenate([np.empty(0, bool), *map(test, self.chunks)])

    def matches(self, pattern: str) -> BoolArray:
        return self.where(lambda chunk: chunk.matches(pattern))

    def first(self, test: Callable[[Strings], BoolArray]) -> int | None:
        """The index of the first cell that passes. Later chunks are not tested."""
        start = 0
        for chunk in self.chunks:
            if (passed := test(chunk)).any():
                return start + int(passed.argmax())
            start += len(chunk)
        return None

    def filter(self, kept: BoolArray) -> "Column":
        if kept.all():
            return self
        masks = np.split(kept, np.cumsum([len(chunk) for chunk in self.chunks]))
        chunks = [chunk.filter(mask) for chunk, mask in zip(self.chunks, masks, strict=False)]
        first = self.first_stored
        if self.stored is not None and (is_stored := ~np.isnan(self.stored)).any():
            first = int(self.lines[is_stored.argmax()])
        return Column(self.name, chunks, self.lines[kept], first_stored=first)

    def substitute(self, pattern: str, replacement: str) -> "Column":
        chunks = [chunk.substitute(pattern, replacement) for chunk in self.chunks]
        return replace(self, chunks=chunks)

    def texts(self) -> Iterable[str]:
        return (cell for chunk in self.chunks for cell in chunk.tolist())


@dataclass(frozen=True, eq=False)
class Extract:
    """The columns read from a file of any format, in the order in which they were requested."""

    layout: Layout
    positions: Sequence[int]
    columns: Sequence[Column]
    notes: Sequence[str] = ()
    delimiter: str | None = None

    @classmethod
    def of_row(cls, layout: Layout, notes: Sequence[str], delimiter: str) -> "Extract":
        """A table of one row, turned into a column."""
        (row,) = layout.rows
        cells = list(row.cells[: row.used_width])
        column = Column("column 1", [ListStrings(cells)], np.full(len(cells), row.line))
        note = f"the table is one row, which was read as {len(cells):,} values of one variable."
        return cls(layout, [0], [column], [*notes, note], delimiter)
