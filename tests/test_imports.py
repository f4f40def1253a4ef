import ast
import subprocess
import sys
from pathlib import Path

import pytest

import medde

HEAVY = {"cvxpy", "joblib", "llvmlite", "matplotlib", "numba", "pandas", "pyarrow", "scipy", "tqdm"}


def libraries_loaded_by(program, tmp_path, monkeypatch):
    monkeypatch.setenv("MEDDE_COMPILE", "auto")
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules))\n"
    output = subprocess.check_output([sys.executable, "-c", report + program], text=True)
    return {name.split(".")[0] for name in output.splitlines()[-1].split()}


@pytest.mark.parametrize(
    "program", ["import medde", "from medde.cli import main; main(['--help'])"]
)
def test_importing_and_help_load_no_library(program, tmp_path, monkeypatch):
    assert not libraries_loaded_by(program, tmp_path, monkeypatch) & {"numpy", *HEAVY}


def test_type_checkers_see_the_names_that_programs_get():
    nodes = ast.walk(ast.parse(Path(medde.__file__).read_text()))
    imports = [node for node in nodes if isinstance(node, ast.ImportFrom)]
    typed = {name.name: node.module for node in imports for name in node.names if name.asname}
    assert sorted(typed) == medde.__all__
    for name, module in typed.items():
        assert getattr(medde, name) is getattr(__import__(module, fromlist=[name]), name)
    assert set(medde.__all__) <= set(dir(medde))
    assert medde.errors.SolverError is medde.SolverError
    assert not hasattr(medde, "nothing")


@pytest.mark.parametrize(
    "call",
    [
        "fit = medde.medde(x, 0.5); fit.pdf(x), fit.summary()",
        "fit = medde.logconcave(x[:300]).smoothed(); fit.pdf(x), fit.cdf(x), fit.ppf(0.5)",
        "medde.density(x[:100]).pdf(x)",
    ],
)
def test_a_first_small_fit_needs_only_numpy(call, tmp_path, monkeypatch):
    program = f"import medde; x = medde.datasets.load_stars(); x = x[x > 0]; {call}"
    assert not libraries_loaded_by(program, tmp_path, monkeypatch) & HEAVY
