"""Fit a family along a path of falling penalties, and score each fit."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from medde.arrays import BoolArray, FloatArray
from medde.errors import SolverError
from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import Family
from medde.estimate.automatic.grids import grid_for
from medde.model.operators import difference_rows, trapezoid_weights
from medde.model.problem import GridProblem
from medde.model.renyi import Renyi
from medde.model.terms.base import Block, Rule
from medde.model.terms.penalties import TotalVariation
from medde.sample.binning import bin_linearly
from medde.solvers.censored import on_grid
from medde.solvers.grid import active_set
from medde.solvers.grid.newton import Level
from medde.solvers.optimality import GridAnswer, GridSolution, check

_LIKELIHOOD = Renyi(1.0)
_RATIO = (1.8, 2.6, 3.4)  # between penalties, by order: each step narrows features by about 40%
_MOST_NEWTON_STEPS = 400
_MOST_EM_STEPS = 20  # for one penalty. The next one goes on from there.
_SETTLED = 0.05  # the gain in log-likelihood at which a score is known well enough


class Path:
    """A family on its grid, with the data in that grid's variable."""

    def __init__(self, family: Family, evidence: Evidence) -> None:
        self.family, self.evidence = family, evidence
        self.grid = grid = grid_for(family, evidence)
        nodes, rows = grid.nodes, evidence.rows

        def placed(z: FloatArray) -> FloatArray:
            return ((z - grid.centre) / grid.unit).clip(nodes[0], nodes[-1])

        self._widths = trapezoid_weights(nodes)
        self.expectation = None
        if evidence.is_exact:
            exact, weights = family.scale.forward(rows.lower), rows.probabilities
            self._masses = bin_linearly(placed(exact), weights, nodes)
        else:
            exact = family.scale.forward(rows.lower[rows.is_exact])
            weights = rows.probabilities[rows.is_exact]
            mapped = rows.mapped(lambda x: placed(family.scale.forward(x)))
            # A row too narrow for this scale becomes a point, whose density lacks its width.
            lost = mapped.is_exact & ~rows.is_exact
            self.expectation = on_grid.Expectation(mapped, nodes)
            self._masses = self.expectation(-np.log1p(nodes**2))[0]
        stretch = family.scale.log_stretch(exact) + math.log(grid.unit)
        self._offset = -float(weights @ stretch)
        if not evidence.is_exact and lost.any():
            stretch = family.scale.log_stretch(family.scale.forward(rows.lower[lost]))
            widths = np.log(rows.upper[lost] - rows.lower[lost]) - stretch - math.log(grid.unit)
            self._offset += float(rows.probabilities[lost] @ widths)

    def without_knots(self) -> "Candidate":
        """The polynomial, with which the path starts."""
        nodes = self.grid.nodes
        return self._fit(float(nodes[-1] - nodes[0]) ** self.family.order, self._masses, None)

    def after(self, fit: "Candidate", steps: int, needed: float) -> "Candidate | None":
        """The fit so many steps further along, or None if no penalty would add a knot.

        After several steps it is fitted only roughly, unless it reaches the `needed` score.
        """
        # Knots first appear when the penalty falls below the largest multiplier.
        lam = fit.lam if fit.knots else float(np.abs(fit.answer.multipliers[0]).max())
        lam /= _RATIO[self.family.order] ** steps
        if not 0 < lam < math.inf:
            return None
        if steps > 1:
            fit = self._fit(lam, fit.masses, fit.answer.spline, is_rough=True)
            if fit.best_case < needed:
                return fit
        return self._fit(lam, fit.masses, fit.answer.spline)

    def peaks_of(self, answer: GridAnswer) -> tuple[int, int]:
        """The number of local maxima in x, and of those beyond the first that lie at the fringe."""
        stretch, is_fringe = self._at_nodes
        heights = answer.transformed - stretch
        slopes = np.concatenate([[1.0], heights[1:] - heights[:-1], [-1.0]])
        moves = (np.abs(slopes) > 1e-9).nonzero()[0]
        rises = slopes[moves] > 0
        tops = moves[:-1][rises[:-1] > rises[1:]]
        return len(tops), min(int(is_fringe[tops].sum()), len(tops) - 1)

    @cached_property
    def _at_nodes(self) -> tuple[FloatArray, BoolArray]:
        z, scale = self.grid.centre + self.grid.unit * self.grid.nodes, self.family.scale
        first, last = scale.forward(self.evidence.fringes)
        return scale.log_stretch(z), (z < first) | (z > last)

    def problem(self, lam: float, masses: FloatArray) -> GridProblem:
        """What one fit solves, in full, for the check of optimality."""
        nodes, order = self.grid.nodes, self.family.order
        rows, terms = difference_rows(nodes, order), (TotalVariation(lam, order),)
        blocks = (Block(rows, np.zeros(len(rows.indptr) - 1), Rule(-lam, lam)),)
        everywhere = slice(0, len(nodes))
        return GridProblem(
            _LIKELIHOOD, terms, nodes, everywhere, 1.0, nodes, self._widths, masses, blocks
        )

    def _fit(
        self, lam: float, masses: FloatArray, start: active_set.Start | None, is_rough: bool = False
    ) -> "Candidate":
        loglik = -math.inf
        for _ in range(_MOST_EM_STEPS):
            level = Level(self.grid.nodes, self._widths, masses, 0.0, self.family.order, -lam, lam)
            answer = active_set.maximise_on(level, _MOST_NEWTON_STEPS, start, is_rough)
            start, before, u = answer.spline, loglik, answer.transformed
            if answer.iterations >= _MOST_NEWTON_STEPS or not u.max() < 700:
                return Candidate(self, lam, masses, answer, -math.inf)
            if self.expectation is None:
                loglik = float(masses @ u)
                break
            masses, loglik = self.expectation(u)
            if self.evidence.size * abs(loglik - before) < _SETTLED:
                break
        loglik += self._offset - math.log(self._widths @ np.exp(u))
        return Candidate(self, lam, masses, answer, self.evidence.size * loglik)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit that has not been checked yet, and the total log-likelihood of the data under it."""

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
        """The score if it has just one peak, which saves counting them."""
        return self.loglik - self.path.family.price(self.knots)

    @cached_property
    def score(self) -> float:
        """The log-likelihood, less the price of the fit's complexity."""
        return self.loglik - self.path.family.price(self.knots, *self.path.peaks_of(self.answer))

    def checked(self) -> GridSolution | None:
        """The solution, if it passes the check of optimality. EM is first run to its end."""
        problem, expectation = self.path.problem(self.lam, self.masses), self.path.expectation
        if expectation is None:
            solution = check(problem, self.answer)
        else:
            start = self.answer.spline
            try:
                _, solution = on_grid.maximise(problem, expectation, "active-set", start=start)
            except SolverError:
                return None
        return solution if solution.report.converged else None
