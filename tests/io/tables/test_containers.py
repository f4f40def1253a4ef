"""Compressed files, archives and Parquet; and columns of groups, events and upper ends."""

import bz2
import decimal
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from medde.io.tables import TableOptions, read_columns, source

TEXT = b"id,x\na,1.5\nb,NA\nc,-99.9\n"


def zipped(**members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, data in members.items():
            archive.writestr(f"{name}.csv", data)
    return stream.getvalue()


def read(data, *columns, options=None, **others):
    return read_columns(io.BytesIO(data), columns, options=options, **others)


@pytest.mark.parametrize(
    "pack",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda data: pa.compress(data, "zstd", asbytes=True),
        lambda data: zipped(table=data),
    ],
)
def test_a_compressed_table(pack):
    assert read(pack(TEXT)).values[:, 0].tolist() == [1.5, -99.9]


def test_the_file_in_an_archive_is_chosen_by_its_columns_or_its_name():
    data = zipped(about=b"code,region\nA,North\n", first=TEXT, second=b"y\n7\n")
    assert read(data, "y").notes == ("the table was read from 'second.csv'.",)
    with pytest.raises(ValueError, match=r"'first.csv', 'second.csv'\. Choose with --sheet"):
        read(data)
    assert read(data, options=TableOptions(sheet="first.csv")).names == ("x",)


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_parquet_and_feather(write):
    frame = pd.DataFrame(
        {
            "x": [0.1, None, 3.0],
            "single": np.float32([0.1, -99.9, 3]),
            "money": [decimal.Decimal(text) for text in ("1.250", "987", "0.001")],
            "sex": pd.Categorical(["m", "f", "m"]),
            "died": [True, False, False],
            "day": pd.to_datetime(["2020-01-01"] * 3),
        }
    )
    getattr(frame, write)(stream := io.BytesIO())
    data = stream.getvalue()
    table = read(data, "money", "X", by="sex", event="died")
    assert (table.values.tolist(), table.skipped) == ([[1.25, 0.1], [0.001, 3]], 1)
    assert (table.labels, table.groups.tolist()) == (("f", "m"), [1, 1])
    assert table.events.tolist() == [True, False]
    assert read(data, "2", options=TableOptions(missing="-99.9")).values.tolist() == [[0.1], [3]]
    with pytest.raises(ValueError, match="not a finite number"):
        read(data, "day")
    with pytest.raises(ValueError, match="3 columns hold numbers"):
        read(data)


def test_groups_are_sorted_and_rows_without_one_are_counted():
    table = read(b"x,dose\n1,10\n2,9\n3,\n4,None\n5,10\n", by="dose")
    assert (table.labels, table.groups.tolist(), table.skipped) == (
        ("9", "10", "None"),
        [1, 0, 2, 1],
        1,
    )


def test_other_codes_for_events_must_be_explained():
    data = b"days,status\n5,2\n7,1\n9,NA\n"
    with pytest.raises(ValueError, match=r"line 2: .* --event status=VALUE"):
        read(data, event="status")
    assert read(data, event="status=2").events.tolist() == [True, False]
    with pytest.raises(ValueError, match="no cell in 'status' is '3'"):
        read(data, event="status=3")


def test_an_equals_sign_in_brackets_belongs_to_the_event_columns_name():
    data = b"days,status (1=dead)\n5,1\n7,0\n"
    assert read(data, event="status (1=dead)").events.tolist() == [True, False]
    assert read(data, event="status (1=dead)=0").events.tolist() == [False, True]


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
def test_the_limit_applies_to_the_unpacked_columns(write, monkeypatch):
    getattr(pd.DataFrame({"x": np.zeros(100_000)}), write)(stream := io.BytesIO())
    monkeypatch.setattr(source, "MAX_BYTES", 100_000)
    with pytest.raises(ValueError, match="unpacked data is over the limit"):
        read(stream.getvalue())


def test_an_empty_or_infinite_end_leaves_an_interval_open():
    table = read(b"from,to\n1,2\n3,Inf\n4,\n,5\n-inf,6\nNA,NA\n", "from", upper="to")
    assert table.values[:, 0].tolist() == [1, 3, 4, -np.inf, -np.inf]
    assert (table.upper.tolist(), table.skipped) == ([2, np.inf, np.inf, 5, 6], 1)
    with pytest.raises(ValueError, match="line 2: the upper end 1 is below"):
        read(b"from,to\n1,2\n", "to", upper="from")
