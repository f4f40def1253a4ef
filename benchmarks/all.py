"""Run the benchmarks of speed and memory, and write their page: python all.py PAGE."""

import datetime
import os
import platform
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

SCRIPTS = [
    "automatic",
    "first_answer",
    "grid",
    "exact",
    "observed",
    "multivariate",
    "conic",
    "bivariate",
    "checks",
    "two_sample",
    "selection_cost",
    "chunked",
    "tables",
]
LIBRARIES = ["numpy", "scipy", "numba", "cvxpy", "clarabel"]


def processor():
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def heading():
    libraries = ", ".join(f"{name} {version(name)}" for name in LIBRARIES)
    return (
        "# Benchmarks\n\n"
        f"`make bench` wrote this page on {datetime.date.today()}, from `benchmarks/`.\n"
        f"Hardware: {processor()} ({platform.machine()}), {os.cpu_count()} cores. "
        f"Python {platform.python_version()}, {libraries}.\n\n"
        "Unless a table says otherwise, a time is the least processor time of a few runs on one "
        "thread, after compilation,\nand its baseline is measured in the same run.\n"
        "On a shared machine the speed drifts, so a single ratio can differ by a factor of two "
        "between runs.\n"
    )


def section(name):
    print(f"Running {name}", file=sys.stderr)
    script = Path(__file__).with_name(f"{name}.py")
    return subprocess.check_output([sys.executable, script], encoding="utf-8").strip() + "\n"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text("\n".join([heading(), *map(section, SCRIPTS)]), encoding="utf-8")
