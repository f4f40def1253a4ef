"""The estimators as scikit-learn estimators."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_generator
from medde.arrays import FloatArray, IntArray
from medde.estimate.estimators import logconcave, medde
from medde.estimate.mixtures.fitting import mixture
from medde.model.grid import Support
from medde.sample.conversion import as_floats
from medde.sample.guard import log_guard
from medde.sample.weights import normalise_weights

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "medde.sklearn needs scikit-learn 1.6 or later: run `pip install scikit-learn`, "
        'or install medde with its extra "sklearn".'
    ) from error

__all__ = ["LogConcaveDensity", "LogConcaveMixture", "MeddeDensity"]


class _DensityEstimator(DensityMixin, BaseEstimator):
    """What the three share. A subclass supplies `_estimate`, which sets `density_`."""

    density_: Any
    _size: float

    def fit(self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the density to rows of observations."""
        rows = validate_data(self, X, dtype=np.float64, ensure_min_samples=2)
        weights = None if sample_weight is None else as_floats(sample_weight, "sample_weight")
        self._estimate(rows, weights)
        shares, self._size = (
            (None, len(rows)) if weights is None else normalise_weights(weights, len(rows))
        )
        self._centre = np.average(rows, axis=0, weights=shares)
        self._spread = np.sqrt(np.average((rows - self._centre) ** 2, axis=0, weights=shares))
        return self

    def score_samples(self, X: ArrayLike) -> FloatArray:
        """The log density of each row, which is -inf outside the fit's support."""
        return self._log_density(self._queried(X))

    def score(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """The total log density of the rows, kept finite so that models can be compared.

        About 1 / (n + 1) of the probability lies beyond a sample's range. No row scores less than
        under a Cauchy density of that mass, with the training data's mean and standard deviation.
        """
        rows = self._queried(X)
        floor = log_guard(rows, self._centre, self._spread, self._size)
        scores = np.maximum(self._log_density(rows), floor)
        return float(scores.sum() if sample_weight is None else scores @ np.asarray(sample_weight))

    def sample(self, n_samples: int = 1, random_state: Any = None) -> FloatArray:
        """Random draws, of shape (n_samples, n_features)."""
        check_is_fitted(self)
        draws = self._draw(n_samples, _as_generator(random_state))
        return draws.reshape(n_samples, self.n_features_in_)

    def _estimate(self, rows: FloatArray, weights: FloatArray | None) -> None:
        raise NotImplementedError

    def _log_density(self, rows: FloatArray) -> FloatArray:
        return self.density_.logpdf(rows if self.density_.dim > 1 else rows[:, 0])

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.density_.rvs(count, rng)

    def _queried(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        return validate_data(self, X, dtype=np.float64, reset=False)


class MeddeDensity(_DensityEstimator):
    """`medde.medde` as an estimator.

    Each feature gets a univariate fit, so several are modelled as independent, as in naive Bayes.
    For a joint density use `LogConcaveDensity`.

    Parameters
    ----------
    alpha, lam, order, grid, support, solver
        As for `medde.medde`.

    Attributes
    ----------
    densities_
        The fit to each feature.
    density_
        The fit if there is just one feature, and otherwise None.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> X = np.random.default_rng(0).standard_cauchy((500, 1))
    >>> GridSearchCV(MeddeDensity(), {"alpha": [1, 0.5]}).fit(X).best_params_
    {'alpha': 0.5}
    """

    def __init__(
        self,
        alpha: float = 1.0,
        lam: float | str | None = None,
        order: int = 1,
        *,
        grid: Any = None,
        support: Support = None,
        solver: str = "auto",
    ) -> None:
        self.alpha = alpha
        self.lam = lam
        self.order = order
        self.grid = grid
        self.support = support
        self.solver = solver

    def _estimate(self, rows: FloatArray, weights: FloatArray | None) -> None:
        self.densities_ = [medde(column, weights=weights, **self.get_params()) for column in rows.T]
        self.density_ = self.densities_[0] if len(self.densities_) == 1 else None

    def _log_density(self, rows: FloatArray) -> FloatArray:
        return np.sum(
            [fit.logpdf(x) for fit, x in zip(self.densities_, rows.T, strict=True)], axis=0
        )

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return np.column_stack([fit.rvs(count, rng) for fit in self.densities_])


class LogConcaveDensity(_DensityEstimator):
    """`medde.logconcave` as an estimator, for up to six features.

    Parameters
    ----------
    smoothed
        Whether to smooth the fit, which makes it positive everywhere.
    options
        As for `medde.logconcave`.

    Attributes
    ----------
    density_
        The fit.

    Examples
    --------
    >>> LogConcaveDensity().fit([[0], [2]]).score_samples([[1], [3]]).round(3)
    array([-0.693,   -inf])
    """

    def __init__(self, *, smoothed: bool = False, options: dict[str, Any] | None = None) -> None:
        self.smoothed = smoothed
        self.options = options

    def _estimate(self, rows: FloatArray, weights: FloatArray | None) -> None:
        fit = logconcave(rows, weights=weights, options=self.options)
        self.density_ = fit.smoothed() if self.smoothed else fit


class LogConcaveMixture(_DensityEstimator):
    """`medde.mixture` as an estimator.

    Parameters
    ----------
    n_components
        The number of components. With "auto" or a list of candidates, it is chosen from the data.
    tol, max_iter
        As for `medde.mixture`.
    random_state
        The seed of the start.

    Attributes
    ----------
    density_
        The fit.
    weights_, labels_, n_iter_, converged_
        Its proportions, the training rows' components, its steps and its verdict.
    n_components_, scores_
        The number of components, and if that was chosen, the held-out score of each number tried.

    Examples
    --------
    >>> LogConcaveMixture(2).fit_predict([[0], [1], [2], [3], [20], [21], [22]])
    array([0, 0, 0, 0, 1, 1, 1])
    """

    def __init__(
        self,
        n_components: int | Literal["auto"] | Sequence[int] = 1,
        *,
        tol: float | None = None,
        max_iter: int = 200,
        random_state: Any = None,
    ) -> None:
        self.n_components = n_components
        self.tol = tol
        self.max_iter = max_iter
        self.random_state = random_state

    def predict(self, X: ArrayLike) -> IntArray:
        """The most probable component of each row."""
        return self.predict_proba(X).argmax(axis=1)

    def predict_proba(self, X: ArrayLike) -> FloatArray:
        """The posterior probability of each component, for each row."""
        rows = self._queried(X)
        return self.density_.predict_proba(rows)

    def fit_predict(
        self, X: ArrayLike, y: object = None, sample_weight: ArrayLike | None = None
    ) -> IntArray:
        """Fit, and return the rows' components."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def _estimate(self, rows: FloatArray, weights: FloatArray | None) -> None:
        rng = _as_generator(self.random_state)
        fit = mixture(
            rows, self.n_components, weights=weights, tol=self.tol, max_iter=self.max_iter, rng=rng
        )
        self.weights_, self.labels_ = fit.proportions.copy(), fit.labels.copy()
        self.n_components_, self.scores_ = len(fit.components), fit.scores
        self.n_iter_, self.converged_ = fit.report.iterations, fit.report.converged
        self.density_ = fit


def _as_generator(random_state: Any) -> np.random.Generator:
    """None and whole numbers mean what they do in scikit-learn."""
    is_ours = isinstance(random_state, np.random.Generator)
    return as_generator(random_state if is_ours else check_random_state(random_state))
