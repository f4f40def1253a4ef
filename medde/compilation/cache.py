"""Compiled code on disk. A damaged, missing or unwritable cache costs time, and nothing else.

numba's own cache cannot be inspected without importing numba, misses edits to a callee in another
file, raises on a damaged file and ignores a read-only folder. Here each compiled version of a
kernel is one file that begins with its checksum, so processes share no index to race over.
"""

import contextlib
import functools
import hashlib
import os
import time
from pathlib import Path

from medde.compilation.references import Source
from medde.files import replacing

_CHECKSUM_BYTES = 32
_STALE_SECONDS = 30 * 86_400  # until then, another installed version may be using the file

# Why code could not be saved. A fit goes on regardless, but `medde compile` reports it.
failures: list[OSError] = []


def folders() -> list[Path]:
    """Where compiled code is looked for, in order."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "medde")]
    beside_package = Path(__file__).parent.parent / "__pycache__" / "kernels"
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    personal = Path(home or os.path.expanduser("~/.cache"), "medde", "kernels")
    return [beside_package, personal] if personal.is_absolute() else [beside_package]


def writable_folder() -> Path | None:
    """Where compiled code is saved, if anywhere."""
    for folder in folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK | os.X_OK):
                return folder
    return None


def name_of(source: Source, from_python: bool) -> str:
    """What a kernel's code is filed under. It changes whenever the code would."""
    return f"{source.name}{'' if from_python else '.inner'}-{source.fingerprint}"


def may_hold(name: str) -> bool:
    """Whether the cache, when first listed, had code of this name for any types and processor."""
    return name in _names_at_start()


def read(name: str, variant: str) -> bytes | None:
    """What `write` saved, if it is still whole."""
    for folder in folders():
        with contextlib.suppress(OSError):
            content = (folder / _file_name(name, variant)).read_bytes()
            checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(code).digest() == checksum:
                return code
    return None


def write(name: str, variant: str, code: bytes) -> None:
    """Save the code if that is possible, and delete the kernel's old versions."""
    if (folder := writable_folder()) is None:
        return
    try:
        for old in folder.glob(f"{name.partition('-')[0]}-*.nbc"):
            if not old.name.startswith(name):
                _delete_if_stale(old)
        with replacing(folder / _file_name(name, variant)) as file:
            file.write(hashlib.sha256(code).digest() + code)
    except OSError as error:
        failures.append(error.with_traceback(None))


def _delete_if_stale(path: Path) -> None:
    with contextlib.suppress(OSError):
        if time.time() - path.stat().st_mtime > _STALE_SECONDS:
            path.unlink()


def _file_name(name: str, variant: str) -> str:
    return f"{name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"


@functools.cache
def _names_at_start() -> set[str]:
    names = set()
    for folder in folders():
        with contextlib.suppress(OSError):
            names |= {file_name.rpartition("-")[0] for file_name in os.listdir(folder)}
    return names
