from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from medde import (
    AccuracyWarning,
    Interval,
    SolverError,
    bootstrap,
    confidence_band,
    logconcave,
    medde,
)
from medde.inference.confidence.asymptotic import pilot_at
from medde.resampling.dispatching import Failure
from medde.resampling.runner import Resamples
from medde.resampling.samples import pooled, redraw, simulate
from medde.sample.observations import observe

X = np.random.default_rng(0).normal(size=100)
AT = np.array([-1.0, 0.0, 1.0])
METHODS = pytest.mark.parametrize(
    "options", [{}, {"method": "bootstrap", "n_resamples": 39, "rng": 0}]
)


def mean(fit):
    return fit.mean()


@pytest.mark.parametrize(
    ("weights", "size"), [(None, 4), ([1, 2, 3, 94], 100), ([0.5, 0.5, 0.5, 1.5], 3)]
)
def test_a_resample_is_as_large_as_the_weights_say(weights, size):
    sample, rng = observe([0, 1, 2, 3], weights), np.random.default_rng(1)
    drawn = redraw(sample, rng)
    assert drawn.size == size == len(simulate(logconcave([0, 1]), sample, rng).points)
    np.testing.assert_allclose(drawn.weights * size, np.rint(drawn.weights * size))


def test_pooling_merges_equal_rows():
    merged = pooled(observe([[1, 0], [0, 1], [1, 0], [0, 0]]))
    assert (merged.points.tolist(), merged.weights.tolist()) == (
        [[0, 0], [0, 1], [1, 0]],
        [0.25, 0.25, 0.5],
    )


@pytest.mark.parametrize("source", ["data", "fit", "smoothed"])
def test_the_interval_for_the_mean_is_the_textbook_one(source):
    lower, upper = bootstrap(X, mean, source=source, rng=0)
    error = X.std() / 10
    assert (lower, upper) == pytest.approx(
        X.mean() + 1.96 * error * np.array([-1, 1]), abs=0.3 * error
    )


def test_a_grid_estimator_gets_the_same_resamples():
    # Both estimators keep the sample's mean, one exactly and the other to the grid's accuracy.
    exact = bootstrap(X, mean, n_resamples=39, rng=0)
    grid = bootstrap(X, mean, estimator=partial(medde, alpha=0.5), n_resamples=39, rng=0)
    np.testing.assert_allclose(grid.replicates, exact.replicates, atol=1e-3)


def test_a_band_in_the_plane():
    x = np.random.default_rng(0).normal(size=(30, 2))
    at = [[0, 0], [9, 9], [np.nan, 0]]
    band = confidence_band(x, at, method="bootstrap", level=0.8, n_resamples=9, rng=0)
    assert 0 < band.lower[0] < band.upper[0]
    np.testing.assert_array_equal(band.upper[1:], [0, np.nan])
    with pytest.raises(ValueError, match="one variable"):
        band.plot()


def test_failed_resamples_are_counted():
    with pytest.warns(AccuracyWarning, match="resamples failed"):
        interval = bootstrap([0, 1, 2], mean, n_resamples=99, rng=0)
    assert len(interval.replicates) + len(interval.failures) == 99
    assert "two distinct values" in interval.failures[0].reason


def test_too_few_successes_are_an_error():
    with pytest.raises(SolverError, match="only 38 of 39"):
        Interval.from_replicates(0, Resamples([0.0] * 38, (Failure(0, ""),), 39), 0.95)


def test_simultaneous_limits_hold_new_curves_whole():
    old, new = np.random.default_rng(0).normal(size=(2, 4999, 10))
    lower, upper = Interval.from_replicates(np.zeros(10), Resamples(old, (), 4999), 0.9, True)
    assert ((lower <= new) & (new <= upper)).all(axis=1).mean() == pytest.approx(0.9, abs=0.02)


def test_the_error_scale_tends_to_the_limit_laws_constant():
    size = 200_000
    fit = logconcave(stats.logistic.rvs(size=size, random_state=0))
    f = stats.logistic.pdf(AT)  # its log has the second derivative -2f
    np.testing.assert_allclose(pilot_at(fit, AT).error, (2 * f**4 / 24 / size**2) ** 0.2, rtol=0.05)


@pytest.mark.parametrize(
    ("options", "count"), [({}, 400), ({"method": "bootstrap", "n_resamples": 19}, 150)]
)
def test_coverage_is_near_the_level(options, count):
    rng, truth = np.random.default_rng(0), stats.norm.pdf(AT)
    bands = [
        confidence_band(x, AT, level=0.8, rng=rng, **options) for x in rng.normal(size=(count, 200))
    ]
    assert 0.75 < np.mean([(b.lower <= truth) & (truth <= b.upper) for b in bands]) < 0.9


@METHODS
@given(counts=st.lists(st.integers(3, 9), min_size=4, max_size=8))
def test_counts_are_repetitions(options, counts):
    values = X[: len(counts)]
    weighted = confidence_band(values, values, weights=counts, **options)
    repeated = confidence_band(np.repeat(values, counts)[::-1], values, **options)
    np.testing.assert_allclose(list(weighted), list(repeated), rtol=1e-6)


@METHODS
@pytest.mark.parametrize(("a", "b"), [(1e-200, 0), (1e200, 0), (1, 1e7)])
def test_bands_follow_the_units(options, a, b):
    moved = confidence_band(a * X + b, a * AT + b, **options)
    np.testing.assert_allclose(
        a * np.array(list(moved)), list(confidence_band(X, AT, **options)), rtol=1e-4
    )


@METHODS
def test_queries_of_every_kind(options):
    band = confidence_band(X, [[np.nan, np.inf], [-1e300, 0]], **options)
    np.testing.assert_array_equal(band.upper.ravel()[:3], [np.nan, 0, 0])
    assert band.lower[1, 1] < band.estimate[1, 1] < band.upper[1, 1]
    assert isinstance(confidence_band(X, 0, **options).lower, float)
    assert confidence_band(X, [], **options).lower.shape == (0,)


def test_a_band_for_the_cdf_plots_in_order():
    band = confidence_band(X, [1, -1, 0], method="bootstrap", of="cdf", n_resamples=39, rng=0)
    np.testing.assert_allclose(band.plot().lines[0].get_ydata(), logconcave(X).cdf(AT))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"level": 95}, "between 0 and 1"),
        ({"level": 0.5}, "has the levels"),
        ({"method": "jackknife"}, "method must be"),
        ({"method": "asymptotic", "of": "cdf"}, 'use method="bootstrap"'),
        ({"method": "asymptotic", "simultaneous": True}, 'use method="bootstrap"'),
        ({"method": "asymptotic", "estimator": medde}, 'use method="bootstrap"'),
        ({"method": "bootstrap", "n_resamples": 38}, "at least 39"),
        ({"method": "bootstrap", "weights": np.full(100, 1e198)}, "pass SamplingWeights"),
        ({"method": "bootstrap", "weights": [0.5] + [1e-9] * 99}, "too few to resample"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        confidence_band(X, AT, **options)


@pytest.mark.parametrize(
    ("functional", "error", "message"),
    [
        ("mode", TypeError, "functional must be a function"),
        (lambda fit: np.nan, ValueError, "gave NaN"),
        (lambda fit: fit.knots, TypeError, "same number of values"),
    ],
)
def test_bad_functionals_are_named(functional, error, message):
    with pytest.raises(error, match=message):
        bootstrap(X, functional, rng=0)
