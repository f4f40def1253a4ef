"""Fit each family along a path of falling penalties, and score every fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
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
from medde.solvers.optimality import GridAnswer, GridSolution, check

_LIKELIHOOD = Renyi(1.0)
_RATIO = (1.8, 2.6, 3.4)  # between penalties, by order: each step narrows features by about 40%
_LONGEST_PATH = 30
_MOST_NEWTON_STEPS = 400
_MOST_EM_STEPS = 20  # for one penalty. The next one goes on from there.
_SETTLED = 0.05  # the gain in log-likelihood at which a score is known well enough
_HOPELESS = 6.0  # in log-likelihood behind the best, at which a fit gets no share
_STEPS_AHEAD = 2.0  # at its present pace, in which a slowing path must be able to catch up
_SCOUTED = 20.0  # the same for the first path, which looks further for fine structure


class Path:
    """A family on its grid, with the data in that grid's variable."""

    def __init__(self, family: Family, evidence: Evidence) -> None:
        self.family, self.evidence = family, evidence
        self.grid = grid = grid_for(family, evidence)
        nodes, rows = grid.nodes, evidence.rows

        def placed(z: FloatArray) -> FloatArray:
            return ((z - grid.centre) / grid.unit).clip(nodes[0], nodes[-1])

        self._widths = trapezoid_weights(nodes)
        self._differences = difference_rows(nodes, family.order)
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

    def fits(self) -> Iterator["Candidate"]:
        """The polynomial without knots, and then fits with ever weaker penalties."""
        nodes, order = self.grid.nodes, self.family.order
        fit = self._fit(float(nodes[-1] - nodes[0]) ** order, self._masses, None)
        lam = float(np.abs(fit.answer.multipliers[0]).max())  # below this, knots appear
        yield fit
        for _ in range(_LONGEST_PATH if 0 < lam < math.inf else 0):
            lam /= _RATIO[order]
            yield (fit := self._fit(lam, fit.problem.masses, fit.answer.spline))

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

    def _fit(self, lam: float, masses: FloatArray, start: active_set.Start | None) -> "Candidate":
        problem, loglik = self._problem(lam, masses), -math.inf
        for _ in range(_MOST_EM_STEPS):
            answer = active_set.maximise(problem, _MOST_NEWTON_STEPS, start)
            start, before, u = answer.spline, loglik, answer.transformed
            if answer.iterations >= _MOST_NEWTON_STEPS or not u.max() < 700:
                return Candidate(self, problem, answer, -math.inf)
            if self.expectation is None:
                loglik = float(masses @ u)
                break
            masses, loglik = self.expectation(u)
            problem = replace(problem, masses=masses)
            if self.evidence.size * abs(loglik - before) < _SETTLED:
                break
        loglik += self._offset - math.log(self._widths @ np.exp(u))
        return Candidate(self, problem, answer, self.evidence.size * loglik)

    def _problem(self, lam: float, masses: FloatArray) -> GridProblem:
        nodes, rows = self.grid.nodes, self._differences
        terms = (TotalVariation(lam, self.family.order),)
        blocks = (Block(rows, np.zeros(len(rows.indptr) - 1), Rule(-lam, lam)),)
        everywhere = slice(0, len(nodes))
        return GridProblem(
            _LIKELIHOOD, terms, nodes, everywhere, 1.0, nodes, self._widths, masses, blocks
        )


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit that has not been checked yet, and the total log-likelihood of the data under it."""

    path: Path
    problem: GridProblem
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
        expectation, start = self.path.expectation, self.answer.spline
        if expectation is None:
            solution = check(self.problem, self.answer)
        else:
            try:
                _, solution = on_grid.maximise(self.problem, expectation, "active-set", start=start)
            except SolverError:
                return None
        return solution if solution.report.converged else None


def explore(families: list[Family], evidence: Evidence) -> list[Candidate]:
    """Follow each family's path for as long as it might give one of the best fits."""
    race = _Race()
    # Steps are the cheapest to fit, and where they suit the data they cut the other paths short.
    for family in sorted(families, key=lambda family: family.order > 0):
        race.follow(Path(family, evidence), _SCOUTED if family is families[0] else _HOPELESS)
    return race.candidates


@dataclass
class _Race:
    """The candidates so far, the best score, its number of knots, and the highest likelihood."""

    candidates: list[Candidate] = field(default_factory=list)
    best: float = -math.inf
    best_knots: int = 0
    likeliest: float = -math.inf

    def follow(self, path: Path, patience: float) -> None:
        """Add the path's fits, until it cannot come within `patience` of the best."""
        most_knots = min(path.evidence.size, len(path.grid.nodes)) / 2
        previous, gains = -math.inf, [math.inf, math.inf]
        for fit in path.fits():
            if not math.isfinite(score := fit.best_case):
                return
            self._add(fit)
            needed, gains = self.best - patience, [gains[1], score - previous]
            is_falling = score < min(previous, needed)
            is_too_slow = gains[1] < gains[0] and score + _STEPS_AHEAD * sum(gains) / 2 < needed
            # With this many knots, even the highest likelihood so far would not be enough.
            is_too_dear = self.likeliest - path.family.price(fit.knots) < needed
            has_had_its_chance = fit.knots > self.best_knots and (is_falling or is_too_slow)
            if has_had_its_chance or is_too_dear or fit.knots > most_knots:
                return
            previous = score

    def _add(self, fit: Candidate) -> None:
        self.candidates.append(fit)
        self.likeliest = max(self.likeliest, fit.loglik)
        if fit.best_case > self.best and fit.score > self.best:
            self.best, self.best_knots = fit.score, fit.knots
