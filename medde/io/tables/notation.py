"""How numbers, gaps and names are spelled. The patterns suit both Python and Arrow."""

import re
import unicodedata

MINUS_SIGNS = "\u2212\u2013"  # the true minus, and the en dash that word processors put for it
_SPACES = " \u00a0\u202f\u2009"  # plain, non-breaking, narrow non-breaking and thin
GROUP_MARKS = _SPACES + "'\u2019"
PADDING = _SPACES + "\t\n\u3000\u200b\ufeff"
OTHER_MARK = {".": ",", ",": "."}
MISSING = frozenset(
    spelling
    for word in ("", "NA", "N/A", "N.A.", "#N/A", "<NA>", "NaN", "-NaN", "Null", "None")
    for spelling in (word, word.lower(), word.upper())
)

_SIGN = f"[-+{MINUS_SIGNS}]?"


def number_pattern(decimal: str) -> str:
    """Numbers with this decimal mark, and with thousands grouped properly or not at all."""
    group = f"[{GROUP_MARKS}{OTHER_MARK[decimal]}]"
    whole = f"[0-9]+|[1-9][0-9]{{0,2}}(?:{group}[0-9]{{3}})+"
    if decimal == ".":
        whole += "|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}"  # lakhs and crores
    fraction = "[.][0-9]*" if decimal == "." else ",[0-9]+"
    return f"{_SIGN}(?:(?:{whole})(?:{fraction})?|[{decimal}][0-9]+)(?:[eE]{_SIGN}[0-9]+)?"


_NUMBER = {mark: re.compile(number_pattern(mark)) for mark in ".,"}


def decimal_marks(cell: str) -> set[str]:
    """The decimal marks with which the cell is a number: none, one or both."""
    return {mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)}


def is_number(cell: str) -> bool:
    return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))


def is_whole(cell: str) -> bool:
    return cell.isascii() and cell.isdigit()


def fold(name: str) -> str:
    """The form in which names are compared: without case, stray spaces or accents' encodings."""
    # In an ASCII locale, the bytes of a command's arguments arrive undecoded.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def shown(cell: str, most: int = 40) -> str:
    """A cell as a one-line message quotes it."""
    return repr(cell if len(cell) <= most else cell[:most] + "...")
