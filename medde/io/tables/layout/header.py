"""Find the header, and with it the layout, in the first rows of a table."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import dropwhile, pairwise

from medde.io.tables.layout.aligned import skips_first_column, stacked_header
from medde.io.tables.layout.names import could_be_header, header_in, is_prose
from medde.io.tables.layout.numbered import DoubtfulHeaderError, numbered_header
from medde.io.tables.layout.rows import Header, Layout, Row, is_eurostat_header
from medde.io.tables.layout.survey import Survey, usual_width
from medde.io.tables.notation import fold, is_number, shown
from medde.io.tables.options import ALIGNED, ONE_COLUMN, TableOptions

_MOST_LINES_OF_UNITS = 2


def find_layout(
    rows: Sequence[Row], delimiter: str | None, wanted: Sequence[str], options: TableOptions
) -> Layout:
    """Find the header, the data and the numeric columns in these rows.

    The column names in `wanted` help to identify the header. `delimiter` is None for a workbook.
    """
    last = options.last_line
    filled = [row for row in rows if any(row.cells) and (last is None or row.line <= last)]
    survey = Survey(filled, delimiter, options)
    try:
        header, doubt = _find_header(survey, set(map(fold, wanted))), None
    except DoubtfulHeaderError as error:
        header, doubt = error.header, str(error)
    if header is not None and survey.numeric and not options.data_line:
        header = _with_lines_below(header, survey)
    data = _rows_of_data(survey, header)
    width = survey.width if survey.numeric else usual_width(data)
    return Layout(header, tuple(data), width, survey.numeric, survey.signed, doubt)


def _find_header(survey: Survey, wanted: set[str]) -> Header | None:
    options = survey.options
    if options.no_header or not survey.rows:
        return None
    if options.header_line:
        return _stated_header(survey, options.header_line)
    words = {name for name in wanted if not is_number(name)}
    stacked = stacked_header(survey, words) if survey.is_aligned and survey.numeric else None
    if stacked and words <= _all_names(stacked):
        return stacked
    named = _header_with(words, survey) if words else None
    if named and not (stacked and stacked.line <= named.line <= stacked.last_line):
        return named
    if not survey.numeric or is_eurostat_header(survey.rows[0]):
        return header_in(survey.rows[0], survey)
    if found := numbered_header(survey, wanted) or stacked:
        return found
    header = header_in(survey.above[-1], survey) if survey.above else None
    if header and could_be_header(header, survey) and not _is_out_of_place(header, survey):
        _refuse_two_headers(survey, header)
        return header
    return _header_below_titles(survey)


def _stated_header(survey: Survey, line: int) -> Header:
    row = next((row for row in survey.rows if row.line == line), None)
    if row is None:
        raise DoubtfulHeaderError(f"--header-line {line} is an empty line.")
    if survey.is_aligned and survey.numeric:
        rows = [row, *survey.typical]
        if placed := stacked_header(replace(survey, rows=rows), set()):
            return placed
    return header_in(row, survey)


def _all_names(header: Header) -> set[str]:
    return {fold(name) for names in (header.names, *header.aliases) for name in names}


def _header_with(words: set[str], survey: Survey) -> Header | None:
    """The line that has the names asked for, unless they are merely words in a sentence."""
    found = [
        header
        for row in survey.rows
        if _mentions(row, words)
        and words <= _all_names(header := header_in(row, survey))
        and _could_name_columns(header, survey)
    ]
    # Prefer the last match above the data, since a title may also contain a column's name.
    # Otherwise take the first, since the header is repeated where files were concatenated.
    start = survey.rows[survey.first_of_data].line
    above = [header for header in found if header.line < start]
    return above[-1] if above else next(iter(found), None)


def _mentions(row: Row, words: set[str]) -> bool:
    text = fold(" ".join(row.cells))
    return all(word in text for word in words)


def _could_name_columns(header: Header, survey: Survey) -> bool:
    if not survey.numeric or not (survey.is_aligned or header.row.is_comment):
        return True
    if is_prose(header, survey) or _is_out_of_place(header, survey):
        return False
    count = len(header.names)
    below = [row for row in survey.rows if row.line > header.line and not row.is_rule]
    comments = [row for row in below if row.is_comment and not survey.holds_units(row)]
    if header.row.is_comment and comments and comments[0] is below[0]:
        return count >= survey.used_width and (not survey.is_aligned or "  " in header.row.text)
    # The last columns may be empty in most rows. Under an aligned header they may be empty in all.
    is_laid_out = not header.row.is_comment and "  " in header.row.text.strip()
    return is_laid_out or any(count in (len(row.cells), row.used_width) for row in below)


def _is_out_of_place(header: Header, survey: Survey) -> bool:
    return survey.is_aligned and all(header.names) and skips_first_column(header.row, survey)


def _refuse_two_headers(survey: Survey, header: Header) -> None:
    """Refuse two lines that could each be the header. The lower may hold units or a typo."""
    if len(survey.above) < 2 or survey.options.data_line:
        return
    upper, lower = survey.above[-2:]
    is_twin = upper.line + 1 == lower.line and upper.used_width == lower.used_width
    text = upper.text.strip() or upper.cells[0]
    spaces_tell = survey.delimiter in (*ALIGNED, ONE_COLUMN) or len(upper.cells) == 1
    is_title = text.startswith("#") or (" " if spaces_tell else ", ") in text
    if is_twin and not is_title and all(upper.cells[1 : upper.used_width]):
        raise DoubtfulHeaderError(
            f"line {lower.line} holds no numbers ({shown(lower.cell(survey.numeric[0]))}), so it "
            f"or line {upper.line} may be the header. Pass --header-line {lower.line}, "
            f"or --header-line {upper.line} --data-line {lower.line + 1}.",
            header,
        )


def _header_below_titles(survey: Survey) -> Header | None:
    """A header below lines such as "Year,2020", which look like data."""
    for before, row in pairwise(survey.rows):
        if not survey.is_word(before.cells[0]):
            break
        if row.line > before.line + 1 and all(map(survey.is_word, row.cells)):
            header = header_in(row, survey)
            if could_be_header(header, survey):
                return header
    return None


def _with_lines_below(header: Header, survey: Survey) -> Header:
    """Extend the header over any lines below it that hold units, or years under merged cells."""
    below = [row for row in survey.rows if row.line > header.last_line and not row.is_rule]
    if len(header.names) < survey.used_width:
        return header
    with suppress(DoubtfulHeaderError):
        second = numbered_header(survey, set()) if _is_just_above_numbers(header, survey) else None
        if second and below and second.line == below[0].line:
            return replace(header, last_line=second.line)
    if all(header.names[i] for i in survey.numeric[1:]):
        for row in below[:_MOST_LINES_OF_UNITS]:
            if survey.holds_units(row) and not _recurs(row, below[_MOST_LINES_OF_UNITS:], survey):
                header = replace(header, last_line=row.line)
    return header


def _is_just_above_numbers(header: Header, survey: Survey) -> bool:
    return header.guess is None and bool(survey.above) and header.line == survey.above[-1].line


def _recurs(row: Row, later: Sequence[Row], survey: Survey) -> bool:
    return any(row.cell(i) == other.cell(i) for other in later for i in survey.filled(row))


def _rows_of_data(survey: Survey, header: Header | None) -> list[Row]:
    if survey.options.data_line:
        return [row for row in survey.rows if row.line >= survey.options.data_line]
    if header is None:
        return list(survey.rows[survey.first_of_data :])
    below = [row for row in survey.rows if row.line > header.last_line]
    return list(dropwhile(lambda row: row.is_rule, below))
