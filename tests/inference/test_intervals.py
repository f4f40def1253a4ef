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
    datasets,
    density,
    logconcave,
    medde,
)
from medde.resampling.dispatching import Failure
from medde.resampling.runner import Resamples
from medde.resampling.samples import pooled, redraw, simulate
from medde.sample.observations import observe

pytestmark = pytest.mark.filterwarnings("ignore:the asymptotic band")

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


def test_few_resamples_keep_a_simultaneous_level_or_say_that_they_cannot():
    def held(count, entries):
        old, new = rng.normal(size=(2, count, entries))
        run = Resamples(old, (), count)
        lower, upper = Interval.from_replicates(0, run, 0.8, True, limits="percentile")
        return ((lower <= new) & (new <= upper)).all(axis=1).mean()

    rng = np.random.default_rng(0)
    assert 0.8 <= np.mean([held(199, 10) for _ in range(100)]) < 0.9
    with pytest.warns(UserWarning, match="too few for simultaneous limits.* to about 4[0-9][0-9]"):
        assert held(99, 30) < 0.7
    assert held(450, 30) > 0.75


def test_simultaneous_limits_hold_new_curves_whole():
    old, new = np.random.default_rng(0).normal(size=(2, 4999, 10))
    lower, upper = Interval.from_replicates(old.mean(axis=0), Resamples(old, (), 4999), 0.9, True)
    assert ((lower <= new) & (new <= upper)).all(axis=1).mean() == pytest.approx(0.9, abs=0.02)


@pytest.mark.parametrize(
    ("estimate", "options", "expected"),
    [
        (50, {}, (5, 95, 0)),
        (48, {}, (-1, 93, 2)),
        (52, {}, (7, 101, -2)),
        (48, {"limits": "percentile"}, (5, 95, None)),
        (52, {"bounds": (10, 100)}, (10, 100, -2)),
        (60, {"target": 51}, (15, 107, -1)),
    ],
)
def test_limits_allow_for_any_bias_up_to_twice_the_estimated(estimate, options, expected):
    values = [-1e9, *range(2, 99), np.inf]  # outliers beyond the limits do not move the bias
    found = Interval.from_replicates(estimate, Resamples(values, (), 99), 0.9, **options)
    assert (found.lower, found.upper, found.bias) == pytest.approx(expected)


def test_an_infinite_limit_leaves_the_other_as_it_is():
    for sign in (1, -1):
        values = sign * np.append(np.arange(1, 80), [np.inf] * 20)
        limits = Interval.from_replicates(sign * 40, Resamples(values, (), 99), 0.9)
        assert sorted(sign * np.array(list(limits))) == [5, np.inf]


def test_intervals_cover_features_that_the_fit_underestimates():
    def features(fit):
        return [fit.entropy(), fit.std(), fit.mode(), fit.ppf(0.9)]

    rng, law, hits = np.random.default_rng(0), stats.norm(), {"bias-aware": [], "percentile": []}
    truth, widths = [law.entropy(), 1, 0, law.ppf(0.9)], []
    for x in rng.normal(size=(120, 200)):
        aware = bootstrap(x, features, n_resamples=39, rng=rng)
        run = Resamples(aware.replicates, (), 39)
        plain = Interval.from_replicates(aware.estimate, run, 0.95, limits="percentile")
        for found, (lower, upper) in zip(hits.values(), (aware, plain), strict=True):
            found.append((lower <= truth) & (truth <= upper))
        widths.append((aware.upper - aware.lower) / (plain.upper - plain.lower))
    assert np.mean(hits["bias-aware"], axis=0).min() >= 0.91
    assert np.mean(hits["percentile"], axis=0)[0] < 0.85
    assert np.mean(widths, axis=0).max() < 1.35


def test_intervals_cover_a_long_tails_spread_and_a_mode_at_the_edge():
    rng = np.random.default_rng(0)
    found = [
        bootstrap(x, lambda fit: [fit.std(), fit.mode()], n_resamples=39, rng=rng)
        for x in rng.exponential(size=(200, 200))
    ]
    hits = [(lower <= [1, 0]) & (upper >= [1, 0]) for lower, upper in found]
    assert np.mean(hits, axis=0).min() >= 0.91
    assert np.mean([i.upper[0] - i.lower[0] for i in found]) < 0.45  # 0.31 if the bias were known


@pytest.mark.parametrize("sign", [1, -1])
def test_limits_allow_for_what_one_more_observation_would_change(sign):
    x = sign * np.append(np.linspace(0, 1, 45), [2, 3, 4, 5, 6])  # the next is expected at 9
    found = bootstrap(x, lambda fit: fit.mean(), n_resamples=39, rng=0)
    plain = Interval.from_replicates(x.mean(), Resamples(found.replicates, (), 39), 0.95)
    reaches = [sorted((np.array(list(one)) - x.mean()) * sign) for one in (found, plain)]
    added = np.sqrt(np.subtract(*np.square(reaches)))
    changes = np.abs(np.array([-3 / 44, 9]) - sign * x.mean()) / 51
    assert added == pytest.approx(-np.log(0.05) * changes)


def test_an_end_of_the_data_is_not_taken_for_the_end_of_the_support():
    x = np.linspace(0, 1, 101)
    lower, upper = bootstrap(x, lambda fit: fit.support(), n_resamples=39, rng=0)
    assert lower[0] <= -0.05
    assert upper[1] >= 1.05


def test_an_estimator_may_refuse_points_beyond_the_data():
    x, fit = np.linspace(0, 1, 50), partial(medde, support=(0, 1), grid=50)
    found = bootstrap(x, lambda fit: fit.mean(), estimator=fit, n_resamples=39, rng=0)
    plain = Interval.from_replicates(found.estimate, Resamples(found.replicates, (), 39), 0.95)
    assert (list(found), found.failures) == (list(plain), ())


def test_a_band_for_counts_is_at_whole_numbers():
    def estimator(x, weights):
        return logconcave(x, weights=weights, discrete=True)

    x = np.random.default_rng(0).poisson(4, 200)
    band = confidence_band(x, estimator=estimator, n_resamples=39, rng=0)
    np.testing.assert_array_equal(band.at, np.arange(x.min(), x.max() + 1))


def test_percentile_limits_are_order_statistics_of_the_replicates():
    band = confidence_band(X, AT, limits="percentile", n_resamples=79, rng=0)
    np.testing.assert_array_equal(list(band), np.sort(band.replicates, axis=0)[[1, -2]])
    assert band.bias is None


@pytest.mark.parametrize("source", ["data", "fit", "smoothed"])
def test_resamples_come_from_the_source(source):
    def reach(fit):
        return [fit.support()[1], np.isin(fit.data.points, X).all()]

    ends, are_data = bootstrap(X, reach, source=source, n_resamples=39, rng=0).replicates.T
    assert (ends.max() > X.max(), are_data.all()) == (source == "smoothed", source == "data")


def test_the_bias_is_measured_from_the_density_that_was_resampled():
    # Refitting undoes the smoothing, so the replicates centre on the estimate though it is biased.
    found = bootstrap(X, lambda fit: fit.var(), source="smoothed", n_resamples=399, rng=0)
    assert found.bias == pytest.approx(found.replicates.mean() - X.var(ddof=1), abs=0.005)
    assert found.bias < -0.03
    assert bootstrap(X, lambda fit: fit.loglik, source="smoothed", n_resamples=39, rng=0).bias > 0


def test_a_bootstrap_band_has_about_its_level():
    rng, truth = np.random.default_rng(0), stats.norm.pdf(AT)
    options = {"method": "bootstrap", "level": 0.8, "n_resamples": 19, "rng": rng}
    bands = [confidence_band(x, AT, **options) for x in rng.normal(size=(150, 200))]
    assert 0.75 < np.mean([(b.lower <= truth) & (truth <= b.upper) for b in bands]) < 0.9


def test_a_simultaneous_band_is_wider_and_keeps_within_the_curves_range():
    options = {"at": np.linspace(-3, 3, 31), "of": "cdf", "n_resamples": 599, "rng": 0}
    each, whole = confidence_band(X, **options), confidence_band(X, simultaneous=True, **options)
    assert (whole.upper - whole.lower).mean() > 1.1 * (each.upper - each.lower).mean()
    assert (whole.lower.min(), whole.upper.max()) == (0, 1)


def test_the_default_points_span_the_data_but_for_outliers():
    options = {"estimator": density, "level": 0.5, "n_resamples": 3, "rng": 0}
    at = confidence_band(np.append(X, 1e3), **options).at
    assert (len(at), at[0]) == (201, X.min())
    assert X.max() < at[-1] < 4
    at = confidence_band(X).at  # the asymptotic band needs a few observations beyond each end
    assert [np.sum(at[0] > X), np.sum(at[-1] < X)] == [6, 6]
    with pytest.raises(ValueError, match="Give the points"):
        confidence_band(X.reshape(-1, 2))


def test_a_band_for_any_shape_shows_old_faithfuls_valley():
    x = datasets.load_faithful()[:, 0]
    lower, upper = confidence_band(x, [2, 3, 4.4], estimator=density, n_resamples=39, rng=0)
    assert upper[1] < 0.1 < 0.3 < min(lower[0], lower[2])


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
        ({"level": 0.5}, "only the levels"),
        ({"limits": "basic"}, "limits must be"),
        ({"method": "asymptotic", "limits": "percentile"}, 'use method="bootstrap"'),
        ({"method": "bootstrap", "source": "normal"}, "source must be"),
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


@pytest.mark.parametrize(
    ("values", "text"),
    [
        ((0.32411, 0.26513, 0.37188), "<0.324, 95% bootstrap interval 0.265 to 0.372>"),
        ((2016.52, 2016.11, 2016.93), "<2016.52, 95% bootstrap interval 2016.11 to 2016.93>"),
        ((3, 3, np.inf), "<3, 95% bootstrap interval 3 to inf>"),
        (([1, 5], [0, 5], [2, 5]), "<95% bootstrap limits: 1 (0 to 2), 5 (5 to 5)>"),
        (np.zeros((3, 4, 5)), "<95% bootstrap limits for 20 values>"),
    ],
)
def test_an_interval_prints_plainly(values, text):
    assert str(Interval(*values, 0.95, "bootstrap")) == text
