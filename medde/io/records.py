"""Objects as JSON records, from a table of their kinds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from medde.io.values import Codec


@dataclass(frozen=True)
class Kind:
    """How one frozen dataclass is saved.

    Attributes
    ----------
    members
        A codec for each field, under the field's name without a leading underscore.
    is_sound
        Whether the members fit together. Compiled code trusts their shapes and indices.
    prepare
        What to save in an object's place.
    """

    of: type
    members: Mapping[str, Codec]
    is_sound: Callable[[Any], Any] = lambda _: True
    prepare: Callable[[Any], Any] = field(default=lambda value: value)

    @property
    def attributes(self) -> dict[str, str]:
        return {entry.name.lstrip("_"): entry.name for entry in fields(self.of)}


def record(kinds: Mapping[str, Kind], base: type) -> Codec:
    """An instance of `base`, of any kind in the table, as an object that names its kind."""

    def write(value: Any) -> dict[str, Any]:
        for name, kind in kinds.items():
            if type(value) is kind.of:
                saved, attributes = kind.prepare(value), kind.attributes
                members = kind.members.items()
                return {"kind": name} | {
                    key: codec.write(getattr(saved, attributes[key])) for key, codec in members
                }
        raise TypeError(f"a {type(value).__name__} cannot be saved.")

    def read(found: Any) -> Any:
        name = found.get("kind") if isinstance(found, dict) else None
        if not isinstance(name, str) or name not in kinds or not issubclass(kinds[name].of, base):
            raise ValueError(f"has the unexpected kind {name!r}")
        kind = kinds[name]
        value = kind.of(
            **{
                kind.attributes[key]: _member(found, key, codec)
                for key, codec in kind.members.items()
            }
        )
        if not kind.is_sound(value):
            raise ValueError("has members that do not fit together")
        return value

    return Codec(write, read)


def _member(found: dict[str, Any], key: str, codec: Codec) -> Any:
    if key not in found:
        raise ValueError(f"lacks {key!r}")
    try:
        return codec.read(found[key])
    except ValueError as error:
        raise ValueError(f"> {key} {error}") from None
