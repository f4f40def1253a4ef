"""How often a default multivariate fit falls short of `tol`, on small samples of many kinds.

The reference is a fit with a twentieth of the tolerance. A hundred samples take about a minute:

    OMP_NUM_THREADS=1 python benchmarks/tent_accuracy.py [SAMPLES]
"""

import sys
import warnings

import numpy as np
from measuring import print_table

from medde import logconcave

TOL = 1e-4
FIRST_SEED = 1000  # the descent's constants were chosen on lower seeds
LARGEST = {2: 600, 3: 150, 4: 45, 5: 22}
LAWS = {
    "normal": lambda rng, n, d: rng.normal(size=(n, d)),
    "uniform": lambda rng, n, d: rng.random((n, d)),
    "lognormal": lambda rng, n, d: rng.lognormal(size=(n, d)),
    "Cauchy": lambda rng, n, d: rng.standard_cauchy((n, d)),
    "two clusters": lambda rng, n, d: rng.normal(size=(n, d)) + 4 * rng.integers(0, 2, (n, 1)),
    "counts": lambda rng, n, d: rng.poisson(1.5, (3 * n + 10, d)),
    "half zeros": lambda rng, n, d: np.maximum(rng.normal(size=(n + 15, d)), 0),
}


def draw_weights(rng, x):
    """None, mildly uneven weights, or a mixture's posterior, which spans many powers of ten."""
    total = x.sum(axis=1)
    log_odds = np.clip(4 * (total - np.median(total)) / total.std(), -30, 30)
    return [None, None, rng.gamma(2, size=len(x)), 1 / (1 + np.exp(log_odds))][rng.integers(4)]


def trial(seed, law):
    """The shortfall in tolerances, whether the fit converged, and its steps."""
    rng = np.random.default_rng(seed)
    dim = rng.choice([2, 2, 2, 3, 3, 4, 5])
    x = law(rng, round(np.exp(rng.uniform(np.log(dim + 3), np.log(LARGEST[dim])))), dim)
    weights = draw_weights(rng, x)
    fit = logconcave(x, weights=weights)
    reference = logconcave(x, weights=weights, options={"tol": TOL / 20})
    return (reference.loglik - fit.loglik) / TOL, fit.report.converged, fit.report.iterations


def main(samples=105):
    warnings.simplefilter("ignore")  # most of these laws are not log-concave
    rows = []
    for place, (name, law) in enumerate(LAWS.items()):
        seeds = range(FIRST_SEED + place, FIRST_SEED + samples, len(LAWS))
        shortfalls, converged, steps = np.array([trial(seed, law) for seed in seeds]).T
        spread = f"{np.median(shortfalls):.2f}", f"{shortfalls.max():.2f}"
        faults = np.sum(converged == 0), np.sum((converged == 1) & (shortfalls > 1))
        rows.append([name, len(seeds), *spread, *faults, f"{steps.mean():.0f}"])
    header = ["Law", "Samples", "Median", "Worst", "Flagged", "Short but not flagged", "Steps"]
    print_table("Shortfall of a default multivariate fit, in units of tol", header, rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
