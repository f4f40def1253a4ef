"""Fit a family along a path of falling penalties, and score each fit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import FloatArray
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import Family
from medde.estimate.automatic.grids import grid_for
from medde.estimate.automatic.peaks import count_peaks, visible_peaks
from medde.model.intervals import NO_INTERVALS, expected_masses, intervals_on
from medde.model.operators import difference_rows, trapezoid_weights
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.model.terms.base import Block, Rule
from medde.model.terms.penalties import TotalVariation
from medde.sample.binning import bin_linearly
from medde.solvers.grid import active_set
from medde.solvers.grid.newton import Level
from medde.solvers.optimality import GridAnswer, GridSolution, check

_LIKELIHOOD = Renyi(1.0)
_RATIO = (1.8, 2.6, 3.4)  # between penalties, by order: each step narrows features by about 40%
_MOST_NEWTON_STEPS = 400


class Path:
    """A family on its grid, with the data in that grid's variable."""

    def __init__(self, family: Family, evidence: Evidence) -> None:
        self.family, self.evidence = family, evidence
        self.grid = grid = grid_for(family, evidence)
        self._widths, self._offset = trapezoid_weights(grid.nodes), 0.0
        self._masses, self._intervals = np.zeros(len(grid.nodes)), NO_INTERVALS
        points, weights = evidence.exact_rows
        if len(weights):
            self._add_points(family.scale.forward(points), weights)
        if not evidence.is_exact:
            self._add_intervals(*evidence.interval_rows)

    def _placed(self, z: FloatArray) -> FloatArray:
        grid = self.grid
        return np.minimum(np.maximum((z - grid.centre) / grid.unit, grid.nodes[0]), grid.nodes[-1])

    def _add_points(self, z: FloatArray, weights: FloatArray) -> None:
        """Bin values of the working variable, and add their log Jacobian to the log-likelihood."""
        self._masses += bin_linearly(self._placed(z), weights, self.grid.nodes)
        stretch = self.family.scale.log_stretch(z) + math.log(self.grid.unit)
        self._offset -= float(weights @ stretch)

    def _add_intervals(self, ends: FloatArray, weights: FloatArray) -> None:
        z = self.family.scale.forward(ends)
        lower, upper = self._placed(z)
        if not (has_length := lower < upper).all():
            # An interval that rounds to a point on this scale has probability width × density.
            lost = ~has_length
            self._add_points(z[0, lost], weights[lost])
            self._offset += float(weights[lost] @ np.log(ends[1, lost] - ends[0, lost]))
            lower, upper, weights = lower[has_length], upper[has_length], weights[has_length]
        self._intervals = intervals_on(self.grid.nodes, lower, upper, weights)

    def without_knots(self) -> "Candidate":
        """The path's first fit, whose penalty is so strong that its log density is a polynomial."""
        nodes = self.grid.nodes
        return self._fit(float(nodes[-1] - nodes[0]) ** self.family.order, None)

    def after(self, fit: "Candidate", steps: int, needed: float) -> "Candidate | None":
        """The fit so many steps further along, or None if no penalty would add a knot.

        If `steps` > 1, it is fitted only roughly, unless it reaches the `needed` score.
        """
        # Knots first appear when the penalty falls below the largest multiplier.
        lam = fit.lam if fit.knots else float(np.abs(fit.answer.multipliers[0]).max())
        lam /= _RATIO[self.family.order] ** steps
        if not 0 < lam < math.inf:
            return None
        if steps > 1:
            fit = self._fit(lam, fit.answer.spline, is_rough=True)
            if fit.best_case < needed:
                return fit
        return self._fit(lam, fit.answer.spline)

    def peaks_of(self, answer: GridAnswer) -> tuple[int, int, int]:
        """The numbers of peaks in x, of hooks and of hidden peaks, as `Family.price` takes them."""
        u, (stretch, first, stop) = answer.transformed, self._at_nodes
        peaks, outer = count_peaks(u - stretch, first, stop)
        visible = peaks
        if peaks > 1 and not self.evidence.is_exact:
            visible = visible_peaks(self.grid.nodes, np.exp(u), *self._bins)
        return peaks, min(outer, peaks - 1), max(peaks - visible, 0)

    @cached_property
    def _at_nodes(self) -> tuple[FloatArray, int, int]:
        """log(dx / dz) at the nodes, and the range of indices between `Evidence.fringes`."""
        z, scale = self.grid.centre + self.grid.unit * self.grid.nodes, self.family.scale
        first, last = scale.forward(self.evidence.fringes)
        return scale.log_stretch(z), int(z.searchsorted(first)), int(z.searchsorted(last, "right"))

    @cached_property
    def _bins(self) -> tuple[FloatArray, FloatArray]:
        """The finest bins that the rows define: their edges on the grid, and their lengths in x."""
        cuts = self.evidence.cuts
        return self._placed(self.family.scale.forward(cuts)), np.diff(cuts)

    def problem(self, lam: float, masses: FloatArray) -> GridProblem:
        """The `GridProblem` that one fit solves, which the check of optimality needs."""
        nodes, order = self.grid.nodes, self.family.order
        rows, terms = difference_rows(nodes, order), (TotalVariation(lam, order),)
        blocks = (Block(rows, np.zeros(len(rows.indptr) - 1), Rule(-lam, lam)),)
        everywhere = slice(0, len(nodes))
        return GridProblem(
            _LIKELIHOOD, terms, nodes, everywhere, 1.0, nodes, self._widths, masses, blocks
        )

    def _fit(
        self, lam: float, start: active_set.Start | None, is_rough: bool = False
    ) -> "Candidate":
        nodes, widths, masses = self.grid.nodes, self._widths, self._masses
        level = Level(nodes, widths, masses, 0.0, self.family.order, -lam, lam, self._intervals)
        answer = active_set.maximise_on(level, _MOST_NEWTON_STEPS, start, is_rough)
        u = answer.transformed
        masses, loglik, log_area = expected_masses(self._intervals, masses, widths, u)
        loglik += self._offset - log_area
        has_failed = answer.iterations >= _MOST_NEWTON_STEPS or not math.isfinite(loglik)
        total = -math.inf if has_failed else self.evidence.size * loglik
        return Candidate(self, lam, masses, answer, total)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit that has not been checked yet.

    `masses` are the data's expected probabilities at the nodes. `loglik` is a sum, not a mean.
    """

    path: Path
    lam: float
    masses: FloatArray
    answer: GridAnswer
    loglik: float

    @property
    def knots(self) -> int:
        return len(self.answer.spline[1])

    @property
    def best_case(self) -> float:
        """An upper bound on `score` that needs no count of the peaks: it assumes just one."""
        return self.loglik - self.path.family.price(self.knots)

    @cached_property
    def score(self) -> float:
        """The log-likelihood, less the price of the fit's complexity."""
        return self.loglik - self.path.family.price(self.knots, *self.path.peaks_of(self.answer))

    def checked(self) -> GridSolution | None:
        """The solution, if it passes the check of optimality."""
        solution = check(self.path.problem(self.lam, self.masses), self.answer)
        return solution if solution.report.converged else None
