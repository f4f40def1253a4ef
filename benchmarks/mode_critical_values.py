"""Simulate the critical values of `mode_interval`. The default takes about six minutes.

    python benchmarks/mode_critical_values.py [DRAWS]

Twice the log likelihood ratio for the true mode has one limit law, whatever the density, provided
that its logarithm is curved at the mode (Doss and Wellner 2019). The limit is reached slowly, so
each draw is a sample of a hundred million, held as counts at points that are much closer together
than the fit's knots. Only the peak matters, so the normal law is cut off at ±1.
"""

import sys

import numpy as np
from measuring import print_table
from tqdm import trange

from medde.inference.modes import CRITICAL_VALUES
from medde.model.renyi import Renyi
from medde.solvers.exact.restricted import with_mode
from medde.solvers.exact.solve import concave

SIZE = 10**8
POINTS = np.linspace(-1, 1, 2000)  # about a hundred between two knots


def statistic(rng):
    """One draw of twice the log likelihood ratio for the true mode."""
    chances = np.exp(-(POINTS**2) / 2)
    chances[[0, -1]] /= 2
    shares = rng.multinomial(SIZE, chances / chances.sum()) / SIZE
    free = concave(POINTS.copy(), shares, Renyi(1.0))
    known = with_mode(POINTS, shares, free, 0.0)
    if not (free.report.converged and known.report.converged):
        raise RuntimeError("a fit failed its check")
    return 2 * SIZE * (free.report.objective - known.report.objective)


def main(count=100_000):
    rng = np.random.default_rng(2019)
    draws = np.array([statistic(rng) for _ in trange(count, disable=None)])
    rows = []
    for level, in_use in CRITICAL_VALUES.items():
        error = np.sqrt(level * (1 - level) / count)
        low, value, high = np.quantile(draws, np.clip([level - error, level, level + error], 0, 1))
        rows.append([level, f"{value:.4f}", f"{(high - low) / 2:.4f}", in_use])
    print_table(
        "Critical values for the mode",
        ["Level", "Simulated", "Standard error", "In use"],
        rows,
        f"From {count:,} samples of {SIZE:,}.",
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
