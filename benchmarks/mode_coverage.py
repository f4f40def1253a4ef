"""How often the 95% interval of `mode_interval` holds the true mode. It takes a minute or two.

python benchmarks/mode_coverage.py [SAMPLES]
"""

import re
import sys
import warnings

import numpy as np
from measuring import print_table
from scipy import stats

from medde import mode_interval

# The law, its mode and the sample size. The theory does not cover the last three.
CASES = {
    "Normal, n = 300": (stats.norm(), 0, 300),
    "Gamma(3), n = 300": (stats.gamma(3), 2, 300),
    "Normal, n = 30": (stats.norm(), 0, 30),
    "Laplace, n = 300": (stats.laplace(), 0, 300),
    "Half-normal, n = 300": (stats.halfnorm(), 0, 300),
    "Exponential, n = 300": (stats.expon(), 0, 300),
}


def limits(x):
    """The interval's limits, and then those to use after reading any warning."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = list(mode_interval(x))
    advice = re.search(r"use (\S+) to (\S+)\.$", "\n".join(str(w.message) for w in caught))
    return found + (list(map(float, advice.groups())) if advice else found)


def row(name, count):
    law, mode, size = CASES[name]
    samples = law.rvs((count, size), random_state=np.random.default_rng(0))
    lower, upper, advised_lower, advised_upper = np.transpose([limits(x) for x in samples])
    covered = (lower <= mode) & (mode <= upper), (advised_lower <= mode) & (mode <= advised_upper)
    shares = [*np.mean(covered, axis=1), np.mean((advised_lower < lower) | (advised_upper > upper))]
    return [name, *(f"{100 * share:.1f}%" for share in shares)]


def main(count=1000):
    print_table(
        "Coverage of the 95% interval for the mode",
        ["Samples", "Coverage", "With the limits of a warning", "Warned of an edge"],
        [row(name, count) for name in CASES],
        f"From {count:,} samples each, so the standard error is {21.8 / count**0.5:.1f} points.",
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
