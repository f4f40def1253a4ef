"""Kernels for the tests of the machinery."""

import math
from typing import NamedTuple

import numpy as np

from medde.compilation import allow_interrupt, kernel


class Pair(NamedTuple):
    first: np.ndarray
    second: float


@kernel
def awkward(x, y):
    zero = 0.0
    logs = math.log(x), math.log1p(x), math.sqrt(x)
    return *logs, math.exp(x), math.expm1(x), x / y, 1 / zero, x**y, max(x, y), math.erfc(x)


@kernel
def nested(values):
    return Pair(values + 1, 2.0), (values.copy(), len(values) > 1, len(values))


@kernel
def accumulate(totals, rounds, rng):
    for _ in range(rounds):
        totals[0] += rng.random()
    return totals[0]


@kernel
def spin(rounds):
    total = 0.0
    for i in range(rounds):
        allow_interrupt()
        total += math.sin(total + i)
    return total
