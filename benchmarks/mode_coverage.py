"""How often the 95% interval of `mode_interval` holds the true mode. It takes about a minute.

python benchmarks/mode_coverage.py [SAMPLES]
"""

import sys

import numpy as np
from measuring import print_table
from scipy import stats

from medde import mode_interval

# The law, its mode and the sample size. The theory does not cover the last two.
CASES = {
    "Normal, n = 300": (stats.norm(), 0, 300),
    "Gamma(3), n = 300": (stats.gamma(3), 2, 300),
    "Normal, n = 30": (stats.norm(), 0, 30),
    "Laplace, n = 300": (stats.laplace(), 0, 300),
    "Exponential, n = 300": (stats.expon(), 0, 300),
}


def row(name, count):
    law, mode, size = CASES[name]
    samples = law.rvs((count, size), random_state=np.random.default_rng(0))
    lower, upper = np.transpose([tuple(mode_interval(x)) for x in samples])
    covered = np.mean((lower <= mode) & (mode <= upper))
    return [name, f"{100 * covered:.1f}%", f"{np.median(upper - lower) / law.std():.2f}"]


def main(count=1000):
    print_table(
        "Coverage of the 95% interval for the mode",
        ["Samples", "Coverage", "Median width, in standard deviations"],
        [row(name, count) for name in CASES],
        f"From {count:,} samples each, so the standard error is {21.8 / count**0.5:.1f} points.",
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
