"""Mixtures of log-concave densities, fitted by EM."""

from __future__ import annotations

import time
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_generator, as_number
from medde.densities.mixtures.base import mix
from medde.densities.mixtures.fit import MixtureFit, MultivariateMixtureFit, UnivariateMixtureFit
from medde.errors import warn_inaccurate
from medde.estimate.mixtures.em import State
from medde.estimate.mixtures.search import Search
from medde.estimate.mixtures.tied import read_columns
from medde.estimate.standardising import standardised
from medde.progress import Progress, progress_bar
from medde.resampling.samples import pooled
from medde.sample.observations import Sample, observe
from medde.sample.weights import Weights, warn_if_survey_weights
from medde.solvers.report import Report

MOST_COMPONENTS = 100  # the start clusters a sample of some hundred points

# Late steps fit the noise. In simulations the labels were best once a step gained about
# `_TOTAL_GAIN` in total log-likelihood. A mean gain under `_LEAST_TOL` is within solver error.
_TOTAL_GAIN, _LEAST_TOL = 0.25, 1e-4


def mixture(
    x: ArrayLike,
    k: int | Literal["auto"] | Iterable[int],
    *,
    weights: Weights = None,
    tol: float | None = None,
    max_iter: int = 200,
    rng: Seed = None,
    progress: Progress = "auto",
) -> MixtureFit:
    """Cluster data by a mixture of log-concave densities, fitted by EM (Cule 2009, section 4.4).

    Simpler clusterings give up to five starts. EM runs from the one that best predicts held-out
    points. If a component collapses, the next best takes over.

    Parameters
    ----------
    x
        The observations, of shape (n,), (n, 1) or (n, d).
    k
        The number of components. With "auto", or a sequence of candidates, it is the smallest k
        that no other clearly beats on held-out points. "auto" tries up to 10.
    weights
        Non-negative. Say what they mean with `SamplingWeights` or `FrequencyWeights`. In a plain
        array, whole numbers count as repetitions.
    tol
        EM stops when a step gains less than this in mean log-likelihood. By default 0.25 / n, but
        at least 1e-4.
    max_iter
        The maximum number of EM steps.
    rng
        A seed or a generator. It matters only beyond 600 distinct points, where the start
        clusters a random sample.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.

    Returns
    -------
    MixtureFit
        A density with `proportions`, `components`, `labels`, `history`, `report`, `predict` and
        `predict_proba`. If k was chosen, `scores` has the held-out score of each k tried.

    Warns
    -----
    AccuracyWarning
        If the steps did not settle, or if every start led to a collapse. The fit is then that
        of the last step taken. Also if a component is a heap of equal values, such as exact zeros.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> x = np.concatenate([rng.gamma(2, size=(150, 2)), rng.gamma(2, size=(50, 2)) + 9])
    >>> fit = mixture(x, 2)
    >>> np.bincount(fit.labels), fit.predict([[1, 1], [11, 11], [50, 50]])
    (array([150,  50]), array([0, 1, 1]))
    >>> len(mixture(x[:, 0], "auto").components)
    2
    """
    began = time.perf_counter()
    sample = observe(x, weights)
    candidates, max_iter = _checked_candidates(k), as_count(max_iter, "max_iter")
    tol = max(_TOTAL_GAIN / sample.size, _LEAST_TOL) if tol is None else as_number(tol, "tol")
    if tol <= 0:
        raise ValueError(f"tol must be positive, not {tol:g}.")
    distinct, is_chosen = pooled(sample), not isinstance(k, int | np.integer)
    standardised(distinct)  # raises if the data have no density, before any row is set aside
    _require_room(distinct, candidates[0] if candidates else 1)
    if is_chosen:
        warn_if_survey_weights(sample)
    cells, heaps = read_columns(sample, distinct)
    with progress_bar(None, "EM steps", progress) as bar:
        search = Search(distinct, cells, heaps, tol, max_iter, as_generator(rng), bar.update)
        state, status, scores = (
            search.with_components(candidates[0])
            if candidates and not is_chosen
            else search.among(candidates)
        )
    report = _report(state, status, time.perf_counter() - began)
    order = np.argsort(-state.proportions, kind="stable")
    proportions, components = state.proportions[order], tuple(state.components[j] for j in order)
    labels = mix(proportions, components).predict(x)
    kind = UnivariateMixtureFit if sample.dim == 1 else MultivariateMixtureFit
    history, tried = np.array(state.history), tuple(scores.items()) if is_chosen else None
    return kind(proportions, components, sample, labels, history, report, tried)


def _checked_candidates(k: object) -> list[int] | None:
    """The numbers of components on offer, in order, or None for "auto"."""
    if isinstance(k, str):
        if k != "auto":
            raise ValueError(f'k must be a whole number, a sequence of them or "auto", not {k!r}.')
        return None
    candidates = set()
    entries: Any = k if np.iterable(k) else [k]
    for entry in entries:
        candidates.add(count := as_count(entry, "k"))
        if count > MOST_COMPONENTS:
            raise ValueError(f"k is {count}, but the limit is {MOST_COMPONENTS} components.")
    if not candidates:
        raise ValueError('k is empty. Give at least one number of components, or "auto".')
    return sorted(candidates)


def _require_room(distinct: Sample, k: int) -> None:
    count, dim = len(distinct.points), distinct.dim
    if count < k * (dim + 1):
        raise ValueError(
            f"k={k} components need {dim + 1} distinct points each, but x has only {count} with "
            "positive weight. Lower k."
        )


def _report(state: State, status: str, seconds: float) -> Report:
    converged = status == "settled" and all(part.report.converged for part in state.components)
    steps = len(state.history)
    if not converged:
        warn_inaccurate(
            {
                "collapse": f"EM stopped after step {steps}, since {state.trouble}. Lower k.",
                "heap": f"a component collapsed onto tied values: {state.trouble}. The labels are "
                "sound, but that component's density is an arbitrary spike. For a density, fit "
                "the other rows alone.",
                "max_iter": f"EM had not converged after step {steps}. Raise max_iter or tol.",
                "settled": "a component of the mixture failed its check of optimality. Its "
                "report says by how much. Try another k, or remove far outliers.",
            }[status]
        )
    status = "collapse" if status == "heap" else status
    return Report("em", converged, state.gain, state.score - 1, None, steps, seconds, status)
