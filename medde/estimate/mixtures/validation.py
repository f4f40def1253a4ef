"""Score a start by held-out likelihood. Unlike the training likelihood, that can fall as k grows.

A fitted component is zero beyond its points' hull and rough within it, so it predicts new points
badly, however right the clusters are. Held-out points are therefore scored by a blend of four
forms of the mixture: as fitted, smoothed, with Gaussian components, and with heavy-tailed ones.
The blend's weights maximise the held-out likelihood.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from medde.arrays import FloatArray, IntArray
from medde.densities.mixtures.base import posterior
from medde.densities.multivariate.blurred import BlurredNodes
from medde.estimate.mixtures.core import Core
from medde.estimate.mixtures.em import CollapseError, State, step
from medde.estimate.mixtures.starts import Start, outwards, subsample
from medde.linalg import weighted_moments, whitener
from medde.sample.observations import Sample

_MOST_POINTS = 2000  # beyond which a sample of the data is scored
_FOLDS = 5
FOLD_TOL = 5e-3  # the tolerance of a component's fit: small beside its loss on held-out points
_NEGLIGIBLE = 0.01  # a smaller posterior probability only slows the fit
_STEPS_ON_THE_LINE = 3  # EM steps are cheap in 1D. Elsewhere one ranks the starts as well as two
_NODES = 1024  # draws from a component, which are blurred to smooth it
_LEAST_BLUR = 0.3  # of the variance that a kernel estimate would give those draws
_FREEDOM = 4  # the degrees of freedom of the heavy-tailed components, which are Student's t
_BLEND_STEPS = 40


class Trial(NamedTuple):
    """A start's log density at each held-out point, and the score by which starts are ranked."""

    logs: FloatArray
    merit: float


@dataclass(frozen=True, eq=False)
class Validation:
    """Distinct whitened points with weights and folds. `log_jacobian` restores the data's units."""

    rows: FloatArray
    weights: FloatArray
    folds: IntArray
    size: float
    log_jacobian: float

    @classmethod
    def of(cls, core: Core, cells: FloatArray, rng: Generator) -> Validation:
        """From the points, and the widths to which their entries were rounded.

        Rounded observations are jittered within their rounding intervals. Otherwise a component
        could score well by concentrating on the rounded values. Other repeats stay in one fold, so
        that no point is predicted from its own copy.
        """
        sample, white = core.sample, core.white
        chosen, weights = subsample(sample.probabilities, _MOST_POINTS, rng)
        order, fixed = outwards(white[chosen]), np.random.default_rng(0)
        chosen, weights = chosen[order], weights[order]
        rows, size = white[chosen], min(sample.size, _MOST_POINTS)
        if cells.any():
            copies = np.maximum(np.rint(weights * size), 1).astype(np.int64)
            copies[~cells[chosen].any(axis=1)] = 1
            chosen, weights = chosen.repeat(copies), (weights / copies).repeat(copies)
            shifts = cells[chosen] * fixed.uniform(-0.5, 0.5, cells[chosen].shape)
            rows = white[chosen] + core.whitened(shifts)
        folds = fixed.permutation(len(rows)) % _FOLDS
        return cls(rows, weights, folds, size, -float(np.linalg.slogdet(core.root)[1]))

    def trial(self, start: Start) -> Trial | None:
        """Score each fold by a fit to the others. None if a component collapses on them."""
        shares = start.posterior(self.rows)
        shares[shares < min(_NEGLIGIBLE, 1 / shares.shape[1])] = 0
        forms, own_scores = np.empty((len(self.rows), 4)), []
        for fold in np.unique(self.folds):
            held = self.folds == fold
            try:
                state = self._fitted(~held, shares[~held])
                forms[held] = _log_forms(state, self.rows[held])
            except (CollapseError, ValueError):  # the latter if the points span no volume
                return None
            own_scores.append(state.score)
        logs = self._blended(forms)
        merit = self.mean(logs)
        if self.rows.shape[1] == 1:
            # Univariate fits overfit little, so average in the less noisy training likelihood.
            merit = (merit + float(np.mean(own_scores))) / 2
        return Trial(logs + self.log_jacobian, merit)

    @property
    def optimism(self) -> float:
        """The upward bias of a score per component, since the start saw the held-out points.

        As in Akaike's criterion, it is the number of a Gaussian's parameters over the sample size.
        """
        dim = self.rows.shape[1]
        return (dim + 1) * (dim + 2) / 2 * float(self.weights @ self.weights)

    def mean(self, values: FloatArray) -> float:
        """The weighted mean of a value for each point."""
        return float(self.weights @ values)

    def standard_error(self, values: FloatArray) -> float:
        """The standard error of `mean`."""
        return float(np.linalg.norm(self.weights * (values - self.mean(values))))

    def _fitted(self, kept: Any, shares: FloatArray) -> State:
        rows, total = self.rows[kept], self.weights[kept].sum()
        is_line = rows.shape[1] == 1
        sample = Sample(rows[:, 0] if is_line else rows, self.weights[kept] / total, self.size)
        state = State.before_first_step(shares)
        for _ in range(_STEPS_ON_THE_LINE if is_line else 1):
            state = step(sample, state, FOLD_TOL)
        return state

    def _blended(self, forms: FloatArray) -> FloatArray:
        """The log of the best blend, by EM. Each form's weight is at least about one point's."""
        shares = np.full(forms.shape[1], 1 / forms.shape[1])
        for _ in range(_BLEND_STEPS):
            shares = self.weights @ posterior(forms + np.log(shares)) + 1 / len(forms)
            shares /= shares.sum()
        return np.logaddexp.reduce(forms + np.log(shares), axis=1)


def _log_forms(state: State, rows: FloatArray) -> FloatArray:
    """The mixture's log density at the rows, with a column for each form."""
    terms = [_component_forms(component, rows) for component in state.components]
    return np.logaddexp.reduce(np.log(state.proportions)[:, None, None] + terms, axis=0)


def _component_forms(fit: Any, rows: FloatArray) -> FloatArray:
    dim = fit.dim
    mean, covariance = weighted_moments(fit.data.points.reshape(-1, dim), fit.data.probabilities)
    inverse_root = whitener(covariance)
    white, log_scale = (rows - mean) @ inverse_root, np.log(np.diag(inverse_root)).sum()
    own = inverse_root.T @ np.atleast_2d(fit.var() if dim == 1 else fit.cov()) @ inverse_root
    blur = (1 + _LEAST_BLUR * _NODES ** (-2 / (dim + 4))) * np.eye(dim) - own
    nodes = (fit.rvs(_NODES, 0).reshape(-1, dim) - mean) @ inverse_root
    smoothed = BlurredNodes(nodes, np.full(_NODES, -math.log(_NODES)), blur)
    squares, power = np.square(white).sum(axis=1), (_FREEDOM + dim) / 2
    gaussian = -squares / 2 - dim / 2 * math.log(2 * math.pi)
    student = math.lgamma(power) - math.lgamma(_FREEDOM / 2) - power * np.log1p(squares / _FREEDOM)
    student -= dim / 2 * math.log(_FREEDOM * math.pi)
    smooth = np.column_stack([smoothed.logpdf(white), gaussian, student]) + log_scale
    return np.column_stack([fit.logpdf(rows[:, 0] if dim == 1 else rows), smooth])
