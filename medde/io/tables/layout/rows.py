"""Rows of cells, and the description of where a table's parts are."""

import re
from dataclasses import dataclass
from functools import cached_property

from medde.io.tables.notation import MISSING, PLACEHOLDERS, is_value

SAMPLE_ROWS = 500  # enough to outweigh any titles, and quick to split in several ways
COMMENT_MARK = re.compile(r"\s*(?:#+|//|[%!;]+(?=\s))")
_GAPS = MISSING | PLACEHOLDERS


@dataclass(frozen=True)
class Row:
    """Trimmed cells, the line on which they begin, and the text from which they were split."""

    line: int
    cells: tuple[str, ...]
    text: str = ""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @cached_property
    def used_width(self) -> int:
        return next((i for i in range(len(self.cells), 0, -1) if self.cells[i - 1]), 0)

    @property
    def is_comment(self) -> bool:
        return bool(COMMENT_MARK.match(self.text or self.cell(0)))

    @property
    def is_rule(self) -> bool:
        """Whether this is a horizontal rule, such as "-----", or an empty comment."""
        text = "".join(self.cells)
        if COMMENT_MARK.fullmatch(text + " ") or COMMENT_MARK.fullmatch(text):
            return True
        # One or two dashes are a way to write a missing value.
        return set(text) <= set("-=_+:|# ") and any(len(cell) > 2 for cell in self.cells)


@dataclass(frozen=True)
class Header:
    """The names of the columns.

    Attributes
    ----------
    row
        The line of the names, or the first of several.
    names
        One for each column, empty where it has none.
    last_line
        The last line of the header, which may hold units.
    aliases
        For each column, other names that select it.
    guess
        If reading the header took a guess, the note that tells the user. "{columns}" in it is
        replaced by the chosen columns.
    """

    row: Row
    names: tuple[str, ...]
    last_line: int
    aliases: tuple[tuple[str, ...], ...] = ()
    guess: str | None = None

    @property
    def line(self) -> int:
        return self.row.line


@dataclass(frozen=True)
class Layout:
    """Where a table's parts are.

    Attributes
    ----------
    header
        None if the columns have no names.
    rows
        The first rows of data.
    width
        The usual number of cells in a row. It exceeds `len(names)` if only the rows of data end
        in a delimiter.
    numeric
        The columns that mostly hold numbers.
    signed
        The numeric columns whose numbers mostly have a symbol such as % or $.
    doubt
        If the header is ambiguous, the error message to raise when this layout is used.
    """

    header: Header | None
    rows: tuple[Row, ...]
    width: int
    numeric: tuple[int, ...]
    signed: frozenset[int] = frozenset()
    doubt: str | None = None

    @cached_property
    def names(self) -> tuple[str, ...]:
        return ("",) * self.width if self.header is None else self.header.names

    @property
    def data_line(self) -> int:
        """The first line that is neither title nor header."""
        return self.rows[0].line

    @property
    def header_fits(self) -> bool:
        """Whether the header has a cell for each column of data, and no more."""
        if self.header is None:
            return False
        used = max((row.used_width for row in self.rows if len(row.cells) == self.width), default=0)
        return len(self.header.row.cells) >= used and self.header.row.used_width <= self.longest

    @property
    def longest(self) -> int:
        """The most cells in a row. Some programs leave off the empty ones at a row's end."""
        return max((len(row.cells) for row in self.rows), default=self.width)

    @property
    def is_one_row_of_numbers(self) -> bool:
        is_one_row = self.header is None and len(self.rows) == 1 and len(self.numeric) > 2
        return is_one_row and not any(map(is_word, self.rows[0].cells))

    @property
    def is_from_eurostat(self) -> bool:
        return self.header is not None and is_eurostat_header(self.header.row)


def is_eurostat_header(row: Row) -> bool:
    r"""Whether the row starts like "unit,geo\time". Such tables flag values, as in "1.5 p"."""
    return bool(re.search(r"\\(time|time_period|geo)$", row.cell(0), re.IGNORECASE))


def is_word(cell: str) -> bool:
    """Whether the cell could be a name, unlike a number, a missing value or a mistyped number."""
    if cell in _GAPS or is_value(cell) or cell.lstrip("+-").lower() in ("inf", "infinity"):
        return False
    return any(map(str.isalpha, cell)) or not any(map(str.isdigit, cell))
