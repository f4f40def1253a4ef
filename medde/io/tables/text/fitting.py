"""Put each cell of an irregular row in its column, or refuse the row."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from medde.io.tables.layout.aligned import Span, column_spans, overlapped, spans
from medde.io.tables.layout.rows import Layout, Row, is_word
from medde.io.tables.notation import counted, is_value, shown
from medde.io.tables.options import ALIGNED


@dataclass(frozen=True)
class Fitter:
    """Matches rows to a layout's columns, and records what it leaves out."""

    delimiter: str
    layout: Layout
    _left_out: dict[str, list[Row]] = field(default_factory=lambda: defaultdict(list))

    def fitted(self, rows: Iterable[Row]) -> Iterator[Row]:
        """The rows of data. Empty rows are dropped, but in a one-column table are empty cells."""
        width, is_aligned = len(self.layout.names), self.delimiter in ALIGNED
        for row in rows:
            if not any(row.cells):
                if width == 1:
                    yield row
            elif row.text == self.repeatable_header:
                self._left_out["repeated header"].append(row)
            elif row.text.startswith("#") and self._is_comment(row):
                self._left_out["comment"].append(row)
            elif len(row.cells) == width and not (is_aligned and self._ends_in_remark(row)):
                yield row
            else:
                yield self._mended(row)

    @cached_property
    def repeatable_header(self) -> str | None:
        """The header's text, for finding repeats of it. None if a row of data could equal it."""
        header = self.layout.header
        is_telling = header and len(header.names) > 1 and any(map(is_word, header.names))
        return header.row.text if header and is_telling else None

    def notes(self) -> list[str]:
        return [
            f"left out {counted(len(rows), kind)} (first at line {rows[0].line}: "
            f"{shown(' '.join(rows[0].text.split()))})."
            for kind, rows in self._left_out.items()
        ]

    def _is_comment(self, row: Row) -> bool:
        """Whether a row that starts with # is a comment, not a label such as #12 or #N/A."""
        first = row.cells[0]
        if first == "#" or first.startswith("# "):
            return len(row.cells) != self.layout.width or 0 in self.layout.numeric
        return 0 in self.layout.numeric and is_value(first[1:])

    def _ends_in_remark(self, row: Row) -> bool:
        last = len(row.cells) - 1
        if last not in self._numeric or not row.cells[last][:4].isalpha() or last == 0:
            return False
        if not self._columns or not is_word(row.cells[last]):
            return False
        return spans(row.text, self.delimiter)[-1][0] > self._columns[-1][1]

    def _mended(self, row: Row) -> Row:
        """Repair a row with too few or too many cells: omitted empty ones, or a trailing remark."""
        width = len(self.layout.names)
        if row.used_width > width and self._has_remark(row):
            self._note_remark(row, width)
            return row
        if self.delimiter in ALIGNED and (placed := self._placed(row)):
            return placed
        if row.used_width > width:
            raise self._misfit(row, "Quote cells that hold the delimiter, or pass --delimiter.")
        if len(row.cells) == 1 and not is_value(row.cells[0]):
            raise self._misfit(row, f"If the data end above it, pass --last-line {row.line - 1}.")
        if self.delimiter in ALIGNED:
            raise self._misfit(row, "Write NA in empty cells, or pass --delimiter.")
        return row

    def _has_remark(self, row: Row) -> bool:
        """Whether the extra cells start with a word. A number would suggest a split cell."""
        width = len(self.layout.names)
        first = next(filter(None, row.cells[width:]))
        is_sound = not any(is_word(row.cell(i)) for i in {*self._numeric, width - 1} if i < width)
        return width > 1 and self._ends_in_numbers and is_sound and is_word(first)

    def _placed(self, row: Row) -> Row | None:
        """Assign an aligned row's cells to columns by position, which shows the empty ones."""
        if not self._columns or (len(row.cells) == 1 and not is_value(row.cells[0])):
            return None
        cells = [""] * len(self._columns)
        places = zip(row.cells, spans(row.text, self.delimiter), strict=False)
        for index, (cell, span) in enumerate(places):
            if span[0] > self._columns[-1][1] and is_word(cell) and index:
                self._note_remark(row, index)
                break
            under = overlapped(span, self._columns)
            if len(under) != 1 or cells[under[0]]:
                return None
            cells[under[0]] = cell
        return replace(row, cells=tuple(cells))

    def _note_remark(self, row: Row, start: int) -> None:
        remark = Row(row.line, (), " ".join(row.cells[start:]))
        self._left_out["trailing remark"].append(remark)

    @cached_property
    def _ends_in_numbers(self) -> bool:
        """Whether the last column holds numbers, or has only missing values in the first rows."""
        last = len(self.layout.names) - 1
        cells = [row.cell(last) for row in self.layout.rows]
        return last in self._numeric or (all(cells) and not any(map(is_word, cells)))

    @cached_property
    def _numeric(self) -> frozenset[int]:
        return frozenset(self.layout.numeric)

    @cached_property
    def _columns(self) -> list[Span]:
        header, width = self.layout.header, len(self.layout.names)
        rows = [r for r in self.layout.rows if not any(is_word(r.cell(i)) for i in self._numeric)]
        if header and not header.row.is_comment and header.guess is None:
            rows.append(header.row)
        return column_spans(rows, width, self.delimiter)

    def _misfit(self, row: Row, remedy: str) -> ValueError:
        return ValueError(
            f"line {row.line} has {counted(len(row.cells), 'cell')}, but the table has "
            f"{counted(len(self.layout.names), 'column')}: {shown(row.text.strip())}. {remedy}"
        )
