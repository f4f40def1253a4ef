"""Weighted sums of densities, in any dimension."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from medde.arrays import FloatArray, IntArray, read_only
from medde.densities.base import Density, Region
from medde.densities.multivariate.base import MultivariateDensity, Survey
from medde.densities.multivariate.tabulation import ZeroDensityError
from medde.densities.univariate.base import UnivariateDensity
from medde.linalg import weighted_moments, whitener
from medde.records.format import Nested, saved_as
from medde.records.values import (
    array,
)
from medde.sample.containers import Units
from medde.sample.conversion import as_finite_floats, as_points

_FARTHEST = 1e100  # in standard deviations: beyond it, a squared distance could overflow
_PLATEAU = 1e-11  # densities within this relative distance are equal up to rounding
# The first step of the search for the mode, in standard deviations of the component that is most
# probable at the starting point.
_FIRST_STRIDE = 0.02


@dataclass(frozen=True, eq=False, repr=False)
class Mixture(Density):
    """The density Σ proportions[j] · components[j]. Subclasses list it as their first base."""

    _proportions: FloatArray
    components: tuple[Any, ...]

    @property
    def proportions(self) -> FloatArray:
        """The probability of each component."""
        return read_only(self._proportions)

    def predict_proba(self, x: ArrayLike) -> FloatArray:
        """The posterior probability of each component, along a new last axis.

        Where all components are zero, Gaussians with the same means and covariances are used
        instead. Named columns are matched by name. In one dimension, shape (n, 1) counts as (n,).
        """
        names = self.names if self.dim > 1 else None
        query = as_finite_floats(as_points(x, names, self._units), "x")
        if self.dim == 1 and query.ndim == 2 and query.shape[1] == 1:
            query = query[:, 0]
        logs = self.joint_logpdf(query)
        outside = np.asarray((logs == -np.inf).all(axis=-1))
        if outside.any():
            logs[outside] = self._log_terms(lambda part: _gaussian_logpdf(part, query[outside]))
        return posterior(logs)

    def predict(self, x: ArrayLike) -> Any:
        """The index of the most probable component at each point."""
        return self.predict_proba(x).argmax(axis=-1)

    def joint_logpdf(self, x: ArrayLike) -> FloatArray:
        """log(proportion · density) of each component, along a new last axis."""
        return self._log_terms(lambda component: component.logpdf(x))

    @property
    def _units(self) -> Units:
        return self.components[0]._units

    def _log_terms(self, log_value: Callable[[Any], Any]) -> FloatArray:
        """log(proportion · value) for each component, along the last axis."""
        logs = np.stack([log_value(component) for component in self.components], axis=-1)
        return logs + np.log(self._proportions)

    def _log_total(self, log_value: Callable[[Any], Any]) -> FloatArray:
        return np.logaddexp.reduce(self._log_terms(log_value), axis=-1)

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return self._log_total(lambda component: component.logpdf(x))

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        counts = rng.multinomial(count, self._proportions / self._proportions.sum())
        draws = [part.rvs(size, rng) for part, size in zip(self.components, counts, strict=True)]
        return rng.permutation(np.concatenate(draws))

    def _title(self) -> str:
        count = len(self.components)
        return f"Mixture of {count} log-concave {'density' if count == 1 else 'densities'}"


def has_matching_parts(mixture: Mixture) -> bool:
    """Whether a saved mixture has a proportion for each component, all of its own dimension."""
    has_shares = len(mixture._proportions) == len(mixture.components)
    return has_shares and all(part.dim == mixture.dim for part in mixture.components)


MIXTURE_MEMBERS = {
    "proportions": ("_proportions", array(1)),
    "components": Nested(Density, many=True),
}


@saved_as("mixture", has_matching_parts, **MIXTURE_MEMBERS)
@dataclass(frozen=True, eq=False, repr=False)
class UnivariateMixture(Mixture, UnivariateDensity):
    """A mixture on the line. It is zero in any gap between its components' supports."""

    def support(self) -> tuple[float, float]:
        lows, highs = zip(*(component.support() for component in self.components), strict=True)
        return min(lows), max(highs)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._log_total(lambda component: component.logcdf(x)), 0.0)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return np.minimum(self._log_total(lambda component: component.logsf(x)), 0.0)

    def _breakpoints(self) -> FloatArray:
        return np.unique(np.concatenate([part._breakpoints() for part in self.components]))

    @cached_property
    def _mesh(self) -> FloatArray:
        return np.unique(np.concatenate([part._mesh for part in self.components]))

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        means, stds = np.transpose([(part.mean(), part.std()) for part in self.components])
        mean = means[0] + self._proportions @ (means - means[0])
        return float(mean), math.hypot(*np.sqrt(self._proportions) * np.hypot(stds, means - mean))


@saved_as("multivariate-mixture", has_matching_parts, **MIXTURE_MEMBERS)
@dataclass(frozen=True, eq=False, repr=False)
class MultivariateMixture(Mixture, MultivariateDensity):
    """A mixture in two or more dimensions. Its marginals and conditionals are mixtures too."""

    @property
    def dim(self) -> int:
        return self.components[0].dim

    @property
    def names(self) -> tuple[str, ...] | None:
        return self.components[0].names

    def entropy(self) -> float:
        """The entropy in nats: H(X | Z) + H(Z) - H(Z | X), where Z is the component's index."""
        from scipy.special import entr

        nodes, weights, _ = self._survey
        doubt = weights @ entr(self.predict_proba(nodes)).sum(axis=1)
        within = self._proportions @ [component.entropy() for component in self.components]
        return float(within + entr(self._proportions).sum() - doubt)

    def mode(self) -> FloatArray:
        """The mode, by local search from the highest of the components' modes and many points."""
        from scipy.optimize import fmin

        nodes, _, logs = self._survey
        peaks = [nodes[logs.argmax()], *(component.mode() for component in self.components)]
        start = max(peaks, key=self.logpdf)
        strides = _FIRST_STRIDE * np.linalg.cholesky(self.components[self.predict(start)].cov())

        def depth(steps: FloatArray) -> float:
            return -self.pdf(start + strides @ steps) / self.pdf(start)

        simplex = np.eye(self.dim + 1, self.dim, -1)
        steps = fmin(depth, simplex[0], ftol=1e-10, disp=False, initial_simplex=simplex)
        return start + strides @ steps

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        means = np.array([component.mean() for component in self.components])
        mean, between = weighted_moments(means, self._proportions)
        within = np.tensordot(self._proportions, [part.cov() for part in self.components], axes=1)
        return mean, between + within

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        return self._joined([component._cubature for component in self.components])

    @cached_property
    def _survey(self) -> Survey:
        """Join the components' importance samples: a single proposal could miss a narrow one."""
        nodes, weights = self._joined([component._survey for component in self.components])
        return Survey(nodes, weights, self._logpdf(nodes))

    def _joined(self, rules: Sequence[Any]) -> tuple[FloatArray, FloatArray]:
        weights = [share * rule[1] for share, rule in zip(self._proportions, rules, strict=True)]
        return np.concatenate([rule[0] for rule in rules]), np.concatenate(weights)

    def _region(self, coverage: float) -> Region:
        return Region(self, coverage, super()._region(coverage).threshold * (1 - _PLATEAU))

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        return mix(self._proportions, [component.marginal(axes) for component in self.components])

    def _conditional(self, given: dict[int, float]) -> Density:
        axes, values = list(given), np.squeeze(list(given.values()))
        logs = self._log_terms(lambda component: component.marginal(axes).logpdf(values))
        if logs.max() == -np.inf:
            raise ZeroDensityError
        shares = posterior(logs)
        present: IntArray = np.flatnonzero(shares)
        return mix(shares[present], [self.components[j].conditional(given) for j in present])


def mix(proportions: FloatArray, components: Sequence[Density]) -> Mixture:
    """A mixture of densities of equal dimension. The proportions are positive and sum to one."""
    kind = UnivariateMixture if components[0].dim == 1 else MultivariateMixture
    return kind(proportions, tuple(components))


def posterior(log_terms: FloatArray) -> FloatArray:
    """The softmax along the last axis. Each row must have a finite term."""
    terms = np.exp(log_terms - log_terms.max(axis=-1, keepdims=True))
    return terms / terms.sum(axis=-1, keepdims=True)


def gaussian_log_terms(points: FloatArray, mean: Any, inverse_root: FloatArray) -> FloatArray:
    """A Gaussian's log density at rows, up to a constant. `inverse_root` is a `whitener`."""
    with np.errstate(over="ignore", invalid="ignore"):
        distances = np.fmin(np.abs((points - mean) @ inverse_root), _FARTHEST)
    return np.log(np.diag(inverse_root)).sum() - np.square(distances).sum(axis=1) / 2


def _gaussian_logpdf(like: Any, points: FloatArray) -> FloatArray:
    inverse_root = np.array([[1 / like.std()]]) if like.dim == 1 else whitener(like.cov())
    return gaussian_log_terms(points.reshape(-1, like.dim), like.mean(), inverse_root)
