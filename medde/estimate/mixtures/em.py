"""The steps of the EM algorithm for log-concave components (Cule 2009, section 4.4)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from medde.arrays import FloatArray
from medde.densities.mixtures.base import mix, posterior
from medde.estimate.exact import refit_logconcave
from medde.geometry.frame import whitening_frame
from medde.sample.observations import Sample

# A smaller posterior probability counts as zero. That costs a point less than this in
# log-likelihood, and saves the hundreds of steps that the solver needs to lower the log density
# at a point of tiny weight.
_NEGLIGIBLE = 1e-4
# A component's core is where its posterior probability is at least this share of its highest.
_CORE = 0.1
# Components are fitted to this share of the last step's gain, between these tolerances.
_SHARE_OF_GAIN, _FINEST_TOL, _COARSEST_TOL = 0.1, 1e-4, 1e-3


class CollapseError(Exception):
    """A component is shrinking onto a few points, where the likelihood has no bound."""


@dataclass(frozen=True, eq=False)
class State:
    """A mixture, its posterior probabilities at the sample's points, and the scores so far.

    `gain` is the last step's rise in score. `trouble` describes a collapse in the step after it.
    """

    posterior: FloatArray
    proportions: FloatArray
    components: tuple[Any, ...]
    history: tuple[float, ...] = ()
    gain: float = np.inf
    trouble: str = ""

    @classmethod
    def before_first_step(cls, posterior: FloatArray) -> "State":
        """A state with posterior probabilities, but no components yet."""
        return cls(posterior, np.empty(0), (None,) * posterior.shape[1])

    @property
    def score(self) -> float:
        """The mean log-likelihood."""
        return self.history[-1] if self.history else -np.inf


def iterate(
    sample: Sample, state: State, tol: float, steps: int, tick: Callable[[], object] = lambda: None
) -> tuple[State, str]:
    """Take up to `steps` EM steps on distinct, sorted points, and say why they ended.

    Components are fitted only to a tolerance, so a step can lower the score. Such a step is undone.
    """
    for _ in range(steps):
        accuracy = float(np.clip(_SHARE_OF_GAIN * state.gain, _FINEST_TOL, _COARSEST_TOL))
        try:
            following = step(sample, state, accuracy)
        except CollapseError as error:
            return replace(state, trouble=str(error)), "collapse"
        state = following if following.gain >= 0 else replace(state, gain=0.0)
        tick()
        if state.gain < tol:
            if accuracy == _FINEST_TOL:
                return state, "settled"
            state = replace(state, gain=0.0)  # so that a last step fits the components in full
    return state, "max_iter"


def step(sample: Sample, state: State, tol: float) -> State:
    """One EM step: refit each component, from its last fit, with its posterior as weights."""
    shares = np.where(state.posterior < _NEGLIGIBLE, 0.0, state.posterior)
    shares /= shares.sum(axis=1, keepdims=True)
    if shares.shape[1] > 1:
        for column in shares.T:
            _require_substance(sample, column)
    components = tuple(
        refit_logconcave(_weighted(sample, column), earlier, tol)
        for column, earlier in zip(shares.T, state.components, strict=True)
    )
    proportions = sample.probabilities @ shares
    proportions /= proportions.sum()  # against rounding, which can take a single one past 1
    logs = mix(proportions, components).joint_logpdf(sample.points)
    score = float(sample.average(np.logaddexp.reduce(logs, axis=1)))
    history = (*state.history, score)
    return State(posterior(logs), proportions, components, history, score - state.score)


def _require_substance(sample: Sample, shares: FloatArray) -> None:
    """Raise `CollapseError` if a component has too few points, or they span no volume.

    The test ignores the component's width, so that a narrow component of many points passes.
    """
    count = sample.size * sample.average(shares)
    if round(count) < sample.dim + 2:
        raise CollapseError(f"a component was left with only {count:.2g} observations")
    core = sample.points[shares >= _CORE * shares.max()]
    if not has_volume(core):
        place = "one value" if sample.dim == 1 else "points that span no volume"
        raise CollapseError(f"a component was shrinking onto {place}")


def has_volume(points: FloatArray) -> bool:
    """Whether distinct points span a set that can carry a density."""
    if points.ndim == 1 or len(points) < 2:
        return len(points) > 1
    try:
        whitening_frame(points)
    except ValueError:
        return False
    return True


def _weighted(sample: Sample, shares: FloatArray) -> Sample:
    masses = sample.probabilities * shares
    total, kept = masses.sum(), masses > 0
    weights = masses[kept] / total
    return replace(sample, points=sample.points[kept], weights=weights, size=sample.size * total)
