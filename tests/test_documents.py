"""Whatever the README, the manual, the examples and the vignettes show must run."""

import doctest
import re
import runpy
import shlex
import subprocess
import sys

import pytest

import medde
from medde.cli import main
from tests.cases import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLES = sorted((ROOT / "examples").glob("*.py"))
VIGNETTES = [page.with_suffix(".py") for page in sorted((ROOT / "vignettes").glob("*.md"))]
# A block of code, and the block of text that directly follows it, if one does: that is its output.
SNIPPET = re.compile(r"^```(python|sh)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.S | re.M)
LENIENCE = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def name_of(path):
    return path.name


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_pages_snippets_print_what_it_shows_and_its_links_lead_somewhere(page, capsys):
    text, variables = page.read_text(encoding="utf-8"), {"__name__": "__main__"}
    for language, code, shown in SNIPPET.findall(text):
        capsys.readouterr()
        if language == "python":
            exec(compile(code, page.name, "exec"), variables)
        for command in re.findall(r"^medde (.*)", code if language == "sh" else "", re.MULTILINE):
            assert main(shlex.split(command)) == 0
        if shown and language == "python":
            printed = capsys.readouterr().out
            assert doctest.OutputChecker().check_output(shown, printed, LENIENCE), printed
    for target in re.findall(r"\]\((?!http)([^)#\s]+\.\w+)[#)]", text):
        assert (page.parent / target).exists(), target


def test_the_reference_lists_every_public_name():
    listed = set(re.findall(r":: medde\.(\w+)", (ROOT / "docs" / "api.md").read_text()))
    assert set(medde.__all__) <= listed


@pytest.mark.parametrize("example", EXAMPLES, ids=name_of)
def test_an_example_writes_its_figure(example, tmp_path, monkeypatch, capsys):
    fetch = medde.datasets.fetch_guvenen
    monkeypatch.setattr(medde.datasets, "fetch_guvenen", lambda: fetch(download=False))
    try:
        runpy.run_path(str(example), run_name="__main__")
    except SystemExit:
        assert "MEDDE_DATA" in capsys.readouterr().out
    else:
        assert list(tmp_path.glob("*.png"))


@pytest.mark.parametrize("source", VIGNETTES, ids=name_of)
def test_a_vignette_renders_in_quick_mode(source, tmp_path):
    command = [sys.executable, ROOT / "vignettes" / "render.py", source, "--quick", "--n-jobs", "1"]
    subprocess.run(command, check=True)
    figures = re.findall(
        r"\]\((figures/.*?)\)", (tmp_path / f"{source.stem}.md").read_text("utf-8")
    )
    assert figures
    assert all((tmp_path / figure).exists() for figure in figures)


def test_no_folder_of_the_package_is_crowded():
    for marker in (ROOT / "medde").rglob("__init__.py"):
        assert sum(path.is_file() for path in marker.parent.iterdir()) <= 16, marker.parent
