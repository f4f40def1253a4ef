"""Read a table's bytes, decompress them, and enforce the size limit."""

import io
import os
import re
import stat
import zlib
from typing import Any, BinaryIO

Source = str | os.PathLike[str] | BinaryIO

# Reading a table takes several times its size in memory. The limit allows about ten million rows
# of ten doubles written as text.
MAX_BYTES = 2 * 2**30
_BLOCK_BYTES = 2**24  # a pipe's size is unknown, so it is read and measured in blocks

_COMPRESSIONS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ",
    "zstd": rb"\x28\xb5\x2f\xfd",
}
_FOREIGN_FORMATS = {
    b"%PDF-": "a PDF document",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"<stata_dta>": "a Stata file",
    b"$FL2@(#)": "an SPSS file",
    b"SQLite format 3": "an SQLite database",
    b"<!DOCTYPE html": "a web page",
    b"<!doctype html": "a web page",
}


def read_bytes(source: Source) -> bytes:
    """All of a path or a binary stream, unpacked if it is compressed. A stream is left open."""
    if isinstance(source, str | os.PathLike):
        with open(source, "rb") as stream:
            return read_bytes(stream)
    stated = _stated_size(source)
    refuse_if_too_large(stated, "the file")
    data = _unpacked(_read_all(source, "the input", stated))
    for signature, description in _FOREIGN_FORMATS.items():
        if data.startswith(signature):
            raise ValueError(f"the file is {description}. Save the table as CSV.")
    return data


def _read_all(stream: BinaryIO, what: str, stated: int = 0) -> bytes:
    blocks, size = [], 0
    while block := stream.read(max(stated - size, _BLOCK_BYTES)):
        if not isinstance(block, bytes):
            raise TypeError("the stream must be binary: open it with 'rb', or pass its .buffer.")
        size += len(block)
        refuse_if_too_large(size, what)
        blocks.append(block)
    return b"".join(blocks)


def _unpacked(data: bytes) -> bytes:
    method = next((name for name, start in _COMPRESSIONS.items() if re.match(start, data)), None)
    if method is None:
        return data
    import lzma

    try:
        return _read_all(_unpacking(io.BytesIO(data), method), "the unpacked file")
    except (OSError, EOFError, zlib.error, lzma.LZMAError):
        raise ValueError(f"the {method} file is damaged or cut short. Fetch it again.") from None


def _unpacking(stream: BinaryIO, method: str) -> Any:
    if method == "zstd":
        import pyarrow

        return pyarrow.CompressedInputStream(stream, method)
    import bz2
    import gzip
    import lzma

    return {"gzip": gzip, "bzip2": bz2, "xz": lzma}[method].open(stream)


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
