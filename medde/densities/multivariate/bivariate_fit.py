"""The fit that `medde` returns for two columns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from medde.arrays import BoolArray, FloatArray, read_only
from medde.densities.bandwidth import as_covariance, default_covariance
from medde.densities.base import Facts
from medde.densities.fit import Fit
from medde.densities.misfit import Projections
from medde.densities.multivariate.base import PlaneKind
from medde.densities.multivariate.gridded import LogSurface
from medde.densities.multivariate.matching import NodalSolution
from medde.densities.multivariate.simplicial import SimplicialDensity
from medde.densities.multivariate.smoothed import SmoothedTent, has_square_bandwidth
from medde.errors import warn_inaccurate
from medde.geometry.simplices import Simplices
from medde.model.bivariate import BivariateProblem, log_area
from medde.model.hessian import corner_sums
from medde.model.renyi import Renyi
from medde.plotting.views import Features
from medde.records.format import Nested, saved_as
from medde.records.values import FLAG, NUMBER, added, array, increases
from medde.sample.observations import Sample
from medde.solvers.optimality import GridSolution
from medde.solvers.report import Report

_CONTOUR_COVERAGES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99)


def _is_sound(fit: "BivariateFit") -> bool:
    rows, columns = map(len, fit.grid)
    has_nodes = fit._transformed.shape == fit._bent.shape == (rows, columns)
    has_cells = fit._cells.shape == (rows - 1, columns - 1) and fit._cells.any()
    return bool(has_nodes and has_cells) and all(map(increases, fit.grid)) and fit._data.dim == 2


@saved_as(
    "bivariate-grid",
    _is_sound,
    alpha=NUMBER,
    first_nodes=("_first_nodes", array(1)),
    second_nodes=("_second_nodes", array(1)),
    cells=("_cells", array(2, of=bool)),
    transformed=("_transformed", array(2)),
    bent=("_bent", array(2, of=bool)),
    report=Nested(Report),
    sample=("_data", Nested(Sample)),
    matched=("_is_matched", added(FLAG)),
)
@dataclass(frozen=True, eq=False, repr=False)
class BivariateFit(Fit, SimplicialDensity):
    """The (α-1)-concave estimate in the plane, as `medde` returns it for two columns.

    Its support is the union of the grid's cells that meet the convex hull of the data.

    Examples
    --------
    >>> from medde import medde
    >>> x = np.random.default_rng(0).normal(size=(200, 2))
    >>> fit = medde(x, alpha=0.75, grid=(20, 25))
    >>> fit.report.converged, fit.values.shape
    (True, (20, 25))
    >>> fit.pdf([[0, 0], [9, 9]]) > 0
    array([ True, False])
    >>> fit.marginal(0).support() == (x[:, 0].min(), x[:, 0].max())
    True
    """

    alpha: float
    _first_nodes: FloatArray
    _second_nodes: FloatArray
    _cells: BoolArray
    _transformed: FloatArray  # the solvers' variable, for a support of area one; 0 off the support
    _bent: BoolArray
    _data: Sample
    report: Report
    # None in a fit saved by the first release, whose density stays plain interpolation.
    _is_matched: bool | None = None

    @classmethod
    def of(
        cls, sample: Sample, problem: BivariateProblem, solution: GridSolution, bent: BoolArray
    ) -> "BivariateFit":
        """The fit for a solution. Warn if the grid is too coarse for its density to match it."""
        tables = problem.on_grid(solution.transformed), problem.on_grid(bent)
        alpha, report = problem.family.alpha, solution.report
        fit = cls(alpha, *problem.grid, problem.cells, *tables, sample, report, _is_matched=True)
        if not report.converged or fit._solution.disagreement(fit._surface) <= 1:
            return fit
        warn_inaccurate(
            "the grid is too coarse for these data: the fitted density changes so steeply within "
            "a cell that its values and moments do not describe the solution at the nodes. "
            "Use grid=None, which adapts to the data, or remove far outliers."
        )
        return replace(fit, report=replace(report, converged=False, gap=None))

    @property
    def dim(self) -> int:
        return 2

    @property
    def names(self) -> tuple[str, ...] | None:
        return self._data.names

    @cached_property
    def misfit(self) -> float:
        """The largest distance from the data's CDF, along any column or principal axis."""
        return Projections(self._data).distance_to(*self._cubature)

    @property
    def grid(self) -> tuple[FloatArray, FloatArray]:
        """The m1 nodes of the first axis and the m2 of the second."""
        return read_only(self._first_nodes), read_only(self._second_nodes)

    @property
    def cells(self) -> BoolArray:
        """Which cells form the support, of shape (m1 - 1, m2 - 1)."""
        return read_only(self._cells)

    @property
    def values(self) -> FloatArray:
        """The discrete solution at the nodes, of shape (m1, m2), and zero off the support."""
        used = corner_sums(self._cells)
        logs = np.full(used.shape, -np.inf)
        logs[used] = Renyi(self.alpha).log_density(self._transformed[used])
        return read_only(np.exp(logs - log_area(self.grid, self._cells)))

    @property
    def knots(self) -> FloatArray:
        """The support's corners, and the nodes where the Hessian is not zero, of shape (k, 2)."""
        i, j = np.nonzero(self._bent | (corner_sums(self._cells.astype(int)) % 2 == 1))
        return read_only(np.column_stack([self._first_nodes[i], self._second_nodes[j]]))

    def smoothed(self, bandwidth: Any = None) -> "SmoothedBivariate":
        """The convolution with a Gaussian, which is smooth and positive everywhere.

        Parameters
        ----------
        bandwidth
            The Gaussian's covariance matrix, or one standard deviation for both axes. By default
            it is the data's covariance less the fit's, if that is positive definite.
        """
        if bandwidth is None:
            return SmoothedBivariate(self, default_covariance(self.cov(), self._data, is_mle=False))
        return SmoothedBivariate(self, as_covariance(bandwidth, 2))

    def plot(self, ax: Any = None, kind: PlaneKind | None = None, **options: Any) -> Any:
        """Draw the density on matplotlib axes, and return them.

        The default, "contour", shows the data, the support's outline, and contours around the
        highest density regions of 10% to 99%. These suit a sharp peak better than evenly spaced
        `levels` do. For other kinds, see `MultivariateDensity.plot`.
        """
        if kind in (None, "contour") and "levels" not in options:
            levels = np.unique([self.hdr(coverage).threshold for coverage in _CONTOUR_COVERAGES])
            options = {"levels": levels, "norm": "log", **options}
        return super().plot(ax, kind, **options)

    def _outline(self) -> FloatArray:
        """The polygon around the support, whose cells are contiguous in each grid column."""
        x, y = self.grid
        columns = np.flatnonzero(self._cells.any(axis=1))
        bottoms = y[self._cells[columns].argmax(axis=1)]
        tops = y[::-1][self._cells[columns, ::-1].argmax(axis=1)]
        sides = np.column_stack([x[columns], x[columns + 1]]).ravel()
        below, above = (np.column_stack([sides, ends.repeat(2)]) for ends in (bottoms, tops))
        return np.concatenate([below, above[::-1]])

    def _features(self) -> Features:
        return Features(is_quick=True, outline=self._outline())

    @cached_property
    def _solution(self) -> NodalSolution:
        axes = self._first_nodes, self._second_nodes
        return NodalSolution(axes, self._cells, self._transformed, Renyi(self.alpha))

    @cached_property
    def _surface(self) -> LogSurface:
        return self._solution.matched() if self._is_matched else self._solution.interpolated()

    @property
    def _pieces(self) -> Simplices:
        return self._surface.pieces

    def _logpdf(self, points: FloatArray) -> FloatArray:
        return self._surface.at(points)

    def _title(self) -> str:
        shape = "Log-concave" if self.alpha == 1 else f"{self.alpha - 1:g}-concave"
        return f"{shape} bivariate fit, alpha={self.alpha:g}"

    def _facts(self) -> Facts:
        size = f"{len(self._first_nodes)} × {len(self._second_nodes)} nodes"
        grid = ("Grid", f"{size}, {self._cells.sum()} cells in the support")
        return [*super()._facts(), grid, *self._solver_facts()]


@saved_as(
    "smoothed-bivariate-grid",
    has_square_bandwidth,
    bandwidth=("_bandwidth", array(2)),
    tent=("_tent", Nested(BivariateFit)),
)
@dataclass(frozen=True, eq=False, repr=False)
class SmoothedBivariate(SmoothedTent):
    """The distribution of a draw from a `BivariateFit` plus independent Gaussian noise."""

    _tent: Any

    def _title(self) -> str:
        return f"Smoothed bivariate fit, alpha={self._tent.alpha:g}"
