"""What the rows that hold numbers have in common, and how other rows compare with them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from medde.io.tables.layout.rows import Row, is_word
from medde.io.tables.notation import (
    MISSING,
    PLACEHOLDERS,
    is_bare_value,
    is_number,
    is_value,
    is_whole,
)
from medde.io.tables.options import ALIGNED, TableOptions

_PERIOD = re.compile(r"[12][0-9]{3}[-/\u2013][0-9].*|[0-9]{1,2}([-/.])[0-9]{1,2}\1[0-9]{2,4}")
_UNIT = re.compile(
    r"[(\[].*[)\]]|[^\d\s]*[/%°‰$€£].{0,12}|[0-9]+[sdn]|(?i:deg|hpa|kpa|ppm|ppb|mol|sec|min|hour"
    r"|day|year|met|percent|thousand|million)(?:[CFKT]|s|ers|res|rees.*|onds|utes)?"
    r"|[mckµn]?[mgsl]|[kMG]?Wh?|[KVA]|YYYY|MM|DD|yr|mo|dy|hr|mn|mL|ft|lbs?|Hz|USD|EUR|GBP|UTC"
)


def usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


@dataclass(frozen=True)
class Survey:
    """A table's first non-empty rows, and what they show. `delimiter` is None for a workbook."""

    rows: Sequence[Row]
    delimiter: str | None
    options: TableOptions

    @property
    def is_aligned(self) -> bool:
        return self.delimiter in ALIGNED

    @cached_property
    def _with_numbers(self) -> list[Row]:
        first = self.options.data_line or (self.options.header_line or 0) + 1
        rows = [row for row in self.rows if row.line >= first and any(map(is_value, row.cells))]
        return [row for row in rows if not row.is_comment] or rows

    @cached_property
    def width(self) -> int:
        return usual_width(self._with_numbers)

    @cached_property
    def typical(self) -> list[Row]:
        return [row for row in self._with_numbers if len(row.cells) == self.width]

    @cached_property
    def used_width(self) -> int:
        return max((row.used_width for row in self.typical), default=0)

    @cached_property
    def _tallies(self) -> list[tuple[int, int, int]]:
        """For each column, the counts of filled cells, numbers, and numbers without a symbol."""

        def tally(cells: Sequence[str]) -> tuple[int, int, int]:
            filled = [cell for cell in cells if not self.is_gap(cell)]
            others = [cell for cell in filled if not is_bare_value(cell)]
            bare = len(filled) - len(others)
            return len(filled), bare + sum(map(is_value, others)), bare

        return [tally(cells) for cells in zip(*(row.cells for row in self.typical), strict=True)]

    @cached_property
    def numeric(self) -> tuple[int, ...]:
        tallies = enumerate(self._tallies)
        return tuple(i for i, (filled, values, _) in tallies if values and 2 * values >= filled)

    @cached_property
    def signed(self) -> frozenset[int]:
        return frozenset(i for i in self.numeric if self._tallies[i][1] > 2 * self._tallies[i][2])

    def is_gap(self, cell: str) -> bool:
        return cell in MISSING or cell in PLACEHOLDERS or cell in self.options.missing

    def is_word(self, cell: str) -> bool:
        return cell not in self.options.missing and is_word(cell)

    def filled(self, row: Row) -> list[int]:
        """The numeric columns in which the row's cell is not missing."""
        return [i for i in self.numeric if not self.is_gap(row.cell(i))]

    def values(self, row: Row) -> list[int]:
        """The numeric columns in which the row has a number. Only `signed` ones allow a symbol."""
        return [
            i
            for i in self.numeric
            if (is_value if i in self.signed else is_bare_value)(row.cell(i))
        ]

    def is_clean(self, row: Row) -> bool:
        values = self.values(row)
        return bool(values) and set(self.filled(row)) <= set(values) and not self._is_aside(row)

    def is_data(self, row: Row) -> bool:
        """Whether the row belongs to the data, although it may have gaps or mistakes."""
        if self._is_aside(row):
            return False
        cells = [row.cell(i) for i in self.filled(row)]
        words = sum(map(self.is_word, cells))
        if not words:
            if cells and not self.values(row):  # names such as 0-4, 5-9 or 2020-01
                return len(set(cells)) < 2 and not _PERIOD.fullmatch(cells[0])
            return any(row.cell(i) for i in self.numeric) or len(row.cells) == self.width > 1
        if len(row.cells) != self.width or (words > 1 and row is self.rows[0]):
            return False
        # Whole numbers after a word, such as years, may be names.
        fractions = any(is_number(cell) and not is_whole(cell) for cell in row.cells)
        return fractions or is_number(row.cells[0])

    def _is_aside(self, row: Row) -> bool:
        """Whether the row is a comment, or a short first line such as "1948 2024"."""
        if row.is_comment and not self.typical[0].is_comment:
            return len(row.cells) != self.width or not is_number(row.cells[0].lstrip("#"))
        return row is self.rows[0] and self.is_aligned and 2 * len(row.cells) < self.width

    def holds_units(self, row: Row) -> bool:
        """Whether the row reads like "degC  days  mm"."""
        if (self.values(row) and not self.is_aligned) or any(map(is_number, row.cells)):
            return False
        cells = row.cells if self.is_aligned else [row.cell(i) for i in self.numeric]
        words = [cell for cell in cells if not self.is_gap(cell)]
        units = [
            word for word in words if _UNIT.fullmatch(word) or _UNIT.fullmatch(word.split()[-1])
        ]
        words = [word for word in words if word != "-"]  # a quantity without a unit
        if len(words) == 1 and len(row.cells) == row.used_width and all(row.cells):
            return bool(units) and units[0][0] in "(["  # one odd cell may well be a mistake
        return bool(units) and 2 * len(units) > len(words)

    @cached_property
    def first_of_data(self) -> int:
        """The position in `rows` of the first row of data, judged by the cells alone."""
        clean = (i for i, row in enumerate(self.rows) if self.is_clean(row))
        first = next(clean, 0)
        while first > 0 and self.is_data(self.rows[first - 1]):
            first -= 1
        return first

    @cached_property
    def above(self) -> list[Row]:
        """The titles, comments and names before the data."""
        return [row for row in self.rows[: self.first_of_data] if not row.is_rule]
