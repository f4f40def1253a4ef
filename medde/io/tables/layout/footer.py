"""Find where the data end: above footnotes, and above a row of totals."""

from collections.abc import Sequence

from medde.io.tables.layout.rows import Layout, Row, is_word
from medde.io.tables.notation import is_value, shown

TAIL_LINES = 200  # footnotes are looked for in this many lines at the end
_TOTALS = frozenset({"total", "totals", "grand total", "sum", "subtotal"})
_STATISTICS = frozenset({"mean", "average", "avg", "median", "min", "max", "std", "sd"})


def find_end(tail: Sequence[Row], layout: Layout) -> tuple[int, list[str]]:
    """The last line of data among a table's last rows, and a note on any text below it."""
    rows = [row for row in tail if any(row.cells)]
    if not rows:
        return layout.data_line, []
    last = next((i for i in reversed(range(len(rows))) if _is_data(rows[i], layout)), len(rows))
    notes = []
    for i in range(last + 1, len(rows)):
        if _is_prose(rows[i], rows[i].line > rows[i - 1].line + 1, layout):
            text = " ".join(filter(None, rows[i].cells))
            notes = [
                f"left out the text below the table (from line {rows[i].line}: {shown(text)})."
            ]
            del rows[i:]
            break
    _refuse_summary(rows[-1], layout)
    return rows[-1].line, notes


def _is_data(row: Row, layout: Layout) -> bool:
    cells = [row.cell(i) for i in layout.numeric]
    values = sum(map(is_value, cells))
    is_full = len(row.cells) == layout.width and 2 * values >= len(cells)
    return values > 0 and not row.is_comment and (is_full or not any(map(is_word, cells)))


def _is_prose(row: Row, after_gap: bool, layout: Layout) -> bool:
    """Whether the row is text, rather than data with a missing or mistyped value."""
    if row.is_comment and (row.cells[0] == "#" or row.cells[0].startswith("# ")):
        return True
    if layout.width == 1:
        return after_gap and " " in row.cells[0] and is_word(row.cells[0])
    if not any(map(is_word, row.cells)):
        return False
    is_alone = row.used_width == 1 and (after_gap or 0 in layout.numeric)
    is_misshapen = len(row.cells) != layout.width or is_alone
    words = sum(is_word(row.cell(i)) for i in layout.numeric)
    if after_gap:
        return is_misshapen or words > 1
    lacks_numbers = sum(map(is_value, row.cells)) < len(layout.numeric)
    return is_misshapen and lacks_numbers and not is_value(row.cells[0])


def _refuse_summary(last: Row, layout: Layout) -> None:
    """Refuse a last row of totals, which would otherwise be read as an observation."""
    column, label = next((i, cell) for i, cell in enumerate(last.cells) if cell)
    # In a column of years or dates "Max" is a statistic, but in one of names it may be a person.
    earlier = [row for row in layout.rows if row.line < last.line]
    is_below_numbers = any(row.cell(column)[:1].isdigit() for row in earlier[:1])
    labels = _TOTALS | _STATISTICS if is_below_numbers else _TOTALS
    if label.lower().rstrip(":") in labels and not any(label in row.cells for row in earlier):
        first = last.line
        for row in reversed(earlier):
            if row.cell(column).lower().rstrip(":") not in labels:
                break
            first = row.line
        raise ValueError(
            f"line {last.line} is labelled {label!r}, so it may not be an observation. "
            f"Pass --last-line {first - 1} to leave it out, or {last.line} to keep it."
        )
