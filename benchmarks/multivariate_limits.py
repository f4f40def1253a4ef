"""Time and memory of the multivariate MLE at the largest sizes that fit a budget.

For each dimension it fits two small normal samples, extrapolates their time and memory, and fits
the largest sample that should stay within the budget and the package's limit. That takes about
twenty minutes in all:

    OMP_NUM_THREADS=1 python benchmarks/multivariate_limits.py [--seconds 300] [--gigabytes 3]
"""

import argparse
import math
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import numpy as np
from measuring import print_table, timed

from medde import logconcave
from medde.compilation import compiling
from medde.solvers.tent.limits import MOST_POINTS

PILOTS = {2: (300_000, 1_000_000), 3: (5000, 20_000), 4: (800, 2400), 5: (200, 500), 6: (80, 160)}
MARGIN = 0.9  # of each budget, since an extrapolation is rough


class Run(NamedTuple):
    count: int
    knots: int
    simplices: int
    converged: bool
    seconds: float
    idle_gigabytes: float
    gigabytes: float


def peak_gigabytes():
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9


def fit_normal_sample(count, dim):
    rng = np.random.default_rng(0)
    with compiling("always"):
        logconcave(rng.standard_normal((20, dim)))  # load the compiled kernels
        idle, x = peak_gigabytes(), rng.standard_normal((count, dim))
        seconds, fit = timed(lambda: logconcave(x))
    sizes = count, len(fit.knots), len(fit.simplices)
    return Run(*sizes, fit.report.converged, seconds, idle, peak_gigabytes())


def measure(count, dim):
    """One fit in a fresh process, since a process's peak memory never falls."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        run = pool.submit(fit_normal_sample, count, dim).result()
    print(f"d = {dim}: {run}", file=sys.stderr, flush=True)
    return run


def largest_count(small, large, seconds, gigabytes):
    """Where time or memory reaches its budget, if each grows as a power of n, at least linearly."""

    def reach(cost, budget):
        power = math.log(cost(large) / cost(small)) / math.log(large.count / small.count)
        return large.count * (MARGIN * budget / cost(large)) ** (1 / max(power, 1))

    count = min(
        reach(lambda run: run.seconds, seconds),
        reach(lambda run: run.gigabytes - run.idle_gigabytes, gigabytes - large.idle_gigabytes),
    )
    return int(float(f"{count:.2g}"))


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=300, help="processor time for one fit")
    parser.add_argument("--gigabytes", type=float, default=3, help="memory for one fit")
    parser.add_argument("--dimensions", type=int, nargs="+", default=list(PILOTS), choices=PILOTS)
    budget = parser.parse_args()
    measure(20, 2), measure(20, 3)  # compile first: the compiler's memory would count
    rows = []
    for dim in budget.dimensions:
        pilots = [measure(count, dim) for count in PILOTS[dim]]
        count = min(largest_count(*pilots, budget.seconds, budget.gigabytes), MOST_POINTS[dim])
        run = measure(count, dim)
        sizes = [f"{size:,}" for size in (MOST_POINTS[dim], count, run.knots, run.simplices)]
        costs = f"{run.seconds:.0f}", f"{run.gigabytes:.1f}"
        rows.append([dim, *sizes, *costs, "yes" if run.converged else "no"])
    header = ["d", "Limit", "n", "Knots", "Simplices", "Seconds", "Peak GB", "Converged"]
    print_table("The largest multivariate fits", header, rows)


if __name__ == "__main__":
    main()
