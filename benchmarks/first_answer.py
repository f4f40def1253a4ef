"""The time from starting Python to a first answer, with nothing cached.

With --installed it also installs the package outside the checkout, from a wheel and from a git URL,
which needs pip to fetch the build backend.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import duration, print_table

CHECKOUT = Path(__file__).resolve().parents[1]
REPEATS = 2
START = "import medde, numpy as np; t = np.linspace(0, 9, 1000); "
GAMMA = "np.random.default_rng(0).gamma(3, size={})"
STARS = "x = medde.datasets.load_stars(); x = x[x > 0]; "
# What is run, its arguments to Python, and the most that it should take.
CASES = [
    ("`import medde`", ["-c", "import medde"], None),
    ("`medde --help`", ["-m", "medde", "--help"], None),
    ("The stars fitted", ["-c", f"{START}{STARS}medde.medde(x, 0.5).pdf(t)"], 1.5),
    (
        "A smoothed exact fit of 300 points, evaluated",
        ["-c", f"{START}f = medde.logconcave({GAMMA.format(300)}).smoothed(); f.pdf(t), f.cdf(t)"],
        1.5,
    ),
    ("`density` of 1,000 points", ["-c", f"{START}medde.density({GAMMA.format(1000)}).pdf(t)"], 6),
    ("`density` of 1,000 rounded", ["-c", f"{START}{STARS}medde.density(x[:1000]).pdf(t)"], 6),
    ("`medde fit` on 300 rows", ["-m", "medde", "fit", "small.csv"], 2),
]


def seconds_for(arguments, folder, **environment):
    """The least processor time of a new process, each time with an empty cache."""
    seconds = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory() as cache:
            settings = {"NUMBA_CACHE_DIR": cache, "MEDDE_COMPILE": "auto"} | environment
            before = os.times()
            subprocess.run(
                [sys.executable, *arguments],
                cwd=folder,
                env=os.environ | settings,
                check=True,
                capture_output=True,
            )
            seconds.append(sum(os.times()[2:4]) - sum(before[2:4]))
    return min(seconds)


def copied(folder):
    """The checkout's package with its bytecode, as pip would leave it."""
    ignored = shutil.ignore_patterns("__pycache__")
    shutil.copytree(CHECKOUT / "medde", folder / "copy" / "medde", ignore=ignored)
    compileall.compile_dir(folder / "copy", quiet=1)
    return folder / "copy"


def installed(folder):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--wheel-dir", folder, CHECKOUT], check=True)
    sources = {"Wheel": next(folder.glob("*.whl")), "Git URL": f"git+{CHECKOUT.as_uri()}"}
    for name, source in sources.items():
        subprocess.run(
            [*pip, "install", "--no-deps", "--target", folder / name, source], check=True
        )
    return {name: {"PYTHONPATH": str(folder / name)} for name in sources}


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savetxt(folder / "small.csv", np.random.default_rng(0).gamma(3, size=300), "%.4f")
        plain = {"PYTHONPATH": str(copied(folder))}
        nowhere = {"NUMBA_CACHE_DIR": str(folder / "small.csv")}  # a file, so no folder can be made
        setups = {"Empty cache": plain, "No writable cache": plain | nowhere}
        if "--installed" in sys.argv:
            setups |= installed(folder)
        baseline, rows = seconds_for(["-c", "import scipy.stats"], folder), []
        for case, arguments, most in CASES:
            times = [seconds_for(arguments, folder, **setup) for setup in setups.values()]
            ratios = [f"{seconds / baseline:.2f}" for seconds in times]
            rows.append([case, duration(times[0]), *ratios, most or ""])
    print_table(
        "From start to first answer",
        ["A new process", "Time", *setups, "Target"],
        rows,
        f"""Processor time from start to exit, with nothing compiled. The columns after it give
        that time as a multiple of `import scipy.stats`, which took {duration(baseline)}.""",
    )


if __name__ == "__main__":
    main()
