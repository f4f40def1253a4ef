"""A floor under held-out scores, for fits that are zero beyond their data."""

import math

import numpy as np

from medde.arrays import FloatArray


def log_guard(
    rows: FloatArray, centre: FloatArray | float, scale: FloatArray | float, size: float
) -> FloatArray:
    """The log of a Cauchy density of mass 1 / (size + 1), with independent columns.

    About that much probability lies beyond the range of a sample of this size.
    """
    distances = np.hypot(1, (rows - centre) / scale)
    return (-np.log(np.pi * scale) - 2 * np.log(distances)).sum(axis=1) - math.log1p(size)
