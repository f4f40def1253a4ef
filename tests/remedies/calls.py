"""Data for the cases, and ways to bring about faults that ordinary data never cause."""

import warnings
from unittest import mock

import numpy as np

import medde as md

RNG = np.random.default_rng(0)
X, XY = RNG.normal(size=60), RNG.normal(size=(40, 2))
SKEWED = np.exp(2 * RNG.normal(size=(300, 2)))
XYZ = RNG.normal(size=(20, 3))
MANY = RNG.normal(size=3000)
FAITHFUL = md.datasets.load_faithful()
TIMES, SEEN = abs(X), X > -1
SURVIVAL = md.Censored.right(TIMES, SEEN)
COUNTS = RNG.poisson(4, 60)
ONE_STEP = {"max_iter": 1}


def quietly(call):
    with warnings.catch_warnings(action="ignore"):
        return call()


def patched(target, value, call):
    """The call, with one name of the package or of SciPy replaced while it runs."""

    def run():
        with mock.patch(target if target.startswith("scipy.") else f"medde.{target}", value):
            return call()

    return run


def raising(error):
    return mock.Mock(side_effect=error)


def advice(call):
    """The text of the error or the first warning that the call draws."""
    with warnings.catch_warnings(action="error", category=UserWarning):
        try:
            call()
        except (ValueError, TypeError, RuntimeError, OSError, ImportError, UserWarning) as error:
            return str(error)
    return "no advice"
