"""How fast ten million rows load, against pandas told the format and asked to round correctly."""

import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter

from medde.io.tables import read_columns

ROWS = 10_000_000
SHEET_ROWS = 50_000
DISTINCT_ROWS = 100_000  # repeated, since writing the numbers takes longer than reading them


def forms(x):
    """For each form: its header, its lines, the values in them, and what pandas must be told."""
    rows = list(enumerate(x.tolist()))
    cents = np.round(x * 1e4, 2)
    european = str.maketrans(",.", ".,")
    yield "clean CSV", "id,x", [f"{i},{v!r}" for i, v in rows], x, {}
    yield (
        "semicolons, decimal commas",
        "id;x",
        [f"{i};{v!r}".translate(european) for i, v in rows],
        x,
        {"sep": ";", "decimal": ","},
    )
    yield (
        "the same with thousands",
        "id;x",
        [f"{i};{v:,.2f}".translate(european) for i, v in enumerate(cents)],
        cents,
        {"sep": ";", "decimal": ",", "thousands": "."},
    )
    yield "aligned", "   id x", [f"{i:5} {v!r:>23}" for i, v in rows], x, {"sep": r"\s+"}


def timed(function, *arguments, **keywords):
    start = time.perf_counter()
    result = function(*arguments, **keywords)
    return result, time.perf_counter() - start


def main(rows=ROWS):
    # Older versions of pandas round correctly only when asked, and newer ones deprecate asking.
    warnings.filterwarnings("ignore", message=".*float_precision")
    x = np.random.default_rng(0).standard_normal(min(rows, DISTINCT_ROWS))
    repeats = rows // len(x)
    print(f"## Reading a table of {repeats * len(x):,} rows\n")
    print('The baseline is `pandas.read_csv(float_precision="round_trip")`, told the format.\n')
    print(
        "| File | MB | medde (s) | pandas (s) | Time ratio |\n| --- | ---: | ---: | ---: | ---: |"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.txt"
        for form, header, lines, values, told in forms(x):
            path.write_text(header + "\n" + ("\n".join(lines) + "\n") * repeats)
            table, ours = timed(read_columns, path, ["x"])
            frame, theirs = timed(
                pd.read_csv, path, usecols=["x"], float_precision="round_trip", **told
            )
            for found in (table.values[:, 0], frame["x"]):
                np.testing.assert_array_equal(found, np.tile(values, repeats))
            size = path.stat().st_size / 1e6
            print(f"| {form} | {size:.0f} | {ours:.2f} | {theirs:.2f} | {ours / theirs:.1f}× |")
        workbook(Path(folder) / "table.xlsx", x[: min(rows, SHEET_ROWS)])


def workbook(path, x):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        sheet.write_column(0, 0, ["id", *range(len(x))])
        sheet.write_column(0, 1, ["x", *x])
    table, ours = timed(read_columns, path, ["x"])
    frame, theirs = timed(pd.read_excel, path, usecols=["x"], engine="openpyxl")
    np.testing.assert_array_equal(table.values[:, 0], frame["x"])
    print(
        f"\nA workbook of {len(x):,} rows takes {ours:.2f} s, against {theirs:.2f} s for "
        f"`pandas.read_excel` with openpyxl: a time ratio of {ours / theirs:.2f}×."
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
