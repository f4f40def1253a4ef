"""Censored data for the tests, and a likelihood that needs only a fit's `cdf` and `pdf`."""

import json

import numpy as np

from medde import Censored, datasets
from tests.cases import REFERENCE


def reference(name):
    cases = json.loads((REFERENCE / f"{name}.json").read_text())
    del cases["made_with"]
    return cases


CENSORED = reference("censored")


def rows_of(name):
    return Censored(*(np.array(CENSORED[name][end], float) for end in ("left", "right")))


def lung():
    patients = datasets.load_lung()
    return Censored.right(patients.days, patients.died)


def mean_loglik(fit, rows, weights=None):
    up_to = np.where(rows.upper == np.inf, 1.0, fit.cdf(rows.upper))
    chances = np.where(rows.lower == rows.upper, fit.pdf(rows.lower), up_to - fit.cdf(rows.lower))
    return np.average(np.log(chances), weights=weights)


def mixed_rows(seed, count):
    """Gamma values, of which about a quarter each are exact, and censored in each of three ways."""
    rng = np.random.default_rng(seed)
    x, kinds = rng.gamma(3, size=count), rng.integers(4, size=count)
    first, second = np.sort(rng.uniform(0, 7, (2, count)), axis=0)
    lower = np.select([x > second, x > first], [second, first], -np.inf)
    upper = np.select([x <= first, x <= second], [first, second], np.inf)
    is_exact = (kinds == 0) | (np.arange(count) < 2)
    return Censored(np.where(is_exact, x, lower), np.where(is_exact, x, upper))
