"""Strip footnote marks from a column's numbers, and any symbol or unit that they all share."""

import re

from medde.io.tables.cells import Column
from medde.io.tables.notation import (
    CURRENCIES,
    FOOTNOTE_MARK,
    GROUP_MARKS,
    SIGN,
    SPACING,
    counted,
    is_number,
    shown,
)

_EUROSTAT_FLAGS = " [a-z]{1,4}| ?@[A-Z]"
_DIGITS = f"{SIGN}[.,]?[0-9](?:[0-9.,{GROUP_MARKS}]*[0-9])?(?:[eE]{SIGN}[0-9]+)?"
_PARTS = re.compile(
    f"[(]?{SIGN}(?P<prefix>[A-Z]{{0,2}}[{CURRENCIES}]|[A-Z]{{3}}(?=\\s))?{SPACING}[(]?"
    f"(?P<number>{_DIGITS}){SPACING}"
    f"(?P<suffix>[%‰{CURRENCIES}]|°?[^\\W\\d_]{{1,7}}[²³]?(?:/[^\\W\\d_]{{1,3}}[23²³]?)?|°)?[)]?"
)


def without_footnote_marks(column: Column, is_from_eurostat: bool) -> tuple[Column, list[str]]:
    mark = f"(?:{FOOTNOTE_MARK}|{_EUROSTAT_FLAGS})" if is_from_eurostat else FOOTNOTE_MARK
    marked = column.matches(f"(?:.*[0-9%]|:){mark}")
    if not marked.any():
        return column, []
    first = int(marked.argmax())
    note = (
        f"ignored a footnote mark after {counted(int(marked.sum()), 'value')} in {column.name!r} "
        f"(first at line {column.lines[first]}: {shown(column[first])})."
    )
    return column.substitute(f"([0-9%:]){mark}$", r"\1"), [note]


def sign_of(cell: str) -> tuple[str, str] | None:
    """The symbols or units before and after the number in a cell. None if there is no number."""
    parts = _PARTS.fullmatch(cell)
    if parts is None or not is_number(parts["number"]):
        return None
    return parts["prefix"] or "", parts["suffix"] or ""


def without_shared_sign(column: Column) -> tuple[Column, list[str]]:
    """Strip the shared symbol from cells such as 3%, 4% or $950, ($20). Mixed ones are refused."""
    sign = sign_of(column[0]) if len(column.lines) else None
    if sign is None or not any(sign):
        return column, []
    if column.first_stored is not None:
        raise ValueError(
            f"{column.blame(0)} is text with a symbol or unit, but line {column.first_stored} "
            "holds a plain number. Write the whole column in one unit."
        )
    prefix, suffix = (re.sub(r"[$]", "[$]", text) for text in sign)
    signed = f"({SIGN}){prefix}{SPACING}({_DIGITS}){SPACING}{suffix}"
    # Accountants put a negative amount in brackets.
    negative = f"(?:[(]{prefix}{SPACING}|{prefix}{SPACING}[(])({_DIGITS}){SPACING}{suffix}[)]"
    is_negative = column.matches(negative)
    fits = column.matches(signed) | is_negative
    if not fits.all():
        odd = int(fits.argmin())
        if sign_of(column[odd]) not in (None, sign):
            raise mixed_signs(column, 0, odd)
        if len(column.lines) > 1 and not fits[1:].any():
            return column, []
    note = f"the values of {column.name!r} are in {''.join(sign)}, which was dropped."
    bare = column.substitute(f"^{negative}$", r"-\1").substitute(f"^{signed}$", r"\1\2")
    example = f" {shown(column[0])} was read as {bare[0]}."
    return bare, [note + example + (" Brackets mean a negative value." * bool(is_negative.any()))]


def mixed_signs(column: Column, one: int, other: int) -> ValueError:
    return ValueError(
        f"{column.blame(one)} and {shown(column[other])} at line {column.lines[other]} do not have "
        "the same symbol or unit. Write the whole column in one unit."
    )


def groups_with_commas(cell: str) -> bool:
    """Whether the cell is in a currency such as the dollar, where 1,250 is always thousands."""
    prefix, _ = sign_of(cell) or ("", "")
    return prefix.endswith(tuple("$£¥₹₩")) and prefix != "R$"
