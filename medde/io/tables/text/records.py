"""Split lines into cells, one record at a time. Slow, but it knows each record's line."""

import csv
import re
from collections.abc import Iterator

import numpy as np

from medde.io.tables.layout.rows import Row
from medde.io.tables.notation import PADDING
from medde.io.tables.options import ALIGNED, ONE_COLUMN, SPACE, WIDE_SPACE

# The character that the CSV parsers split on. For one column it is the ASCII unit separator, which
# does not occur in tables, so nothing is split.
PARSED_AS = {SPACE: " ", WIDE_SPACE: "\t", ONE_COLUMN: "\x1f"}
_COUNTED_AT_ONCE = 2**18  # bytes: few enough to stay in the processor's cache
_GAPS = {SPACE: re.compile(r"[ \t]+"), WIDE_SPACE: re.compile(r"[ \t]{2,}|\t")}


class Cursor:
    """A position in UTF-8 text that ends with a line feed. Iterating yields lines."""

    def __init__(self, text: bytes) -> None:
        self.text = text
        self.offset = 0
        self.line = 1

    def __iter__(self) -> Iterator[str]:
        return self

    def __next__(self) -> str:
        if self.offset == len(self.text):
            raise StopIteration
        start, self.offset = self.offset, self.text.index(b"\n", self.offset) + 1
        self.line += 1
        return self.text[start : self.offset].decode()


def count_lines(text: bytes, start: int = 0, stop: int | None = None) -> int:
    """As `text.count(b"\\n")`, but several times quicker."""
    codes = np.frombuffer(text, dtype=np.uint8)[start:stop]
    parts = (codes[i : i + _COUNTED_AT_ONCE] for i in range(0, len(codes), _COUNTED_AT_ONCE))
    return sum(int(np.count_nonzero(part == ord("\n"))) for part in parts)


def records(cursor: Cursor, delimiter: str, stop: int) -> Iterator[Row]:
    """The records that begin before the offset `stop`. An unclosed quote stays in its cell."""
    while cursor.offset < stop:
        offset, line = cursor.offset, cursor.line
        text = next(cursor)
        if '"' not in text:
            cells = _squeeze(text, delimiter).split(PARSED_AS.get(delimiter, delimiter))
        else:
            cursor.offset, cursor.line = offset, line
            try:
                cells = next(_parser(cursor, delimiter, strict=True))
            except csv.Error:
                cursor.offset, cursor.line = offset, line
                cells = _split_leniently(next(cursor), delimiter)
        yield Row(line, tuple([cell.strip(PADDING) for cell in cells]), text)


def _squeeze(line: str, delimiter: str) -> str:
    if delimiter not in ALIGNED:
        return line
    return _GAPS[delimiter].sub(PARSED_AS[delimiter], line.strip(" \t\n")) + "\n"


def _parser(lines: Iterator[str], delimiter: str, strict: bool) -> Iterator[list[str]]:
    return csv.reader(
        (_squeeze(line, delimiter) for line in lines),
        delimiter=PARSED_AS.get(delimiter, delimiter),
        skipinitialspace=delimiter != SPACE,
        strict=strict,
    )


def _split_leniently(line: str, delimiter: str) -> list[str]:
    """Split a line with non-standard quoting: R's backslash escapes, or spaces around quotes."""
    line = line.replace('\\"', '""')
    if delimiter == ONE_COLUMN:
        return [re.sub(r'^"([^"]*)"$', r"\1", line.strip())]
    if line.count('"') % 2 or len(line) > csv.field_size_limit():
        return _squeeze(line, delimiter).split(PARSED_AS.get(delimiter, delimiter))
    return next(_parser(iter([line]), delimiter, strict=False))
