"""Densities whose power or logarithm is piecewise linear, evaluated in closed form."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.densities.univariate import pieces
from medde.densities.univariate.base import UnivariateDensity
from medde.densities.univariate.pieces import Pieces
from medde.records.format import saved_as
from medde.records.values import array, increases


class PiecewiseDensity(UnivariateDensity):
    """A density of which some power, or the logarithm, is linear between edges."""

    @cached_property
    def _pieces(self) -> Pieces:
        return self._build_pieces()

    @abstractmethod
    def _build_pieces(self) -> Pieces: ...

    @cached_property
    def _mirror(self) -> Pieces:
        return pieces.mirrored(self._pieces)

    def support(self) -> tuple[float, float]:
        edges = self._pieces.edges
        return float(edges[0]), float(edges[-1])

    def entropy(self) -> float:
        return pieces.entropy(self._pieces)

    def mode(self) -> float:
        """A point at which the density is highest. If a flat piece is highest, its middle."""
        edges, left, right = self._pieces[:3]
        top = np.argmax(np.maximum(left, right))
        share = (1 + np.sign(right[top] - left[top])) / 2
        return float((1 - share) * edges[top] + share * edges[top + 1])

    def _logpdf(self, x: FloatArray) -> FloatArray:
        return pieces.log_densities(self._pieces, x)

    def _logcdf(self, x: FloatArray) -> FloatArray:
        return pieces.log_lower_tails(self._pieces, x)

    def _logsf(self, x: FloatArray) -> FloatArray:
        return pieces.log_lower_tails(self._mirror, -x)

    def _ppf(self, q: FloatArray) -> FloatArray:
        return pieces.quantiles(self._pieces, q)

    def _isf(self, q: FloatArray) -> FloatArray:
        return 0.0 - pieces.quantiles(self._mirror, q)

    def _breakpoints(self) -> FloatArray:
        return self._pieces.edges

    @cached_property
    def _mean_and_std(self) -> tuple[float, float]:
        return pieces.mean_and_std(self._pieces)


@saved_as(
    "log-linear",
    lambda line: len(line._edges) == len(line._log_heights) and increases(line._edges),
    edges=("_edges", array(1)),
    log_heights=("_log_heights", array(1, finite=False)),
)
@dataclass(frozen=True, eq=False, repr=False)
class LogLinearDensity(PiecewiseDensity):
    """A density whose log, up to a constant, interpolates `_log_heights` linearly at `_edges`.

    The edges must increase.
    """

    _edges: FloatArray
    _log_heights: FloatArray

    def _build_pieces(self) -> Pieces:
        return pieces.normalised(self._edges, self._log_heights[:-1], self._log_heights[1:], 0.0)

    def _title(self) -> str:
        return "Piecewise log-linear density"
