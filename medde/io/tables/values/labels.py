"""Read cells as the names of groups, or as whether an event was seen."""

from collections.abc import Callable

import numpy as np

from medde.arrays import FloatArray
from medde.io.tables.cells import Column
from medde.io.tables.notation import PLACEHOLDERS, UNCALCULATED, fold, shown, value_of
from medde.io.tables.options import TableOptions

# "None" and "NA" may be groups: no treatment, or Namibia. Such rows are kept, under that label.
_NO_LABEL = frozenset({"", "#N/A", "<NA>", UNCALCULATED})
_ANSWERS = {
    **dict.fromkeys(("true", "t", "yes", "y", "dead", "died", "event", "observed"), 1.0),
    **dict.fromkeys(("false", "f", "no", "n", "alive", "censored"), 0.0),
    **dict.fromkeys(("", "na", "n/a", "#n/a", "<na>", "nan", "null"), np.nan),
}


def read_groups(column: Column, options: TableOptions) -> tuple[FloatArray, tuple[str, ...]]:
    """Each row's index into the labels, NaN where it has none, and the labels in sorted order."""
    texts = [" ".join(text.split()) for text in column.texts()]
    labels = sorted(set(texts) - _NO_LABEL - set(options.missing), key=_natural_order)
    codes = {label: float(i) for i, label in enumerate(labels)}
    return np.array([codes.get(text, np.nan) for text in texts]), tuple(labels)


def _natural_order(label: str) -> tuple[bool, float, str, str]:
    number = value_of(label)
    return number is None, number or 0.0, label.casefold(), label


def read_events(column: Column, meaning: str | None, options: TableOptions) -> FloatArray:
    """1 where the event was seen, 0 where it was not, NaN where missing.

    `meaning` is the code for an event, if the column does not hold 1 and 0, yes and no, or similar.
    """
    texts = list(column.texts())
    read = _as_answer if meaning is None else _equals(meaning)
    gaps = PLACEHOLDERS | set(options.missing)
    answers = {text: np.nan if text in gaps else read(text) for text in dict.fromkeys(texts)}
    listing = ", ".join(map(shown, sorted(answers)[:10]))
    for text, answer in answers.items():
        if answer is None:
            raise ValueError(
                f"{column.blame(texts.index(text))} is not 0 or 1, yes or no, true or false. Say "
                f"which of {listing} means that the event was seen: --event {column.name}=VALUE."
            )
    if meaning is not None and 1.0 not in answers.values():
        raise ValueError(f"no cell in {column.name!r} is {shown(meaning)}. It holds {listing}.")
    return np.array([answers[text] for text in texts], dtype=float)


def _as_answer(text: str) -> float | None:
    number = value_of(text)
    return number if number in (0, 1) else _ANSWERS.get(fold(text))


def _equals(meaning: str) -> Callable[[str], float | None]:
    def read(text: str) -> float:
        if np.isnan(_ANSWERS.get(fold(text), 0.0)):
            return np.nan
        is_same_number = value_of(text) is not None and value_of(text) == value_of(meaning)
        return float(is_same_number or fold(text) == fold(meaning))

    return read
