"""Saved fits: JSON with a format version, and no pickle."""

import json
import os
from typing import Any

from medde.densities.base import Density
from medde.files import replacing
from medde.io.kinds import DENSITY

FORMAT = "medde"
VERSION = 1
MOST_BYTES = 1 << 30  # parsing takes about four times a file's size in memory


def save(density: Density, path: str | os.PathLike[str]) -> None:
    """See `Density.save`."""
    document = {"format": FORMAT, "version": VERSION, "density": DENSITY.write(density)}
    content = json.dumps(document, allow_nan=False, separators=(",", ":")).encode() + b"\n"
    if len(content) > MOST_BYTES:
        raise ValueError(
            f"the fit would take {len(content):,} bytes, beyond the limit of {MOST_BYTES:,}, since "
            "an exact fit holds its observations. Fit on a grid, or with bins."
        )
    with replacing(path) as file:
        file.write(content)


def load(path: str | os.PathLike[str]) -> Any:
    """Restore a density that `save` wrote, with the same values bit for bit.

    Raises
    ------
    ValueError
        If the file is truncated or damaged, is not a saved fit, or needs a newer medde.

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
        return DENSITY.read(document.get("density"))
    except (ValueError, OverflowError, RecursionError) as error:
        raise ValueError(f"{name} is damaged: density {error}.") from None


def _parse(name: str) -> Any:
    if os.path.getsize(name) > MOST_BYTES:
        raise ValueError(f"{name} is beyond the limit of {MOST_BYTES:,} bytes for a saved fit.")
    with open(name, "rb") as file:
        content = file.read()
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        is_ours = f'"{FORMAT}"'.encode() in content[:100] or not content.strip()
        cause = "is truncated or damaged" if is_ours else "is not a fit saved by medde"
        raise ValueError(f"{name} {cause}: it is not valid JSON ({error}).") from None
