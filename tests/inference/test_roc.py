import pickle

import numpy as np
import pytest
from scipy import integrate, stats

from medde import datasets, roc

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
    assert "95% bootstrap" in ax.get_legend_handles_labels()[1]


def test_bad_input_names_the_group():
    with pytest.raises(ValueError, match="controls has 1 missing"):
        roc(CASES, [1, 2, None])
