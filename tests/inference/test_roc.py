import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import integrate, stats

from medde import FrequencyWeights, MisfitWarning, SamplingWeights, datasets, logconcave, medde, roc

DATA = datasets.load_pancreas()
CASES, CONTROLS = (np.log(DATA.ca199[DATA.status == status]) for status in (1, 0))
RATES = np.array([0.05, 0.1, 0.2, 0.5])
LOGCONDENS = [0.68485, 0.72923, 0.78695, 0.88598]  # made with logcondens 2.1.7
both = pytest.mark.parametrize("smoothed", [False, True])


def test_the_pancreas_curve_is_within_the_accuracy_of_logcondens():
    np.testing.assert_allclose(roc(CASES, CONTROLS).curve(RATES), LOGCONDENS, rtol=1e-3)


def test_the_gap_to_logcondens_is_its_quantile_formula():
    # Between two observations it takes the rise in log f times their distance for the rise.
    fit, x = roc(CASES, CONTROLS), np.unique(CONTROLS)
    levels, heights = fit.controls.cdf(x), fit.controls.logpdf(x)
    j = levels.searchsorted(1 - RATES) - 1
    share, rise = (1 - RATES - levels[j]) / np.diff(levels)[j], (np.diff(heights) * np.diff(x))[j]
    thresholds = x[j] + np.diff(x)[j] * np.log1p(share * np.expm1(rise)) / rise
    np.testing.assert_allclose(fit.cases.sf(thresholds), LOGCONDENS, atol=5e-5)


@both
def test_the_area_is_under_the_curve(smoothed):
    fit = roc(CASES, CONTROLS, smoothed=smoothed)
    rates = (1 - np.cos(np.linspace(0, np.pi, 4001))) / 2
    assert fit.auc == pytest.approx(integrate.simpson(fit.curve(rates), x=rates), abs=1e-6)
    assert fit.auc + roc(CONTROLS, CASES, smoothed=smoothed).auc == pytest.approx(1, abs=1e-10)


@both
def test_equal_groups_give_the_diagonal(smoothed):
    np.testing.assert_allclose(roc(CASES, CASES, smoothed=smoothed).curve(RATES), RATES)


def test_two_uniforms_in_closed_form():
    fit = roc([1, 3], [0, 2])
    assert fit.auc == pytest.approx(7 / 8)
    np.testing.assert_allclose(
        fit.curve([[0, 0.25, 1], [-1, 2, np.nan]]), [[0.5, 0.75, 1], [np.nan] * 3]
    )
    assert (roc([2, 3], [0, 1]).auc, roc([0, 1], [2, 3]).auc) == pytest.approx((1, 0))
    assert roc([0, 1], [2, 3]).curve(1) == 1


@both
@pytest.mark.parametrize(("a", "b"), [(1e-200, 0), (1e200, 0), (1, 1e9)])
def test_units_do_not_matter(smoothed, a, b):
    moved = roc(a * CASES + b, a * CONTROLS + b, smoothed=smoothed)
    assert moved.auc == pytest.approx(roc(CASES, CONTROLS, smoothed=smoothed).auc, abs=1e-6)


@both
def test_a_far_outlier_keeps_the_area_exact(smoothed):
    far = np.append(CONTROLS, 1e6)
    areas = roc(CASES, far, smoothed=smoothed).auc, roc(far, CASES, smoothed=smoothed).auc
    assert sum(areas) == pytest.approx(1, abs=1e-10)


def test_counts_are_repetitions():
    values, counts = np.unique(CONTROLS.round(1), return_counts=True)
    fits = roc(CASES, values, control_weights=counts), roc(CASES, CONTROLS.round(1))
    weighted, repeated = (fit.band(RATES, n_resamples=39, rng=0) for fit in fits)
    np.testing.assert_allclose(weighted.replicates, repeated.replicates)


def test_the_areas_spread_is_about_that_of_mann_and_whitneys_statistic():
    wins = CASES[:, None] > CONTROLS
    error = np.hypot(stats.sem(wins.mean(axis=0)), stats.sem(wins.mean(axis=1)))
    interval = roc(CASES, CONTROLS).auc_interval(n_resamples=199, rng=0)
    assert interval.replicates.std() == pytest.approx(error, rel=0.2)
    assert interval.lower < wins.mean() < interval.upper


def test_it_pickles_and_plots_its_band():
    fit = pickle.loads(pickle.dumps(roc(CASES, CONTROLS, smoothed=True)))
    band = fit.band([0.1, 0.5, 2], n_resamples=39, rng=0)
    assert np.isnan(band.lower).tolist() == [False, False, True]
    ax = fit.plot(band=band)
    rates, found = ax.lines[1].get_data()
    assert np.trapezoid(found, rates) == pytest.approx(
        stats.mannwhitneyu(CASES, CONTROLS)[0] / 90 / 51
    )
    assert {"95% bootstrap", "data, area 0.861"} <= set(ax.get_legend_handles_labels()[1])


def test_bad_input_names_the_group():
    with pytest.raises(ValueError, match="controls has 1 missing"):
        roc(CASES, [1, 2, None])


def messages_of(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        call()
    return [str(warning.message) for warning in caught]


def test_the_empirical_area_is_mann_and_whitneys_with_ties_and_weights():
    cases, controls = CASES.round(), CONTROLS.round()
    expected = stats.mannwhitneyu(cases, controls)[0] / 90 / 51
    values, counts = np.unique(cases, return_counts=True)
    fit = roc(values, controls, case_weights=counts)
    assert fit.empirical_auc == pytest.approx(expected)
    assert f"empirical area {expected:.4f}" in repr(fit)


@both
def test_a_marker_on_the_wrong_scale_draws_one_warning_and_the_logarithm_none(smoothed):
    with pytest.warns(MisfitWarning, match=r"empirical one 0\.861.*estimator=density") as caught:
        roc(np.exp(CASES), np.exp(CONTROLS), smoothed=smoothed)
    assert len(caught) == 1
    assert not messages_of(lambda: roc(CASES, CONTROLS, smoothed=smoothed))


@pytest.mark.parametrize("n", [60, 2000])
def test_a_classifiers_probabilities_draw_a_warning(n):
    cases, controls = np.random.default_rng(0).normal([[3], [-3]], 3, size=(2, n))
    with pytest.warns(MisfitWarning):
        roc(stats.logistic.cdf(cases), stats.logistic.cdf(controls))


def test_log_concave_markers_seldom_draw_a_warning():
    rng, alarms = np.random.default_rng(0), []
    for law in (stats.norm(), stats.expon(), stats.uniform(), stats.laplace()):
        for n in (8, 20, 100, 1000) * 2:
            for shift in (0.3, 1, 2, 4):
                cases, controls = law.rvs((2, n), random_state=rng) / law.std()
                alarms.append(bool(messages_of(partial(roc, cases + shift, controls))))
    assert np.mean(alarms) < 0.01


@pytest.mark.parametrize("kind", [bool, int, lambda is_case: 2 * is_case - 1])
def test_labels_and_scores_draw_a_warning_whose_remedy_works(kind):
    labels, scores = np.array([kind(status == 1) for status in DATA.status]), np.log(DATA.ca199)
    assert "look like labels" in messages_of(lambda: roc(scores, labels))[0]
    (message,) = messages_of(lambda: roc(labels, scores))
    remedy = message.split(": ")[-1].rstrip(".")
    fit = eval(remedy, {"roc": roc, "labels": labels, "scores": scores})
    assert fit.auc == roc(CASES, CONTROLS).auc


def test_an_estimator_fits_the_groups_and_the_resamples():
    estimator = partial(medde, alpha=0.5, grid=100)
    fit = roc(CASES, CONTROLS, estimator=estimator)
    assert fit.cases.mean() == estimator(CASES).mean()
    rates = np.linspace(0, 1, 20_001)
    assert fit.auc == pytest.approx(np.trapezoid(fit.curve(rates), rates), abs=1e-4)
    own, default, same = (
        roc(CASES, CONTROLS, estimator=each).auc_interval(n_resamples=39, rng=0).replicates
        for each in (estimator, None, logconcave)
    )
    np.testing.assert_allclose(same, default)
    assert np.abs(own - default).min() > 1e-7


@pytest.mark.parametrize("meaning", [SamplingWeights, FrequencyWeights])
def test_an_estimator_learns_what_the_weights_mean(meaning):
    weights = meaning(np.linspace(1, 7, 90))
    fit = roc(CASES, CONTROLS, case_weights=weights, estimator=logconcave)
    assert fit.cases.data.size == pytest.approx(logconcave(CASES, weights=weights).data.size)


def test_the_interval_has_the_width_of_the_level_asked_for():
    fit = roc(CASES, CONTROLS)
    for level in (0.5, 0.9):
        interval = fit.auc_interval(level, limits="percentile", n_resamples=199, rng=0)
        inside = (interval.lower <= interval.replicates) & (interval.replicates <= interval.upper)
        assert inside.mean() == pytest.approx(level, abs=0.011)
    pointwise, joint = (
        fit.band(RATES, simultaneous=each, n_resamples=199, rng=0) for each in (False, True)
    )
    assert (joint.upper - joint.lower).sum() > (pointwise.upper - pointwise.lower).sum()
    assert 0 <= joint.lower.min() < joint.upper.max() <= 1


def test_both_groups_are_resampled():
    many = stats.norm.ppf(np.linspace(0.001, 0.999, 999))
    few = many[30::60]
    for cases, controls in ((many, few), (few, many)):
        spread = roc(cases, controls).auc_interval(n_resamples=99, rng=0).replicates.std()
        assert spread == pytest.approx(np.sqrt(1 / 12 / len(few)), rel=0.25)
