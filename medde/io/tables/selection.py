"""Match what was asked for with the table's columns."""

from collections.abc import Sequence

from medde.io.tables.layout import Layout
from medde.io.tables.notation import fold, is_whole, shown

_MOST_LISTED = 20  # keeps a message on one readable line
_ROW_LABELS = ("", "Unnamed: 0")  # what R and pandas call a first column of row numbers


def select_columns(layout: Layout, columns: Sequence[str], weights: str | None) -> list[int]:
    """The positions of the columns, followed by that of the weights, if any."""
    if layout.doubt:
        raise ValueError(layout.doubt)
    if not layout.rows:
        below = f" below line {layout.header.line}" if layout.header else ""
        raise ValueError(f"the table has no rows of data{below}.")
    weighting = [] if weights is None else [_find(layout, weights, "--weights")]
    chosen = [_find(layout, name, "--column") for name in columns]
    chosen = (chosen or [_only_usable(layout, weighting)]) + weighting
    for position in chosen:
        if chosen.count(position) > 1:
            raise ValueError(
                f"{name_of(layout, position)!r} is chosen twice. "
                "Give each --column and --weights a different column."
            )
    return chosen


def name_of(layout: Layout, position: int) -> str:
    return " ".join(layout.names[position].split()) or f"column {position + 1}"


def _find(layout: Layout, name: str, flag: str) -> int:
    exact = [i for i, candidate in enumerate(layout.names) if candidate == name]
    found = exact or [i for i in range(len(layout.names)) if fold(name_of(layout, i)) == fold(name)]
    if len(found) > 1:
        raise ValueError(
            f"several columns are called {shown(name)}: {_listing(layout, found)}. "
            f"Pass {flag} with the number."
        )
    if found:
        return found[0]
    if is_whole(name.strip()) and 1 <= int(name) <= len(layout.names):
        return int(name) - 1
    everything = _listing(layout, range(len(layout.names)))
    if layout.header is None:
        raise ValueError(
            f"there is no column {shown(name)}, and no header above line {layout.data_line}. "
            f"Pass {flag} with a number from 1 to {len(layout.names)}, or --header-line."
        )
    encoding = "" if name.isascii() and everything.isascii() else " or --encoding"
    raise ValueError(
        f"there is no column {shown(name)}: line {layout.header.line} names {everything}. "
        f"Pass {flag} with one of these, or --header-line{encoding} if they are wrong."
    )


def _only_usable(layout: Layout, taken: Sequence[int]) -> int:
    has_labels = layout.header and len(layout.names) > 1 and layout.names[0] in _ROW_LABELS
    free = [i for i in range(1 if has_labels else 0, len(layout.names)) if i not in taken]
    usable = [i for i in free if i in layout.numeric]
    if len(usable or free) == 1:
        return (usable or free)[0]
    if usable:
        raise ValueError(
            f"{len(usable)} columns hold numbers: {_listing(layout, usable)}. "
            "Choose with --column, by name or number."
        )
    raise ValueError(
        f"no column of numbers to fit was found from line {layout.data_line} on, among "
        f"{_listing(layout, range(len(layout.names)))}. Pass --column, --delimiter or --data-line."
    )


def _listing(layout: Layout, positions: Sequence[int]) -> str:
    entries = [
        f"{i + 1} {shown(layout.names[i])}" if layout.names[i] else str(i + 1)
        for i in positions[:_MOST_LISTED]
    ]
    rest = len(positions) - len(entries)
    return ", ".join(entries) + (f" and {rest} more" if rest else "")
