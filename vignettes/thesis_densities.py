"""The example densities A to G of Cule (2009, section 4.1.1), and a way to integrate near them."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special, stats

COVERAGES = (0.25, 0.5, 0.75)
LETTERS = {1: "ACDEF", 2: "ABCDEFG", 3: "ABCDEF"}  # the densities in each dimension

_SHIFTS = {"D": 1, "E": 2, "F": 3}
_SHIFTED_SHARE = 0.4
_CORRELATION = 0.2
_FINE_NODES = 2**18  # for the true entropy and thresholds


class NormalMixture:
    """0.6 N(0, 1) + 0.4 N(shift, 1), with the few methods of a SciPy distribution needed here."""

    def __init__(self, shift):
        self.shift = shift

    def pdf(self, x):
        first, second = stats.norm.pdf(x), stats.norm.pdf(x - self.shift)
        return (1 - _SHIFTED_SHARE) * first + _SHIFTED_SHARE * second

    def rvs(self, size, random_state):
        shifted = random_state.random(size) < _SHIFTED_SHARE
        return random_state.normal(size=size) + self.shift * shifted

    def mean(self):
        return _SHIFTED_SHARE * self.shift

    def var(self):
        return 1 + _SHIFTED_SHARE * (1 - _SHIFTED_SHARE) * self.shift**2


@dataclass(frozen=True, eq=False)
class Truth:
    """The law of `mixing @ z`, where z has independent `parts`. Points are rows, even for d = 1."""

    parts: list
    mixing: np.ndarray

    def rvs(self, n, rng):
        return np.column_stack([z.rvs(n, random_state=rng) for z in self.parts]) @ self.mixing.T

    def pdf(self, x):
        columns = np.linalg.solve(self.mixing, x.T)
        factors = [part.pdf(z) for part, z in zip(self.parts, columns, strict=True)]
        return np.prod(factors, axis=0) / np.linalg.det(self.mixing)

    @cached_property
    def mean(self):
        return self.mixing @ [part.mean() for part in self.parts]

    @cached_property
    def cov(self):
        return self.mixing * [part.var() for part in self.parts] @ self.mixing.T

    def nodes(self, count, rng):
        """Points and volumes such that `volumes @ g(points)` is unbiased for the integral of g.

        They are scrambled Sobol points under a logistic law. It covers all of space, so that an
        estimate is also charged for what it puts outside the support.
        """
        shares = stats.qmc.Sobol(len(self.parts), bits=52, rng=rng).random(count)
        scales = 0.65 * np.sqrt(np.diag(self.cov))
        volumes = np.prod(scales / (shares * (1 - shares)), axis=1) / count
        return self.mean + scales * special.logit(shares), volumes

    @property
    def entropy(self):
        return self._functionals[0]

    @property
    def thresholds(self):
        return self._functionals[1]

    @cached_property
    def _functionals(self):
        points, volumes = self.nodes(_FINE_NODES, 0)
        values = self.pdf(points)
        return volumes @ special.entr(values), thresholds_of(values, volumes)


def thresholds_of(values, volumes):
    """The levels of a density's highest density regions, from its values at integration nodes."""
    order = np.argsort(-values)
    masses = (values * volumes)[order]
    return np.interp(COVERAGES, (masses.cumsum() - masses / 2) / masses.sum(), values[order])


@cache
def density(letter, dim):
    if letter not in LETTERS[dim]:
        raise ValueError(f"there is no density {letter} in d = {dim}.")
    parts, mixing = [stats.norm()] * dim, np.eye(dim)
    if letter == "B":
        mixing = np.linalg.cholesky(_CORRELATION + (1 - _CORRELATION) * mixing)
    elif letter == "C":
        parts = [stats.gamma(2)] * dim
    elif letter == "G":
        parts = [stats.uniform(), stats.beta(2, 4)]
    elif letter in _SHIFTS:
        parts[0] = NormalMixture(_SHIFTS[letter])
    return Truth(parts, mixing)
