"""Cross-validation of a penalty for censored data, by the held-out rows' likelihood."""

import math
from dataclasses import dataclass, replace

import numpy as np

from medde.arrays import FloatArray
from medde.errors import SolverError
from medde.estimate.tuning.candidates import default_lams
from medde.model.grid import median_and_spread
from medde.model.problem import GridProblem
from medde.model.terms.penalties import TotalVariation
from medde.sample.censored.rows import Censored
from medde.sample.weights import warn_if_survey_weights
from medde.solvers.censored.on_grid import Expectation, maximise
from medde.solvers.grid.active_set import Start

_FOLDS = 10
_SEED = 0  # so that lam="cv" gives the same fit each time
_TOLERANCE = 1e-4  # in probability. Scores differ between penalties by far more
_PATIENCE = 6  # weaker penalties that must all score lower before the search ends
_TIE = 0.01  # scores this close, in total log-likelihood, count as equal
_MOST_PARTS = 10**9


@dataclass
class _Fold:
    """One split of the rows, with its last fit, from which the next one starts."""

    training: Expectation
    held_out: Expectation
    share: float
    masses: FloatArray
    start: Start | None = None

    def score(self, problem: GridProblem) -> float:
        """The held-out rows' part of the mean log-likelihood."""
        problem = replace(problem, masses=self.masses)
        problem, solution = maximise(
            problem, self.training, "active-set", start=self.start, tolerance=_TOLERANCE
        )
        self.masses, self.start = problem.masses, solution.answer.spline
        return self.share * self.held_out(solution.transformed - math.log(problem.scale))[1]


def cross_validated_lam(rows: Censored, problem: GridProblem, order: int) -> float:
    """The best penalty of the default path, on the nodes of a penalised problem for these rows."""
    warn_if_survey_weights(rows)
    nodes = problem.grid[problem.in_use]
    folds = _dealt(rows.pooled().closed(nodes[0], nodes[-1]), nodes)
    scores: dict[float, float] = {}
    for lam in default_lams(median_and_spread(rows)[1], rows.size, order):
        term = TotalVariation(lam, order)
        block = term.block(nodes, problem.scale, problem.family)
        candidate = replace(problem, terms=(term,), blocks=(block,))
        try:
            scores[lam] = sum(fold.score(candidate) for fold in folds)
        except SolverError:
            scores[lam] = -math.inf
        if _is_past_best(list(scores.values()), rows.size):
            break
    best = max(scores.values())
    return next(lam for lam, score in scores.items() if score >= best - _TIE / rows.size)


def _is_past_best(scores: list[float], size: float) -> bool:
    """Whether the latest scores are all below the best, and the last clearly so.

    A tie does not count, because strong penalties all give the same fit.
    """
    shortfalls = [size * (max(scores) - score) for score in scores[-_PATIENCE:]]
    return min(shortfalls) > _TIE and shortfalls[-1] > 1


def _dealt(rows: Censored, nodes: FloatArray) -> list[_Fold]:
    """Split the rows into folds. An exact value's repeats stay together; an interval's do not."""
    weights, rng = rows.probabilities, np.random.default_rng(_SEED)
    parts = np.where(rows.is_exact, 1, np.clip(np.rint(weights * rows.size), 1, _MOST_PARTS))
    # The parts go round the folds in turn, in a random order of the rows.
    order = rng.permutation(len(rows))
    passed = np.empty(len(rows))
    passed[order] = np.cumsum(parts[order]) - parts[order]
    dealt = (parts[:, None] + (passed[:, None] - np.arange(_FOLDS) - 1) % _FOLDS) // _FOLDS
    # Split large counts at random: even shares would hide their sampling noise.
    is_large = parts > _FOLDS
    dealt[is_large] = rng.multinomial(parts[is_large].astype(np.int64), [1 / _FOLDS] * _FOLDS)
    folds = []
    for shares in (dealt / parts[:, None]).T:
        held, kept = weights * shares, weights * (1 - shares)
        if held.any() and kept.any():
            training, test = _weighted(rows, kept), _weighted(rows, held)
            expectations = Expectation(training, nodes), Expectation(test, nodes)
            folds.append(_Fold(*expectations, float(held.sum()), training.binned(nodes)))
    return folds


def _weighted(rows: Censored, weights: FloatArray) -> Censored:
    kept, total = weights > 0, float(weights.sum())
    return rows.with_rows(
        rows.lower[kept], rows.upper[kept], weights[kept] / total, rows.size * total
    )
