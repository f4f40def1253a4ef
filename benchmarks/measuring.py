"""Timing, peak memory and Markdown tables for the benchmarks."""

import os
import subprocess
import sys
import time
import tracemalloc

# Times are of compiled code, here and in any process that a benchmark starts.
os.environ.setdefault("MEDDE_COMPILE", "always")

SIDE_BY_SIDE = """medde and its baseline take turns for seven rounds, and the table shows the round
    with the median ratio. In each round the baseline runs once, and medde's time is the least of
    several runs."""


def timed(work, repeats=1):
    """The least processor time of some runs, and the last result."""
    seconds = []
    for _ in range(repeats):
        start = time.process_time()
        result = work()
        seconds.append(time.process_time() - start)
    return min(seconds), result


def side_by_side(ours, theirs, repeats):
    """Our time and theirs, measured as `SIDE_BY_SIDE` describes.

    A shared machine's speed drifts within seconds, so a ratio needs times taken close together.
    """
    pairs = [(timed(ours, repeats)[0], timed(theirs)[0]) for _ in range(7)]
    return sorted(pairs, key=lambda pair: pair[1] / pair[0])[len(pairs) // 2]


def peak_bytes(work):
    """The most memory that a run allocates through Python, NumPy and numba."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def in_new_process(script, **how):
    """The wall time of a Python script from start to exit, and what it printed."""
    start = time.perf_counter()
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, **how)
    return time.perf_counter() - start, printed


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def print_table(title, header, rows, method=""):
    print(f"## {title}\n")
    if method:
        print(" ".join(method.split()), end="\n\n")
    for row in [header, ["---"] * len(header), *rows]:
        print(f"| {' | '.join(map(str, row))} |")
    print(flush=True)
