"""Running the command on files that a case describes."""

import contextlib
import io
import os
import shlex
import tempfile
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from unittest import mock

import numpy as np
import xlsxwriter

from medde.cli import estimating, main

V = [1.5, 2.25, 2.75, 3.5, 4.25, 6.5, 3.25]


@dataclass(eq=False)
class Run:
    """One command, whose FILE holds `content`. If it follows a remedy, it must read `values`."""

    content: object
    words: str = ""
    values: object = field(default_factory=lambda: V)
    command: str = "fit FILE"
    setting: object = contextlib.nullcontext

    def then(self, words="", **changes):
        """The same, with these flags in place of the earlier ones."""
        return Run(**vars(self) | {"words": words} | changes)

    def __call__(self):
        """The exit status, the text on standard error, and the first column that was read."""
        tables, told, read_table = [], io.StringIO(), estimating.read_table

        def recorded(arguments):
            tables.append(read_table(arguments))
            return tables[-1]

        content = self.content() if callable(self.content) else self.content
        with (
            tempfile.TemporaryDirectory() as folder,
            contextlib.chdir(folder),
            contextlib.redirect_stdout(io.StringIO()),
            contextlib.redirect_stderr(told),
            mock.patch.object(estimating, "read_table", recorded),
            self.setting(),
        ):
            os.mkdir("figs")
            Path("FILE").write_bytes(content if isinstance(content, bytes) else content.encode())
            status = main(shlex.split(f"{self.command} {self.words}"))
        return status, told.getvalue(), tables[0].values[:, 0] if tables else None


def setting(target, value):
    return lambda: mock.patch(f"medde.{target}", value)


def environment(**variables):
    return lambda: mock.patch.dict(os.environ, variables)


def text(header, row="{v}", footer="", values=V):
    """A table with a row for each value v. `i` counts the rows and `c` is v with a comma."""
    rows = (row.format(v=v, i=i, c=str(v).replace(".", ",")) for i, v in enumerate(values))
    return "\n".join(filter(None, [header, *rows, footer])) + "\n"


def columns(**named):
    rows = np.column_stack(list(named.values())).tolist()
    return "\n".join([",".join(named), *(",".join(map(repr, row)) for row in rows)])


def workbook(results=None, **sheets):
    """A sheet for each list of cells, under the header x. `results` are those of the formulas."""
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        for title, cells in sheets.items():
            sheet = book.add_worksheet(title)
            for i, cell in enumerate(["x", *cells]):
                is_calculated = results and str(cell).startswith("=")
                sheet.write(i, 0, cell, *([None, results[i - 1]] if is_calculated else []))
    return stream.getvalue()


def archive(**files):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as file:
        for name, content in files.items():
            file.writestr(name, content)
    return stream.getvalue()
