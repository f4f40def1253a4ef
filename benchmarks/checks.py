"""The check of misfit: what it costs, and how often it raises a false alarm."""

import warnings
from functools import partial

import numpy as np
from measuring import print_table, timed
from scipy import stats

from medde import MisfitWarning, datasets, logconcave, medde
from medde.errors import without_advice

LAWS = [stats.norm(), stats.expon(), stats.uniform(), stats.laplace(), stats.gamma(2)]
ESTIMATORS = {
    "`logconcave(x)`": logconcave,
    "`medde(x)`": medde,
    "`medde(x, alpha=0.5)`": partial(medde, alpha=0.5),
}
SIZES = (10, 50, 250, 1000, 10_000)
SAMPLES = 40  # of each law and size


def unchecked(fit):
    with without_advice():
        return fit()


def cost():
    rng, stars = np.random.default_rng(0), datasets.load_stars()
    fits = {
        "On a grid, 500 normal values": (partial(medde, rng.normal(size=500)), 300),
        "On a grid, the stars at α = ½": (partial(medde, stars[stars > 0], 0.5), 300),
        "Exact, 100 normal values": (partial(logconcave, rng.normal(size=100)), 1000),
        "Exact, 100,000": (partial(logconcave, rng.normal(size=100_000)), 50),
        "In the plane, 100 normal points": (partial(logconcave, rng.normal(size=(100, 2))), 30),
        "In the plane, 300 skewed": (partial(logconcave, rng.gamma(2, size=(300, 2))), 10),
    }
    rows = []
    for name, (fit, repeats) in fits.items():
        # In turns, so that a change in the machine's load falls on both.
        pairs = [[timed(f)[0] for f in (fit, partial(unchecked, fit))] for _ in range(repeats)]
        rows.append([name, f"{np.median([checked / plain for checked, plain in pairs]) - 1:+.0%}"])
    print_table(
        "The cost of checking the misfit",
        ["Fit", "Extra time"],
        rows,
        "Against the same fit without the check: the median over pairs of runs.",
    )


def is_alarmed(estimator, x):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MisfitWarning)
        estimator(x)
    return any(warning.category is MisfitWarning for warning in caught)


def false_alarms():
    rng, rows = np.random.default_rng(0), []
    draws = [law.rvs(n, random_state=rng) / law.std() for law in LAWS for n in SIZES * SAMPLES]
    for name, estimator in ESTIMATORS.items():
        plain, rounded = (
            sum(is_alarmed(estimator, observed(x)) for x in draws)
            for observed in (np.asarray, lambda x: np.round(2 * x))
        )
        rows.append([name, str(plain), str(rounded)])
    print_table(
        "False alarms",
        ["Fit", "As drawn", "Rounded to half a standard deviation"],
        rows,
        f"""How many of {len(draws):,} log-concave samples drew a `MisfitWarning`. They come from
        the normal, exponential, uniform, Laplace and gamma laws, with {SIZES[0]} to {SIZES[-1]:,}
        values.""",
    )


if __name__ == "__main__":
    cost()
    false_alarms()
