"""How numbers, missing values and names are spelled. The patterns work in Python and Arrow."""

import re
import unicodedata

MINUS_SIGNS = "\u2212\u2013"  # the true minus, and the en dash that word processors put for it
_SPACES = " \u00a0\u202f\u2009"  # plain, non-breaking, narrow non-breaking and thin
GROUP_MARKS = _SPACES + "'\u2019"
PADDING = _SPACES + "\t\n\u3000\u200b\ufeff"
OTHER_MARK = {".": ",", ",": "."}
UNCALCULATED = "#FORMULA"  # stands for a workbook's formula whose result was never saved
MISSING = frozenset(
    spelling
    for word in ("", "NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "-NaN", "Null", "None")
    for spelling in (word, word.lower(), word.upper())
)
# What statistical offices print for a missing value. A single dash is left out: it may mean zero.
PLACEHOLDERS = frozenset(
    {".", "..", "...", "\u2026", ":", "?", "[x]", "no data", "No data", UNCALCULATED}
    | {"-" * length for length in range(2, 9)}
    | {"*" * length for length in range(3, 9)}
)

SIGN = f"[-+{MINUS_SIGNS}]?"
CURRENCIES = "$¢£¥€฿₦₩₪₫₱₴₹₺₽"
SPACING = f"[{_SPACES}]*"
FOOTNOTE_MARK = r" ?(?:[*#†‡]{1,3}|\[[0-9a-z ]{1,8}\])"


def number_pattern(decimal: str) -> str:
    """A pattern for numbers with this decimal mark. Any grouping of digits must be valid."""
    group = f"[{GROUP_MARKS}{OTHER_MARK[decimal]}]"
    whole = f"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if decimal == ".":
        whole += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    fraction = "[.][0-9]*" if decimal == "." else ",[0-9]+"
    return f"{SIGN}(?:(?:{whole})(?:{fraction})?|[{decimal}][0-9]+)(?:[eE]{SIGN}[0-9]+)?"


_NUMBER = {mark: re.compile(number_pattern(mark)) for mark in ".,"}
_EITHER = f"(?:{number_pattern('.')}|{number_pattern(',')})"
_BARE_VALUE = re.compile(f"{_EITHER}(?:{FOOTNOTE_MARK})?")
_SIGNED_VALUE = re.compile(
    f"[(]?{SIGN}(?:[A-Z]{{0,2}}[{CURRENCIES}]{SPACING}[(]?{_EITHER}"
    f"|{_EITHER}{SPACING}(?:[%‰{CURRENCIES}]|°[CF]?))[)]?(?:{FOOTNOTE_MARK})?"
)


class StoredNumber(str):
    """A workbook's numeric cell, converted to text. It is no evidence of the decimal mark."""


def decimal_marks(cell: str) -> set[str]:
    """The decimal marks (point, comma, both or neither) that make the cell a valid number."""
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_bare_value(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a footnote's mark."""
    return bool(_BARE_VALUE.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether the cell is a number, perhaps with a footnote's mark or a symbol such as % or $."""
    return is_bare_value(cell) or bool(_SIGNED_VALUE.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def fold(name: str) -> str:
    """Normalise a name for comparison, ignoring case, extra spaces and how accents are encoded."""
    # In an ASCII locale, the bytes of a command's arguments arrive undecoded.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def shown(cell: str, most: int = 40) -> str:
    """A cell, quoted and shortened for a one-line message."""
    return repr(cell if len(cell) <= most else cell[:most] + "...")


def value_of(cell: str, decimal: str = ".") -> float | None:
    """The number in one cell, read with this decimal mark if it can be, and else with the other."""
    marks = decimal_marks(cell)
    if not marks:
        return None
    mark = decimal if decimal in marks else marks.pop()
    return float(cell.translate(str.maketrans(to_plain(mark))))


def to_plain(decimal: str) -> dict[str, str]:
    """The character replacements, in order, that turn a number into text that `float` accepts."""
    groups = dict.fromkeys(GROUP_MARKS + OTHER_MARK[decimal], "")
    return groups | dict.fromkeys(MINUS_SIGNS, "-") | ({",": "."} if decimal == "," else {})


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"
