"""Read one line as the names of the columns, in their order."""

import re

from medde.io.tables.layout.rows import COMMENT_MARK, Header, Row
from medde.io.tables.layout.survey import Survey
from medde.io.tables.notation import is_number, is_whole

_INTRODUCTION = re.compile(r"(?:columns?|cols|fields|format|header):", re.IGNORECASE)
_PROSE = re.compile(
    r"\b(?:the|of|and|is|are|from|for|with)\b|[:=](?:\s|$)|^\W*(?:col\w*\W+)?[0-9]+\W", re.I
)


def header_in(row: Row, survey: Survey) -> Header:
    names, guess = row.cells, None
    if row.is_comment:
        names = _without_comment_mark(row, survey)
        row = Row(row.line, names, row.text)
    elif len(names) == survey.used_width - 1 and _has_row_names(survey, len(names)):
        names = ("", *names)
        if not survey.typical[0].text.startswith('"'):
            guess = "has one name too few, so the first column was read as row names: {columns}"
    # "#YY" may be a name, or the name YY in a comment.
    aliases = ((names[0].lstrip("#"),),) if names and names[0].startswith("#") else ()
    return Header(row, names, row.line, aliases, guess)


def could_be_header(header: Header, survey: Survey) -> bool:
    names = header.names
    is_short = len(names) < survey.used_width and not _has_remarks(survey, len(names))
    if is_short or (survey.is_aligned and len(names) > survey.width):
        return False
    named = [bool(name) for name in names]
    is_named = sum(named) > 1 or all(named[i] for i in survey.numeric if i > 0 or len(names) == 1)
    return is_named and not is_prose(header, survey)


def is_prose(header: Header, survey: Survey) -> bool:
    """Whether the supposed header is a comment that reads as a sentence, not as names."""
    row = header.row
    is_suspect = row.is_comment and survey.is_aligned and "  " not in row.text.strip()
    return is_suspect and bool(_PROSE.search(" ".join(header.names)))


def _without_comment_mark(row: Row, survey: Survey) -> tuple[str, ...]:
    first, *others = row.cells
    mark = COMMENT_MARK.match(first + " ")
    rest = first[mark.end() :] if mark else first
    if not rest and others and (len(row.cells) > survey.width or not _heads_ranks(survey)):
        first, *others = others
    elif rest.startswith(" "):  # as numpy.savetxt writes it
        first = rest.strip()
    if others and _INTRODUCTION.fullmatch(first):
        first, *others = others
    names = [first, *others]
    if survey.is_aligned:
        return tuple(name.rstrip(",") for name in names)
    return tuple(names)


def _heads_ranks(survey: Survey) -> bool:
    """Whether a lone # names a column: it has its own cell, or the column reads 1, 2, 3."""
    labels = [row.cells[0] for row in survey.typical[:3]]
    return not survey.is_aligned or labels == ["1", "2", "3"][: len(labels)]


def _has_remarks(survey: Survey, named: int) -> bool:
    """Whether some rows have just `named` cells, so that any extra cells are trailing remarks."""
    fitting = (row for row in survey.rows[survey.first_of_data :] if row.used_width == named)
    return named - 1 == max(survey.numeric, default=0) and any(map(survey.is_clean, fitting))


def _has_row_names(survey: Survey, named: int) -> bool:
    """Whether rows begin with labels, for which R's write.table leaves out a header cell."""
    labels = [row.cells[0] for row in survey.typical]
    if len(set(labels)) < len(labels):
        return False
    if all(row.text.startswith('"') for row in survey.typical):
        return True
    if _has_remarks(survey, named):
        return False
    # A whole number before a comma is more likely part of a decimal, as in 1,5, than a row name.
    return not any(is_number(c) and (survey.delimiter == "," or not is_whole(c)) for c in labels)
