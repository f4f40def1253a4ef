"""What mypy makes of a user's program: it accepts the manual, and catches slips."""

import inspect
import re
import subprocess
import sys

import medde
from tests.cases import ROOT

PROGRAM = """
from typing import assert_type

import numpy as np
import medde as md
from medde import Fit, Region, medde

x = np.arange(9.0)
fit = medde(x, 0.5, lam="cv", order=2, weights=md.SamplingWeights(x))
assert_type(fit, Fit)
assert_type(md.logconcave([1, 2]), Fit)
assert_type(md.Model(x).solve(), md.GridFit)
assert_type(md.mixture(x, 2), md.MixtureFit)
assert_type(md.load("fit.json"), md.Density)
assert_type(md.logconcavity_test(x), md.MultiscaleTest)
assert_type(fit.hdr(0.9), Region)
assert_type(fit.report.converged, bool)
assert_type(fit.ppf(0.5), float)
assert_type(fit.smoothed().cdf(1), float)
fit.cdf(x).max(), fit.hdr(0.9).intervals, fit.marginal(0).median(), fit.rvs(3, random_state=0)
md.bootstrap(x, lambda fit: fit.median(), rng=np.random.RandomState(0))

medde(x, solver="clarbel")  # bad
medde(x, lam="CV")  # bad
medde(x, form="duel")  # bad
fit.pfd(1)  # bad
fit.report.converge  # bad
fit.hdr(0.9).treshold  # bad
text: str = fit.cdf(1.0)  # bad
md.load("fit.json").pfd(1)  # bad
md.mixture(x, 2).lables  # bad
md.confidence_band(x, x, method="boot")  # bad
md.select(x, score="logarithmic")  # bad
md.bootstrap(x, lambda fit: fit.medain())  # bad
"""


def test_mypy_accepts_the_manual_and_rejects_exactly_the_bad_lines(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        snippets = re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)
        name = f"page_{page.stem.replace('-', '_')}.py"
        (tmp_path / name).write_text("\n".join(snippets), "utf-8")
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--follow-imports=silent",
        "--allow-untyped-defs",
        *tmp_path.glob("*.py"),
    ]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    found = set(re.findall(r"(\w+)\.py:(\d+): error", output))
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert found == {("program", str(n)) for n, line in lines if line.endswith("# bad")}, output


def test_every_public_function_has_a_readable_signature_and_a_precise_result():
    for name in medde.__all__:
        if inspect.isfunction(function := getattr(medde, name)):
            assert "_SupportsArray" not in str(inspect.signature(function)), name
            assert function.__annotations__["return"] != "Any" or name == "differences"
