import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from medde import load, logconcave, medde
from medde.cli import main
from medde.solvers import optimality
from tests.cases import sample

X = np.round(sample("normal_500")[:80] * 300 + 1500, 2)
COMMAND = str(Path(sys.executable).with_name("medde"))


@pytest.fixture(autouse=True)
def _in_a_folder_with_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{x},{y},{i % 3}" for i, (x, y) in enumerate(zip(X, X[::-1], strict=True)))
    Path("data.csv").write_text("\n".join(["=cost $,y,count", *rows]))


@pytest.fixture
def run(capsys):
    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return run


def numbers(output):
    return np.loadtxt(io.StringIO(output.out), delimiter=",", skiprows=1, ndmin=2)


def test_the_installed_command_reads_a_european_export_from_standard_input():
    cells = [f"{x:,.2f}".translate(str.maketrans(",.", ".,")) for x in X]
    lines = [
        "Bericht 2024",
        "",
        " Größe ;Ort",
        *(f"{cell};Köln" for cell in cells),
        "NA;Bonn",
        ";Bonn",
    ]
    done = subprocess.run(
        [COMMAND, "fit", "-", "--column", "größe", "--output", "fit.json"],
        input="\r\n".join(lines).encode("utf-16"),
        capture_output=True,
        env=os.environ | {"PYTHONIOENCODING": "ascii"},
    )
    assert done.returncode == 0
    assert b"Converged" in done.stdout
    assert b"2 rows" in done.stderr
    np.testing.assert_array_equal(load("fit.json").values, medde(X).values)


def test_python_dash_m_stops_quietly_when_its_reader_does():
    logconcave(X).save("fit.json")
    words = [sys.executable, "-m", "medde", "sample", "fit.json", "10000000"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline() == b"x\n"
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize(
    ("flags", "arguments"),
    [
        ("", {}),
        ("--alpha -2 --grid 50", {"alpha": -2, "grid": 50}),
        (
            "--lam 9e2 --order 2 --support -1e3 inf",
            {"lam": 900, "order": 2, "support": (-1e3, None)},
        ),
        ("--grid exact --weights COUNT", {"grid": "exact", "weights": np.arange(80) % 3}),
        ("--lam cv", {"lam": "cv"}),
    ],
)
def test_the_flags_are_the_functions_arguments(run, flags, arguments):
    run("fit", "data.csv", "--column", "1", "--output", "fit.json", *flags.split())
    np.testing.assert_array_equal(load("fit.json").pdf(X), medde(X, **arguments).pdf(X))


def test_a_workbook(run):
    book = openpyxl.Workbook()
    for row in [["Survey"], [], ["x"], *X[:, None].tolist()]:
        book.active.append(row)
    book.save("data.xlsx")
    assert f"{medde(X).mean():.6g}" in run("fit", "data.xlsx").out


def test_evaluating_and_sampling(run):
    run("fit", "data.csv", "--column", "=cost $", "--output", "fit.json", "--plot", "fit.svg")
    fit = medde(X)
    assert "=cost $" in Path("fit.svg").read_text()
    output = run("pdf", "fit.json", "1500", "-1e3")
    assert output.out.splitlines()[0] == "'=cost $,pdf"
    np.testing.assert_array_equal(numbers(output), [[1500, fit.pdf(1500)], [-1e3, 0]])
    output = run("cdf", "fit.json", "--file", "data.csv", "--column", "y")
    np.testing.assert_array_equal(numbers(output)[:, 1], fit.cdf(X[::-1]))
    assert numbers(run("quantile", "fit.json", 0.5))[0, 1] == fit.median()
    assert numbers(run("pdf", "fit.json")).shape == (201, 2)
    np.testing.assert_array_equal(
        numbers(run("sample", "fit.json", 9, "--seed", 1))[:, 0], fit.rvs(9, 1)
    )


def test_several_columns_give_the_multivariate_fit(run):
    run(
        "fit",
        "data.csv",
        "--column",
        "1",
        "--column",
        "y",
        "--output",
        "fit.json",
        "--plot",
        "fit.png",
    )
    expected = logconcave(np.column_stack([X, X[::-1]])).pdf([1500, 1400])
    assert numbers(run("pdf", "fit.json", "1500,1400"))[0, 2] == expected
    assert numbers(run("sample", "fit.json", 3)).shape == (3, 2)
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert "one variable" in run("cdf", "fit.json", "1,2", status=1).err
    assert "has 2 variable" in run("pdf", "fit.json", "1", status=1).err


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("", 2, "COMMAND"),
        ("fit absent.csv", 1, "absent.csv: No such file"),
        ("fit data.csv", 1, "--column"),
        ("fit data.csv --column y --alpha 9", 1, "between -10 and 3"),
        ("fit data.csv --column y --lam big", 2, "a number or cv"),
        ("fit data.csv --column y --grid 10000000000", 1, "limit"),
        ("fit data.csv --column y --output data.csv", 2, "different files"),
        ("fit data.csv --column y --output absent/fit.json", 1, "absent/fit.json: No such file"),
        ("fit data.csv --column y --plot fit.docx", 2, ".docx"),
        ("fit data.csv --column y --column 1 --lam 1", 1, "concave shape"),
        ("pdf data.csv 1", 1, "not a fit saved by medde"),
        ("quantile fit.json 50", 1, "between 0 and 1"),
        ("sample fit.json -1", 1, "at least 0"),
    ],
)
def test_an_error_is_one_line(run, words, status, message):
    logconcave(X).save("fit.json")
    output = run(*words.split(), status=status)
    (line,) = output.err.splitlines()
    assert message in line
    assert output.out == ""


def test_text_among_the_numbers_gives_its_line_and_keeps_the_old_output(run):
    Path("bad.csv").write_text("x\n1\n2\n3\n4\noops\n5\n")
    Path("fit.json").write_text("old")
    assert "line 6" in run("fit", "bad.csv", "--output", "fit.json", status=1).err.lower()
    assert Path("fit.json").read_text() == "old"


def test_a_fit_that_did_not_converge_is_written_but_fails(run, monkeypatch):
    monkeypatch.setattr(optimality, "TOLERANCE", -1)
    output = run("fit", "data.csv", "--column", "y", "--grid", 9, "--output", "fit.json", status=3)
    assert "did not converge" in output.err
    assert not load("fit.json").report.converged


@pytest.mark.parametrize("command", ["", "fit", "pdf", "cdf", "quantile", "sample"])
def test_help_teaches_by_example(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"\n  medde {command}" in capsys.readouterr().out
