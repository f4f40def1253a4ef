"""Run a vignette and write its page. For the arguments: python render.py --help."""

import argparse
import contextlib
import io
import re
from pathlib import Path

import page

LONGEST_OPEN_CODE = 12  # lines; longer cells are folded, so that the page reads as prose


def cells_of(source):
    """For each cell: whether it is prose, the lines before it, and its text."""
    marks = list(re.finditer(r"^# %%(.*)\n", source, flags=re.MULTILINE))
    for mark, end in zip(marks, [*(mark.start() for mark in marks[1:]), None], strict=True):
        yield "[markdown]" in mark[1], source.count("\n", 0, mark.end()), source[mark.end() : end]


def listing(code):
    block = f"```python\n{code.strip()}\n```"
    if code.strip().count("\n") < LONGEST_OPEN_CODE:
        return block
    return f"<details><summary>Code</summary>\n\n{block}\n\n</details>"


def render(path):
    parts = [f"<!-- Generated from {path.name} by `make vignettes`. Edit that file. -->"]
    variables = {"__name__": "__main__", "__file__": str(path)}
    for is_prose, offset, text in cells_of(path.read_text(encoding="utf-8")):
        if is_prose:
            parts.append(re.sub(r"^# ?", "", text, flags=re.MULTILINE).strip())
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile("\n" * offset + text, path, "exec"), variables)
        parts += [listing(text), printed.getvalue().strip()]
    page.RUN.into.mkdir(parents=True, exist_ok=True)
    target = page.RUN.into / f"{path.stem}.md"
    target.write_text("\n\n".join(filter(None, parts)) + "\n", encoding="utf-8")
    print(f"Wrote {target}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(parents=[page.parser])
    parser.add_argument("source", type=Path)
    render(parser.parse_args().source)
