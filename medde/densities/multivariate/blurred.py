"""Weighted nodes, each blurred by the same Gaussian.

With the nodes of a density's cubature rule, this Gaussian mixture is the smoothed density. Its
marginals and conditionals are mixtures of the same kind.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.compilation import allow_interrupt, interpreted_for, summing_kernel
from medde.densities.base import Density
from medde.densities.multivariate.base import MultivariateDensity
from medde.densities.multivariate.tabulation import ZeroDensityError, tabulate
from medde.linalg import weighted_moments, whitener
from medde.model.renyi import fill_density
from medde.records.format import saved_as
from medde.records.values import NAMES, array

REACH = 120.0  # in bandwidths: how far beyond the nodes a density on the line is tabulated
_FURTHEST = 1e150  # in bandwidths: squared distances beyond this would overflow
_TERMS_AT_ONCE = 2**18
_NODES_AT_ONCE = 256  # so that they stay in the fastest cache while all points use them
_UNDERFLOW = -700.0  # exp is slow below it
_IRRELEVANT = 50.0  # a node this far below the heaviest, in log weight, is dropped
_EXPECTATION_DRAWS = 2**19
# By dimension, in bandwidths: pooling the nodes in such cells errs by under 1e-5 of the peak.
_CELLS = {1: 0.05, 2: 0.2}


def _is_sound(blurred: "BlurredNodes") -> bool:
    count, dim = blurred._nodes.shape
    return len(blurred._log_weights) == count and blurred._covariance.shape == (dim, dim)


@saved_as(
    "blurred-nodes",
    _is_sound,
    nodes=("_nodes", array(2)),
    log_weights=("_log_weights", array(1, finite=False)),
    covariance=("_covariance", array(2)),
    names=("_names", NAMES),
)
@dataclass(frozen=True, eq=False, repr=False)
class BlurredNodes(MultivariateDensity):
    """A mixture of Gaussians at the nodes, with a common covariance. The weights sum to one."""

    _nodes: FloatArray
    _log_weights: FloatArray
    _covariance: FloatArray
    _names: tuple[str, ...] | None = None

    @property
    def dim(self) -> int:
        return self._nodes.shape[1]

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._names

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray]:
        mean, covariance = weighted_moments(self._nodes, np.exp(self._log_weights))
        return mean, covariance + self._covariance

    @cached_property
    def _cubature(self) -> tuple[FloatArray, FloatArray]:
        return equally_weighted_draws(self)

    @property
    def _survey_size(self) -> int:
        return 2**12

    @cached_property
    def _affine_terms(self) -> tuple[FloatArray, FloatArray]:
        """The whitener, and for each node the affine part of its log density in (x, 1)."""
        matrix = whitener(self._covariance)
        white = (self._nodes - self._moments[0]) @ matrix
        constant = np.log(np.diag(matrix)).sum() - self.dim / 2 * np.log(2 * np.pi)
        offsets = self._log_weights + constant - np.square(white).sum(axis=1) / 2
        return matrix, np.ascontiguousarray(np.vstack([white.T, offsets]))

    def _logpdf(self, points: FloatArray) -> FloatArray:
        matrix, terms = self._affine_terms
        white = in_bandwidths(points, self._moments[0], matrix)
        return _log_sums(np.ascontiguousarray(white), terms) - np.square(white).sum(axis=1) / 2

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        weights = np.exp(self._log_weights)
        centres = self._nodes[rng.choice(len(weights), count, p=weights / weights.sum())]
        return centres + gaussian_noise(self._covariance, count, rng)

    def _marginal(self, axes: tuple[int, ...]) -> Density:
        covariance = self._covariance[np.ix_(axes, axes)]
        return blur(self._nodes[:, axes], self._log_weights, covariance, self._names_of(axes))

    def _conditional(self, given: dict[int, float]) -> Density:
        free = self._free_axes(given)
        order, count = [*given, *free], len(given)
        root = np.linalg.cholesky(self._covariance[np.ix_(order, order)])
        misses = np.array(list(given.values())) - self._nodes[:, list(given)]
        shocks = in_bandwidths(misses, 0.0, np.linalg.inv(root[:count, :count]).T)
        if np.abs(shocks).max() >= _FURTHEST:
            raise ZeroDensityError
        logs = self._log_weights - np.square(shocks).sum(axis=1) / 2
        kept = logs >= logs.max() - _IRRELEVANT
        logs = logs[kept] - logs.max()
        nodes = self._nodes[kept][:, free] + shocks[kept] @ root[count:, :count].T
        covariance = root[count:, count:] @ root[count:, count:].T
        return blur(nodes, logs - np.log(np.exp(logs).sum()), covariance, self._names_of(free))

    def _title(self) -> str:
        return f"Smoothed density in {self.dim} dimensions"


@summing_kernel
def _log_sums(points: FloatArray, terms: FloatArray) -> FloatArray:
    """For each point x, the logarithm of the sum of exp((x, 1) @ terms)."""
    count, dim = points.shape
    largest, totals = np.full(count, -math.inf), np.zeros(count)
    for first in range(0, terms.shape[1], _NODES_AT_ONCE):
        allow_interrupt()
        block = terms[:, first : first + _NODES_AT_ONCE].copy()
        exponents, values = np.empty(block.shape[1]), np.empty(block.shape[1])
        for row in range(count):
            for j in range(len(values)):
                exponents[j] = block[dim, j]
            for axis in range(dim):
                coordinate = points[row, axis]
                for j in range(len(values)):
                    exponents[j] += coordinate * block[axis, j]
            top, total = -math.inf, 0.0
            for j in range(len(values)):
                if exponents[j] > top:
                    top = exponents[j]
            if top <= largest[row] - _IRRELEVANT:
                continue
            top = max(top, largest[row])
            for j in range(len(values)):
                exponents[j] = max(exponents[j] - top, _UNDERFLOW)
            fill_density(exponents, 0.0, values)
            for j in range(len(values)):
                total += values[j]
            largest[row], totals[row] = top, total + totals[row] * math.exp(largest[row] - top)
    for row in range(count):
        largest[row] += math.log(totals[row])
    return largest


@interpreted_for(_log_sums)
def _log_sums_at_once(points: FloatArray, terms: FloatArray) -> FloatArray:
    logs, batch = np.empty(len(points)), max(_TERMS_AT_ONCE // terms.shape[1], 1)
    for first in range(0, len(points), batch):
        exponents = points[first : first + batch] @ terms[:-1] + terms[-1]
        largest = exponents.max(axis=1)
        exponents -= largest[:, None]
        np.exp(np.maximum(exponents, _UNDERFLOW, out=exponents), out=exponents)
        logs[first : first + batch] = largest + np.log(exponents.sum(axis=1))
    return logs


def blur(
    nodes: FloatArray,
    log_weights: FloatArray,
    covariance: FloatArray,
    names: tuple[str, ...] | None = None,
) -> Density:
    """The Gaussian mixture at these nodes. In one dimension it is a univariate density."""
    if len(covariance) in _CELLS:
        nodes, log_weights = _pool(nodes, log_weights, covariance)
    if len(covariance) > 1:
        return BlurredNodes(nodes, log_weights, covariance, names)
    return blur_on_line(nodes[:, 0], log_weights, float(np.sqrt(covariance[0, 0])))


def blur_on_line(nodes: FloatArray, log_weights: FloatArray, spread: float) -> Density:
    """Like `blur`, for few enough nodes to evaluate them all thousands of times."""
    mixture = BlurredNodes(nodes[:, None], log_weights, np.array([[spread**2]]))
    ends = np.array([nodes.min() - REACH * spread, nodes.max() + REACH * spread])
    breakpoints = np.union1d(ends, mixture._pilot[:32, 0])
    return tabulate(lambda x: mixture._logpdf(x[:, None]), breakpoints)


def in_bandwidths(points: FloatArray, centre: FloatArray | float, matrix: FloatArray) -> FloatArray:
    """Whitened points, clipped so that their squares are finite."""
    with np.errstate(over="ignore", invalid="ignore"):
        return np.fmin(np.fmax((points - centre) @ matrix, -_FURTHEST), _FURTHEST)


def gaussian_noise(covariance: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
    """Centred Gaussian draws."""
    return rng.standard_normal((count, len(covariance))) @ np.linalg.cholesky(covariance).T


def equally_weighted_draws(density: MultivariateDensity) -> tuple[FloatArray, FloatArray]:
    """Seeded draws, moved slightly so that they have the density's mean and covariance."""
    weights = np.full(_EXPECTATION_DRAWS, 1 / _EXPECTATION_DRAWS)
    draws = density._draw(_EXPECTATION_DRAWS, np.random.default_rng(0))
    mean, covariance = weighted_moments(draws, weights)
    correction = whitener(covariance) @ np.linalg.cholesky(density.cov()).T
    return density.mean() + (draws - mean) @ correction, weights


def _pool(
    nodes: FloatArray, log_weights: FloatArray, covariance: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Replace the nodes in each small cell by 2·dim with the same mass, mean and covariance."""
    dim, root = len(covariance), np.linalg.cholesky(covariance)
    white = (nodes - nodes[0]) @ whitener(covariance)
    cells = np.zeros(len(nodes), np.int64)
    for column in np.floor(white.T / _CELLS[dim]):
        ranks = np.unique(column, return_inverse=True)[1]
        cells = np.unique(cells * len(nodes) + ranks, return_inverse=True)[1]
    weights = np.exp(np.maximum(log_weights, _UNDERFLOW))
    masses = np.bincount(cells, weights)
    if 2 * dim * len(masses) >= len(nodes):
        return nodes, log_weights

    def average(rows: FloatArray) -> FloatArray:
        shares = weights / masses[cells]
        return np.column_stack([np.bincount(cells, shares * column) for column in rows.T])

    means = average(white)
    centred = white - means[cells]
    products = (centred[:, :, None] * centred[:, None]).reshape(len(nodes), -1)
    variances, directions = np.linalg.eigh(average(products).reshape(-1, dim, dim))
    arms = directions.mT * np.sqrt(dim * np.maximum(variances, 0))[:, :, None]
    pooled = (means[:, None] + np.hstack([arms, -arms])).reshape(-1, dim)
    return nodes[0] + pooled @ root.T, np.repeat(np.log(masses / (2 * dim)), 2 * dim)
