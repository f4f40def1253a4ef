"""The format of saved fits: JSON records that name their kind, under a format version."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from medde.files import replacing
from medde.records.values import Codec

FORMAT = "medde"
VERSION = 2
MOST_BYTES = 1 << 30  # parsing takes about four times a file's size in memory

_Class = TypeVar("_Class", bound=type)


class Nested(NamedTuple):
    """A field saved as a nested record: an instance of `base`, or a list of them if `many`."""

    base: type
    many: bool = False


@dataclass(frozen=True)
class Layout:
    """How a dataclass is saved. See `saved_as`."""

    kind: str
    members: Mapping[str, tuple[str, Codec | Nested]]
    is_sound: Callable[[Any], Any]
    prepare: Callable[[Any], Any] | None


def saved_as(
    kind: str,
    is_sound: Callable[[Any], Any] = lambda _: True,
    prepare: Callable[[Any], Any] | None = None,
    /,
    **members: Any,
) -> Callable[[_Class], _Class]:
    """A class decorator that declares how a dataclass is saved as a JSON record.

    The kind and the keys are part of the file format, so never change them.

    Parameters
    ----------
    kind
        The record's name in a file.
    is_sound
        Checks that a loaded instance's fields are consistent. Compiled code uses their shapes and
        indices without checking them.
    prepare
        Given an instance, returns the object to save in its place.
    **members
        For each key in the file, a pair: the field's name, and a `Codec` or `Nested`. If the field
        has the same name as the key, the `Codec` or `Nested` alone is enough.
    """
    pairs = {key: spec if type(spec) is tuple else (key, spec) for key, spec in members.items()}

    def declare(cls: _Class) -> _Class:
        cls.__layout__ = Layout(kind, pairs, is_sound, prepare)  # type: ignore[attr-defined]
        return cls

    return declare


def layout_of(cls: type) -> Layout:
    """The class's own layout. It is not inherited, since a subclass could not be restored."""
    if "__layout__" not in vars(cls):
        raise TypeError(f"a {cls.__name__} cannot be saved.")
    return vars(cls)["__layout__"]


def record_of(value: object) -> dict[str, Any]:
    """The object as a dictionary that JSON can hold."""
    layout = layout_of(type(value))
    saved, record = layout.prepare(value) if layout.prepare else value, dict[str, Any]()
    for key, (field, codec) in layout.members.items():
        member = getattr(saved, field)
        if isinstance(codec, Codec):
            record[key] = codec.write(member)
        else:
            record[key] = list(map(record_of, member)) if codec.many else record_of(member)
    return {"kind": layout.kind} | record


def save(density: object, path: str | os.PathLike[str]) -> None:
    """See `Density.save`."""
    document = {"format": FORMAT, "version": VERSION, "density": record_of(density)}
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if len(content) > MOST_BYTES:
        raise ValueError(
            f"the fit would take {len(content):,} bytes, beyond the limit of {MOST_BYTES:,}, since "
            "an exact fit holds its observations. Fit on a grid, or with bins."
        )
    with replacing(path) as file:
        file.write(content)
