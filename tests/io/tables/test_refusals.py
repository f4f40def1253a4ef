"""A refusal is one line with the cause and the place, and its flag really settles it."""

import gzip
import io
import subprocess
import sys

import pytest

from medde.io.tables import MAX_BYTES, TableOptions, read_columns, source


def refusal(content, columns=(), weights=None, **options):
    data = content.encode() if isinstance(content, str) else content
    with pytest.raises(ValueError, match=r"\A[^\n]+\Z") as caught:
        read_columns(io.BytesIO(data), columns, weights, TableOptions(**options))
    return str(caught.value)


@pytest.mark.parametrize(
    ("content", "line", "remedy", "expected"),
    [
        ("x\n1,234\n5,678\n", 2, {"decimal": "comma"}, [1.234, 5.678]),
        ("x\n1,234\n5,678\n", 2, {"decimal": "point"}, [1234, 5678]),
        ('x,id\n7,a\n"1,234",b\n', 3, {"decimal": "."}, [7, 1234]),
        ("x;id\n1.234;a\n", 2, {"decimal": ","}, [1234]),
        ("x\n987\n1.250\n", 3, {"decimal": ","}, [987, 1250]),
        ("x\n" + "1.234\n" * 30 + "2,5\n", 2, {"decimal": ","}, [1234] * 30 + [2.5]),
        ("1,5\n2,7\n", 1, {"delimiter": "none"}, [1.5, 2.7]),
        ("1,5\n2,7\n", 1, {"delimiter": "comma"}, [1, 2]),
        ("1 234\n2 567\n", 1, {"delimiter": "none"}, [1234, 2567]),
        ("x\n1 500\n2 600\n", 2, {"delimiter": "none"}, [1500, 2600]),
        ("x,y\nkg,m\n1,2\n", 2, {"header_line": 1, "data_line": 3}, [1]),
        ("x\noops\n1\n", 2, {"header_line": 2}, [1]),
        ("2019,2020\n1.5,2.5\n", 1, {"header_line": 1}, [1.5]),
        ("2019,2020\n1.5,2.5\n", 1, {"no_header": True}, [2019, 1.5]),
        ("x\n1\n-\n2\n", 3, {"missing": "-"}, [1, 2]),
        ("x,y\n1,2\nSecond table\n3,4\n", 3, {"last_line": 2}, [1]),
        ("x\nlow\nhigh\n1\n", 3, {"header_line": 3}, [1]),
        ("2016\n1.5\n2.5\n", 1, {"header_line": 1}, [1.5, 2.5]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_the_flag_in_the_message_settles_it(content, line, remedy, expected):
    message = refusal(content, ["1"])
    assert f"line {line}" in message
    assert all("--" + field.replace("_", "-") in message for field in remedy)
    table = read_columns(io.BytesIO(content.encode()), ["1"], options=TableOptions(**remedy))
    assert table.values[:, 0].tolist() == expected


@pytest.mark.parametrize(
    "cell", ["abc", "inf", "1e999", "1.2.3", "12,34.5", "2,5", "5%", "1_000", "0x10", "#DIV/0!"]
)
@pytest.mark.parametrize("good_rows", [0, 2])
def test_a_non_number_is_an_error_with_its_line(cell, good_rows):
    content = "id;x\n" + "a;0.5\n" * good_rows + f"b;{cell}\n" + "c;1.5\n"
    line = 3 if (cell, good_rows) == ("2,5", 0) else 2 + good_rows  # the first mark is believed
    assert refusal(content, ["x"]).startswith(f"line {line}: ")


def test_lines_are_counted_through_titles_gaps_quotes_and_blocks():
    content = 'My title\n\nid,x\n"two\nlines",1\n\n' + "a,0.5\n" * 400_000 + "\nb,oops\nc,1\n"
    assert refusal(content).startswith("line 400008: 'oops' in 'x'")


@pytest.mark.parametrize(
    ("content", "arguments", "fragment"),
    [
        ("", {}, "no rows"),
        ("x,y\n", {}, "no rows of data below line 1"),
        ("x\nNA\nNA\n", {}, "no row from line 2"),
        ("x\n$1.50\n€2\n", {}, "line 2: '$1.50' in 'x' and '€2' at line 3"),
        ("x\n1.5\n2\n3%\n", {}, "line 4: '3%' in 'x' and '1.5' at line 2"),
        ("x\n3%\n4%\n0.05\n", {}, "same symbol or unit"),
        ("id,x\na,5 kg\nb,700 g\n", {"columns": ["x"]}, "same symbol or unit"),
        ("id,x\na,low\nb,high\n", {"columns": ["x"]}, "neither is any other cell"),
        ("year,x\n2019,1\n2020,2\nMean,1.5\n", {"columns": ["x"]}, "labelled 'Mean'"),
        ("# 1 year\n# 2 mass\n2019 1.5\n2020 2.5\n", {"columns": ["year"]}, "no column 'year'"),
        ("# The mass of it\n1 2 3 4.5\n2 3 4 5.5\n", {"columns": ["mass"]}, "no column 'mass'"),
        ("Our mass data\nid age kg\n1 20 4.5\n2 30 5.5\n", {"columns": ["mass"]}, "line 2"),
        ("<!DOCTYPE html>\n", {}, "a web page"),
        ("1.2.3\n4\n", {}, "line 1: '1.2.3'"),
        ("1.5,oops\n2.5,3\n4.5,5\n", {"columns": ["2"]}, "line 1: 'oops'"),
        ("id,x,y\na,1,2\n", {}, "2 'x', 3 'y'. Choose with --column"),
        ("a,b\nc,d\n", {}, "no column of numbers"),
        ("x,y\n1,2\n", {"columns": ["z"]}, "line 1 names 1 'x', 2 'y'"),
        ("1.5,2.5\n", {"columns": ["z"]}, "number from 1 to 2"),
        ("x,x\n1,2\n", {"columns": ["x"]}, "several columns are called 'x'"),
        ("x,y\n1,2\n", {"columns": ["x"], "weights": "1"}, "chosen twice"),
        ("x,n\n1,2\n3,-4\n", {"weights": "n"}, "line 3: the weight -4 is negative"),
        ("x,y\n1,2\n3,4\n5,6,7\n", {"columns": ["x"]}, "line 4 has 3 cells, but the table has 2"),
        ("x,y\n1,2,5\n2,3,5\n", {"columns": ["y"]}, "line 2 has 3 cells"),
        ("x y z\n1.5 2 3\n10.25 3 4\n1.125 7\n", {"columns": ["y"]}, "line 4 has 2 cells"),
        ("id,x\na,1\nb,2\nTotal,3\n", {}, "line 4 is labelled 'Total'"),
        ("x\n1\n2\nx\n3\n", {"columns": ["x"]}, "line 4: 'x'"),
        ("x\n1\n", {"header_line": 9}, "--header-line 9"),
        ("x\n1\n", {"sheet": "a"}, "--sheet"),
        (b"x\n1\n\xe9\n", {"encoding": "utf-8"}, "line 3 is not valid utf-8"),
        (b"x\n1.5\n2.5\n3.5\n\0\0", {}, "line 5 holds a zero byte"),
        (gzip.compress(b"x\n1\n", mtime=0)[:-6], {}, "gzip file is damaged"),
        (b"PAR1\x15 cut short", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", {}, "workbook is damaged"),
        (b"PK\x03\x04 cut short", {}, "damaged or encrypted"),
        ("x\n1\n", {"encoding": "klingon"}, "--encoding"),
        ("x\n1\n", {"delimiter": "ab"}, "--delimiter"),
        ("x\n1\n", {"decimal": ";"}, "--decimal"),
        ("x\n1\n", {"header_line": 0}, "--header-line"),
        ("x\n1\n", {"header_line": 1, "no_header": True}, "contradict"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_the_cause_is_named(content, arguments, fragment):
    assert fragment in refusal(content, **arguments)


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "sparse.csv", "w+b") as stream:
        stream.truncate(MAX_BYTES + 1)
        with pytest.raises(ValueError, match="limit of 2 GiB"):
            read_columns(stream)
        assert stream.tell() == 0


def test_a_stream_is_held_to_the_limit_too(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 5)
    assert "over the limit" in refusal("x\n1\n2\n")


def test_a_text_stream_is_refused():
    with pytest.raises(TypeError, match="binary"):
        read_columns(io.StringIO("x\n1\n"))


def test_a_small_file_that_unpacks_past_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    assert "unpacked file is over the limit" in refusal(gzip.compress(b"1\n" * 1000))


def test_a_small_text_file_is_read_without_a_table_library():
    code = (
        "import io, sys; from medde.io.tables import read_columns;"
        "read_columns(io.BytesIO(b'id;x\\na;1,5')); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"pandas", "polars", "pyarrow", "python_calamine"} & set(modules)
