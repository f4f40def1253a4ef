"""The bandwidth of the Gaussian that smooths a fit. The default restores the data's variance.

A log-concave MLE has less variance than its data in every direction (Chen and Samworth 2013).
Solver tolerance or binning can hide that difference, so the MLE always gets a small minimum
bandwidth. Any other fit may be as wide as its data, and then needs a bandwidth from the caller.
"""

import math
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import kernel
from medde.linalg import weighted_moments, whitener
from medde.sample.conversion import as_finite_floats
from medde.sample.observations import Sample

_LEAST_SMOOTHING = 1e-6  # the kernel's minimum variance, as a share of the fit's
_ASYMMETRY = 1e-8  # relative asymmetry of a bandwidth matrix that counts as rounding error


@kernel
def relative_bandwidth(ratio: float) -> float:
    """The bandwidth in units of the fit's std. `ratio` is the data's std over the fit's."""
    return math.sqrt(max((ratio - 1) * (ratio + 1), _LEAST_SMOOTHING))


def default_bandwidth(own_std: float, data_std: float, is_mle: bool) -> float:
    """The Gaussian's standard deviation for a univariate fit."""
    _require_narrower(data_std / own_std, is_mle)
    return own_std * relative_bandwidth(data_std / own_std)


def default_covariance(own: FloatArray, sample: Sample, is_mle: bool) -> FloatArray:
    """The Gaussian's covariance for a multivariate fit whose covariance is `own`."""
    observed = weighted_moments(sample.points, sample.probabilities)[1] * sample.variance_correction
    try:
        inverse_root = whitener(own)
        squared_ratios, directions = np.linalg.eigh(inverse_root.T @ observed @ inverse_root)
        ratios = np.sqrt(np.maximum(squared_ratios, 0)).tolist()
        root = np.linalg.cholesky(own) @ directions * list(map(relative_bandwidth, ratios))
        np.linalg.cholesky(root @ root.T)
    except np.linalg.LinAlgError:
        raise ValueError(
            "the columns are so nearly collinear that their covariance is numerically "
            "singular. Pass a bandwidth, or fit the principal components."
        ) from None
    _require_narrower(min(ratios), is_mle)
    return root @ root.T


def _require_narrower(ratio: float, is_mle: bool) -> None:
    if not (is_mle or ratio > 1):
        raise ValueError(
            "there is no default bandwidth, because the fit's variance is already at least the "
            "data's. Give a bandwidth."
        )


def as_covariance(bandwidth: Any, dim: int) -> FloatArray:
    """A caller's `bandwidth`: a covariance matrix, or one standard deviation for all axes."""
    matrix = as_finite_floats(bandwidth, "bandwidth")
    if matrix.ndim == 0:
        if matrix <= 0:
            raise ValueError(f"bandwidth must be positive, not {matrix:g}.")
        matrix = matrix**2 * np.eye(dim)
    if matrix.shape != (dim, dim):
        raise ValueError(
            f"bandwidth has shape {matrix.shape}, but must be a {dim} × {dim} covariance matrix "
            "or one standard deviation."
        )
    try:
        spreads = np.linalg.norm(np.linalg.cholesky(matrix), axis=1)
    except np.linalg.LinAlgError:
        raise ValueError("bandwidth must be a positive definite matrix.") from None
    if (np.abs(matrix - matrix.T) > _ASYMMETRY * np.outer(spreads, spreads)).any():
        raise ValueError("bandwidth must be a symmetric matrix.")
    return (matrix + matrix.T) / 2
