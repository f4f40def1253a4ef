"""Loading a saved fit. The file is checked as it is read, and cannot run any code."""

import json
import os
from typing import Any

from medde.densities.base import Density
from medde.densities.consistency import InconsistencyError, check_density, check_member
from medde.io.kinds import KINDS
from medde.records.format import FORMAT, MOST_BYTES, VERSION, Nested, layout_of
from medde.records.values import Codec

_BLOCK_BYTES = 1 << 24


def load(path: str | os.PathLike[str]) -> Density:
    """Restore a density that `save` wrote, with the same values bit for bit.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not a saved fit, or needs a newer medde. Also if
        it was edited so that it no longer describes a density.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from medde import logconcave
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "fit.json")
    ...     logconcave([0, 1]).save(path)
    ...     load(path)
    <Log-concave MLE: n=2, 2 knots, converged>
    """
    name = os.fspath(path)
    document = _parse(name)
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise ValueError(
            f'{name} is JSON, but not a fit saved by medde: it lacks "format": "medde".'
        )
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise ValueError(f"{name} is damaged: its format version is {version!r}.")
    if version > VERSION:
        raise ValueError(
            f"{name} was saved by a newer medde: it has format version {version}, and this one "
            f"reads up to {VERSION}. Upgrade medde."
        )
    try:
        return _restored(document.get("density"), Density)
    except InconsistencyError as error:
        raise ValueError(f"{name} is damaged or inconsistent: density {error}.") from None
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} is damaged: density {error}.") from None


def _parse(name: str) -> Any:
    content = bytearray()
    with open(name, "rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe, which may never end
        while size <= MOST_BYTES and (block := file.read(_BLOCK_BYTES)):
            content += block
            size = max(size, len(content))
    if size > MOST_BYTES:
        raise ValueError(f"{name} is beyond the limit of {MOST_BYTES:,} bytes for a saved fit.")
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        is_ours = f'"{FORMAT}"'.encode() in content[:100] or not content.strip()
        cause = "is truncated or damaged" if is_ours else "is not a fit saved by medde"
        raise ValueError(f"{name} {cause}: it is not valid JSON ({error}).") from None


def _restored(record: Any, base: type) -> Any:
    kind = record.get("kind") if isinstance(record, dict) else None
    if not isinstance(kind, str) or kind not in KINDS or not issubclass(KINDS[kind], base):
        raise ValueError(f"has the unexpected kind {kind!r}")
    layout = layout_of(KINDS[kind])
    members = layout.members.items()
    value = KINDS[kind](**{field: _member(record, key, codec) for key, (field, codec) in members})
    if not layout.is_sound(value):
        raise InconsistencyError("has members that do not fit together")
    if isinstance(value, Density):
        check_density(value)
    return value


def _member(record: dict[str, Any], key: str, codec: Codec | Nested) -> Any:
    if key not in record and not (isinstance(codec, Codec) and codec.may_be_absent):
        raise ValueError(f"lacks {key!r}")
    found = record.get(key)
    try:
        if isinstance(codec, Codec):
            check_member(key, value := codec.read(found))
            return value
        if not codec.many:
            return _restored(found, codec.base)
        if not isinstance(found, list):
            raise ValueError("must be a list")
        return tuple(_restored(entry, codec.base) for entry in found)
    except ValueError as error:
        kind = InconsistencyError if isinstance(error, InconsistencyError) else ValueError
        raise kind(f"> {key} {error}") from None
