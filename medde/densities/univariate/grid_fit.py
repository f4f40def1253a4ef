"""A univariate fit on a grid."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray, read_only
from medde.densities.base import Facts
from medde.densities.misfit import terms_in_words
from medde.densities.univariate.interpolation import (
    as_steps,
    drift,
    interpolated,
    may_drift,
    most_drift,
)
from medde.densities.univariate.pieces import Pieces
from medde.densities.univariate.piecewise_fit import PiecewiseFit
from medde.errors import warn_inaccurate
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.records.format import Nested, saved_as
from medde.records.values import COUNT, FLAG, NUMBER, TEXT, added, array, increases, optional
from medde.sample.bins import BinnedSample
from medde.sample.chunked import ChunkedSample
from medde.sample.data import Data
from medde.solvers.grid.solve import knots_of
from medde.solvers.optimality import GridSolution
from medde.solvers.report import Report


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
    misfit=("_misfit", added(NUMBER)),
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

    The transformed density is interpolated linearly, so a shape constraint also holds between the
    nodes. For order 0 it is a step function that changes halfway between nodes. A spike on a
    single node is also kept as a step, since interpolation would lose its probability. The density
    is renormalised to mass one, so `pdf(grid)` differs slightly from `values`.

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
    # These are set when only the bins of the sample are kept.
    _loglik: float | None = None
    _misfit: float | None = None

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
        )._checked(problem.family.density(solution.transformed))
        return fit._with_bins(problem.masses) if isinstance(data, ChunkedSample) else fit

    @cached_property
    def loglik(self) -> float:
        """The weighted mean log density of the data."""
        return super().loglik if self._loglik is None else self._loglik

    @cached_property
    def misfit(self) -> float:
        """The largest distance between the fit's CDF and the data's, at the middle of each jump."""
        return super().misfit if self._misfit is None else self._misfit

    @property
    def assumption(self) -> str | None:
        return terms_in_words(self.terms, self.alpha)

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
        values = np.zeros(len(self._grid))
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
        is_linear = isinstance(data, ChunkedSample) and self.alpha == 1
        is_linear = is_linear and not self._stepwise and not self._has_jumps
        loglik = bins.loglik(self) if is_linear else self.loglik
        return replace(self, _data=bins, _loglik=loglik, _misfit=self.misfit)

    @property
    def _has_jumps(self) -> bool:
        return bool((self._pieces.left[1:] != self._pieces.right[:-1]).any())

    @property
    def _in_use(self) -> slice:
        return slice(self._first, self._first + len(self._transformed))

    def _build_pieces(self) -> Pieces:
        family, nodes, u = Renyi(self.alpha), self._grid[self._in_use], self._transformed
        if self._stepwise:
            return as_steps(family, nodes, u)
        return interpolated(family, nodes, u, self._knots, self._data_std)

    @property
    def _data_std(self) -> float:
        """The data's standard deviation, which can be far below the fit's unless α = 1."""
        return math.inf if self.alpha == 1 else self._data.spread(self)

    def _checked(self, density: FloatArray) -> "GridFit":
        """The fit, marked as not converged if interpolation moved it too far from the solution.

        `density` is the solution at the nodes in use, in any unit.
        """
        nodes = self._grid[self._in_use]
        if self._stepwise or not may_drift(nodes, density, self.alpha - 1):
            return self
        moved = drift(self._pieces, nodes, density, self._data.spread(self))
        if moved <= most_drift(len(nodes)) or not self.report.converged:
            return self
        warn_inaccurate(
            "the grid is too coarse where the data are dense, so the density may be wrong. "
            f"Interpolation between the nodes moves it by {moved:.2g}, in probability or in "
            "standard deviations. Leave out grid, or give nodes that are closer together there."
        )
        return replace(self, report=replace(self.report, converged=False, residual=moved, gap=None))

    def _title(self) -> str:
        return f"Grid fit, alpha={self.alpha:g}, {self.terms}"

    def _facts(self) -> Facts:
        grid = f"{len(self._grid)} nodes from {self._grid[0]:.6g} to {self._grid[-1]:.6g}"
        return [*super()._facts(), ("Grid", grid)]
