"""Detect a file's format from its content, and call the reader for that format."""

import io
import posixpath
from dataclasses import replace
from typing import TYPE_CHECKING

from medde.io.tables.cells import Extract
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import Request
from medde.io.tables.source import read_bytes, refuse_if_too_large
from medde.io.tables.text.cutting import read_text

if TYPE_CHECKING:
    from zipfile import ZipFile

_ZIP, _XLS, _COLUMNAR = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", (b"PAR1\x15", b"ARROW1\0")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


def extract(data: bytes, request: Request, options: TableOptions, nested: bool = False) -> Extract:
    """The chosen columns. A reader's libraries are imported only when a file needs them."""
    if data.startswith(_COLUMNAR):
        from medde.io.tables.parquet import read_columnar

        return read_columnar(data, request, options)
    if not data.startswith((_ZIP, _XLS)):
        return read_text(data, request, options)
    import zipfile
    import zlib

    from medde.io.tables.workbook import read_workbook

    if data.startswith(_XLS):
        return read_workbook(data, None, request, options)
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            is_workbook = bool(_WORKBOOK_PARTS & set(archive.namelist()))
            refuse_if_too_large(size, "the unpacked workbook" if is_workbook else "the archive")
            if is_workbook:
                return read_workbook(data, archive, request, options)
            if nested:
                raise ValueError("it is an archive within an archive. Unpack it.")
            return _from_archive(archive, request, options)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise ValueError(
            "the xlsx workbook or zip archive is damaged or encrypted. "
            "Save the table as xlsx or CSV."
        ) from error


def _from_archive(archive: "ZipFile", request: Request, options: TableOptions) -> Extract:
    """Read the one file that has the columns. Archives often hold others, such as a README."""
    members = [
        member.filename
        for member in sorted(archive.infolist(), key=lambda member: -member.file_size)
        if member.file_size and not posixpath.basename(member.filename).startswith(".")
    ]
    if options.sheet in members:
        members, options = [str(options.sheet)], replace(options, sheet=None)
    found, errors = {}, []
    for name in members:
        try:
            data = read_bytes(io.BytesIO(archive.read(name)))
            found[name] = extract(data, request, options, nested=True)
        except ValueError as error:
            errors.append(f"{name}: {error}")
    found = {name: each for name, each in found.items() if each.layout.numeric} or found
    if len(found) > 1:
        names = ", ".join(map(repr, found))
        raise ValueError(f"the archive has several tables: {names}. Choose with --sheet.")
    if not found:
        raise ValueError(errors[0] if errors else "the archive is empty.")
    ((name, chosen),) = found.items()
    notes = [f"the table was read from {name!r}."] if len(members) > 1 else []
    return replace(chosen, notes=[*notes, *chosen.notes])
