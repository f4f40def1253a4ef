"""Mixtures of log-concave densities, fitted by EM."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_generator, as_number
from medde.arrays import FloatArray
from medde.densities.mixtures.base import mix
from medde.densities.mixtures.fit import MixtureFit, MultivariateMixtureFit, UnivariateMixtureFit
from medde.errors import warn_inaccurate
from medde.estimate.mixtures.em import State, iterate
from medde.estimate.mixtures.starts import hierarchical_starts, subsample
from medde.estimate.standardising import standardised
from medde.progress import Progress, progress_bar
from medde.resampling.samples import pooled
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights
from medde.solvers.report import Report

MOST_COMPONENTS = 100  # the start clusters a sample of some hundred points

# Late steps fit the noise. In simulations the labels were best once a step gained about this
# in total log-likelihood. A mean gain under the least tolerance is within the solver's error.
_TOTAL_GAIN, _LEAST_TOL = 0.25, 1e-4
_TRIAL_STEPS = 3  # after which the starts' scores rank them nearly as their limits would
_MOST_IN_TRIAL = 2000  # points, beyond which the starts are compared on a sample


def mixture(
    x: ArrayLike,
    k: int,
    *,
    weights: Weights = None,
    tol: float | None = None,
    max_iter: int = 200,
    rng: Seed = None,
    progress: Progress = "auto",
) -> MixtureFit:
    """Fit a mixture of k log-concave densities by EM (Cule 2009, section 4.4).

    Hierarchical clustering gives up to four starts. Each takes a few steps, and the one with the
    highest likelihood goes on. If a component collapses, the next best takes over.

    Parameters
    ----------
    x
        The observations, of shape (n,), (n, 1) or (n, d).
    k
        The number of components.
    weights
        Non-negative, on any scale. Whole numbers count as repetitions.
    tol
        The steps end when one gains less in mean log-likelihood. By default 0.25 / n, but at
        least 1e-4.
    max_iter
        The most steps.
    rng
        A seed or a generator. It matters only beyond 600 distinct points, where the start
        clusters a random sample.
    progress
        Whether to show a bar. "auto" does when the work is long and a person is watching.

    Returns
    -------
    MixtureFit
        A density with `proportions`, `components`, `labels`, `history`, `report`, `predict` and
        `predict_proba`.

    Warns
    -----
    AccuracyWarning
        If the steps did not settle, or if every start led to a collapse. The fit is then that
        of the last step taken.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = np.concatenate([rng.gamma(2, size=(150, 2)), rng.gamma(2, size=(50, 2)) + 9])
    >>> fit = mixture(x, 2)
    >>> np.bincount(fit.labels), fit.predict([[1, 1], [11, 11], [50, 50]])
    (array([150,  50]), array([0, 1, 1]))
    """
    began = time.perf_counter()
    sample = observe(x, weights)
    k, max_iter = as_count(k, "k"), as_count(max_iter, "max_iter")
    tol = max(_TOTAL_GAIN / sample.size, _LEAST_TOL) if tol is None else as_number(tol, "tol")
    if tol <= 0:
        raise ValueError(f"tol must be positive, not {tol:g}.")
    distinct = pooled(sample)
    white = standardised(distinct)
    _require_room(distinct, k)
    generator = as_generator(rng)
    with progress_bar(None, "EM steps", progress) as bar:
        states = _ranked_starts(distinct, white, k, min(_TRIAL_STEPS, max_iter), generator)
        state, status = _first_sound_run(distinct, states, tol, max_iter, bar.update)
    report = _report(state, status, time.perf_counter() - began)
    order = np.argsort(-state.proportions, kind="stable")
    proportions, components = state.proportions[order], tuple(state.components[j] for j in order)
    labels = mix(proportions, components).predict(x)
    kind = UnivariateMixtureFit if sample.dim == 1 else MultivariateMixtureFit
    return kind(proportions, components, sample, labels, np.array(state.history), report)


def _require_room(distinct: Sample, k: int) -> None:
    count, dim = len(distinct.points), distinct.dim
    if k > MOST_COMPONENTS:
        raise ValueError(f"k is {k}, but the limit is {MOST_COMPONENTS} components.")
    if count < k * (dim + 1):
        raise ValueError(
            f"k={k} components need {dim + 1} distinct points each, but x has only {count} with "
            "positive weight. Lower k."
        )


def _ranked_starts(
    sample: Sample, white: FloatArray, k: int, steps: int, rng: Generator
) -> list[State]:
    """The starts, best first. They have taken their trial steps if those were on all points."""
    if k == 1:
        return [State.before_first_step(np.ones((len(white), 1)))]
    starts = hierarchical_starts(white, sample.probabilities, k, rng)
    chosen, shares = subsample(sample.probabilities, _MOST_IN_TRIAL, rng)
    trial = replace(sample, points=sample.points[chosen], weights=shares)
    tried = [iterate(trial, State.before_first_step(s[chosen]), 0.0, steps)[0] for s in starts]
    order = sorted(range(len(tried)), key=lambda j: -tried[j].score)
    if len(chosen) == len(white):
        return [tried[j] for j in order]
    return [State.before_first_step(starts[j]) for j in order]


def _first_sound_run(
    sample: Sample, states: list[State], tol: float, max_iter: int, tick: Callable[[], object]
) -> tuple[State, str]:
    """The first run without a collapse or, failing that, the one that got furthest."""
    collapsed = []
    for start in states:
        state, status = iterate(sample, start, tol, max_iter - len(start.history), tick)
        if not state.trouble:
            return state, status
        collapsed.append(state)
    if not any(state.history for state in collapsed):
        cause = collapsed[0].trouble if collapsed else "no partition had that many sizeable groups"
        raise ValueError(f"x does not support so many components: {cause}. Lower k.")
    return max(collapsed, key=lambda state: len(state.history)), "collapse"


def _report(state: State, status: str, seconds: float) -> Report:
    converged = status == "settled" and all(part.report.converged for part in state.components)
    steps = len(state.history)
    if not converged:
        warn_inaccurate(
            {
                "collapse": f"EM stopped after step {steps}, since {state.trouble}. Lower k.",
                "max_iter": f"EM had not settled after step {steps}. Raise max_iter or tol.",
                "settled": "a component of the mixture failed its check of optimality. Its "
                "report says by how much. Try another k, or remove far outliers.",
            }[status]
        )
    return Report("em", converged, state.gain, state.score - 1, None, steps, seconds, status)
