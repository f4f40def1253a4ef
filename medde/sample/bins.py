"""Observations that are known only by their bins."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.linalg import gauss_points
from medde.records.format import saved_as
from medde.records.values import NAMES, NUMBER, TEXT, added, array, increases, optional, several
from medde.sample.containers import Units
from medde.sample.data import Data, Distribution, EmpiricalCdf
from medde.sample.observations import Sample

# Accurate to rounding error, unless the log density changes by 20 or more within a bin.
_RULE = np.polynomial.legendre.leggauss(16)
_UNITS = added(several(optional(TEXT)))


@saved_as(
    "bins",
    lambda bins: len(bins.nodes) == len(bins.masses) and len(bins.names or "x") == 1,
    points=("nodes", array(1)),
    weights=("masses", array(1)),
    size=NUMBER,
    names=NAMES,
    unbinned_std=("std", NUMBER),
    units=_UNITS,
)
@dataclass(frozen=True, eq=False)
class BinnedSample(Data):
    """Points after linear binning, which splits each point's weight between the nodes around it.

    Attributes
    ----------
    nodes, masses
        The nodes that received any probability, and how much.
    size, names, std, units
        Those of the original points. `std` is kept because binning inflates the variance.
    """

    nodes: FloatArray
    masses: FloatArray
    size: float
    names: tuple[str, ...] | None
    std: float
    units: Units = None

    @classmethod
    def of(cls, data: Data, nodes: FloatArray, masses: FloatArray, std: float) -> "BinnedSample":
        """The binned form of `data`, which gave these masses to these nodes."""
        return cls(nodes[masses > 0], masses[masses > 0], data.size, data.names, std, data.units)

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.nodes[0]), float(self.nodes[-1])

    def distinct(self) -> tuple[FloatArray, FloatArray]:
        """New arrays of the nodes and their probabilities."""
        return self.nodes.copy(), self.masses.copy()

    def empirical_cdf(self) -> EmpiricalCdf:
        return EmpiricalCdf.of_masses(self.nodes, self.masses)

    def loglik(self, density: Distribution) -> float:
        """The mean log density at the nodes. Exact for the points if log f is linear in between."""
        return self._on_nodes.loglik(density)

    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        return self._on_nodes.binned(nodes)

    def spread(self, density: Distribution) -> float:
        return self.std

    @cached_property
    def _on_nodes(self) -> Sample:
        return Sample(self.nodes, self.masses, self.size)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickles of version 0.1.0 have the fields under other names."""
        renamed = {"points": "nodes", "weights": "masses", "unbinned_std": "std"}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})


@saved_as(
    "histogram",
    lambda bins: increases(bins.edges) and len(bins.edges) == len(bins.shares) + 1,
    edges=array(1),
    shares=array(1),
    size=NUMBER,
    names=NAMES,
    units=_UNITS,
)
@dataclass(frozen=True, eq=False)
class Histogram(Data):
    """The `shares` of the observations that lie between consecutive `edges`."""

    edges: FloatArray
    shares: FloatArray
    size: float
    names: tuple[str, ...] | None = None
    units: Units = None

    @property
    def bounds(self) -> tuple[float, float]:
        return float(self.edges[0]), float(self.edges[-1])

    @property
    def bin_edges(self) -> FloatArray:
        return self.edges

    def empirical_cdf(self) -> EmpiricalCdf:
        up_to = np.append(0, np.cumsum(self.shares))
        return EmpiricalCdf(self.edges, up_to, up_to)

    def loglik(self, density: Distribution) -> float:
        """The expected mean log density of the values in the bins, comparable with a sample's."""
        return self._filled_in(self.edges, density).loglik(density)

    def binned(self, nodes: FloatArray, density: Distribution | None = None) -> FloatArray:
        cuts = np.union1d(self.edges, np.clip(nodes, *self.bounds))
        return self._filled_in(cuts, density).binned(nodes)

    def spread(self, density: Distribution) -> float:
        counts = self.shares * self.size
        # In some saved fits to proportions, `size` is the number of bins. Skip n / (n - 1) then.
        is_counted = self.size > len(counts) or np.allclose(counts, np.rint(counts))
        return replace(
            self._filled_in(self.edges, density), size=self.size if is_counted else 0
        ).std

    def _filled_in(self, cuts: FloatArray, density: Distribution | None) -> Sample:
        """Impute each bin's values as quadrature points, weighted in proportion to the density."""
        points, log_weights = gauss_points(cuts, _RULE)
        homes = np.repeat(self.edges.searchsorted(cuts[:-1], "right") - 1, len(_RULE[0]))
        logs = log_weights + (density.logpdf(points) if density else 0)
        totals = np.full(len(self.shares), -math.inf)
        np.logaddexp.at(totals, homes, logs)
        return Sample(points, self.shares[homes] * np.exp(logs - totals[homes]), self.size)
