"""Writing a file as `open` would, but atomically where possible, so it is never half written."""

import contextlib
import errno
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from typing import BinaryIO

_MOST_LINKS = 40  # symbolic links followed in a chain, which is also Linux's limit


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A binary file whose content goes to `path` only if the block ends without an error.

    A path that `open` would refuse raises the same error. Links, permissions and owners are kept.
    A regular file is replaced atomically, or is written in place if they would otherwise be lost.
    """
    name = os.fspath(path)
    with _blaming(name):
        descriptor = _descriptor_named(name)
        old = None if descriptor is not None else _writable_status(name)
    content = io.BytesIO()
    yield content
    with _blaming(name):
        if descriptor is not None:
            _continue_stream(descriptor, content.getbuffer())
        elif not _replaced(os.path.realpath(name), content.getbuffer(), old):
            with open(name, "wb") as file:
                file.write(content.getbuffer())


def someone_is_watching() -> bool:
    """Whether standard error is a terminal or a notebook."""
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@contextlib.contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Make errors name the caller's path, not the temporary file."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, name) from None


def _descriptor_named(name: str) -> int | None:
    """The file descriptor that a path such as /dev/stdout or /dev/fd/3 refers to, or None."""
    streams = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        folder, last = os.path.split(name)
        if last.isdecimal() and os.path.realpath(folder) == streams:
            return int(last)
        if not os.path.islink(name):
            break
        name = os.path.join(folder, os.readlink(name))
    return None


def _continue_stream(descriptor: int, content: memoryview) -> None:
    """Write at the stream's position. Reopening its path would truncate a redirected log file."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
    with open(descriptor, "wb", closefd=False) as file:
        file.write(content)


def _writable_status(name: str) -> os.stat_result | None:
    """The path's `os.stat`, or None if it is absent. Raises as `open` would if it is unwritable."""
    if not os.path.basename(name):
        open(name, "ab").close()  # it can only be a folder, so this raises
    try:
        status = os.stat(name)
    except FileNotFoundError:
        return None
    if stat.S_ISREG(status.st_mode) or stat.S_ISDIR(status.st_mode):
        os.close(os.open(name, os.O_WRONLY))
    return status


def _replaced(target: str, content: memoryview, old: os.stat_result | None) -> bool:
    """Write a temporary file and rename it. False if the target has to be written in place."""
    if old and (not stat.S_ISREG(old.st_mode) or old.st_nlink > 1):
        return False
    draft = os.path.join(os.path.dirname(target), f".{os.urandom(8).hex()}.part")
    mode = 0o600 if old else 0o666  # private until it has the old file's permissions
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if old:
            _copy_access(target, draft)
        os.replace(draft, target)
    except OSError as error:
        # The folder is read-only, the file is another user's, or it is mounted into a container.
        if isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.EROFS):
            return False
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(draft)
    return True


def _copy_access(target: str, draft: str) -> None:
    old, new = os.stat(target), os.stat(draft)
    if (new.st_uid, new.st_gid) != (old.st_uid, old.st_gid):
        os.chown(draft, old.st_uid, old.st_gid)
    shutil.copystat(target, draft)  # with any access control list
    os.utime(draft)
