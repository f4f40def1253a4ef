"""Weight the candidate fits by their scores, and check the optimality of those that get weight."""

import math
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.densities.averaged.members import Member
from medde.errors import SolverError
from medde.estimate.automatic.paths import Candidate
from medde.solvers.optimality import GridSolution

_TEMPERATURE = 1.6  # a fit that scores this much less gets 1/e of the share
_SHORTLIST = 15.0  # fits within this much log-likelihood of the best are tried first
_FAINTEST = 0.03  # subtracted from every weight (the best is 1), so shares reach zero continuously


@dataclass(frozen=True, eq=False)
class Chosen:
    """A candidate that passed the check, and its share of the average."""

    candidate: Candidate
    solution: GridSolution
    share: float

    @property
    def member(self) -> Member:
        family, grid = self.candidate.path.family, self.candidate.path.grid
        # Any penalty from the largest multiplier up gives a fit without knots.
        lam = min(self.candidate.lam, float(np.abs(self.solution.answer.multipliers[0]).max()))
        unit = grid.unit * (family.scale.unit if family.scale.name == "linear" else 1.0)
        with np.errstate(over="ignore", under="ignore"):
            lam = float(lam * np.float64(unit) ** family.order)
        knots, report = len(self.solution.answer.spline[1]), self.solution.report
        return Member(family.scale.name, family.order, lam, self.share, knots, family.edges, report)

    @property
    def knots(self) -> FloatArray:
        """The fit's knots, in the data's units."""
        grid, starts = self.candidate.path.grid, self.solution.answer.spline[0]
        places = grid.centre + grid.unit * grid.nodes[starts[1:-1]]
        return self.candidate.path.family.scale.inverse(places)


def choose(candidates: list[Candidate], mass: float) -> list[Chosen]:
    """The best candidates that pass the check of optimality, with shares that sum to `mass`."""
    top = max((fit.best_case for fit in candidates), default=0.0)
    passed = _passing([fit for fit in candidates if fit.best_case > top - _SHORTLIST])
    passed = passed or _passing(candidates)
    if not passed:
        raise SolverError(
            "no fit passed the check of optimality. If the values span very many orders of "
            "magnitude, fit their logarithms."
        )
    total = sum(weight for _, _, weight in passed) / mass
    return [Chosen(candidate, solution, weight / total) for candidate, solution, weight in passed]


def _passing(candidates: list[Candidate]) -> list[tuple[Candidate, GridSolution, float]]:
    """Check candidates from the best score down, until one scores too low to get any weight."""
    passed: list[tuple[Candidate, GridSolution, float]] = []
    for candidate in sorted(candidates, key=lambda fit: -fit.score):
        behind = passed[0][0].score - candidate.score if passed else 0.0
        if (weight := math.exp(-behind / _TEMPERATURE) - _FAINTEST) <= 0:
            break
        if solution := candidate.checked():
            passed.append((candidate, solution, weight))
    return passed
