"""Samples in the coordinates that make a method independent of units, origin and rotation."""

import numpy as np

from medde.arrays import FloatArray
from medde.geometry.frame import whitening_frame
from medde.linalg import weighted_moments, whitener
from medde.sample.observations import Sample
from medde.solvers.tent.limits import require_dimension, require_size
from medde.solvers.tent.solve import Settings


def standardised(distinct: Sample) -> FloatArray:
    """Distinct points as rows with weighted mean zero and unit covariance.

    It refuses points that no log-concave density can be fitted to. Sorted values stay sorted.
    """
    require_dimension(distinct.dim)
    require_size(len(distinct.points), distinct.dim, Settings())
    if distinct.dim == 1:
        low, high = distinct.bounds
        rows = ((distinct.points - low) / (high - low))[:, None]
    else:
        rows = whitening_frame(distinct.points, distinct.names).whiten(distinct.points)
    mean, covariance = weighted_moments(rows, distinct.probabilities)
    try:
        return (rows - mean) @ whitener(covariance)
    except np.linalg.LinAlgError:
        raise ValueError(
            "nearly all the weight lies on points that span no volume. Use more even weights."
        ) from None
