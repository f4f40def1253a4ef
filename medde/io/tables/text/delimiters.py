"""Choose the delimiter: try each on the first lines, and see which makes a table of numbers."""

import re
from collections.abc import Sequence
from itertools import islice

from medde.io.tables.layout.header import find_layout
from medde.io.tables.layout.rows import SAMPLE_ROWS, Layout
from medde.io.tables.notation import fold, is_value, is_whole, shown
from medde.io.tables.options import ALIGNED, ONE_COLUMN, SPACE, WIDE_SPACE, TableOptions
from medde.io.tables.text.records import Cursor, records

# If two fit equally well, the earlier wins: it is less likely to occur inside a cell.
_CANDIDATES = ("\t", ";", "|", ",", SPACE, WIDE_SPACE, ONE_COLUMN)
_EXCEL_DECLARATION = re.compile(rb'"?sep=([\t -/:-@|~^])"?[,;\t]*\n', re.IGNORECASE)
_LEADING_COMMENTS = re.compile(rb"(?:#.*\n){100,5000}")  # skipped, or they could fill the sample
_SAMPLE_BYTES = 2**18  # past this, very wide tables are judged on fewer rows
_FEWEST_SAMPLE_ROWS = 20


def find_delimiter(text: bytes, wanted: Sequence[str], options: TableOptions) -> tuple[str, Layout]:
    """The delimiter and the layout that goes with it."""
    declaration = _EXCEL_DECLARATION.match(text)
    candidates: Sequence[str] = _CANDIDATES
    if options.delimiter is not None:
        candidates = [options.delimiter]
    elif declaration:
        candidates = [declaration[1].decode()]
    stop = _end_of_sample(text, options)
    layouts = {}
    for delimiter in candidates:
        cursor = Cursor(text)
        if declaration:
            next(cursor)
        rows = list(records(cursor, delimiter, stop))
        layout = find_layout(rows, delimiter, wanted, options)
        if layout.longest > 1 or delimiter == candidates[-1]:
            layouts[delimiter] = layout
    if SPACE in layouts and WIDE_SPACE in layouts and _takes_data_for_header(layouts):
        del layouts[WIDE_SPACE]
    best = max(layouts, key=lambda delimiter: _merit(delimiter, layouts[delimiter]))
    if best == ONE_COLUMN and SPACE in layouts and _has_row_numbers(layouts[SPACE]):
        best = SPACE
    if best in (",", SPACE) and ONE_COLUMN in layouts:
        whole = layouts[ONE_COLUMN]
        is_rival = _digits(whole) >= _digits(layouts[best]) > 0
        if is_rival and _splits_numbers(best, layouts[best], whole, wanted, options):
            best = ONE_COLUMN
    return best, layouts[best]


def _takes_data_for_header(layouts: dict[str, Layout]) -> bool:
    """Whether splitting only at wide gaps merges numbers, so that data are mistaken for titles."""
    narrow, wide = layouts[SPACE], layouts[WIDE_SPACE]
    starts_later = bool(narrow.rows and wide.rows) and wide.data_line > narrow.data_line
    return starts_later and _digits(narrow) > _digits(wide)


def _end_of_sample(text: bytes, options: TableOptions) -> int:
    cursor = Cursor(text)
    for _ in islice(cursor, options.leading_lines):
        pass
    comments = _LEADING_COMMENTS.match(text, cursor.offset)
    start = cursor.offset = comments.end() if comments else cursor.offset
    for count, _ in enumerate(islice(filter(str.strip, cursor), SAMPLE_ROWS)):
        if count >= _FEWEST_SAMPLE_ROWS and cursor.offset - start > _SAMPLE_BYTES:
            break
    return cursor.offset


def _merit(delimiter: str, layout: Layout) -> tuple[int, ...]:
    digits = _digits(layout)
    is_punctuated = delimiter not in (*ALIGNED, ONE_COLUMN)
    is_regular = layout.header_fits and not _is_ragged(layout)
    # Blanks are not the delimiter if they merely follow another one in every row.
    leaves_delimiters = delimiter in ALIGNED and all(
        any(cell.endswith((",", ";", "|")) for cell in row.cells) for row in layout.rows
    )
    return (
        digits > 0,
        is_punctuated and is_regular,
        not leaves_delimiters,
        layout.header_fits,
        digits,
    )


def _digits(layout: Layout) -> int:
    """How much of the sample the layout explains, as a count of digits in its numeric columns."""
    rows = [row for row in layout.rows if len(row.cells) == layout.width]
    cells = (row.cells[column] for row in rows for column in layout.numeric)
    return sum(map(str.isdigit, "".join(filter(is_value, cells))))


def _is_ragged(layout: Layout) -> bool:
    return any(len(row.cells) != layout.width for row in layout.rows)


def _splits_numbers(
    delimiter: str, split: Layout, whole: Layout, wanted: Sequence[str], options: TableOptions
) -> bool:
    """Whether lines such as 1,5 or 1 234 hold one number, where they could also hold two."""
    if split.header is not None and split.header_fits:
        if list(map(fold, wanted)) == list(map(fold, whole.names)):
            return True
        if delimiter == "," and ", " not in split.header.row.text:  # unlike "weight, kg"
            return False
        return _shows_broken_numbers(split)
    if split.header is not None and not _has_row_numbers(split):
        return True
    if _shows_broken_numbers(split) or (options.decimal == delimiter):
        return True
    if len(wanted) > 1 or any(is_whole(name) and int(name) > 1 for name in wanted):
        return False
    row = split.rows[0]
    name = "comma" if delimiter == "," else "space"
    raise ValueError(
        f"line {row.line}: {shown(row.text.strip())} may be one number or {split.width} columns. "
        f"Pass --delimiter none or --delimiter {name}."
    )


def _has_row_numbers(layout: Layout) -> bool:
    """Whether the first column is unnamed and reads 1, 2, 3, ..., like R's unquoted row names."""
    labels = [row.cells[0] for row in layout.rows]
    counts_up = labels == [str(i + 1) for i in range(len(labels))]
    return counts_up and len(labels) > 1 and layout.header is not None and layout.names[0] == ""


def _shows_broken_numbers(split: Layout) -> bool:
    """Whether splitting has cut numbers in two, leaving the 05 of 1,05 or the -0 of -0,5."""
    return _is_ragged(split) or any(
        row.cells[0] == "-0" or any(re.match("0[0-9]", cell) for cell in row.cells[1:])
        for row in split.rows
    )
