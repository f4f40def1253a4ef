"""The tests of log-concavity: verdicts, time, level and power.

By default the simulations are small. `--full` runs larger ones, and further arguments choose among
the tables "verdicts", "level" and "universal".
"""

import sys
from functools import partial

import numpy as np
from measuring import duration, print_table, timed
from scipy import stats

from medde import logconcavity_test

FEW_SCALES = [0.3, 1.2, 3.0]  # for the simulations in the plane, where all eleven take too long


def single_peaked_mixture(rng, n):
    first = np.where(rng.random(n) < 0.5, rng.normal(0, 0.5, n), rng.normal(2, 5**0.5, n))
    return np.column_stack([first, rng.gamma(2, size=n)])


def bivariate_t4(rng, n):
    return stats.multivariate_t(shape=[[1, 0.4], [0.4, 1]], df=4).rvs(n, random_state=rng)


LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "exponential": lambda rng, shape: rng.exponential(size=shape),
    "Laplace": lambda rng, shape: rng.laplace(size=shape),
    "normals 4 apart (not log-concave)": lambda rng, shape: (
        rng.normal(size=shape) + 4 * rng.integers(2, size=(shape[0], 1)) * np.eye(shape[1])[0]
    ),
}


def verdicts(_):
    cases = {
        "single-peaked mixture": single_peaked_mixture,
        "bivariate t₄": bivariate_t4,
        "bivariate normal": lambda rng, n: rng.normal(size=(n, 2)),
        "the mixture's first variable": lambda rng, n: single_peaked_mixture(rng, n)[:, 0],
    }
    for dim in (1, 2):  # so that no time includes compilation
        logconcavity_test(np.random.default_rng(0).random((9, dim)), n_resamples=1, rng=0)
    rows = []
    for name, draw in cases.items():
        x, cells = draw(np.random.default_rng(0), 500), []
        for method in ("multiscale", "trace"):
            seconds, test = timed(partial(logconcavity_test, x, method=method, rng=0))
            cells += [f"{test.pvalue:.2f} ({test.plain_pvalue:.2f})", duration(seconds)]
        rows.append([name, *cells])
    header = ["Sample", "Multiscale p", "Time", "Trace p", "Time"]
    method = "n = 500 and 99 resamples. In brackets, the plain p-value. Processor time on one core."
    print_table("Verdicts", header, rows, method)


def rejections(draw, shape, runs, **options):
    rng = np.random.default_rng(1)
    tests = [
        logconcavity_test(draw(rng, shape), n_resamples=19, rng=rng, **options) for _ in range(runs)
    ]
    rates = np.mean([[test.pvalue <= 0.05, test.plain_pvalue <= 0.05] for test in tests], axis=0)
    return "{:.1%} ({:.1%})".format(*rates)


def level(full):
    planar = ["normal", "exponential"]
    for shape, runs, names, scales in [
        ((100, 1), 150 if full else 10, LAWS, None),
        ((50, 2), 30 if full else 3, planar, FEW_SCALES),
    ]:
        rows = [
            [
                name,
                rejections(LAWS[name], shape, runs, scales=scales),
                rejections(LAWS[name], shape, runs, method="trace"),
            ]
            for name in names
        ]
        method = f"""{runs} samples, each with 19 resamples. In brackets, by the plain p-value.
            A rate of 5% has a standard error of {(0.05 * 0.95 / runs) ** 0.5:.1%}."""
        title = "Rejections at 5%, n = {} and d = {}".format(*shape)
        print_table(title, ["Law", "Multiscale", "Trace"], rows, method)


def universal(full):
    runs, rows = 120 if full else 10, []
    apart = "normals 4 apart (not log-concave)"
    cases = [(name, (200, 1)) for name in ("exponential", "Laplace", "uniform")]
    cases += [("exponential", (30, 1)), ("exponential", (1500, 1)), ("exponential", (200, 3))]
    cases += [(apart, shape) for shape in [(100, 1), (400, 1), (1500, 1), (1500, 3)]]
    for name, shape in cases:
        rng = np.random.default_rng(3)
        samples = [LAWS[name](rng, shape) for _ in range(runs if shape[1] == 1 else runs // 3)]
        pvalues = [logconcavity_test(x, method="universal", rng=rng).pvalue for x in samples]
        rows.append([name, *shape, len(samples), f"{np.mean(np.less_equal(pvalues, 0.05)):.0%}"])
    header = ["Law", "n", "d", "Samples", "Rejected"]
    print_table("The universal test at 5%", header, rows, "Ten splits, as by default.")


def main(arguments=()):
    tables = [verdicts, level, universal]
    for table in [table for table in tables if table.__name__ in arguments] or tables:
        table("--full" in arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
