"""Fit a mixture to distinct points: set heaps aside, choose k and the start, and run EM."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from medde.arrays import BoolArray, FloatArray
from medde.densities.mixtures.base import mix
from medde.errors import MisfitWarning, advise
from medde.estimate.mixtures.choosing import Contest
from medde.estimate.mixtures.core import Core
from medde.estimate.mixtures.em import State, iterate
from medde.estimate.mixtures.starts import Starts
from medde.estimate.mixtures.tied import Heap, restricted, spike
from medde.estimate.mixtures.validation import Validation
from medde.sample.observations import Sample

MOST_AUTOMATIC = 10  # the most components that "auto" tries, not counting those for heaps
_MOST_FOR_TIES = 2000  # points, beyond which EM is too slow to run from each of several tied starts


class Outcome(NamedTuple):
    """EM's final state, why it stopped, and the held-out score of each k that was scored."""

    state: State
    status: str
    scores: dict[int, float]


class _Rows(NamedTuple):
    """The points that are left when some heaps are set aside, with the means to cluster them."""

    sample: Sample
    core: Core
    contest: Contest


@dataclass(frozen=True, eq=False)
class Search:
    """The distinct points, what `read_columns` found in them, and the settings of EM."""

    distinct: Sample
    cells: FloatArray
    heaps: list[Heap]
    tol: float
    max_iter: int
    rng: Generator
    tick: Callable[[], object]

    def among(self, candidates: list[int] | None) -> Outcome:
        """The fit with the best of these numbers of components. None stands for k="auto".

        A heap gets a component of its own, unless the other rows need all the components.
        """
        spikes = len(self.heaps)
        if candidates is None:
            wanted = list(range(1, MOST_AUTOMATIC + 1))
        else:
            wanted = sorted({max(k - j, 1) for k in candidates for j in range(spikes + 1)})
        rows = self._without(self.heaps, wanted[-1])
        needed, scores = rows.contest.choose(wanted, may_stop=candidates is None)
        if candidates is None and needed == MOST_AUTOMATIC:
            advise(
                f'"auto" chose {needed} components, the most that it tries. To look for more, give '
                f"candidates, as in mixture(x, range({needed}, {2 * needed}))."
            )
        k = needed + spikes
        if candidates is not None:
            k = max(j for j in candidates if j <= k)
        scores = {j + spikes: score for j, score in scores.items()}
        apart = self.heaps[: k - needed]
        if len(apart) < spikes:
            rows = self._without(apart, k)
        return self._finished(rows, k, apart)._replace(scores=scores)

    def with_components(self, k: int) -> Outcome:
        """The fit with k components. Nothing is scored unless there is something to decide."""
        if self.heaps and k > 1:
            return self.among([k])
        return self._finished(self._without([], k), k, [])

    def _without(self, heaps: list[Heap], most: int) -> _Rows:
        kept: BoolArray = np.ones(len(self.cells), bool)
        for heap in heaps:
            kept &= ~heap.rows
        sample = restricted(self.distinct, kept) if heaps else self.distinct
        core = Core.of(sample)
        starts = Starts.of(core.white, core.sample.probabilities, most, self.rng)
        validation = Validation.of(core, self.cells[kept][core.rows], self.rng)
        return _Rows(sample, core, Contest(starts, validation, self.tick))

    def _finished(self, rows: _Rows, k: int, apart: list[Heap]) -> Outcome:
        white = rows.core.with_outliers(rows.sample)
        starts, tied, _ = rows.contest.ranking(k - len(apart))
        posteriors = (start.posterior(white) for start in starts)
        # On the line the folds' fits are exact, so even a small difference counts.
        contenders = tied if rows.sample.dim > 1 and len(white) <= _MOST_FOR_TIES else 1
        state, status = self._best_run(rows.sample, posteriors, contenders)
        if len(far := rows.sample.points[~rows.core.rows]):
            advise(
                f"x has far outliers ({len(far)} in all, such as {far[0].tolist()}). They flatten "
                "the components that hold them, which can spoil the labels. Leave them out, or "
                "take logarithms if the data have a long tail.",
                MisfitWarning,
            )
        if len(apart) < len(self.heaps):
            advise(
                f"{self.heaps[len(apart)].describe(self.distinct)}. No density describes such a "
                "heap, and it distorts the component that holds it. Leave those rows out, or use "
                'mixture(x, "auto"), which gives them a component of their own.',
                MisfitWarning,
            )
        if not apart:
            return Outcome(state, status, {})
        return Outcome(
            self._with_spikes(state, apart), "heap" if status == "settled" else status, {}
        )

    def _best_run(
        self, sample: Sample, starts: Iterable[FloatArray], contenders: int
    ) -> tuple[State, str]:
        """Run EM from the first `contenders` starts, and return the likeliest run without collapse.

        If they all collapse, later starts are tried until one does not. If every start collapses,
        the run with the most steps is returned.
        """
        sound, collapsed = [], []
        for number, start in enumerate(map(State.before_first_step, starts), 1):
            state, status = iterate(sample, start, self.tol, self.max_iter, self.tick)
            if state.trouble:
                collapsed.append(state)
            else:
                sound.append((state, status))
            if sound and number >= contenders:
                return max(sound, key=lambda run: run[0].score)
        if not any(state.history for state in collapsed):
            cause = collapsed[0].trouble if collapsed else "no start had that many large clusters"
            raise ValueError(f"x does not support so many components: {cause}. Lower k.")
        return max(collapsed, key=lambda state: len(state.history)), "collapse"

    def _with_spikes(self, state: State, heaps: list[Heap]) -> State:
        """The mixture for the other rows, joined by a narrow component for each heap."""
        shares = [heap.share for heap in heaps]
        proportions = np.append((1 - sum(shares)) * state.proportions, shares)
        components = (*state.components, *(spike(self.distinct, heap) for heap in heaps))
        score = self.distinct.loglik(mix(proportions, components))
        history = tuple(score + (1 - sum(shares)) * (past - state.score) for past in state.history)
        trouble = state.trouble or " and ".join(heap.describe(self.distinct) for heap in heaps)
        return replace(
            state, proportions=proportions, components=components, history=history, trouble=trouble
        )
