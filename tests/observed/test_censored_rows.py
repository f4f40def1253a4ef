"""`Censored` itself: what it accepts, its nonparametric estimate, and its E-step."""

import pickle

import numpy as np
import pandas as pd
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

import medde as md
from medde import Censored, logconcave
from medde.sample.censored.checking import observe_censored
from medde.sample.censored.spreading import spread_rows
from tests.observed.cases import lung, mixed_rows, rows_of

INF = np.inf


@given(st.integers(0, 10**6), st.integers(1, 40), st.sampled_from([1, 30, 2000]))
def test_spreading_matches_a_dense_sum_however_faint_the_cells(seed, count, depth):
    rng = np.random.default_rng(seed)
    logs, weights = -depth * rng.random(count), rng.random(25)
    first, last = np.sort(rng.integers(count, size=(2, 25)), axis=0)
    covered = (first[:, None] <= np.arange(count)) & (np.arange(count) <= last[:, None])
    dense = np.where(covered, logs, -INF)
    shares, _, loglik = spread_rows(logs, first, last + 1, weights)
    np.testing.assert_allclose(shares, weights @ special.softmax(dense, axis=1), atol=1e-12)
    assert loglik == pytest.approx(weights @ special.logsumexp(dense, axis=1), rel=1e-12)


def test_kaplan_meier_matches_scipy_on_either_side():
    rows = lung()
    theirs = stats.ecdf(stats.CensoredData.right_censored(rows.lower, ~rows.is_exact)).cdf
    points, _, up_to = rows.empirical_cdf()
    np.testing.assert_allclose(up_to, theirs.evaluate(points), atol=1e-13)
    assert points[up_to.searchsorted(0.5)] == 310
    points, below, _ = Censored(-rows.upper, -rows.lower - 1e-9 * ~rows.is_exact).empirical_cdf()
    np.testing.assert_allclose(1 - below[1:], theirs.evaluate(-points[1:]), atol=1e-13)


def test_turnbulls_estimate_for_current_status_is_the_isotonic_regression():
    rows = rows_of("current_status")
    has_failed = rows.upper < INF
    times = np.where(has_failed, rows.upper, rows.lower)
    order = np.lexsort((~has_failed, times))
    expected = optimize.isotonic_regression(has_failed[order] * 1.0).x
    points, _, up_to = rows.empirical_cdf()
    np.testing.assert_allclose(np.interp(times[order], points, up_to), expected, atol=1e-5)


def test_the_likelihood_keeps_its_digits_in_far_tails_and_narrow_rows():
    normal = stats.norm()
    rows = Censored([40, -INF, 1, 0.5, -INF], [41, -50, 1 + 2**-40, 0.5, INF])
    expected = [normal.logsf(40), normal.logcdf(-50), normal.logpdf(1) - 40 * np.log(2)]
    np.testing.assert_allclose(rows.log_likelihoods(normal), [*expected, normal.logpdf(0.5), 0])


def test_the_spread_is_that_of_rows_filled_in_by_the_density():
    fit = logconcave(lung())
    rows, size = fit.data, fit.data.size
    first, second = np.transpose(
        [
            (low, low**2)
            if low == high
            else fit.expect(lambda t: t[:, None] ** [1, 2], low, conditional=True)
            for low, high in zip(rows.lower, rows.upper, strict=True)
        ]
    ).mean(axis=1)
    assert rows.spread(fit) ** 2 == pytest.approx((second - first**2) * size / (size - 1), rel=1e-6)
    assert fit.mean() == pytest.approx(first, rel=1e-8)
    assert fit.smoothed().std() == pytest.approx(rows.spread(fit))


def test_scipys_censored_data_is_read_whole():
    data = stats.CensoredData([1, 1.5], left=[0], right=[10, 11], interval=[[2, 3]])
    rows = observe_censored(data)
    assert rows.lower.tolist() == [1, 1.5, -INF, 10, 11, 2]
    assert rows.upper.tolist() == [1, 1.5, 0, INF, INF, 3]
    assert logconcave(data).loglik == logconcave(rows).loglik
    with pytest.raises(ValueError, match=r"Use Censored\(lower, upper\)"):
        logconcave(data, weights=np.ones(6))


def test_names_and_units_reach_the_fit():
    rows = lung()
    named = Censored.right(pd.Series(rows.lower, name="days"), pd.Series(rows.is_exact))
    assert logconcave(named).plot(kind="survival").get_xlabel() == "days"
    units = pint.get_application_registry()
    fit = logconcave(Censored(rows.lower * units.day, rows.upper * 24 * units.hour))
    assert fit.sf(1 * units.week) == pytest.approx(logconcave(rows).sf(7))


def test_a_fit_does_not_share_the_callers_arrays():
    lower = np.array([1.0, 2, 3, 4])
    rows = Censored(lower, lower + 0.5)
    lower[:] = 0
    fit = logconcave(rows)
    rows.upper[:] = 99
    assert fit.data.upper.tolist() == [1.5, 2.5, 3.5, 4.5]
    assert fit.data.lower.tolist() == [1, 2, 3, 4]
    assert isinstance(fit.data, Censored)
    assert not fit.data.lower.flags.writeable


def test_rows_can_be_selected_and_pickled():
    rows = mixed_rows(0, 50)
    assert len(rows[rows.is_exact]) == rows[rows.is_exact].size == rows.is_exact.sum()
    assert repr(pickle.loads(pickle.dumps(rows))) == repr(rows)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Censored([1, 3], [2, 2]), "1 too large value .at index 1"),
        (lambda: Censored([1, 2], [2, np.nan]), "For an open end give np.inf"),
        (lambda: Censored([1, INF], [2, INF]), "end of follow-up"),
        (lambda: Censored([1, 2, 3], [2, 3]), "same length"),
        (lambda: Censored([], []), "non-empty"),
        (lambda: Censored.right([1, 2], [1, 2]), "status == 2"),
        (lambda: Censored.right([1, np.nan], [1, 0]), "missing"),
        (lambda: logconcave(lung(), weights=[1, 2]), "number of rows"),
    ],
)
def test_bad_rows(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "method",
    [md.select, md.mode_interval, md.logconcavity_test, lambda x: md.mixture(x, 2)],
)
def test_methods_that_need_exact_values_say_so(method):
    with pytest.raises(TypeError, match="the data are censored"):
        method(lung())
