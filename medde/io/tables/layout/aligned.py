"""Headers of aligned text, where the position of a name tells which column it belongs to."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise
from operator import itemgetter

from medde.io.tables.layout.names import header_in
from medde.io.tables.layout.rows import COMMENT_MARK, Header, Row
from medde.io.tables.layout.survey import Survey
from medde.io.tables.notation import fold, is_number, is_whole
from medde.io.tables.options import SPACE, WIDE_SPACE

Span = tuple[int, int]

_MOST_LINES = 4  # that one header may take


def spans(line: str, delimiter: str | None) -> list[Span]:
    """Where each cell of an aligned line starts and stops."""
    cell = r"\S+" if delimiter == SPACE else r"\S+(?: \S+)*"
    return [match.span() for match in re.finditer(f'"[^"]*"|{cell}', line.expandtabs())]


def column_spans(rows: Sequence[Row], width: int, delimiter: str | None) -> list[Span]:
    """Where each column starts and stops, judged from the rows that have `width` cells."""
    found = [spans(row.text, delimiter) for row in rows]
    return [
        (min(start for start, _ in column), max(stop for _, stop in column))
        for column in zip(*(each for each in found if len(each) == width), strict=True)
    ]


def overlapped(span: Span, columns: Sequence[Span]) -> range:
    """The columns that overlap a span. The columns' starts and stops must both be increasing."""
    first = bisect_right(columns, span[0], key=itemgetter(1))
    return range(first, bisect_left(columns, span[1], key=itemgetter(0)))


def stacked_header(survey: Survey, wanted: set[str]) -> Header | None:
    """The header, if it takes several lines or does not have one word for each column."""
    columns = column_spans(survey.typical, survey.width, survey.delimiter) if survey.above else []
    if all(is_number(row.text.strip()) for row in survey.typical):  # perhaps 1 250, one number
        return None
    lines: list[tuple[Row, tuple[str, ...]]] = []
    for row in reversed(survey.above[-_MOST_LINES:]):
        is_adjacent = not lines or row.line + 1 == lines[0][0].line
        has_gaps_below = any(not all(names) for _, names in lines)
        names = _names_in(row, survey, columns, has_gaps_below) if is_adjacent else None
        if names is None:
            break
        lines.insert(0, (row, names))
    if not lines or (len(lines) == 1 and lines[0][1] == header_in(lines[0][0], survey).row.cells):
        return None
    pieces = [tuple(filter(None, column)) for column in zip(*(n for _, n in lines), strict=True)]
    joined = tuple(" ".join(column) for column in pieces)
    if sum(map(bool, joined)) < 2 and not wanted:  # a title that happens to be indented
        return None
    complete = [(row, names) for row, names in lines if all(names[1:])]
    asked = [line for line in complete if wanted and wanted <= set(map(fold, line[1]))]
    named = asked or [line for line in complete if not survey.holds_units(line[0])] or complete[:1]
    is_joined = not named or (wanted and not asked)
    row, names = (lines[0][0], joined) if is_joined else named[-1]
    aliases = tuple((whole, *parts) for whole, parts in zip(joined, pieces, strict=True))
    guess = "is aligned over the columns, so names were matched by position: {columns}"
    return Header(Row(lines[0][0].line, names, row.text), names, lines[-1][0].line, aliases, guess)


def _names_in(
    row: Row, survey: Survey, columns: Sequence[Span], has_gaps_below: bool
) -> tuple[str, ...] | None:
    """Each column's name in this line, or "". None if the line is not aligned with the columns."""
    mark = COMMENT_MARK.match(row.text)
    text = " " * mark.end() + row.text[mark.end() :] if mark else row.text
    indent = len(text) - len(text.lstrip()) - (mark.end() if mark else 0)
    is_laid_out = "\t" not in text and (indent > 1 or "  " in text.strip())
    has_fractions = any(is_number(word) and not is_whole(word) for word in text.split())
    if not is_laid_out or has_fractions or is_number(row.text.split()[0]):
        return None
    in_order = header_in(row, survey).row.cells
    placed = _placed(text, columns) if _are_apart(columns) else None
    if len(in_order) != survey.width or skips_first_column(row, survey):
        return placed
    # There are as many words as columns. Match them in order, unless their positions show that one
    # name has several words. A leading "# " may have shifted the whole line to the right.
    unshifted = _placed(text[mark.end() + 1 :], columns) if mark and placed else None
    is_credible = placed and (placed[-1] or has_gaps_below) and sum(map(bool, placed)) > 1
    is_overruled = placed and is_credible and placed[1:] != in_order[1:] and unshifted != in_order
    return placed if placed and is_overruled and not all(placed) else in_order


def skips_first_column(row: Row, survey: Survey) -> bool:
    """Whether the line starts beyond the second column, so its first word cannot name column 1."""
    columns = column_spans(survey.typical, survey.width, survey.delimiter)
    mark = COMMENT_MARK.match(row.text)
    text = row.text[mark.end() :] if mark else row.text
    return _are_apart(columns) and len(text) - len(text.lstrip(" ")) >= columns[1][1]


def _are_apart(columns: Sequence[Span]) -> bool:
    return len(columns) > 1 and all(a[1] <= b[0] for a, b in pairwise(columns))


def _placed(text: str, columns: Sequence[Span]) -> tuple[str, ...] | None:
    names = [""] * len(columns)
    for start, stop in spans(text, WIDE_SPACE):
        words = [(start + a, start + b) for a, b in spans(text[start:stop], SPACE)]
        homes = [overlapped(word, columns) for word in words]
        used = sorted({i for home in homes for i in home})
        if not used or any(len(home) > 1 for home in homes) or any(names[i] for i in used):
            return None
        for (a, b), home in zip(words, homes, strict=True):
            i = home[0] if home else min(used, key=lambda i: abs(sum(columns[i]) - a - b))
            names[i] = f"{names[i]} {text[a:b]}".lstrip()
    return tuple(names)
