"""How each type of value in a saved fit is written to JSON, and checked when it is read back."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

_NON_FINITE = ("inf", "-inf", "nan")  # JSON has no numbers for these


@dataclass(frozen=True)
class Codec:
    """Converts one type of value to and from JSON.

    For input that `write` could not have produced, `read` raises a ValueError that says what it
    expected.
    """

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]
    may_be_absent: bool = False


def _plain(kind: type, expected: str) -> Codec:
    def read(value: Any) -> Any:
        if type(value) is not kind:
            raise ValueError(f"must be {expected}")
        return value

    return Codec(kind, read)


def _write_number(value: float) -> float | str:
    return float(value) if math.isfinite(value) else str(value)


def _read_number(value: Any) -> float:
    if type(value) not in (int, float) and value not in _NON_FINITE:
        raise ValueError("must be a number")
    return float(value)


TEXT = _plain(str, "text")
FLAG = _plain(bool, "true or false")
COUNT = _plain(int, "a whole number")
NUMBER = Codec(_write_number, _read_number)


def optional(codec: Codec) -> Codec:
    """The value, or null."""
    return Codec(
        lambda value: None if value is None else codec.write(value),
        lambda value: None if value is None else codec.read(value),
    )


def added(codec: Codec) -> Codec:
    """A member that files of earlier format versions lack. Where absent, it is read as None."""
    return replace(optional(codec), may_be_absent=True)


def several(*codecs: Codec) -> Codec:
    """A tuple, saved as a list. Give one codec for any number of entries, or one for each entry."""

    def paired(values: Any) -> Any:
        if not isinstance(values, list | tuple) or len(codecs) not in (1, len(values)):
            raise ValueError("must be a list" + f" of {len(codecs)} entries" * (len(codecs) > 1))
        return zip(itertools.cycle(codecs), values)

    return Codec(
        lambda values: [codec.write(value) for codec, value in paired(values)],
        lambda values: tuple(codec.read(value) for codec, value in paired(values)),
    )


def array(*ranks: int, of: type = float, finite: bool = True) -> Codec:
    """An array, saved as nested lists. Its number of axes must be one of `ranks`."""
    entries, codes = {bool: ("flags", "b"), int: ("whole numbers", "i"), float: ("numbers", "if")}[
        of
    ]
    expected = f"must be a non-empty array of {entries}, with {' or '.join(map(str, ranks))} axes"

    def write(values: np.ndarray) -> Any:
        if np.isfinite(values).all():
            return values.tolist()
        return np.frompyfunc(_write_number, 1, 1)(values).tolist()

    def read(lists: Any) -> np.ndarray:
        try:
            found = np.array(lists)
            if found.dtype.kind == "U" and not finite:
                found = np.frompyfunc(_read_number, 1, 1)(np.array(lists, object)).astype(float)
        except ValueError:
            raise ValueError(expected) from None
        if found.ndim not in ranks or not found.size or found.dtype.kind not in codes:
            raise ValueError(expected)
        if finite and not np.isfinite(found).all():
            raise ValueError(expected)
        return found.astype(of)

    return Codec(write, read)


NAMES = optional(several(TEXT))


def increases(values: np.ndarray) -> bool:
    """Whether there are two or more values, in strictly increasing order."""
    return len(values) > 1 and bool((values[1:] > values[:-1]).all())
