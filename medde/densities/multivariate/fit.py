"""The multivariate log-concave maximum likelihood estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts, Fit
from medde.densities.multivariate.base import weighted_moments, whitener
from medde.densities.multivariate.smoothed import SmoothedTent
from medde.densities.multivariate.tent import TentDensity
from medde.sample.conversion import as_finite_floats
from medde.sample.observations import Sample
from medde.solvers.report import Report

# The exact estimate is narrower than the data in every direction, but one that stopped short may
# not be. It is then smoothed by this share of its own variance.
_LEAST_SMOOTHING = 1e-6
_ASYMMETRY = 1e-8  # of a bandwidth, relative to its standard deviations, that is only rounding


@dataclass(frozen=True, eq=False, repr=False)
class MultivariateFit(Fit, TentDensity):
    """The log-concave MLE in two or more dimensions, as `logconcave` returns it.

    Its support is the convex hull of the data, and its mean is theirs.

    Examples
    --------
    >>> from medde import logconcave
    >>> x = np.random.default_rng(0).normal(size=(100, 2))
    >>> fit = logconcave(x)
    >>> np.allclose(fit.mean(), x.mean(axis=0))
    True
    >>> fit.pdf([[0, 0], [9, 9]]) > 0
    array([ True, False])
    >>> fit.conditional({0: 0.5}).dim, fit.marginal(1).support() == (x[:, 1].min(), x[:, 1].max())
    (1, True)
    >>> np.allclose(fit.smoothed().cov(), np.cov(x.T))
    True
    """

    _sample: Sample
    report: Report

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._sample.names

    @property
    def knots(self) -> FloatArray:
        """The corners of the simplices, of shape (k, d). Each is an observation."""
        return read_only(self._knots)

    def smoothed(self, bandwidth: Any = None) -> SmoothedTent:
        """The convolution with a Gaussian, which is log-concave, smooth and positive everywhere.

        Parameters
        ----------
        bandwidth
            The Gaussian's covariance matrix, or one standard deviation for all axes. By default
            it is the data's covariance less the fit's (Chen and Samworth 2013).
        """
        if bandwidth is not None:
            return SmoothedTent(self, as_covariance(bandwidth, self.dim))
        try:
            bandwidth = self._missing_covariance()
            np.linalg.cholesky(bandwidth)
        except np.linalg.LinAlgError:
            raise ValueError(
                "the columns are so nearly collinear that their covariance is singular to "
                "rounding. Pass a bandwidth, or fit the principal components."
            ) from None
        return SmoothedTent(self, bandwidth)

    def _missing_covariance(self) -> FloatArray:
        sample, own = self._sample, self.cov()
        _, covariance = weighted_moments(sample.points, sample.probabilities)
        inverse_root = whitener(own)
        relative = inverse_root.T @ (covariance * sample.variance_correction - own) @ inverse_root
        variances, directions = np.linalg.eigh(relative)
        root = np.linalg.cholesky(own) @ directions * np.maximum(variances, _LEAST_SMOOTHING) ** 0.5
        return root @ root.T

    def _title(self) -> str:
        return f"Log-concave MLE in {self.dim} dimensions"

    def _facts(self) -> Facts:
        shape = ("Knots", f"{len(self._knots)}, in {len(self._simplices)} simplices")
        proof = [] if self.report.gap is None else [("Proven gap", f"{self.report.gap:.1e}")]
        return [*super()._facts(), shape, *self._solver_facts(), *proof]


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
