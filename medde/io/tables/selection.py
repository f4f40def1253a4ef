"""Match what was asked for with the table's columns."""

import difflib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from medde.io.tables.layout.rows import Layout
from medde.io.tables.notation import fold, is_whole, shown, value_of

LABEL_FLAGS = ("--by", "--event")  # their columns need not hold numbers
_MOST_LISTED = 20  # keeps a message on one readable line
# What R and pandas call a column of row numbers.
_ROW_LABELS = ("", "Unnamed: 0", "__index_level_0__")


@dataclass(frozen=True)
class Request:
    """The columns to fit, and any others (such as the weights) keyed by their command-line flag."""

    columns: Sequence[str] = ()
    others: Mapping[str, str] = field(default_factory=dict)

    @property
    def names(self) -> list[str]:
        return [*self.columns, *self.others.values()]


def select_columns(layout: Layout, request: Request) -> list[int]:
    """The positions of the columns to fit, followed by those of the others."""
    if layout.doubt:
        raise ValueError(layout.doubt)
    if not layout.rows:
        below = f" below line {layout.header.line}" if layout.header else ""
        raise ValueError(f"the table has no rows of data{below}.")
    others = [_find(layout, name, flag) for flag, name in request.others.items()]
    chosen = [_find(layout, name, "--column") for name in request.columns]
    chosen = (chosen or [_only_usable(layout, others)]) + others
    position, count = Counter(chosen).most_common(1)[0]
    if count > 1:
        flags = " and ".join(["--column", *request.others])
        raise ValueError(
            f"{name_of(layout, position)!r} is chosen twice. Give each {flags} a different column."
        )
    return chosen


def name_of(layout: Layout, position: int) -> str:
    return " ".join(layout.names[position].split()) or f"column {position + 1}"


def _find(layout: Layout, name: str, flag: str) -> int:
    found = _named(layout, name)
    if len(found) > 1:
        raise ValueError(
            f"several columns are called {shown(name)}: {_listing(layout, found)}. "
            f"Pass {flag} with the number."
        )
    if found:
        return found[0]
    width = len(layout.names)
    if is_whole(name.strip()) and 1 <= int(name) <= width:
        return int(name) - 1
    if layout.header is None:
        raise ValueError(
            f"there is no column {shown(name)}, and no header above line {layout.data_line}. "
            f"Pass {flag} with a number from 1 to {width}, or --header-line."
        )
    similar = _similar(layout, name) if width > _MOST_LISTED else []
    listing = _listing(layout, similar or range(width)) + (", among others" if similar else "")
    where = f"line {layout.header.line} names" if layout.header.line else "the file has"
    encoding = "" if name.isascii() and listing.isascii() else " or --encoding"
    otherwise = f", or --header-line{encoding} if they are wrong" if layout.header.line else ""
    raise ValueError(
        f"there is no column {shown(name)}: {where} {listing}. "
        f"Pass {flag} with one of these{otherwise}."
    )


def _named(layout: Layout, name: str) -> list[int]:
    """The columns with this name. Tries it exactly, normalised, as an alias, then as a number."""
    positions, folded, number = range(len(layout.names)), fold(name), value_of(name.strip())
    aliases = layout.header.aliases if layout.header else ()
    is_position = is_whole(name.strip()) and 1 <= int(name) <= len(positions)
    by_name = [i for i in positions if layout.names[i] == name] or [
        i for i in positions if fold(name_of(layout, i)) == folded
    ]
    if by_name or is_position:
        return by_name
    return [i for i, texts in enumerate(aliases) if folded in map(fold, texts)] or [
        i for i in positions if number is not None and _number_in(layout.names[i]) == number
    ]


def _number_in(name: str) -> float | None:
    """The value of a name such as "2.50", "2016*" or the World Bank's "2016 [YR2016]"."""
    return value_of(name.partition("[")[0].rstrip(" *"))


def _similar(layout: Layout, name: str) -> list[int]:
    folded = [fold(each) for each in layout.names]
    close = set(difflib.get_close_matches(fold(name), folded[:1000], n=5, cutoff=0.7))
    return [i for i, each in enumerate(folded) if each in close or fold(name) in each]


def _only_usable(layout: Layout, taken: Sequence[int]) -> int:
    names, numeric = layout.names, set(layout.numeric)
    labels = {0} if layout.header and len(names) > 1 and names[0] in _ROW_LABELS else set()
    labels |= {i for i, name in enumerate(names) if name == _ROW_LABELS[-1]}
    free = [i for i in range(len(names)) if i not in labels and i not in taken]
    usable = [i for i in free if i in numeric]
    bare = [i for i in usable if i not in layout.signed]
    if len(bare or usable or free) == 1:
        return (bare or usable or free)[0]
    if usable:
        raise ValueError(
            f"{len(usable)} columns hold numbers: {_listing(layout, usable)}. "
            "Choose with --column, by name or number."
        )
    raise ValueError(
        f"no column of numbers to fit was found from line {layout.data_line} on, among "
        f"{_listing(layout, range(len(names)))}. Pass --column, --delimiter or --data-line."
    )


def _listing(layout: Layout, positions: Sequence[int]) -> str:
    entries = [
        f"{i + 1} {shown(layout.names[i])}" if layout.names[i] else str(i + 1)
        for i in positions[:_MOST_LISTED]
    ]
    rest = len(positions) - len(entries)
    return ", ".join(entries) + (f" and {rest} more" if rest else "")
