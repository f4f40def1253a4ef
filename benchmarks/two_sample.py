"""The two-sample tests' speed against the R package logcondens."""

import json
import shutil
import subprocess
from pathlib import Path

from measuring import duration, print_table, timed

from medde import two_sample_test

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "logcondens.json"
PERMUTATIONS = 999
PEER_PERMUTATIONS = 12


def peer_seconds(x, y):
    """CPU time of logconTwoSample for each pair of statistics, the data's own among them."""
    vectors = ", ".join(f"c({', '.join(map(repr, sample))})" for sample in (x, y))
    script = (
        "suppressMessages(library(logcondens)); "
        f"run <- function(M) logconTwoSample({vectors}, M = M, display = FALSE); "
        f"warm <- run(2); cat(sum(system.time(run({PEER_PERMUTATIONS}))[1:2]))"
    )
    done = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    return float(done.stdout) / (PEER_PERMUTATIONS + 1) if done.returncode == 0 else None


def main():
    case = json.loads(REFERENCE.read_text())["two_sample"]
    x, y = case["x"], case["y"]
    ours, tests = timed(
        lambda: [two_sample_test(x, y, smoothed=s, rng=0) for s in (False, True)], 3
    )
    rows = [["medde", *(f"{test.statistic:.5f}" for test in tests), duration(ours), 1]]
    each = peer_seconds(x, y) if shutil.which("Rscript") else None
    if each:
        peer = each * (PERMUTATIONS + 1)
        statistics = (f"{case[name]:.5f}" for name in ("statistic", "smoothed_statistic"))
        rows.append(["logconTwoSample", *statistics, duration(peer), f"{peer / ours:,.0f}"])
    print_table(
        "The two-sample tests",
        ["Program", "Statistic", "Smoothed", "Time", "Ratio"],
        rows,
        f"""Both tests with {PERMUTATIONS} permutations, on the paper's samples of 20 and 25. The
        peer's time is scaled from {PEER_PERMUTATIONS} permutations, if R has logcondens.""",
    )


if __name__ == "__main__":
    main()
