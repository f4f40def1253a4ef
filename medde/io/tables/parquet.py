"""Cut the chosen columns out of a Parquet or Feather file."""

from dataclasses import fields

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from medde.io.tables.cells import Column, Extract
from medde.io.tables.layout.rows import Header, Layout, Row
from medde.io.tables.notation import PADDING
from medde.io.tables.options import TableOptions
from medde.io.tables.selection import LABEL_FLAGS, Request, name_of, select_columns
from medde.io.tables.source import refuse_if_too_large
from medde.io.tables.strings import ArrowStrings


def read_columnar(data: bytes, request: Request, options: TableOptions) -> Extract:
    """Read the chosen columns. In messages, "line" means the row's number, counted from 1."""
    for entry in fields(options):
        if entry.name not in ("missing", "decimal") and getattr(options, entry.name):
            flag = "--" + entry.name.replace("_", "-")
            raise ValueError(
                f"a Parquet or Feather file has no layout to choose. Leave out {flag}."
            )
    try:
        layout, positions, table = _read(data, request)
    except (pa.ArrowException, OSError) as error:
        raise ValueError("the Parquet or Feather file is damaged. Fetch it again.") from error
    lines = np.arange(1, table.num_rows + 1)
    flags = ["--column"] * (len(positions) - len(request.others)) + list(request.others)
    columns = [
        _column(name_of(layout, position), cells, lines, flag in LABEL_FLAGS)
        for position, cells, flag in zip(positions, table.columns, flags, strict=True)
    ]
    return Extract(layout, positions, columns, delimiter=",")


def _read(data: bytes, request: Request) -> tuple[Layout, list[int], pa.Table]:
    if not data.startswith(b"PAR1"):
        return _read_feather(data, request)
    file = pyarrow.parquet.ParquetFile(pa.BufferReader(data))
    layout = _layout(file.schema_arrow, file.metadata.num_rows)
    positions = select_columns(layout, request)
    refuse_if_too_large(8 * len(positions) * file.metadata.num_rows, "the unpacked data")
    names = [layout.names[position] for position in positions]
    return layout, positions, file.read(names, use_threads=False).select(names)


def _read_feather(data: bytes, request: Request) -> tuple[Layout, list[int], pa.Table]:
    from pyarrow.dataset import IpcFileFormat  # it can count the rows without unpacking them

    file = IpcFileFormat().make_fragment(pa.BufferReader(data))
    layout = _layout(file.physical_schema, count := file.count_rows())
    positions = select_columns(layout, request)
    refuse_if_too_large(8 * len(positions) * count, "the unpacked data")
    wanted = sorted(set(positions))
    options = pa.ipc.IpcReadOptions(included_fields=wanted)
    table = pa.ipc.open_file(pa.BufferReader(data), options=options).read_all()
    return layout, positions, table.select([wanted.index(position) for position in positions])


def _layout(schema: pa.Schema, count: int) -> Layout:
    names = tuple(schema.names)
    numeric = tuple(i for i, kind in enumerate(schema.types) if _is_numeric(kind))
    rows = (Row(1, ()),) if count else ()
    return Layout(Header(Row(0, names), names, 0), rows, len(names), numeric)


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)


def _column(name: str, cells: pa.ChunkedArray, lines: np.ndarray, is_label: bool) -> Column:
    if not is_label and (pa.types.is_integer(cells.type) or pa.types.is_float64(cells.type)):
        stored = pc.cast(cells, pa.float64(), safe=False).to_numpy()
        if not np.isinf(stored).any():
            return Column(name, [], lines, stored)
    # Converting through text turns a float32 such as -99.9 into the double that a user would type.
    try:
        text = pc.utf8_trim(pc.cast(cells, pa.string()), PADDING).fill_null("")
    except pa.ArrowException:
        raise ValueError(f"{name!r} holds {cells.type}. Choose a column of numbers.") from None
    return Column(name, [ArrowStrings(chunk) for chunk in text.chunks], lines)
