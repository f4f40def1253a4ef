"""A sequence of text cells, held in a Python list or an Arrow array.

Arrow is far quicker on millions of cells, but importing it takes longer than reading a small file.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress
from typing import Any, Protocol

import numpy as np

from medde.arrays import BoolArray, FloatArray

_PLAIN_NUMBER = r"[-+]?(?:[0-9]+[.]?[0-9]*|[.][0-9]+)(?:[eE][-+]?[0-9]+)?"


class Strings(Protocol):
    """The operations on text cells that are needed to parse them."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int) -> str: ...

    def tolist(self) -> list[str]: ...

    def among(self, spellings: Collection[str]) -> BoolArray: ...

    def matches(self, pattern: str) -> BoolArray:
        """Which cells match the pattern in full."""

    def may_hold(self, character: str) -> bool:
        """False only if no cell holds the character."""

    def filter(self, kept: BoolArray) -> "Strings": ...

    def replace(self, old: str, new: str) -> "Strings": ...

    def substitute(self, pattern: str, replacement: str) -> "Strings": ...

    def to_floats(self) -> FloatArray | None:
        """The correctly rounded values, or None if any cell is not a plain number like -1.5e3."""


@dataclass(frozen=True, eq=False)
class ListStrings:
    cells: list[str]

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, index: int) -> str:
        return self.cells[index]

    def tolist(self) -> list[str]:
        return self.cells

    def among(self, spellings: Collection[str]) -> BoolArray:
        return np.fromiter(map(spellings.__contains__, self.cells), bool, len(self))

    def matches(self, pattern: str) -> BoolArray:
        return np.fromiter(map(bool, map(re.compile(pattern).fullmatch, self.cells)), bool)

    def may_hold(self, character: str) -> bool:
        return character in "".join(self.cells)

    def filter(self, kept: BoolArray) -> Strings:
        return ListStrings(list(compress(self.cells, kept.tolist())))

    def replace(self, old: str, new: str) -> Strings:
        return ListStrings([cell.replace(old, new) for cell in self.cells])

    def substitute(self, pattern: str, replacement: str) -> Strings:
        compiled = re.compile(pattern)
        return ListStrings([compiled.sub(replacement, cell) for cell in self.cells])

    def to_floats(self) -> FloatArray | None:
        is_plain = self.matches(_PLAIN_NUMBER).all()
        return np.fromiter(map(float, self.cells), float, len(self)) if is_plain else None


@dataclass(frozen=True, eq=False)
class ArrowStrings:
    cells: Any  # a pyarrow.StringArray without nulls

    def __len__(self) -> int:
        return len(self.cells)

    def __getitem__(self, index: int) -> str:
        return self.cells[index].as_py()

    def tolist(self) -> list[str]:
        return self.cells.to_pylist()

    def among(self, spellings: Collection[str]) -> BoolArray:
        import pyarrow

        return self._flags("is_in", pyarrow.array(list(spellings), pyarrow.string()))

    def matches(self, pattern: str) -> BoolArray:
        return self._flags("match_substring_regex", f"^(?:{pattern})$")

    def may_hold(self, character: str) -> bool:
        characters = self.cells.buffers()[2]
        return characters is not None and character.encode() in characters.to_pybytes()

    def filter(self, kept: BoolArray) -> Strings:
        return self if kept.all() else ArrowStrings(self.cells.filter(kept))

    def replace(self, old: str, new: str) -> Strings:
        return ArrowStrings(self._compute("replace_substring", old, new))

    def substitute(self, pattern: str, replacement: str) -> Strings:
        return ArrowStrings(self._compute("replace_substring_regex", pattern, replacement))

    def to_floats(self) -> FloatArray | None:
        try:
            return self._compute("cast", "float64").to_numpy()
        except ValueError:
            return None

    def _compute(self, function: str, *arguments: object) -> Any:
        import pyarrow.compute

        return getattr(pyarrow.compute, function)(self.cells, *arguments)

    def _flags(self, function: str, argument: object) -> BoolArray:
        return self._compute(function, argument).to_numpy(zero_copy_only=False)
