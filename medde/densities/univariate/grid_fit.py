"""A univariate fit on a grid."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts
from medde.densities.univariate.pieces import Pieces, normalised
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.records.format import Nested, saved_as
from medde.records.values import (
    COUNT,
    FLAG,
    NUMBER,
    TEXT,
    array,
    increases,
    optional,
)
from medde.sample.bins import BinnedSample
from medde.sample.chunked import ChunkedSample
from medde.sample.data import Data
from medde.solvers.grid.solve import knots_of
from medde.solvers.optimality import GridSolution
from medde.solvers.report import Report

_ROUNDING = 1e-13


def _is_sound(fit: "GridFit") -> bool:
    is_inside = 0 <= fit._first <= len(fit._grid) - len(fit._transformed)
    if not (is_inside and increases(fit._grid) and len(fit._transformed) > 1 and fit._scale > 0):
        return False
    ends = fit._grid[fit._in_use][[0, -1]].tolist()
    return fit._data.dim == 1 and ends == [fit._knots.min(), fit._knots.max()]


@saved_as(
    "grid",
    _is_sound,
    lambda fit: fit._without_observations(),
    alpha=NUMBER,
    lam=optional(NUMBER),
    terms=TEXT,
    loglik=("_loglik", NUMBER),
    stepwise=("_stepwise", FLAG),
    scale=("_scale", NUMBER),
    first=("_first", COUNT),
    knots=("_knots", array(1)),
    grid=("_grid", array(1)),
    transformed=("_transformed", array(1)),
    report=Nested(Report),
    sample=("_data", Nested(Data)),
)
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
    _data: Data
    _knots: FloatArray
    _grid: FloatArray
    _first: int
    _transformed: FloatArray
    _scale: float
    _stepwise: bool
    _loglik: float | None = None  # set when only the bins of the sample are kept

    @classmethod
    def of(cls, data: Data, problem: GridProblem, solution: GridSolution) -> "GridFit":
        """The fit for a solver's solution. Of chunked data it keeps only the bins."""
        weights = [float(term.lam) for term in problem.terms if hasattr(term, "lam")]
        fit = cls(
            problem.family.alpha,
            weights[0] if len(weights) == 1 else None,
            " + ".join(map(repr, problem.terms)),
            solution.report,
            data,
            knots_of(problem, solution),
            problem.grid,
            problem.in_use.start,
            solution.transformed,
            problem.scale,
            problem.stepwise,
        )
        return fit._with_bins(problem.masses) if isinstance(data, ChunkedSample) else fit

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
        if isinstance(self._data, BinnedSample):
            return replace(self, _loglik=self.loglik)
        return self._with_bins(self._data.binned(self._grid[self._in_use], self))

    def _with_bins(self, masses: FloatArray) -> "GridFit":
        data = self._data
        bins = BinnedSample.of(data, self._grid[self._in_use], masses, data.spread(self))
        # Where log f is linear between nodes, the bins spare a pass over chunked data.
        is_linear = isinstance(data, ChunkedSample) and self.alpha == 1 and not self._stepwise
        return replace(self, _data=bins, _loglik=bins.loglik(self) if is_linear else self.loglik)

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
