"""Headers whose names are numbers, such as years, ages or wavelengths."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from medde.io.tables.layout.names import could_be_header, header_in
from medde.io.tables.layout.rows import Header, Row
from medde.io.tables.layout.survey import Survey
from medde.io.tables.notation import FOOTNOTE_MARK, is_number, is_whole, value_of

_YEARS = range(1700, 2101)
_RECENT_YEARS = range(1950, 2051)
_ROWS_COMPARED = 50
# By chance, a row of data seldom has this many equally spaced values, or this many monotone ones.
_LONG_PROGRESSION = 5
_LONG_RISE = 7
_GUESS = "holds numbers, which were read as names: {columns}. If they are data, pass --no-header"


class DoubtfulHeaderError(ValueError):
    """A line may hold names or data. `header` is the likelier reading."""

    def __init__(self, message: str, header: Header | None = None) -> None:
        super().__init__(message)
        self.header = header


def numbered_header(survey: Survey, wanted: set[str]) -> Header | None:
    """The first row of numbers, if it differs from the rows below as a header would."""
    for index in _candidates(survey):
        row, below = survey.rows[index], survey.rows[index + 1 :][:_ROWS_COMPARED]
        upper = _header_above(survey, row)
        # A title such as "Year,2020" may stand directly above the real header.
        is_title = below and len(survey.values(row)) < 2 and not survey.is_data(below[0])
        if below and not is_title and _holds_names(survey, row, below, upper, wanted):
            return replace(header_in(row, survey), guess=_GUESS)
    return None


def _candidates(survey: Survey) -> list[int]:
    """Possible headers: the first mostly numeric row, and the first after titles and a blank."""
    start = max(survey.first_of_data - 1, 0)
    head = range(start, min(len(survey.rows), start + _ROWS_COMPARED))
    full = [
        i
        for i in head
        if 2 * len(survey.values(survey.rows[i])) >= len(survey.numeric)
        and len(survey.rows[i].cells) >= survey.used_width
    ]
    after_titles = [
        i
        for i in full[1:]
        if survey.rows[i].line > survey.rows[i - 1].line + 1
        and all(survey.is_word(row.cells[0]) for row in survey.rows[:i])
        and 2 * i < len(survey.rows)
    ]
    return full[:1] + after_titles[:1]


def _header_above(survey: Survey, row: Row) -> Header | None:
    above = [each for each in survey.above if each.line < row.line]
    if above and could_be_header(header := header_in(above[-1], survey), survey):
        # A spreadsheet pads a title such as "Source, Census" to the table's width.
        names = [header.names[i] for i in survey.numeric if i < len(header.names)]
        return header if any(names) else None
    return None


@dataclass(frozen=True)
class _Contrast:
    """How the numbers in one row differ from those in the same columns of the rows below."""

    numbers: Sequence[float]
    others: Sequence[Sequence[float]]

    def stands_out(self, test: Callable[[Sequence[float]], bool]) -> bool:
        """Whether the row passes the test, while three in four of the others fail it."""
        comparable = min(len(self.numbers), 3)
        alike = [test(each) for each in self.others if len(each) >= comparable]
        is_alone = 4 * sum(alike) < max(len(alike), 1)
        return test(self.numbers) and is_alone

    @cached_property
    def years_below(self) -> float:
        """The share of the numbers below that could be years."""
        flags = [_are_years([number]) for each in self.others for number in each]
        return sum(flags) / max(len(flags), 1)

    @property
    def only_fractions_below(self) -> bool:
        return all(number % 1 for each in self.others for number in each)

    @cached_property
    def counts_up(self) -> bool:
        return len(self.numbers) > 1 and self.stands_out(_counts_up)

    @cached_property
    def could_be_years(self) -> bool:
        """Whether the row looks like years. If the data do too, it must have regular steps."""
        is_regular = len(self.numbers) > 2 and self.stands_out(_is_progression)
        is_regular = is_regular or (self.counts_up and self.years_below < 0.5)
        return _are_years(self.numbers) and (is_regular or self.stands_out(_are_years))

    @property
    def years_are_rare_below(self) -> bool:
        is_recent = all(number in _RECENT_YEARS for number in map(int, self.numbers))
        return self.years_below == 0 or (is_recent and (self.counts_up or self.years_below <= 0.1))

    @property
    def is_long_progression(self) -> bool:
        return len(self.numbers) >= _LONG_PROGRESSION and self.stands_out(_is_progression)

    @property
    def is_long_rise(self) -> bool:
        is_long = len(self.numbers) >= _LONG_RISE and len(self.others) > 4
        return is_long and self.stands_out(_is_monotone)


def _holds_names(
    survey: Survey, row: Row, below: Sequence[Row], upper: Header | None, wanted: set[str]
) -> bool:
    columns = survey.values(row)
    numbers = _numbers(row, columns)
    if not numbers:
        return False
    contrast = _Contrast(numbers, [_numbers(each, columns) for each in below])
    labels = row.cells[: columns[0]]
    if upper is None:
        if _is_asked_for(row, wanted, survey.width) or _has_a_corner(
            survey, labels, numbers, below
        ):
            return True
        return _is_series(contrast, row, any(map(survey.is_word, row.cells)))
    # Under a line of words, numbers are names only where that line leaves columns unnamed.
    names = [upper.names[i] for i in columns if i < len(upper.names)]
    is_partial = (not all(names) or len(set(names)) < len(names)) and len(set(numbers)) > 1
    is_unlabelled = bool(labels) and not any(labels) and all(each.cell(0) for each in below)
    return (is_partial or is_unlabelled) and (
        contrast.could_be_years or contrast.is_long_progression
    )


def _is_series(contrast: _Contrast, row: Row, has_words: bool) -> bool:
    """Whether the row's numbers form a series of names, such as years.

    Three or more years are enough. Weaker evidence also needs words in the row. Without them the
    row is data, or is refused as ambiguous.
    """
    years, is_long = contrast.could_be_years, contrast.is_long_progression or contrast.is_long_rise
    if years and len(contrast.numbers) > 2:
        return True
    is_odd = contrast.counts_up and contrast.only_fractions_below
    is_likely = is_odd or (years and contrast.years_are_rare_below)
    if has_words and (is_long or (is_likely and len(contrast.others) > 2)):
        return True
    if is_long or is_odd or (years and contrast.only_fractions_below):
        raise DoubtfulHeaderError(
            f"line {row.line} starts with {contrast.numbers[0]:g} and is unlike the lines below, "
            f"so it may hold names or data. Pass --header-line {row.line} or --no-header."
        )
    return False


def _numbers(row: Row, columns: Sequence[int]) -> list[float]:
    values = (value_of(re.sub(f"{FOOTNOTE_MARK}$", "", row.cell(i))) for i in columns)
    return [value for value in values if value is not None and math.isfinite(value)]


def _is_asked_for(row: Row, wanted: set[str], width: int) -> bool:
    """Whether the row holds a requested name, such as 2016, that cannot be a column's position."""
    numbers = set(map(value_of, row.cells))
    asked = [name for name in wanted if is_number(name) and value_of(name) in numbers]
    return any(not is_whole(name) or int(name) > max(width, 99) for name in asked)


def _has_a_corner(
    survey: Survey, labels: Sequence[str], numbers: Sequence[float], below: Sequence[Row]
) -> bool:
    """Whether the first cell is like a header's: a name or a blank above dates or row numbers."""
    if not labels or not _is_monotone(numbers):
        return False
    if survey.is_word(labels[0]):
        return len(below) > 1 and all(row.cell(0)[:1].isdigit() for row in below)
    is_unnamed_frame = numbers == list(range(len(numbers)))  # as pandas writes it
    is_filled_below = all(row.cell(0) for row in below)
    return not labels[0] and (is_unnamed_frame or (is_filled_below and len(numbers) > 2))


def _are_years(numbers: Sequence[float]) -> bool:
    in_range = all(not number % 1 and int(number) in _YEARS for number in numbers)
    return in_range and (min(numbers) >= 1900 or _is_monotone(numbers))


def _is_monotone(numbers: Sequence[float]) -> bool:
    steps = [b - a for a, b in pairwise(numbers)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _counts_up(numbers: Sequence[float]) -> bool:
    return {b - a for a, b in pairwise(numbers)} == {1} and not numbers[0] % 1


def _is_progression(numbers: Sequence[float]) -> bool:
    steps = [b - a for a, b in pairwise(numbers)]
    return steps[0] != 0 and all(math.isclose(step, steps[0]) for step in steps)
