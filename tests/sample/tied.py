"""Samples with ties, for the tests of everything that reads them."""

import numpy as np


def metropolis(count, rng, stride=2.4):
    """Random-walk draws of a standard normal. The default stride is accepted 44% of the time."""
    draws, state = np.empty(count), 0.0
    moves, thresholds = stride * rng.normal(size=count), np.log(rng.random(count))
    for at, (move, threshold) in enumerate(zip(moves, thresholds, strict=True)):
        if threshold < (state**2 - (state + move) ** 2) / 2:
            state += move
        draws[at] = state
    return draws


def heaped_ages(count, rng):
    """Whole years from gamma(9, 4.5), of which a fifth are given in tens and a quarter in fives."""
    unit = rng.choice([10, 5, 1], count, p=[0.2, 0.25, 0.55])
    return np.rint(rng.gamma(9, 4.5, count) / unit) * unit
