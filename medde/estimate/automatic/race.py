"""Follow each family's path only for as long as it might give one of the best fits."""

import math
from dataclasses import dataclass, field

from medde.estimate.automatic.evidence import Evidence
from medde.estimate.automatic.families import Family
from medde.estimate.automatic.paths import Candidate, Path

_LONGEST_PATH = 30  # steps
# These are distances behind the best score, in log-likelihood.
_HOPELESS = 6.0  # a fit this far behind gets no share
_SCOUTED = 20.0  # replaces `_HOPELESS` for the first family, to search further for fine structure
_CLOSE = 25.0  # a rough fit this close is solved accurately, since it may yet get a share
# Beyond each of these the path skips a step. One step seldom makes up nine tenths of the distance.
_FAR_BEHIND = (100.0, 1000.0)
# With a few coarse intervals, a fit soon matches them all, and weaker penalties only repeat it.
# So any path ends when its log-likelihood stops changing, or nears `Evidence.ceiling`.
_LEAST_GAIN = 0.1  # from one fit with knots to the next
_NEAR_CEILING = 1.5  # less than the price of a knot


def explore(families: list[Family], evidence: Evidence) -> list[Candidate]:
    """The fits of all families that were worth trying."""
    race = _Race()
    # Step functions go first: they are cheapest, and a good score ends the other paths sooner.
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
        fit: Candidate | None = path.without_knots()
        previous, steps, gains = -math.inf, 1, [math.inf]  # a gain for each step, taken or skipped
        last_loglik = -math.inf
        while fit is not None and math.isfinite(score := fit.best_case):
            self._add(fit, score)
            gains += steps * [(score - previous) / steps]
            needed, knots = self.best - patience, fit.knots
            is_falling = score < min(previous, needed)
            is_too_slow = gains[-1] < gains[-1 - steps] and score + sum(gains[-2:]) < needed
            has_had_its_chance = knots > self.best_knots and (is_falling or is_too_slow)
            # With this many knots, even the highest likelihood so far would not be enough.
            is_too_dear = self.likeliest - path.family.price(knots) < needed
            is_at_its_end = knots > most_knots or len(gains) > _LONGEST_PATH + 1
            is_saturated = abs(fit.loglik - last_loglik) < _LEAST_GAIN
            is_saturated |= fit.loglik > path.evidence.ceiling - _NEAR_CEILING
            if has_had_its_chance or is_too_dear or is_at_its_end or is_saturated:
                return
            last_loglik = fit.loglik if knots else -math.inf
            steps = 1 + sum(self.best - score > far for far in _FAR_BEHIND)
            previous, fit = score, path.after(fit, steps, self.best - _CLOSE)

    def _add(self, fit: Candidate, best_case: float) -> None:
        self.candidates.append(fit)
        self.likeliest = max(self.likeliest, fit.loglik)
        if best_case > self.best and fit.score > self.best:
            self.best, self.best_knots = fit.score, fit.knots
