"""The multivariate MLE against LogConcDEAD and Shor's r-algorithm, and its growth with n and d.

Run it on one core: OMP_NUM_THREADS=1 python benchmarks/multivariate.py
"""

import json
import multiprocessing
import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from measuring import print_table, timed
from scipy.spatial import ConvexHull
from scipy.stats import gmean

from medde import logconcave
from medde.geometry.hull import Ground
from medde.geometry.triangulation import spatial_order

REFERENCE = Path(__file__).parents[1] / "tests" / "reference"
RECORDED_HULL_SECONDS = 1.66e-3  # the yardstick below, where LogConcDEAD's times were recorded
FIRST_RELEASE_SECONDS = 1.58  # its best for 100,000 normal points in the plane, scaled alike
SLOW_SECONDS = 2.0  # cases that take LogConcDEAD longer enter the geometric mean
SIZES = [(10**k, 2) for k in range(2, 7)] + [(1000, 3), (10_000, 3), (300, 4), (100, 5), (60, 6)]


def normal(count, dim):
    return np.random.default_rng(0).standard_normal((count, dim))


def slowness():
    """This machine's time for one convex hull, relative to the recorded machine's."""
    points = normal(1000, 2)
    lifted = np.column_stack([points, -np.square(points).sum(axis=1)])
    return timed(lambda: ConvexHull(lifted), 50)[0] / RECORDED_HULL_SECONDS


def against_peers():
    cases = json.loads((REFERENCE / "logconcdead.json").read_text())
    made_with, scale = cases.pop("made_with"), slowness()
    rows, ratios, spatial_ratios = [], [], []
    for name, case in cases.items():
        x = np.loadtxt(REFERENCE / f"{name}.csv", delimiter=",", skiprows=1)
        seconds, fit = timed(lambda x=x: logconcave(x), 5)
        shor_seconds, shor = timed(lambda x=x: logconcave(x, solver="shor"))
        ratio = scale * case["seconds"] / seconds
        if case["seconds"] > SLOW_SECONDS:
            ratios.append(ratio)
        if fit.dim > 2:
            spatial_ratios.append(ratio)
        speeds = [f"{seconds:.3f}", f"{ratio:.0f}", f"{shor_seconds / seconds:.0f}"]
        scores = [f"{each.loglik - case['mean_loglik']:+.0e}" for each in (fit, shor)]
        rows.append([name, *speeds, *scores])
    header = ["Sample", "Seconds", "× LogConcDEAD", "× shor", "Score", "Score of shor"]
    print_table("Multivariate MLE against its peers", header, rows)
    print(
        f"Scores are mean log-likelihoods less that of the peer ({made_with}), whose recorded "
        f"times are scaled by {scale:.2f}. Over the cases that take it more than "
        f"{SLOW_SECONDS:g} s, the geometric mean is {gmean(ratios):.0f} times its speed. "
        f"In three and four dimensions it is {gmean(spatial_ratios):.0f} times.\n"
    )
    x = normal(100_000, 2)
    seconds = timed(lambda: logconcave(x), 3)[0]
    print(
        f"100,000 normal points in the plane take {seconds:.2f} s. The first release's recorded "
        f"time, scaled alike, is {scale * FIRST_RELEASE_SECONDS / seconds:.1f} times that.\n"
    )


def hull_row(count, dim):
    points = normal(count, dim)
    ground = Ground(points[spatial_order(points)])
    heights = -np.square(ground.points).sum(axis=1)
    seconds, mesh = timed(lambda: ground.triangulate_by_insertion(heights), 10)
    qhull_seconds = timed(lambda: ground.triangulate_by_qhull(heights), 3)[0]
    sizes = [f"{size:,}" for size in (count, dim, len(mesh.simplices))]
    return [*sizes, f"{seconds * 1e3:.2f}", f"{qhull_seconds / seconds:.1f}"]


def hulls():
    rows = [hull_row(*size) for size in [(1000, 2), (1000, 3), (300, 4), (100, 5), (60, 6)]]
    header = ["n", "d", "Simplices", "Milliseconds", "× Qhull"]
    method = "Normal points on a paraboloid. Both routes also measure and check the simplices."
    print_table("One upper hull", header, rows, method)


def knots():
    rows = []
    for dim in 2, 3:
        x = normal(1000, dim)
        best = logconcave(x, options={"tol": 1e-5}).loglik
        fits = [logconcave(x, options={"tol": tol}) for tol in (1e-4, 1e-3, 1e-2)]
        rows.append([dim, *(f"{len(fit.knots)} ({best - fit.loglik:.0e})" for fit in fits)])
    method = "In brackets, the shortfall in mean log-likelihood from a fit with `tol` 1e-5."
    print_table("Knots of 1,000 normal points", ["d", "`tol` 1e-4", "1e-3", "1e-2"], rows, method)


def growth_row(count, dim):
    logconcave(normal(20, dim))  # load the compiled kernels
    x = normal(count, dim)
    seconds, fit = timed(lambda: logconcave(x))
    unit = 1 if sys.platform == "darwin" else 1024
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
    sizes = [f"{size:,}" for size in (count, dim, len(fit.knots), len(fit.simplices))]
    return [*sizes, f"{seconds:.2f}", f"{megabytes:.0f}", "yes" if fit.report.converged else "no"]


def growth():
    # Each in a fresh process, since a process's peak memory never falls.
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = list(pool.map(growth_row, *zip(*SIZES, strict=True)))
    header = ["n", "d", "Knots", "Simplices", "Seconds", "Peak MB of the process", "Converged"]
    print_table("Multivariate MLE on normal samples of growing size", header, rows)


def using_a_fit():
    fit, queries = logconcave(normal(1000, 2)), 1.2 * normal(10**6, 2)[::-1]
    smoothed = fit.smoothed()
    tasks = {
        "`pdf`": lambda: fit.pdf(queries),
        "`rvs`": lambda: fit.rvs(len(queries), rng=0),
        "`smoothed().pdf`": lambda: smoothed.pdf(queries),
        "`smoothed().rvs`": lambda: smoothed.rvs(len(queries), rng=0),
    }
    rows = [[name, f"{timed(task, 2)[0]:.2f}"] for name, task in tasks.items()]
    print_table("A million points from a bivariate fit (n = 1,000)", ["Method", "Seconds"], rows)


def main():
    logconcave(normal(20, 2))  # compile before anything is timed
    growth()  # first, since a child process starts from its parent's peak memory
    against_peers()
    hulls()
    knots()
    using_a_fit()


if __name__ == "__main__":
    main()
