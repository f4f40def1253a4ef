import io
import os
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from medde import (
    Censored,
    FrequencyWeights,
    SamplingWeights,
    datasets,
    density,
    load,
    logconcave,
    medde,
)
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
        ("fit data.csv --column y --plot figs/", 2, "such as figs/fit.png"),
        ("fit data.csv --column y --plot .", 2, "names a folder"),
        ("fit data.csv --column y --discrete", 1, "whole"),
        ("fit data.csv --column count --discrete --alpha 0.5", 2, "Leave out --alpha"),
        ("fit data.csv --column y --order 0 --grid exact", 1, "--support LO inf"),
        ("fit data.csv --column y --sampling-weights w", 1, "Pass --sampling-weights with"),
        ("fit data.csv --column y --weights count --sampling-weights count", 2, "not allowed"),
        ("fit data.csv --column y --event count", 1, "--event count=VALUE"),
        ("density data.csv --column y --column 1", 2, "takes one --column"),
        ("density data.csv --column y --by 1 --plot fit.png", 1, "can show 24 groups"),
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


@pytest.mark.parametrize(
    "command", ["", "density", "fit", "compile", "pdf", "cdf", "quantile", "sample"]
)
def test_help_teaches_by_example(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    assert f"\n  medde {command}" in capsys.readouterr().out


def test_a_format_that_needs_a_missing_program_is_one_line(run, monkeypatch):
    monkeypatch.setenv("PATH", "")
    (line,) = run("fit", "data.csv", "--column", "y", "--plot", "a.pgf", status=1).err.splitlines()
    assert "LaTeX" in line
    assert not Path("a.pgf").exists()


def test_a_misfit_names_a_command_that_mends_it(run):
    eruptions = datasets.load_faithful()[:, 0]
    np.savetxt("old faithful.txt", [*eruptions, -1], header="minutes")
    output = run("fit", "old faithful.txt", "--column", "minutes", "--missing=-1")
    (warning,) = [line for line in output.err.splitlines() if "warning" in line]
    assert "(x)" not in warning
    _, *words = shlex.split(warning.partition("try: ")[2])
    assert words[0] == "density"
    assert "warning" not in run(*words, "--output", "fit.json").err
    np.testing.assert_allclose(load("fit.json").pdf(eruptions), density(eruptions).pdf(eruptions))


def test_density_of_a_saved_fit_is_still_pdf(run):
    logconcave(X).save("fit.json")
    assert run("density", "fit.json", 1500) == run("pdf", "fit.json", 1500)
    run("density", "data.csv", "--column", "y", "--output", "fit.json")
    assert load("fit.json").members


def test_each_group_is_fitted_saved_and_drawn(run):
    labels = ["../a", "_$b$", "_$B$"]
    rows = (f"{x},{labels[i % 3]}" for i, x in enumerate(X))
    Path("groups.csv").write_text("\n".join(["x,kind", *rows, "7,alone"]))
    words = "density groups.csv --by kind --output fit.json --plot fit.svg"
    output = run(*words.split(), status=1)
    assert "kind = alone: " in output.err
    assert output.out.count("Observations") == 3
    for i, name in enumerate(["_a", "__b_-2", "__B_"]):
        np.testing.assert_allclose(load(f"fit.{name}.json").pdf(X), density(X[i::3]).pdf(X))
        assert labels[i] in Path("fit.svg").read_text()


@pytest.mark.parametrize(("command", "estimator"), [("fit", logconcave), ("density", density)])
@pytest.mark.parametrize("flags", ["--event died", "--event status=2", "--upper to"])
def test_censored_columns(run, command, estimator, flags):
    days, died = (column[:60] for column in datasets.load_lung()[:2])
    rows = (f"{t},{d},{1 + d},{t if d else ''}" for t, d in zip(days, died, strict=True))
    Path("trial.csv").write_text("\n".join(["days,died,status,to", *rows]))
    plot = ["--plot", "fit.svg"] * (flags == "--upper to")
    run(command, "trial.csv", "--column", "days", "--output", "fit.json", *flags.split(), *plot)
    expected = estimator(Censored.right(days, died))
    np.testing.assert_allclose(load("fit.json").sf(days), expected.sf(days))
    assert not plot or "survival function" in Path("fit.svg").read_text()
    assert run("pdf", "fit.json").out.startswith("days,pdf")


def test_smoothing(run):
    run("fit", "data.csv", "--column", "1", "--smoothed", "--output", "fit.json")
    np.testing.assert_allclose(load("fit.json").pdf(X), medde(X).smoothed().pdf(X))


def test_counts(run):
    run("fit", "data.csv", "--column", "count", "--discrete", "--output", "fit.json")
    output, expected = run("pdf", "fit.json"), logconcave(np.arange(80) % 3, discrete=True)
    assert output.out.startswith("count,pmf")
    np.testing.assert_allclose(numbers(output), [[k, expected.pmf(k)] for k in range(3)])


@pytest.mark.parametrize(
    ("flag", "kind"),
    [("--sampling-weights", SamplingWeights), ("--frequency-weights", FrequencyWeights)],
)
def test_survey_weights_are_warned_of_by_flag(run, flag, kind):
    weights = np.random.default_rng(0).integers(800, 3000, 80)
    np.savetxt("survey.txt", np.column_stack([X, weights]), header="x w")
    assert flag in run("density", "survey.txt", "--weights", "w").err
    assert "warning" not in run("density", "survey.txt", flag, "w", "--output", "fit.json").err
    assert load("fit.json").data.size == density(X, weights=kind(weights)).data.size


def test_points_in_a_file_are_matched_by_name(run):
    run("fit", "data.csv", "--column", "1", "--column", "y", "--output", "fit.json")
    expected = load("fit.json").pdf(np.column_stack([X, X[::-1]]))
    for columns in ([], ["--column", "y", "--column", "1"]):
        found = numbers(run("pdf", "fit.json", "--file", "data.csv", *columns))
        np.testing.assert_array_equal(found, np.column_stack([X, X[::-1], expected]))
