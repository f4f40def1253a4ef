"""The installed command, on each kind of file that people are given."""

import gzip
import io
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xlsxwriter

COMMAND = str(Path(sys.executable).with_name("medde"))
X = [1.5, 2.25, 2.75, 3.5, 4.25, 6.5]


def lines(header, row, footer=""):
    body = "".join(row.format(x=x, y=1990 + i, z=(7 * i) % 5) + "\n" for i, x in enumerate(X))
    return (header + "\n" + body + footer).encode()


def archive():
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        file.writestr("about.csv", "Code,Region\nA,North\n")
        file.writestr("data.csv", YEARS)
    return stream.getvalue()


def workbook():
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["site", 2.5])
        for i, x in enumerate([*X, -99.9, "=B2*2"], start=1):
            sheet.write_row(i, 0, ["a", x])
    return stream.getvalue()


YEARS = lines('"Source","Us",\n\n"Land","2014","2015","2016",', '"A","{z}","","{x}",')
FILES = {
    "years as names": (lambda: YEARS, "--column 2016", "line 3 was taken for the header"),
    "header in comments": (
        lambda: lines(
            "#        monthly   error\n#        average  of mean", " {y}    {x:6}    0.11"
        ),
        "--column average",
        "'average' is column 2",
    ),
    "units and remarks": (
        lambda: lines(
            "yyyy   tmax\n       degC", "{y} {x:6}*", "1996    ---  Provisional\nClosed\n"
        ),
        "--column tmax",
        "Provisional",
    ),
    "signs": (lambda: lines("site,share", "a,{x}%"), "", "are in %"),
    "one row": (lambda: " ".join(map(str, X)).encode(), "", "one row"),
    "gzip": (lambda: gzip.compress(lines("x", "{x}")), "", ""),
    "zip": (archive, "--column 2016", "'data.csv'"),
    "workbook": (workbook, "--column 2.5 --missing=-99.9", "1 formula with no saved result"),
    "parquet": (lambda: pd.DataFrame({"x": X}).to_parquet(), "", ""),
}


@pytest.mark.parametrize("kind", FILES)
def test_the_fit_is_of_the_right_numbers(kind, tmp_path):
    content, flags, told = FILES[kind]
    (tmp_path / "table").write_bytes(content())
    done = subprocess.run(
        [COMMAND, "fit", tmp_path / "table", "--grid", "exact", *flags.split()],
        capture_output=True,
        text=True,
        env=os.environ | {"MEDDE_COMPILE": "never"},
    )
    assert done.returncode == 0
    assert re.search(r"Observations +6\n", done.stdout)
    mean = re.search(r"Mean +([\d.]+)\n", done.stdout)[1]  # the MLE has the data's mean
    assert float(mean) == pytest.approx(sum(X) / 6, rel=1e-5)
    assert told in done.stderr if told else done.stderr == ""
    assert all(line.startswith("medde: ") for line in done.stderr.splitlines())
