"""Every way to save a table gives the numbers of the clean file, bit for bit."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde.io.tables import TableOptions, read_columns
from medde.io.tables.text import cutting

X = [1234.5, -0.25, 3.0]
CLEAN = "id,x\na,1234.5\nb,-0.25\nc,3\n"

FORMS = {
    "clean": CLEAN,
    "no final line end": CLEAN.rstrip(),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "CR CR LF": CLEAN.replace("\n", "\r\r\n"),
    "DOS end of file": CLEAN + "\x1a",
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "spaces": CLEAN.replace(",", " "),
    "padded": CLEAN.replace(",", " ,  ").replace("\n", " \n"),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in data": "id,x\na,1234.5,\nb,-0.25,\nc,3,\n",
    "decimal commas": "id;x\na;1234,5\nb;-0,25\nc;3\n",
    "decimal commas and tabs": "id\tx\na\t1234,5\nb\t-0,25\nc\t3\n",
    "decimal commas aligned": "id       x\na   1234,5\nb    -0,25\nc        3\n",
    "decimal commas quoted": 'id,x\na,"1234,5"\nb,"-0,25"\nc,3\n',
    "decimal commas alone": "x\n1234,5\n-0,25\n3\n",
    "decimal commas alone and quoted": '"x"\n"1234,5"\n"-0,25"\n"3"\n',
    "point thousands": "id;x\na;1.234,50\nb;-0,25\nc;3,00\n",
    "comma thousands": 'id,x\na,"1,234.50"\nb,-0.25\nc,3.00\n',
    "comma thousands alone": "x\n1,234.50\n-0.25\n3.00\n",
    "space thousands alone": "x\n1 234,5\n-0,25\n3\n",
    "non-breaking thousands": "id;x\na;1\u00a0234,5\nb;-0,25\nc;3\n",
    "narrow thousands": "id;x\na;1\u202f234,5\nb;-0,25\nc;3\n",
    "apostrophe thousands": "id;x\na;1'234.5\nb;-0.25\nc;3\n",
    "curly thousands": "id;x\na;1\u2019234.5\nb;-0.25\nc;3\n",
    "signs and exponents": "id,x\na,+1.2345E+03\nb,\u221225e\u22122\nc,3.\n",
    "title": "Results of trial 7\n" + CLEAN,
    "title with a comma": "Results, spring 2020\n" + CLEAN,
    "title with a quote": '"Results of trial 7\n\n' + CLEAN,
    "padded titles": "Results,\nYear,2020\n,\n" + CLEAN,
    "title over one column": "Trial 7, spring\nx\n1234,5\n-0,25\n3\n",
    "comments": "# made by hand\n# 3 rows\n" + CLEAN,
    "sep line": "sep=:\r\n" + CLEAN.replace(",", ":"),
    "empty rows": "\n\nid,x\n\na,1234.5\n,\nb,-0.25\n  \nc,3\n,\n\n",
    "all quoted": '"id","x"\n"a","1234.5"\n"b","-0.25"\n"c","3"\n',
    "quoted after spaces": '"id", "x"\n"a", "1234.5"\n"b, c", "-0.25"\n"c", "3"\n',
    "awkward text": 'id,x\n"a,\n""7"",8",1234.5\n5" pipe; 2,-0.25\nRoom 101 A,3\n',
    "total as a category": "id,x\ntotal,1234.5\nmen,-0.25\ntotal,3\n",
    "short rows": "x,note\n1234.5\n-0.25,late\n3\n",
    "write.csv": '"","x"\n"1",1234.5\n"2",-0.25\n"3",3\n',
    "write.csv2": '"";"x"\n"1";1234,5\n"2";-0,25\n"3";3\n',
    "write.table": '"id" "x"\n"1" "a \\"b" 1234.5\n"2" "c d" -0.25\n"7" "e" 3\n',
    "write.table of one column": '"x"\n"1" 1234.5\n"2" -0.25\n"3" 3\n',
    "write.table with commas": '"x"\n"1",1234.5\n"2",-0.25\n"3",3\n',
    "write.table unquoted": "x\n1 1234.5\n2 -0.25\n3 3\n",
    "savetxt": "# x\n1.2345e+03\n-2.5e-01\n3.0e+00\n",
    "aligned words": "home town       x\nNew York   1234.5\nBath        -0.25\nSt Ives         3\n",
    "aligned and ruled": "id       x\n---  -----\na   1234.5\nb    -0.25\nc        3\n",
    "short header": "  id x\n   a       1234.5\n   b        -0.25\n   c            3\n",
    "aligned by tabs": "id\t\tx\nabcdefghi\t1234.5\nb\t\t-0.25\nc\t\t3\n",
    "aligned with a gap": "id       x\na   1234.5\n     -0.25\nc        3\n",
}


def read(content, *columns, weights=None, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_columns(io.BytesIO(data), columns, weights, TableOptions(**options))


@pytest.mark.parametrize("columns", [(), (" X ",)], ids=["unasked", "by name"])
@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_numbers(form, columns):
    table = read(FORMS[form], *columns)
    assert (table.names, table.values[:, 0].tolist(), table.skipped) == (("x",), X, 0)


@pytest.mark.parametrize("form", FORMS)
def test_the_bulk_splitter_agrees_with_the_one_by_record(form, monkeypatch):
    monkeypatch.setattr(cutting, "_BULK_BYTES", 0)
    assert read(FORMS[form]).values[:, 0].tolist() == X
    monkeypatch.setattr(cutting, "_BLOCK_BYTES", 1)
    assert read(FORMS[form]).values[:, 0].tolist() == X


@pytest.mark.parametrize(
    "content",
    [
        "1234.5\n-0.25\n3\n",
        "1234,5\n-0,25\n3\n",
        "a,1234.5\nb,-0.25\nc,3\n",
        "a;b;1234,5\nc;d;-0,25\ne;f;3,0\n",
        "Results of the trial\n\na,1234.5\nb,-0.25\nc,3\n",
    ],
)
def test_without_a_header_the_first_row_is_kept(content):
    assert read(content).values[:, 0].tolist() == X


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *[("Größe", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")],
        *[("Größe", e) for e in ("utf-32", "cp1252", "mac_roman", "cp850")],
        ("Długość", "cp1250"),
        ("Масса", "cp1251"),
        ("体重", "cp932"),
    ],
)
def test_encodings_are_found_by_their_mark_or_by_the_name_asked_for(name, encoding):
    data = CLEAN.replace("x", name).encode(encoding)
    table = read(data, name.upper())
    assert (table.names, table.values[:, 0].tolist()) == ((name,), X)
    assert read(data, encoding=encoding).names == (name,)


def test_a_stray_byte_does_not_garble_utf8():
    assert read("id,Größe\n".encode() + b"caf\xe9,1.5\n", "größe").names == ("Größe",)


def test_a_name_typed_in_an_ascii_locale_is_found():
    typed = "größe".encode().decode("ascii", errors="surrogateescape")
    assert read("id,Größe\n1,1.5\n", typed).values.tolist() == [[1.5]]


def test_what_is_assumed_or_left_out_is_noted():
    table = read("Trial 7\n\nid,Größe\na,1.5\nb,NA\nc,\n,\nd,2\n".encode("cp1252"))
    assert (table.values.tolist(), table.skipped) == ([[1.5], [2]], 2)
    encoding, title, gaps = table.notes
    assert "cp1252" in encoding
    assert "line 3" in title
    assert "2 rows" in gaps
    assert "line 5" in gaps
    assert read(CLEAN).notes == ()


def test_an_empty_line_in_a_single_column_is_an_empty_cell():
    table = read("x\nNA\n1\n\n-\n2\nnan\n\n\n", missing=["-"])
    assert (table.values.tolist(), table.skipped) == ([[1], [2]], 4)


def test_columns_come_in_the_order_asked_and_rows_stay_together():
    table = read("a,b,n,z\n1,2,3,\n4,,6,\n7,8,,\n9,10,11,oops\n", "2", "A", weights="n")
    assert (table.names, table.skipped) == (("b", "a"), 2)
    assert table.values.tolist() == [[2, 1], [10, 9]]
    assert table.weights.tolist() == [3, 11]
    assert read("x,n\n1,2\n3,4\n", weights="n").values.tolist() == [[1], [3]]


def test_names_go_before_numbers_and_exact_names_before_similar_ones():
    assert read("x,X,1\n1.5,2.5,3.5\n", "X", "1").values.tolist() == [[2.5, 3.5]]
    assert read("$x,=y\n1,2\n", "$x", "=y").names == ("$x", "=y")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("x\n1.234\n2.500\n", [1.234, 2.5]),
        ("1.234\n2.500\n", [1.234, 2.5]),
        ("x,id\n1.250,a\n987,b\n", [1.25, 987]),
        ("x\tid\n1.234\ta\n", [1.234]),
        ("x\n1,234\n0,500\n", [1.234, 0.5]),
        ("x\n1,234\n2,5\n", [1.234, 2.5]),
        ("x\n1,234\n2.5\n", [1234, 2.5]),
        ("x\n1,234\n1,234,567\n12,34,567\n", [1234, 1234567, 1234567]),
        ("x\n1.234\n1.234.567\n", [1234, 1234567]),
        ("x\n1,250\n987\n", [1250, 987]),
        ("x;id\n1,234;a\n", [1.234]),
        ("x;y\n1.234;0,5\n", [1234]),
        ("x;y\n1.234;0.5\n", [1.234]),
        ('x,y\n"1,234",0.5\n', [1234]),
        ("x\n1,5\n2,7\n3,1\n", [1.5, 2.7, 3.1]),
        ("x\n2 500\n1 600\n", [2500, 1600]),
        ("x,y\n1,5\n2,05\n", [1, 2]),
        ("1,5\n2,05\n", [1.5, 2.05]),
        ("1,5\n-0,5\n", [1.5, -0.5]),
        ("1,5\n2,-5\n", [1, 2]),
        ("mass, kg\n1,5\n2,05\n", [1.5, 2.05]),
        ("x\n" + "1,234\n" * 600 + "0,5\n", [1.234] * 600 + [0.5]),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_marks_are_settled_by_evidence(content, expected):
    assert read(content, "1").values[:, 0].tolist() == expected


def test_what_is_asked_for_is_evidence_too():
    assert read("1,5\n2,7\n", "2").values.tolist() == [[5], [7]]
    assert read("1,5\n2,7\n", decimal="comma").values.tolist() == [[1.5], [2.7]]
    assert read("mass, kg\n1,5\n2,7\n", "Mass, kg").values.tolist() == [[1.5], [2.7]]


@pytest.mark.parametrize(
    "write",
    [
        lambda frame: frame.to_csv(),
        lambda frame: frame.to_csv(sep=";", decimal=","),
        lambda frame: frame.set_axis([0], axis=1).to_csv(),
        lambda frame: frame.to_string(),
    ],
)
def test_the_index_that_pandas_writes_is_not_data(write):
    assert read(write(pd.DataFrame({"x": X}))).values[:, 0].tolist() == X


DOUBLES = st.floats(allow_nan=False, allow_infinity=False)


@given(
    rows=st.lists(st.tuples(st.text(max_size=8), DOUBLES, st.integers(-999, 999)), min_size=1),
    delimiter=st.sampled_from(",\t"),
)
def test_a_clean_file_is_never_refused_whatever_its_text(rows, delimiter):
    stream = io.StringIO()
    rows = [(label.replace("\0", ""), x, n) for label, x, n in rows]
    rows.append(("last", 0.5, 1))  # a last row labelled "sum" or "total" is rightly questioned
    csv.writer(stream, delimiter=delimiter).writerows([("label", "x", "n"), *rows])
    assert read(stream.getvalue(), "x", "n").values.tolist() == [[x, n] for _, x, n in rows]


@given(values=st.lists(DOUBLES), group=st.sampled_from(["", ".", "\u00a0", "'"]))
def test_doubles_survive_decimal_commas_and_thousands(values, group):
    values = [0.5, *values]
    cells = [f"{value:,}".translate({ord(","): group, ord("."): ","}) for value in values]
    table = read("id;x\n" + "".join(f"a;{cell}\n" for cell in cells))
    assert table.values.tobytes() == np.array(values).tobytes()


def test_halfway_cases_are_rounded_correctly():
    cells = [
        "9007199254740993",
        "9007199254740993.00000000000000000001",
        "1.00000000000000011102230246251565404236316680908203126",
        "2.2250738585072011e-308",
        "2.4703282292062328e-324",
    ]
    for content in ("\n".join(cells), "x\n" + "\n".join(cells).replace(".", ",")):
        assert read(content).values[:, 0].tolist() == list(map(float, cells))
