"""The two-sample tests: their speed against logcondens, their level and their power."""

import json
import shutil
import subprocess
import time
from pathlib import Path

import numpy as np
from scipy import stats

from medde import two_sample_test

REFERENCE = Path(__file__).parents[1] / "tests" / "reference" / "logcondens.json"
PERMUTATIONS = 999
PEER_PERMUTATIONS = 12  # each takes about half a second
SIMULATIONS, SIMULATED_PERMUTATIONS = 2000, 39  # 0.05 · (39 + 1) is whole, so 5% can be attained
POWER_SIMULATIONS, POWER_PERMUTATIONS = 500, 99
SIZES = (20, 25)
NULLS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "gamma(2)": lambda rng, n: rng.gamma(2, size=n),
    "Cauchy, not log-concave": lambda rng, n: rng.standard_cauchy(n),
    "Poisson(2), tied": lambda rng, n: rng.poisson(2, n),
}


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


def both_tests(x, y, count, rng):
    return [two_sample_test(x, y, smoothed=s, n_resamples=count, rng=rng) for s in (False, True)]


def speed():
    case = json.loads(REFERENCE.read_text())["two_sample"]
    x, y = case["x"], case["y"]
    plain, smooth = both_tests(x, y, PERMUTATIONS, 0)  # also loads the kernels
    began = time.process_time()
    both_tests(x, y, PERMUTATIONS, 0)
    ours = time.process_time() - began
    print(f"## Two-sample tests: both, with {PERMUTATIONS} permutations of 20 and 25 values\n")
    print(
        "| Program | Statistic | Smoothed | CPU seconds | Ratio |\n| --- | --- | --- | --- | --- |"
    )
    print(f"| medde | {plain.statistic:.5f} | {smooth.statistic:.5f} | {ours:.3f} | 1 |")
    each = peer_seconds(x, y) if shutil.which("Rscript") else None
    if each is None:
        print("\nR's logcondens is not installed, so there is no ratio.")
        return
    peer = each * (PERMUTATIONS + 1)
    print(
        f"| logconTwoSample, from {PEER_PERMUTATIONS} permutations | {case['statistic']:.5f} "
        f"| {case['smoothed_statistic']:.5f} | {peer:.0f} | {peer / ours:,.0f} |"
    )


def rejections(draw, shift, simulations, permutations, rng):
    """How often the plain, the smoothed and Kolmogorov and Smirnov's test reject at 5%."""
    rejected = []
    for _ in range(simulations):
        x, y = draw(rng, SIZES[0]), draw(rng, SIZES[1]) + shift
        tests = [*both_tests(x, y, permutations, rng), stats.ks_2samp(x, y)]
        rejected.append([test.pvalue <= 0.05 for test in tests])
    return " | ".join(f"{share:.1%}" for share in np.mean(rejected, axis=0))


def level_and_power(rng):
    header = "| Samples | Plain | Smoothed | Kolmogorov-Smirnov |\n| --- | --- | --- | --- |"
    print(f"\n## Two-sample tests: rejections at 5% in {SIMULATIONS} true nulls\n\n{header}")
    for name, draw in NULLS.items():
        print(f"| {name} | {rejections(draw, 0, SIMULATIONS, SIMULATED_PERMUTATIONS, rng)} |")
    print(f"\n## Two-sample tests: rejections at 5% in {POWER_SIMULATIONS} shifts\n\n{header}")
    for name in ("normal", "gamma(2)"):
        row = rejections(NULLS[name], 1, POWER_SIMULATIONS, POWER_PERMUTATIONS, rng)
        print(f"| {name}, shifted by 1 | {row} |")


def main():
    speed()
    level_and_power(np.random.default_rng(0))


if __name__ == "__main__":
    main()
