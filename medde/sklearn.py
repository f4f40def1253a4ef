"""medde's density estimators, with scikit-learn's interface."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from medde.arguments import as_generator
from medde.arrays import FloatArray, IntArray
from medde.densities.averaged.fit import AveragedFit
from medde.estimate.automatic.fitting import density
from medde.estimate.estimators import logconcave, medde
from medde.estimate.mixtures.fitting import mixture
from medde.inference.confidence.labelling import Labelling
from medde.model.grid import Support
from medde.sample.containers import columns_of, mask_of, units_of
from medde.sample.conversion import as_finite_floats, as_floats
from medde.sample.guard import log_guard
from medde.sample.weights import (
    FrequencyWeights,
    SamplingWeights,
    Weights,
    normalise_weights,
    weight_values,
)

try:
    from sklearn.base import BaseEstimator, DensityMixin
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    raise ImportError(
        "medde.sklearn needs scikit-learn 1.6 or later: run `pip install scikit-learn`, "
        'or install medde with its extra "sklearn".'
    ) from error

__all__ = ["AutoDensity", "LogConcaveDensity", "LogConcaveMixture", "MeddeDensity"]

_ATOM_WIDTH = 0.1  # of the interquartile range


class _DensityEstimator(DensityMixin, BaseEstimator):
    """The base of the estimators. A subclass supplies `_estimate`, which sets `density_`."""

    density_: Any
    _size: float

    def fit(self, X: ArrayLike, y: object = None, sample_weight: Weights = None) -> Self:
        """Fit the density to rows of observations.

        `sample_weight` is one number for all rows, an array, `SamplingWeights` or
        `FrequencyWeights`.
        """
        rows = validate_data(self, _checked(X), dtype=np.float64, ensure_min_samples=2)
        weights = _row_weights(sample_weight, len(rows))
        shares, self._size = (
            (None, len(rows))
            if weights is None
            else normalise_weights(weights, len(rows), "sample_weight")
        )
        self._estimate(rows, weights)
        self._centre = np.average(rows, axis=0, weights=shares)
        self._spread = np.sqrt(np.average((rows - self._centre) ** 2, axis=0, weights=shares))
        return self

    def score_samples(self, X: ArrayLike) -> FloatArray:
        """The log density of each row, which is -inf outside the fit's support."""
        return self._log_density(self._queried(X))

    def score(self, X: ArrayLike, y: object = None, sample_weight: Weights = None) -> float:
        """The total log density of the rows, kept finite so that models can be compared.

        Each row's density is raised to at least a Cauchy density times 1 / (n + 1), which is about
        the probability beyond the range of n training rows. The Cauchy's location and scale are
        the training data's mean and standard deviation.
        """
        rows = self._queried(X)
        floor = log_guard(rows, self._centre, self._spread, self._size)
        scores = np.maximum(self._log_density(rows), floor)
        return _total(scores, sample_weight)

    def sample(self, n_samples: int = 1, random_state: Any = None) -> FloatArray:
        """Random draws, of shape (n_samples, n_features)."""
        check_is_fitted(self)
        draws = self._draw(n_samples, _as_generator(random_state))
        return draws.reshape(n_samples, self.n_features_in_)

    def _estimate(self, rows: FloatArray, weights: Weights) -> None:
        raise NotImplementedError

    def _log_density(self, rows: FloatArray) -> FloatArray:
        return self.density_.logpdf(rows if self.density_.dim > 1 else rows[:, 0])

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        return self.density_.rvs(count, rng)

    def _named(self, rows: FloatArray, features: slice = slice(None)) -> Any:
        """These features of the rows, with the names that they had."""
        names = tuple(getattr(self, "feature_names_in_", np.empty(0))[features])
        return Labelling(names or None, None, False, None)(rows[:, features])

    def _columns(self, rows: FloatArray) -> list[Any]:
        return [self._named(rows, slice(at, at + 1)) for at in range(rows.shape[1])]

    def _queried(self, X: ArrayLike) -> FloatArray:
        check_is_fitted(self)
        return validate_data(self, _checked(X), dtype=np.float64, reset=False)


class AutoDensity(_DensityEstimator):
    """`medde.density` as an estimator, whose scores are finite and so can rank anomalies.

    Each feature gets its own fit, so features are modelled as independent, as in naive Bayes.

    An atom (a point mass, such as an exact zero) has no density. To score it, its probability is
    spread over a width of one tenth of the interquartile range of the other values.

    Parameters
    ----------
    support
        As for `medde.density`, and the same for every feature. Outside it the score is -inf.

    Attributes
    ----------
    densities_
        The fit to each feature, or None for a constant feature. A constant feature adds 0 to the
        score of a row that has the constant's value, and -2 log(n + 1) to that of any other row.
    density_
        The fit if there is just one feature, and otherwise None.

    Examples
    --------
    >>> X = np.random.default_rng(0).lognormal(size=(500, 20))
    >>> X[7, :3] = -5
    >>> int(AutoDensity().fit(X[8:]).score_samples(X).argmin())
    7
    """

    def __init__(self, *, support: Support = None) -> None:
        self.support = support

    def score(self, X: ArrayLike, y: object = None, sample_weight: Weights = None) -> float:
        """The total of `score_samples`."""
        return _total(self.score_samples(X), sample_weight)

    def _estimate(self, rows: FloatArray, weights: Weights) -> None:
        counted = rows if weights is None else rows[np.asarray(weights).ravel() > 0]
        self._constants = np.where(np.ptp(counted, axis=0) == 0, counted[0], np.nan)
        if not np.isnan(self._constants).any():
            raise ValueError("a density needs two distinct rows with positive weight.")
        self.densities_ = [
            density(x, weights=weights, support=self.support) if np.isnan(constant) else None
            for x, constant in zip(self._columns(rows), self._constants, strict=True)
        ]
        self.density_ = self.densities_[0] if len(self.densities_) == 1 else None

    def _log_density(self, rows: FloatArray) -> FloatArray:
        unseen = -2 * np.log1p(self._size)
        scores = [
            np.where(x == constant, 0.0, unseen) if fit is None else _with_atoms(fit, x)
            for fit, constant, x in zip(self.densities_, self._constants, rows.T, strict=True)
        ]
        return np.sum(scores, axis=0)

    def _draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        parts = zip(self.densities_, self._constants, strict=True)
        return np.column_stack(
            [np.full(count, value) if fit is None else fit.rvs(count, rng) for fit, value in parts]
        )


class MeddeDensity(_DensityEstimator):
    """`medde.medde` as an estimator.

    Each feature gets a univariate fit, so features are modelled as independent, as in naive Bayes.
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

    def _estimate(self, rows: FloatArray, weights: Weights) -> None:
        # Not get_params(), which would include those of a subclass.
        names = "alpha", "lam", "order", "grid", "support", "solver"
        settings = {name: getattr(self, name) for name in names}
        self.densities_ = [medde(x, weights=weights, **settings) for x in self._columns(rows)]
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

    def _estimate(self, rows: FloatArray, weights: Weights) -> None:
        fit = logconcave(self._named(rows), weights=weights, options=self.options)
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
        The seed for the random initialisation.

    Attributes
    ----------
    density_
        The fit.
    weights_, labels_, n_iter_, converged_
        The mixing proportions, the component of each training row, the number of iterations, and
        whether the fit converged.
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
        self, X: ArrayLike, y: object = None, sample_weight: Weights = None
    ) -> IntArray:
        """Fit, and return the rows' components."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def _estimate(self, rows: FloatArray, weights: Weights) -> None:
        rng = _as_generator(self.random_state)
        fit = mixture(
            self._named(rows),
            self.n_components,
            weights=weights,
            tol=self.tol,
            max_iter=self.max_iter,
            rng=rng,
        )
        self.weights_, self.labels_ = fit.proportions.copy(), fit.labels.copy()
        self.n_components_, self.scores_ = len(fit.components), fit.scores
        self.n_iter_, self.converged_ = fit.report.iterations, fit.report.converged
        self.density_ = fit


def _checked(X: Any) -> Any:
    """Refuse masked entries and dates, which scikit-learn would take for plain numbers."""
    has_dates = isinstance(X, np.ndarray) and X.dtype.kind in "mM"
    if has_dates or mask_of(X) is not None or columns_of(X) is not None:
        as_finite_floats(X, "X", units_of(X))
    return X


def _row_weights(weights: Weights, count: int) -> Weights:
    """Expand the weights to one for each row, keeping them sampling or frequency weights."""
    if weights is None:
        return None
    values = as_floats(weight_values(weights), "sample_weight")
    if isinstance(weights, SamplingWeights | FrequencyWeights):
        return type(weights)(values if values.ndim else np.full(count, values))
    # As in scikit-learn, one number for all rows leaves the fit as it is.
    return values if values.ndim else SamplingWeights(np.full(count, values))


def _total(scores: FloatArray, weights: Weights) -> float:
    given = _row_weights(weights, len(scores))
    if given is None:
        return float(scores.sum())
    normalise_weights(given, len(scores), "sample_weight")  # for its checks
    values = np.asarray(given).ravel()
    return float(scores[values != 0] @ values[values != 0])


def _with_atoms(fit: AveragedFit, x: FloatArray) -> FloatArray:
    """The log density, raised at the atoms so that a very common value is not an anomaly."""
    scores = fit.logpdf(x)
    for value, probability in fit.atoms.items():
        lower, upper = fit.continuous.ppf([0.25, 0.75])
        height = np.log(probability / (_ATOM_WIDTH * (upper - lower)))
        scores[x == value] = np.logaddexp(scores[x == value], height)
    return scores


def _as_generator(random_state: Any) -> np.random.Generator:
    """None and whole numbers mean what they do in scikit-learn."""
    is_ours = isinstance(random_state, np.random.Generator)
    return as_generator(random_state if is_ours else check_random_state(random_state))
