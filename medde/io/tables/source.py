"""Fetch a table's bytes, within the limit of size."""

import os
import stat
from typing import BinaryIO

Source = str | os.PathLike[str] | BinaryIO

# A table is held in memory, at several times its size. This is ten million rows of ten doubles.
MAX_BYTES = 2 * 2**30
_BLOCK_BYTES = 2**24  # a pipe has no size to ask for, so it is measured as it arrives

_FOREIGN_FORMATS = {
    b"\x1f\x8b": "a gzip archive. Unpack it",
    b"\xfd7zXZ": "an xz archive. Unpack it",
    b"\x28\xb5\x2f\xfd": "a zstd archive. Unpack it",
    b"\xd0\xcf\x11\xe0": "an xls or encrypted workbook. Save it as plain xlsx or CSV",
    b"%PDF-": "a PDF document. Save the table as CSV",
}


def read_bytes(source: Source) -> bytes:
    """All of a path or a binary stream. A stream is left open."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            return read_bytes(stream)
    stated = _stated_size(source)
    refuse_if_too_large(stated, "the file")
    blocks, size = [], 0
    while block := source.read(max(stated - size, _BLOCK_BYTES)):
        if not isinstance(block, bytes):
            raise TypeError("the stream must be binary: open it with 'rb', or pass its .buffer.")
        size += len(block)
        refuse_if_too_large(size, "the input")
        blocks.append(block)
    data = b"".join(blocks)
    for signature, description in _FOREIGN_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"the file is {description}.")
    return data


def refuse_if_too_large(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(
            f"{what} is over the limit of {MAX_BYTES / 2**30:g} GiB. "
            "Save only the columns that are needed."
        )


def _stated_size(stream: BinaryIO) -> int:
    try:
        status = os.fstat(stream.fileno())
    except (AttributeError, OSError):
        return 0
    return status.st_size if stat.S_ISREG(status.st_mode) else 0
