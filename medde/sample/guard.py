"""A lower bound on held-out log densities, for fits that are zero beyond their data."""

import math

import numpy as np

from medde.arrays import FloatArray


def log_guard(
    rows: FloatArray, centre: FloatArray | float, scale: FloatArray | float, size: float
) -> FloatArray:
    """A lower bound on each row's log density, which keeps held-out scores finite.

    It is the log of a Cauchy density with independent columns, scaled to mass 1 / (size + 1).
    About that much probability lies beyond the range of a sample of this size.
    """
    distances = np.hypot(1, (rows - centre) / scale)
    return (-np.log(np.pi * scale) - 2 * np.log(distances)).sum(axis=1) - math.log1p(size)
