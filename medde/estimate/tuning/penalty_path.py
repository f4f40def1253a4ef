"""Fit one fold along a path of penalties, each from the last, and score every fit."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from medde.arrays import FloatArray
from medde.errors import AccuracyWarning, SolverError, raising_on_inaccuracy
from medde.estimate.tuning.folds import Fold
from medde.estimate.tuning.scoring import Scorer
from medde.model.problem import GridProblem, discretise
from medde.model.renyi import Renyi
from medde.model.terms.base import Term
from medde.sample.observations import require_range
from medde.solvers.grid.active_set import Start
from medde.solvers.grid.solve import solve
from medde.solvers.optimality import GridSolution

# Errors that rule out one candidate, but do not stop the search.
FIT_ERRORS = (SolverError, AccuracyWarning, ValueError)


@dataclass(frozen=True, eq=False)
class PenaltyPath:
    """Terms of one kind, the strongest first, to be fitted to one fold at one α."""

    fold: Fold
    family: Renyi
    terms: Sequence[Term]


def follow(path: PenaltyPath, scorer: Scorer) -> list[float | str]:
    """For each term, the fold's score, or the reason why its fit failed."""
    outcomes: list[float | str] = []
    start = None
    for term in path.terms:
        try:
            if not term.rule.is_penalty:
                require_range(*path.fold.bounds, "the training data")
            problem = discretise(path.fold, path.family, [term], path.fold.nodes, None)
            solution = _solve(problem, start)
        except FIT_ERRORS as error:
            outcomes.append(f"{type(error).__name__}: {error}")
        else:
            start = solution.answer.spline
            outcomes.append(scorer(path.fold, _probabilities(problem, solution)))
    return outcomes


def _solve(problem: GridProblem, start: Start | None) -> GridSolution:
    """A solution that passed the check: from the start if that works, else from scratch."""
    with raising_on_inaccuracy():
        if start is not None:
            with contextlib.suppress(AccuracyWarning, SolverError):
                return solve(problem, "active-set", start=start)
        # Falling back on Clarabel is slow, and likely to help only for α > 1, where f can be zero.
        return solve(problem, "auto" if problem.family.alpha > 1 else "active-set")


def _probabilities(problem: GridProblem, solution: GridSolution) -> FloatArray:
    probabilities = np.zeros(len(problem.grid))
    probabilities[problem.in_use] = problem.widths * problem.family.density(solution.transformed)
    return probabilities
