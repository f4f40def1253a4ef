"""Choose α and `lam` by cross-validation."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, require_choice
from medde.arrays import FloatArray, read_only
from medde.densities.univariate.grid_fit import GridFit
from medde.errors import MisfitWarning, SolverError, advise, raising_on_inaccuracy, warn_inaccurate
from medde.estimate.grid import fit_on_grid, term_for
from medde.estimate.misfit import warn_if_misfit
from medde.estimate.tuning.candidates import checked_alphas, checked_lams, default_lams
from medde.estimate.tuning.folds import Deal, deal, observation_count
from medde.estimate.tuning.penalty_path import FIT_ERRORS, PenaltyPath, follow
from medde.estimate.tuning.scoring import SCORES, Scorer
from medde.model.grid import Support, median_and_spread, place_nodes
from medde.model.problem import discretise
from medde.model.renyi import Renyi
from medde.model.terms.penalties import require_order
from medde.progress import Progress
from medde.resampling.runner import as_seed_sequence, resample_each
from medde.sample.observations import Sample, observe_univariate
from medde.sample.weights import Weights, warn_if_survey_weights

_FOLDS = 5
_FIXED_SEED = 0  # lam="cv" takes no seed, so that a fit is a function of its data
_NOTABLE_ATOM = 0.05  # of the probability
_TIE = 1e-7  # scores this close differ by the solver's tolerance, not by merit

_Cell = tuple[int, int]  # a candidate's place in the table: its α, then its lam


@dataclass(frozen=True)
class FailedCandidate:
    """A candidate that could not be chosen, and the first reason why."""

    alpha: float
    lam: float | None
    reason: str


@dataclass(frozen=True, eq=False, repr=False)
class Selection:
    """The outcome of `select`.

    Attributes
    ----------
    best
        The winner, fitted to all the data. Its `alpha` and `lam` are the choice.
    alphas, lams
        The candidates. A `lam` of None is the shape constraint.
    scores
        A row for each of `alphas` and a column for each of `lams`. Higher is better.
    score
        The name of the scoring rule.
    failures
        The candidates with a fit that failed its check. Their scores are NaN.
    """

    best: GridFit
    alphas: tuple[float, ...]
    lams: tuple[float | None, ...]
    _scores: FloatArray
    score: str
    failures: tuple[FailedCandidate, ...]

    @property
    def scores(self) -> FloatArray:
        return read_only(self._scores)

    def plot(self, ax: Any = None) -> Any:
        """Draw the scores against `lam` for each α on matplotlib axes, and return them."""
        from medde.plotting.selection import plot_selection

        best = self.best.alpha, self.best.lam
        return plot_selection(ax, self.alphas, self.lams, self._scores, best, self.score)

    def __repr__(self) -> str:
        failed = f", of which {len(self.failures)} failed" if self.failures else ""
        choice = _describe(self.best.alpha, self.best.lam)
        return f"<Selection: {choice}, the best of {self._scores.size} candidates{failed}>"


def select(
    x: ArrayLike,
    *,
    alphas: Any = None,
    lams: Any = None,
    order: int = 1,
    cv: int = _FOLDS,
    rng: Seed = None,
    n_jobs: int | None = 1,
    weights: Weights = None,
    grid: Any = None,
    support: Support = None,
    score: Literal["log", "quadratic"] = "log",
    progress: Progress = "auto",
) -> Selection:
    """Choose the Rényi exponent and the penalty of `medde` by cross-validation.

    Every pair of `alphas` and `lams` is fitted without each fold and scored on it. Tied values are
    treated as in `density`, so that spikes gain nothing. A rounded value is scored over the
    interval that it stands for, and repeats of one observation stay in one fold.

    Parameters
    ----------
    x, order, weights, grid, support
        As for `medde`, except that the grid cannot be "exact".
    alphas
        By default 1, ½, 0 and -1 at order 1, and 1, ½ and 0 at order 2. At order 0, where α makes
        no difference, just 1.
    lams
        The penalties. An entry of None stands for the shape constraint. By default, the shape
        constraint and 25 penalties scaled to the data's spread and size.
    cv
        The number of folds. The time grows in proportion to it.
    rng
        A seed or a generator, for the split into folds.
    n_jobs
        The number of workers, as in joblib. The result does not depend on it.
    score
        "log" is the mean log density of held-out points. To keep it finite, a share 1 / (n + 1) of
        the fit is first replaced by a Cauchy density. "quadratic" is twice their mean density less
        ∫f², which all but ignores the tails. Both measure x in units of its interquartile range.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    Selection
        With `best`, `scores`, `failures` and `plot()`. A candidate that fails the check of
        optimality on any fold is not chosen, and is announced by an `AccuracyWarning`.

    Examples
    --------
    >>> x = np.random.default_rng(0).standard_cauchy(500)
    >>> select(x, alphas=[1, 0.5], lams=[None], rng=0)
    <Selection: alpha=0.5 with the shape constraint, the best of 2 candidates>
    """
    require_order(order)
    require_choice(score, "score", SCORES)
    sample, folds = observe_univariate(x, weights), as_count(cv, "cv", least=2)
    scorer = Scorer(score, *median_and_spread(sample), sample.size)
    if lams is None:
        lams = [None, *default_lams(scorer.spread, sample.size, order)]
    search = _Search(
        sample, checked_alphas(alphas, order), checked_lams(lams), order, grid, support
    )
    selection = search.run(scorer, folds, rng, n_jobs, progress)
    warn_if_misfit(selection.best)
    return selection


def cross_validated_lam(
    sample: Sample,
    family: Renyi,
    order: int,
    grid: Any,
    support: Support,
    progress: Progress = "auto",
) -> float:
    """The penalty for `lam="cv"`: the best of the default path, on folds from a fixed seed."""
    require_order(order)
    scorer = Scorer("log", *median_and_spread(sample), sample.size)
    lams = tuple(default_lams(scorer.spread, sample.size, order))
    search = _Search(sample, (family.alpha,), lams, order, grid, support)
    folds = min(_FOLDS, observation_count(sample))
    lam = search.run(scorer, folds, _FIXED_SEED, progress=progress).best.lam
    assert lam is not None
    return lam


@dataclass(frozen=True, eq=False)
class _Search:
    """The data and the table of candidates."""

    sample: Sample
    alphas: tuple[float, ...]
    lams: tuple[float | None, ...]
    order: int
    grid: Any
    support: Support

    def run(
        self,
        scorer: Scorer,
        folds: int,
        rng: Seed,
        n_jobs: int | None = 1,
        progress: Progress = "auto",
    ) -> Selection:
        (seed,) = as_seed_sequence(rng).spawn(1)
        dealt = deal(self.sample, folds, np.random.default_rng(seed))
        warn_if_survey_weights(self.sample)
        _warn_of_atoms(dealt)
        paths, cells = self._paths(dealt)
        run = resample_each(
            partial(_follow, scorer), paths, n_jobs=n_jobs, progress=progress, description="paths"
        )
        if run.failures:  # a path reports its own fits' failures, so the table would have holes
            raise SolverError(f"cross-validation failed on one fold: {run.failures[0].reason}")
        scores, reasons = self._tabulate(cells, run.values)
        best = self._fit_best(scores, reasons)
        failures = tuple(
            FailedCandidate(self.alphas[row], self.lams[column], reason)
            for (row, column), reason in sorted(reasons.items())
        )
        _announce(failures, scores.size)
        assert best is not None
        return Selection(best, self.alphas, self.lams, scores, scorer.rule, failures)

    def _paths(self, dealt: Deal) -> tuple[list[PenaltyPath], list[list[_Cell]]]:
        """The paths, and the cells that each fills. Shapes and penalties have different grids."""
        columns = sorted(range(len(self.lams)), key=self._strength, reverse=True)
        shapes = [column for column in columns if self.lams[column] is None]
        paths, cells = [], []
        for group in filter(None, (shapes, columns[len(shapes) :])):
            terms = [term_for(self.lams[column], self.order) for column in group]
            for fold in dealt.on(place_nodes(self.sample, self.grid, self.support, terms[:1])):
                for row, alpha in enumerate(self.alphas):
                    paths.append(PenaltyPath(fold, Renyi(alpha), terms))
                    cells.append([(row, column) for column in group])
        return paths, cells

    def _strength(self, column: int) -> float:
        lam = self.lams[column]
        return math.inf if lam is None else lam

    def _tabulate(
        self, cells: list[list[_Cell]], outcomes: list[list[float | str]]
    ) -> tuple[FloatArray, dict[_Cell, str]]:
        """The sum of each candidate's scores, and the reasons for those that are NaN."""
        scores = np.zeros((len(self.alphas), len(self.lams)))
        reasons: dict[_Cell, str] = {}
        for path_cells, path_outcomes in zip(cells, outcomes, strict=True):
            for cell, outcome in zip(path_cells, path_outcomes, strict=True):
                if isinstance(outcome, str):
                    reasons.setdefault(cell, outcome)
                scores[cell] += np.nan if isinstance(outcome, str) else outcome
        return scores, reasons

    def _fit_best(self, scores: FloatArray, reasons: dict[_Cell, str]) -> GridFit | None:
        """The best candidate that also passes on all the data. Any that fails is scored NaN."""
        while not np.isnan(scores).all():
            leaders = np.argwhere(scores >= np.nanmax(scores) - _TIE).tolist()
            row, column = max(leaders, key=lambda cell: self._strength(cell[1]))
            try:
                return self._fit(self.alphas[row], self.lams[column])
            except FIT_ERRORS as error:
                scores[row, column] = np.nan
                reasons[row, column] = f"{type(error).__name__} on all the data: {error}"
        return None

    def _fit(self, alpha: float, lam: float | None) -> GridFit:
        terms = [term_for(lam, self.order)]
        problem = discretise(self.sample, Renyi(alpha), terms, self.grid, self.support)
        with raising_on_inaccuracy():
            return fit_on_grid(self.sample, problem, "auto", "dual", None)


def _follow(scorer: Scorer, path: PenaltyPath, _: Generator) -> list[float | str]:
    return follow(path, scorer)


def _warn_of_atoms(dealt: Deal) -> None:
    shares = dealt.tally.probabilities * dealt.ties.is_atom
    if shares.max() >= _NOTABLE_ATOM:
        advise(
            f"x has a heap: {shares.max():.0%} of it is exactly "
            f"{dealt.tally.values[shares.argmax()]:g}. A penalised fit smears that over the values "
            "around it. Try density(x), which gives a heap a probability of its own.",
            MisfitWarning,
        )


def _announce(failures: tuple[FailedCandidate, ...], count: int) -> None:
    if not failures:
        return
    first = f"The first, {_describe(failures[0].alpha, failures[0].lam)}: {failures[0].reason}"
    if len(failures) == count:
        raise SolverError(f"all {count} candidates failed. {first}")
    warn_inaccurate(f"{len(failures)} of {count} candidates failed and cannot be chosen. {first}")


def _describe(alpha: float, lam: float | None) -> str:
    return f"alpha={alpha:g} with " + ("the shape constraint" if lam is None else f"lam={lam:.4g}")
