"""The multivariate log-concave maximum likelihood estimate."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medde.arrays import FloatArray, read_only
from medde.densities.bandwidth import as_covariance, default_covariance
from medde.densities.base import Facts
from medde.densities.fit import Fit
from medde.densities.misfit import Projections
from medde.densities.multivariate.smoothed import SmoothedTent
from medde.densities.multivariate.tent import TentDensity
from medde.densities.univariate.exact_fit import ExactFit
from medde.model.renyi import Renyi
from medde.records.format import Nested, saved_as
from medde.records.values import (
    array,
)
from medde.sample.observations import Sample
from medde.solvers.exact.solve import concave
from medde.solvers.report import Report


def _is_sound(fit: "MultivariateFit") -> bool:
    count, corners = len(fit._knots), fit._simplices
    has_shapes = len(fit._log_densities) == count and corners.shape[1] == fit.dim + 1
    return has_shapes and corners.min() >= 0 and corners.max() < count and fit._data.dim == fit.dim


@saved_as(
    "multivariate",
    _is_sound,
    knots=("_knots", array(2)),
    log_densities=("_log_densities", array(1)),
    simplices=("_simplices", array(2, of=int)),
    report=Nested(Report),
    sample=("_data", Nested(Sample)),
)
@dataclass(frozen=True, eq=False, repr=False)
class MultivariateFit(Fit, TentDensity):
    """The log-concave MLE in two or more dimensions, as `logconcave` returns it.

    Its support is the convex hull of the data, and its mean is theirs.

    Examples
    --------
    >>> import numpy as np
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

    _data: Sample
    report: Report

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._data.names

    @cached_property
    def misfit(self) -> float:
        """How far the data are from log-concave, along the worst column or principal axis.

        Every projection of a log-concave density is log-concave. So this is the largest misfit of
        the univariate MLE over those directions. Values up to about 1.63 / √n can arise by chance.
        """
        return max(projected_misfit(*projection) for projection in Projections(self._data))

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
        if bandwidth is None:
            return SmoothedTent(self, default_covariance(self.cov(), self._data, is_mle=True))
        return SmoothedTent(self, as_covariance(bandwidth, self.dim))

    def _title(self) -> str:
        return f"Log-concave MLE in {self.dim} dimensions"

    def _facts(self) -> Facts:
        shape = ("Knots", f"{len(self._knots)}, in {len(self._simplices)} simplices")
        proof = [] if self.report.gap is None else [("Proven gap", f"{self.report.gap:.1e}")]
        return [*super()._facts(), shape, *self._solver_facts(), *proof]


def projected_misfit(projection: Sample, slack: float) -> float:
    """The misfit of the univariate MLE to one of a sample's `Projections`."""
    fit = ExactFit.of(projection, 1.0, concave(*projection.distinct(), Renyi(1.0)))
    return projection.empirical_cdf().distance_to(fit.cdf, slack)
