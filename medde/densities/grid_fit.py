"""A univariate fit on a grid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts
from medde.densities.pieces import Pieces, normalised
from medde.densities.piecewise_fit import PiecewiseFit
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.sample.observations import BinnedSample, Sample
from medde.solvers.grid_choice import GridSolution
from medde.solvers.report import Report

_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class GridFit(PiecewiseFit):
    """A Rényi fit on a grid, as `medde` and `Model.solve` return it.

    Between nodes the transformed density is linear, or for order 0 changes at the cells'
    midpoints, so the fit has its shape everywhere. It is renormalised to mass one, so `pdf(grid)`
    differs slightly from `values`.

    Attributes
    ----------
    alpha
        The Rényi exponent.
    lam
        The weight of the model's penalty, or None unless it has exactly one.
    terms
        The model's terms, as text.
    report
        The solver's `Report`.
    """

    alpha: float
    lam: float | None
    terms: str
    report: Report
    _sample: Sample
    _knots: FloatArray
    _grid: FloatArray
    _first: int
    _transformed: FloatArray
    _scale: float
    _stepwise: bool
    _loglik: float | None = None  # set when only the bins of the sample are kept

    @classmethod
    def _of(cls, sample: Sample, problem: GridProblem, solution: GridSolution) -> "GridFit":
        weights = [float(term.lam) for term in problem.terms if hasattr(term, "lam")]
        return cls(
            problem.family.alpha,
            weights[0] if len(weights) == 1 else None,
            " + ".join(map(repr, problem.terms)),
            solution.report,
            sample,
            solution.knots,
            problem.grid,
            problem.in_use.start,
            solution.transformed,
            problem.scale,
            problem.stepwise,
        )

    @cached_property
    def loglik(self) -> float:
        """The weighted mean log density of the data."""
        return super().loglik if self._loglik is None else self._loglik

    @property
    def grid(self) -> FloatArray:
        """The nodes."""
        return read_only(self._grid)

    @property
    def values(self) -> FloatArray:
        """The discrete solution at the nodes, zero at those that the shape rules out."""
        return read_only(self._values)

    @cached_property
    def _values(self) -> FloatArray:
        values = np.zeros_like(self._grid)
        values[self._in_use] = Renyi(self.alpha).density(self._transformed) / self._scale
        return values

    def _without_observations(self) -> "GridFit":
        """The same fit, keeping only the bins of its sample."""
        if isinstance(self._sample, BinnedSample):
            return replace(self, _loglik=self.loglik)
        nodes = self._grid[self._in_use]
        bins = BinnedSample.of(self._sample, nodes, self._sample.binned(nodes))
        return replace(self, _sample=bins, _loglik=self.loglik)

    @property
    def _in_use(self) -> slice:
        return slice(self._first, self._first + len(self._transformed))

    def _build_pieces(self) -> Pieces:
        family, nodes, u = Renyi(self.alpha), self._grid[self._in_use], self._transformed
        if self._stepwise:
            edges, left = _steps(nodes, family.log_density(u))
            right = left
        else:
            edges, heights = _with_zeros(family, *_corners(nodes, u, self._knots))
            left, right = heights[:-1], heights[1:]
        positive = np.flatnonzero(np.maximum(left, right) > -np.inf)
        start, stop = positive[0], positive[-1] + 1
        return normalised(edges[start : stop + 1], left[start:stop], right[start:stop], family.rho)

    def _title(self) -> str:
        return f"Grid fit, alpha={self.alpha:g}, {self.terms}"

    def _facts(self) -> Facts:
        grid = f"{len(self._grid)} nodes from {self._grid[0]:.6g} to {self._grid[-1]:.6g}"
        return [*super()._facts(), ("Grid", grid)]


def _steps(nodes: FloatArray, heights: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The edges and log heights of the step function."""
    starts = np.concatenate([nodes[:1], nodes[:-1] + np.diff(nodes) / 2])
    wide = np.diff(starts, append=nodes[-1]) > 0  # a midpoint can round onto a node
    starts, heights = starts[wide], heights[wide]
    changes = np.concatenate([[True], heights[1:] != heights[:-1]])
    return np.append(starts[changes], nodes[-1]), heights[changes]


def _corners(nodes: FloatArray, u: FloatArray, knots: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Only the knots, if they describe u: fewer pieces make everything derived quicker."""
    at_knots = u[np.searchsorted(nodes, knots)]
    with np.errstate(all="ignore"):
        error = np.abs(np.interp(nodes, knots, at_knots) - u)
    if (error <= _ROUNDING * (np.abs(u) + np.abs(u).min())).all() and (np.diff(knots) > 0).all():
        return knots, at_knots
    return nodes, u


def _with_zeros(family: Renyi, edges: FloatArray, u: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Edges and log heights, with an edge added wherever α > 1 takes the density to zero."""
    power, heights = family.power(u), family.log_density(u)
    crossed = np.flatnonzero((power[:-1] > 0) != (power[1:] > 0))
    shares = power[crossed] / (power[crossed] - power[crossed + 1])
    zeros = edges[crossed] + shares * (edges[crossed + 1] - edges[crossed])
    inside = (edges[crossed] < zeros) & (zeros < edges[crossed + 1])
    places = crossed[inside] + 1
    return np.insert(edges, places, zeros[inside]), np.insert(heights, places, -np.inf)
