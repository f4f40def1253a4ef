"""Rank the starts for a number of components, and choose that number, by held-out likelihood."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from medde.arrays import FloatArray
from medde.estimate.mixtures.starts import Start, Starts
from medde.estimate.mixtures.validation import FOLD_TOL, Validation

# More components are chosen only if they gain this many standard errors, and this much in mean
# log-likelihood. A smaller gain comes from refining the shape of one group, not from finding two.
_CLEAR_GAIN, _LEAST_GAIN = 2.0, 0.02
_PATIENCE = 2  # with k="auto", how many larger k are tried beyond the best so far


class Choice(NamedTuple):
    """The number of components, and the mean held-out log density of each number tried."""

    k: int
    scores: dict[int, float]


class Ranking(NamedTuple):
    """Starts, best first, and the best one's held-out log densities, or None if it has none.

    The first `tied` starts differ by less than the tolerance of the folds' fits.
    """

    starts: list[Start]
    tied: int
    logs: FloatArray | None


@dataclass(eq=False)
class Contest:
    """Compares starts on one sample, and scores each only once. `tick` is called after each."""

    starts: Starts
    validation: Validation
    tick: Callable[[], object]
    _rankings: dict[int, Ranking] = field(default_factory=dict)

    def ranking(self, k: int) -> Ranking:
        """The starts for k components. Those that collapse on a fold come last."""
        if k not in self._rankings:
            starts = self.starts.with_clusters(k)
            if len(starts) < 2:
                return Ranking(starts, 1, None)
            self._rankings[k] = self._rank(starts)
        return self._rankings[k]

    def choose(self, candidates: Sequence[int], may_stop: bool = False) -> Choice:
        """The least of the increasing candidates that no other clearly beats."""
        chosen, logs, scores = candidates[0], dict[int, FloatArray](), dict[int, float]()
        for k in candidates:
            self._rankings[k] = self._rank(self.starts.with_clusters(k))
            if (found := self._rankings[k].logs) is None:
                scores[k] = float("-inf")
            else:
                scores[k] = self.validation.mean(found)
                logs[k] = found - k * self.validation.optimism
                best = max(logs.values(), key=self.validation.mean)
                chosen = min(j for j in logs if not self._is_clear(best - logs[j]))
            if may_stop and k >= chosen + _PATIENCE:
                break
        return Choice(chosen, scores)

    def _is_clear(self, gains: FloatArray) -> bool:
        chance = _CLEAR_GAIN * self.validation.standard_error(gains)
        return self.validation.mean(gains) > max(chance, _LEAST_GAIN)

    def _rank(self, starts: list[Start]) -> Ranking:
        tried, collapsed = [], []
        for start in starts:
            if (trial := self.validation.trial(start)) is None:
                collapsed.append(start)
            else:
                tried.append((trial, start))
            self.tick()
        if not tried:
            return Ranking(collapsed, 1, None)
        tried.sort(key=lambda pair: -pair[0].merit)
        best = tried[0][0]
        tied = sum(trial.merit >= best.merit - FOLD_TOL for trial, _ in tried)
        return Ranking([start for _, start in tried] + collapsed, tied, best.logs)
