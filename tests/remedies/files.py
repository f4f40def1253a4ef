"""Remedies for files that cannot be read, or that can be read in two ways."""

import gzip
from unittest import mock

import pandas as pd
import python_calamine

from tests.remedies.command import Run, V, archive, setting, text, workbook

PLAIN, BOOK = Run(text("x")), Run(workbook(one=V))
TWO = Run(text("x,y", "{v},{i}"))
WHOLE = [1234, 2250, 2751, 3502, 4253, 6504, 3255]
THOUSANDTHS = [value / 1000 for value in WHOLE]
FORMULAS = [f"={v}" for v in V]


def parquet(**named):
    return lambda: pd.DataFrame(named).to_parquet()


def locked():
    error = python_calamine.PasswordError()
    return mock.patch.object(
        python_calamine, "CalamineWorkbook", **{"from_filelike.side_effect": error}
    )


CONTAINERS = [
    (
        "several tables: 'a', 'b'. Choose with --sheet",
        run := Run(archive(a=text("x", values=WHOLE * 2), b=text("x"))),
        run.then("--sheet b"),
    ),
    ("Save the table as xlsx or CSV", Run(BOOK.content[:900]), BOOK, PLAIN),
    ("Unpack it", Run(archive(inner=archive(a=text("x")))), Run(archive(a=text("x")))),
    (
        "gzip file is damaged or cut short. Fetch it again",
        Run(gzip.compress(text("x").encode())[:-9]),
        Run(gzip.compress(text("x").encode())),
    ),
    (
        "Feather file is damaged. Fetch it again",
        Run(lambda: parquet(x=V)()[:-20]),
        Run(parquet(x=V)),
    ),
    ("Leave out --delimiter", run := Run(parquet(x=V), "--delimiter tab"), run.then()),
    (
        "Choose a column of numbers",
        run := Run(parquet(x=V, y=[[v] for v in V]), "--column y"),
        run.then("--column x"),
    ),
    (
        "Save only the columns that are needed",
        run := TWO.then("--column x", setting=setting("io.tables.source.MAX_BYTES", 40)),
        run.then(content=text("x")),
    ),
    ("a PDF document. Save the table as CSV", Run("%PDF-1.7\n"), PLAIN),
    ("Leave out --sheet", PLAIN.then("--sheet 1"), PLAIN),
    ("Pass --sheet with one of 'one'", BOOK.then("--sheet two"), BOOK.then("--sheet one")),
    (
        "sheets hold numbers: 'a', 'b'. Choose with --sheet",
        run := Run(workbook(a=WHOLE, b=V)),
        run.then("--sheet b"),
    ),
    ("Save it without a password", BOOK.then(setting=locked), BOOK),
    ("Save it as xlsx or CSV", Run(archive(**{"xl/workbook.xml": "<a"})), BOOK, PLAIN),
    (
        "never calculated: open the workbook",
        Run(workbook(a=FORMULAS)),
        Run(workbook(V, a=FORMULAS)),
    ),
    (
        "To calculate formulas, open the workbook",
        Run(workbook(a=V[:-1] + FORMULAS[-1:])),
        Run(workbook(V, a=V[:-1] + FORMULAS[-1:])),
    ),
]

ENCODINGS = [
    (
        "Try utf-8, utf-16 or cp1252",
        PLAIN.then("--encoding unicode-8"),
        *(
            Run(text("é").encode(name), f"--encoding {name}")
            for name in ("utf-8", "utf-16", "cp1252")
        ),
    ),
    (
        "If names look wrong, pass --encoding",
        run := Run(text("рост").encode("koi8-r")),
        run.then("--encoding koi8-r --column рост"),
    ),
    (
        "or --header-line or --encoding if they are wrong",
        run.then("--column рост"),
        run.then("--encoding koi8-r --column рост"),
    ),
    (
        "Save it as CSV or xlsx, or pass --encoding",
        run := Run(text("x").encode("utf-32-le")),
        run.then("--encoding utf-32-le"),
        BOOK,
    ),
    (
        "Pass the file's encoding with --encoding",
        run := Run(text("é").encode("cp1252"), "--encoding utf-8"),
        run.then("--encoding cp1252"),
    ),
]

LAYOUTS = [
    (
        "Pass --last-line 8 to leave it out, or 9 to keep it",
        run := Run(text("site,x", "a,{v}", "Total,8")),
        run.then("--last-line 8"),
        run.then("--last-line 9", values=[*V, 8]),
    ),
    (
        "Pass --header-line 2, or --header-line 1 --data-line 3",
        run := Run(text("site,x\nwhere,size", "a,{v}")),
        run.then("--header-line 2 --column size"),
        run.then("--header-line 1 --data-line 3 --column x"),
    ),
    (
        "If they are data, pass --no-header",
        run := Run(text("2001,2002,2003", "{v},{i},{v}", values=V * 9), "--column 1"),
        run.then("--column 2 --no-header --alpha 0", values=[2002, *range(63)]),
    ),
    (
        "Pass --header-line 1 or --no-header",
        run := Run(text("3,4", "{v},{v}"), "--column 1"),
        run.then("--column 1 --header-line 1"),
        run.then("--column 1 --no-header", values=[3, *V]),
    ),
    (
        "contradict each other. Pass one",
        PLAIN.then("--no-header --header-line 1"),
        PLAIN.then("--header-line 1"),
        Run(text(""), "--no-header"),
    ),
    (
        "If it holds names, pass --header-line 1",
        run := Run(text("site,2.5", "a,{v}")),
        run.then("--header-line 1"),
    ),
    (
        "Pass --delimiter none or --delimiter comma",
        run := Run(text("", "{c}")),
        run.then("--delimiter none"),
        run.then("--delimiter comma --column 1", values=[int(v) for v in V]),
    ),
    (
        "Quote cells that hold the delimiter, or pass --delimiter",
        Run(text("site,x", "a,{v}", "b,c,3")),
        Run(text("site,x", "a,{v}", '"b,c",3'), values=[*V, 3]),
    ),
    (
        "If the data end above it, pass --last-line 8",
        run := Run(text("site,x", "a,{v}", "Second table\nb,9\nc,8")),
        run.then("--last-line 8"),
    ),
    (
        "Write NA in empty cells, or pass --delimiter",
        Run(text("x y z\n8 3", "{v} {i} 1"), "--column z"),
        Run(text("x y z\nNA 8 3", "{v} {i} 1"), "--column x"),
    ),
]

COLUMNS = [
    (
        "Choose with --column, by name or number",
        TWO,
        TWO.then("--column x"),
        TWO.then("--column 1"),
    ),
    (
        "Pass --column with one of these, or --header-line if",
        TWO.then("--column z"),
        TWO.then("--column x"),
        TWO.then("--column x --header-line 1"),
    ),
    (
        "Pass --column with a number from 1 to 2, or --header-line",
        run := Run(text("", "{v},{i}"), "--column x"),
        run.then("--column 1"),
        run.then("--column 1 --header-line 1", values=V[1:]),
    ),
    (
        "Pass --column with the number",
        run := Run(text("x,x", "{i},{v}"), "--column x"),
        run.then("--column 2"),
    ),
    (
        "Give each --column and --weights a different column",
        TWO.then("--column x --weights x"),
        TWO.then("--column x --weights y"),
    ),
    (
        "Pass --column, --delimiter or --data-line",
        run := Run(text("site no:x", "a b:{v}", "")),
        run.then("--delimiter :"),
    ),
    (
        r"has a number in 'y'\. Choose another --column",
        run := Run(text("x,y", "{v},NA"), "--column y"),
        run.then("--column x"),
    ),
    (
        "any other cell there. Choose another --column",
        run := Run(text("x,y", "{v},a"), "--column y"),
        run.then("--column x"),
    ),
    (
        "Correct it, or choose other --weights",
        run := Run(text("x,w,u", "{v},-{v},1"), "--column x --weights w"),
        run.then("--column x --weights u"),
        run.then(run.words, content=run.content.replace("-", "")),
    ),
    (
        "--event y=VALUE",
        run := Run(text("x,y", "{v},2", "3,1"), "--column x --event y"),
        run.then("--column x --event y=2", values=[*V, 3]),
    ),
]

CELLS = [
    (
        "Pass --decimal point or --decimal comma",
        run := Run(text("x", '"{v:,}"', values=WHOLE)),
        run.then("--decimal point", values=WHOLE),
        run.then("--decimal comma", values=THOUSANDTHS),
    ),
    (
        "pass --missing=oops to skip such cells, or --last-line 8 or --header-line",
        run := Run(text("x,y", "{v},1", "oops,1\n3,1"), "--column x"),
        run.then("--column x --missing=oops", values=[*V, 3]),
        run.then("--column x --last-line 8"),
    ),
    (
        "or --data-line 3 if the data start there",
        run := Run(text("x,y\nabout five,1", "{v},1"), "--column x"),
        run.then("--column x --data-line 3"),
        run.then("--column x --missing='about five'"),
    ),
    (
        "taken to use. Correct it, or pass --decimal",
        Run(text("site;x", "a;{v}", "b;3,5")),
        Run(text("site;x", "a;{v}", "b;3.5"), values=[*V, 3.5]),
    ),
    (
        "taken to use. Correct it, or pass --decimal",
        run := Run(text("site;x", "a;{c}"), "--decimal point"),
        run.then("--decimal comma"),
    ),
    ("pass --missing=-99.9", run := Run(text("x", footer="-99.9")), run.then("--missing=-99.9")),
    (
        "same symbol or unit. Write the whole column in one unit",
        Run(text("site,x", "a,{v}%", "b,0.03")),
        Run(text("site,x", "a,{v}%", "b,3%"), values=[*V, 3]),
    ),
    (
        "plain number. Write the whole column in one unit",
        Run(workbook(a=["1.5 kg", *V[1:]]), "--header-line 1"),
        BOOK,
    ),
]

CASES = [*CONTAINERS, *ENCODINGS, *LAYOUTS, *COLUMNS, *CELLS]
