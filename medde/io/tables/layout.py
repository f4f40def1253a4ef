"""Tell titles, header and data apart in the first rows of a table."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from medde.io.tables.notation import MISSING, fold, is_number, is_whole, shown
from medde.io.tables.options import ALIGNED, ONE_COLUMN, TableOptions

SAMPLE_ROWS = 500  # enough to outweigh any titles, and quick to split in several ways
_RULE_CHARACTERS = set("-=_+:| ")  # of the line that reports draw under a header
_SHORTEST_RULE = 3  # one or two dashes are a way to write a gap


@dataclass(frozen=True)
class Row:
    """Trimmed cells, the line on which they begin, and the text from which they were split."""

    line: int
    cells: tuple[str, ...]
    text: str = ""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def used_width(self) -> int:
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)


@dataclass(frozen=True)
class Layout:
    """Where a table's parts are.

    Attributes
    ----------
    names
        One for each column, empty where it has none.
    header
        The row of the names, if there is one.
    rows
        The first rows of data.
    width
        The usual number of cells in a row. A trailing delimiter makes it exceed that of `names`.
    numeric
        The columns that mostly hold numbers.
    doubt
        Why the header may be another line: an error's message, should this layout be chosen.
    """

    names: tuple[str, ...]
    header: Row | None
    rows: tuple[Row, ...]
    width: int
    numeric: tuple[int, ...]
    doubt: str | None = None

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
        return len(self.header.cells) >= used and self.header.used_width <= self.longest

    @property
    def longest(self) -> int:
        """The most cells in a row. Some programs leave off the empty ones at a row's end."""
        return max((len(row.cells) for row in self.rows), default=self.width)


def find_layout(
    rows: Sequence[Row], delimiter: str | None, wanted: Sequence[str], options: TableOptions
) -> Layout:
    """The layout of these rows. `wanted` names mark the header. A sheet has no `delimiter`."""
    last = options.last_line
    filled = [row for row in rows if any(row.cells) and (last is None or row.line <= last)]
    survey = _Survey(filled, delimiter, options)
    header, doubt = _find_header(survey, wanted)
    data = survey.rows_of_data(header)
    width = _usual_width(data) if not survey.numeric else survey.width
    names = ("",) * width if header is None else survey.names_in(header)
    return Layout(names, header, tuple(data), width, survey.numeric, doubt)


def _usual_width(rows: Sequence[Row]) -> int:
    counts = Counter(len(row.cells) for row in rows)
    return max(counts, key=lambda width: (counts[width], width), default=0)


@dataclass(frozen=True)
class _Survey:
    """What the rows that hold numbers have in common, and how other rows compare with them."""

    rows: Sequence[Row]
    delimiter: str | None
    options: TableOptions

    @cached_property
    def _with_numbers(self) -> list[Row]:
        first = self.options.data_line or (self.options.header_line or 0) + 1
        return [row for row in self.rows if row.line >= first and any(map(is_number, row.cells))]

    @cached_property
    def width(self) -> int:
        return _usual_width(self._with_numbers)

    @cached_property
    def typical(self) -> list[Row]:
        return [row for row in self._with_numbers if len(row.cells) == self.width]

    @cached_property
    def used_width(self) -> int:
        return max((row.used_width for row in self.typical), default=0)

    @cached_property
    def numeric(self) -> tuple[int, ...]:
        def holds_numbers(cells: Sequence[str]) -> bool:
            numbers = sum(map(is_number, cells))
            return numbers > 0 and 2 * numbers >= sum(not self.is_gap(cell) for cell in cells)

        columns = zip(*(row.cells for row in self.typical), strict=True)
        return tuple(i for i, cells in enumerate(columns) if holds_numbers(cells))

    def is_gap(self, cell: str) -> bool:
        return cell in MISSING or cell in self.options.missing

    def is_word(self, cell: str) -> bool:
        """Whether the cell could be a name, unlike a number, a gap or a mistyped number."""
        if self.is_gap(cell) or is_number(cell) or cell.lstrip("+-").lower() in ("inf", "infinity"):
            return False
        return any(map(str.isalpha, cell)) or not any(map(str.isdigit, cell))

    def is_clean(self, row: Row) -> bool:
        cells = [row.cell(i) for i in self.numeric]
        return any(map(is_number, cells)) and all(is_number(c) or self.is_gap(c) for c in cells)

    def is_data(self, row: Row) -> bool:
        """Whether the row belongs to the data, although it may have gaps or mistakes."""
        if not any(self.is_word(row.cell(i)) for i in self.numeric):
            return any(row.cell(i) for i in self.numeric) or len(row.cells) == self.width > 1
        if len(row.cells) != self.width:
            return False
        # Whole numbers after a word, such as years, may be names.
        fractions = any(is_number(cell) and not is_whole(cell) for cell in row.cells)
        return fractions or is_number(row.cells[0])

    def could_be_header(self, row: Row) -> bool:
        names = self.names_in(row)
        if len(names) < self.used_width or (self.delimiter in ALIGNED and len(names) > self.width):
            return False
        named = [bool(name) for name in names]
        return sum(named) > 1 or all(named[i] for i in self.numeric if i > 0 or len(names) == 1)

    def names_in(self, header: Row) -> tuple[str, ...]:
        names = header.cells
        if names[0] == "#" and self.delimiter in ALIGNED and len(names) > self.width:
            names = names[1:]
        elif names[0].startswith("# "):  # as numpy.savetxt writes it
            names = (names[0][2:].strip(), *names[1:])
        if len(names) == self.used_width - 1 and self._has_row_names:
            return ("", *names)
        return names

    @cached_property
    def _has_row_names(self) -> bool:
        """Whether rows begin with labels, for which R's write.table leaves out a header cell."""
        labels = [row.cells[0] for row in self.typical]
        if len(set(labels)) < len(labels):
            return False
        if all(row.text.startswith('"') for row in self.typical):
            return True
        # Before a comma, a bare whole number is more likely the start of a decimal.
        return not any(is_number(c) and (self.delimiter == "," or not is_whole(c)) for c in labels)

    def rows_of_data(self, header: Row | None) -> list[Row]:
        if self.options.data_line:
            return [row for row in self.rows if row.line >= self.options.data_line]
        if header is None:
            return list(self.rows[self.first_of_data :])
        below = [row for row in self.rows if row.line > header.line]
        return below[1:] if below and _is_rule(below[0]) else below

    @cached_property
    def first_of_data(self) -> int:
        """The position in `rows` of the first row of data, judged by the cells alone."""
        clean = (i for i, row in enumerate(self.rows) if self.is_clean(row))
        first = next(clean, 0)
        while first > 0 and self.is_data(self.rows[first - 1]):
            first -= 1
        return first


def _is_rule(row: Row) -> bool:
    return set("".join(row.cells)) <= _RULE_CHARACTERS and any(
        len(cell) >= _SHORTEST_RULE for cell in row.cells
    )


def _find_header(survey: _Survey, wanted: Sequence[str]) -> tuple[Row | None, str | None]:
    """The header, if there is one, and any reason to doubt the verdict."""
    options = survey.options
    if options.no_header or not survey.rows:
        return None, None
    if options.header_line:
        stated = next((row for row in survey.rows if row.line == options.header_line), None)
        return stated, None if stated else f"--header-line {options.header_line} is an empty line."
    if named := _row_with_names(survey, wanted):
        return named, None
    if not survey.numeric:
        return survey.rows[0], None
    above = [row for row in survey.rows[: survey.first_of_data] if not _is_rule(row)]
    if above and survey.could_be_header(above[-1]):
        return above[-1], _doubt_about_two_headers(survey, above)
    return _header_that_looks_like_data(survey)


def _row_with_names(survey: _Survey, wanted: Sequence[str]) -> Row | None:
    names = {fold(name) for name in wanted if not is_whole(name.strip())}
    if not names:
        return None
    found = [row for row in survey.rows if names <= set(map(fold, survey.names_in(row)))]
    # A title may repeat a column's name. Further down, a header repeats where files were joined.
    start = survey.rows[survey.first_of_data].line
    above = [row for row in found if row.line < start]
    return above[-1] if above else next(iter(found), None)


def _doubt_about_two_headers(survey: _Survey, above: Sequence[Row]) -> str | None:
    """The line taken for the header may hold units, or a mistake, under the real one."""
    if len(above) < 2 or survey.options.data_line:
        return None
    upper, lower = above[-2:]
    is_twin = upper.line + 1 == lower.line and upper.used_width == lower.used_width
    text = upper.text.strip() or upper.cells[0]
    spaces_tell = survey.delimiter in (*ALIGNED, ONE_COLUMN) or len(upper.cells) == 1
    is_prose = text.startswith("#") or (" " if spaces_tell else ", ") in text
    if not is_twin or is_prose or not all(upper.cells[1 : upper.used_width]):
        return None
    return (
        f"line {lower.line} holds no numbers ({shown(lower.cell(survey.numeric[0]))}), so it or "
        f"line {upper.line} may be the header. Pass --header-line {lower.line}, "
        f"or --header-line {upper.line} --data-line {lower.line + 1}."
    )


def _header_that_looks_like_data(survey: _Survey) -> tuple[Row | None, str | None]:
    """A header below lines such as "Year,2020", or one whose names are numbers."""
    for before, row in pairwise(survey.rows):
        if not survey.is_word(before.cells[0]):
            break
        after_gap = row.line > before.line + 1
        if after_gap and all(map(survey.is_word, row.cells)) and survey.could_be_header(row):
            return row, None
    first, *others = survey.rows[survey.first_of_data :]
    if first.cells == ("", *map(str, range(survey.width - 1))):  # a pandas frame without names
        return first, None
    cells = [first.cell(i) for i in survey.numeric]
    counts_up = all(map(is_whole, cells)) and {int(b) - int(a) for a, b in pairwise(cells)} == {1}
    if (
        counts_up
        and others
        and not any(is_whole(r.cell(i)) for r in others for i in survey.numeric)
    ):
        return None, (
            f"line {first.line} counts up from {cells[0]}, so it may hold names or data. "
            f"Pass --header-line {first.line} or --no-header."
        )
    return None, None
