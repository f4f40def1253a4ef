"""A fit with a cure fraction, whose variable may be infinite."""

import functools
import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, stats

from medde import Censored, MisfitWarning, bootstrap, logconcave, medde
from tests.observed.cases import lung, rows_of


def trial(seed, count, cure=0.3):
    rng = np.random.default_rng(seed)
    times = np.where(rng.random(count) < cure, np.inf, rng.gamma(3, size=count))
    ends = rng.uniform(0, 25, count)
    return Censored.right(np.minimum(times, ends), times < ends)


@pytest.fixture(params=["right-censored", "intervals"])
def fit(request):
    rows = rows_of("interval_cure") if request.param == "intervals" else trial(0, 300)
    return logconcave(rows, cure=True)


def test_it_recovers_the_fraction_and_the_times_of_the_rest():
    fit = logconcave(trial(1, 5000), cure=True)
    assert fit.cure == pytest.approx(0.3, abs=0.02)
    assert fit.cure == pytest.approx(1 - fit.data.empirical_cdf().up_to[-1], abs=0.003)
    at = np.linspace(0, 10, 50)
    np.testing.assert_allclose(fit.uncured.cdf(at), stats.gamma(3).cdf(at), atol=0.02)


def test_current_status_data_can_have_a_cure_fraction():
    rng = np.random.default_rng(0)
    seen = rng.uniform(0, 20, 2000)
    has_failed = (rng.gamma(3, size=2000) < seen) & (rng.random(2000) > 0.4)
    rows = Censored(np.where(has_failed, 0, seen), np.where(has_failed, seen, np.inf))
    assert logconcave(rows, cure=True).sf(12) == pytest.approx(0.4, abs=0.03)


def test_allowing_a_cure_never_lowers_the_likelihood():
    assert logconcave(lung(), cure=True).loglik >= logconcave(lung()).loglik
    assert logconcave(Censored([0, 1, 2, 0.5], [1, 2, 3, np.inf]), cure=True).cure == 0


def test_the_cdf_rises_to_one_less_the_cure(fit):
    low, high = fit.support()
    mass = integrate.quad(fit.pdf, low, high, points=fit.knots)[0]
    np.testing.assert_allclose([mass, *fit.cdf([high, 1e300, np.inf])], 1 - fit.cure)
    np.testing.assert_allclose(fit.sf([high, np.inf]), fit.cure)
    at = np.linspace(low - 1, high + 1, 40)
    np.testing.assert_allclose(fit.cdf(at) + fit.sf(at), 1)
    np.testing.assert_allclose(fit.hazard(at) * fit.sf(at), fit.pdf(at))
    assert np.isnan([fit.cdf(np.nan), fit.sf(np.nan), fit.ppf(1.1), fit.isf(-0.1)]).all()
    assert all(isinstance(method(0.5), float) for method in (fit.cdf, fit.sf, fit.ppf, fit.isf))


def test_quantiles_moments_and_draws_include_never(fit):
    levels = np.linspace(0.01, 0.99 - fit.cure, 9)
    np.testing.assert_allclose(fit.cdf(fit.ppf(levels)), levels)
    np.testing.assert_allclose(fit.isf(1 - levels), fit.ppf(levels))
    assert fit.ppf(1.01 - fit.cure) == fit.isf(fit.cure - 0.01) == fit.ppf(1) == np.inf
    assert fit.mean() == fit.std() == fit.moment(3) == fit.expect() == np.inf
    draws = fit.rvs(5000, rng=0)
    assert np.isinf(draws).mean() == pytest.approx(fit.cure, abs=0.025)
    assert stats.kstest(draws[draws < np.inf], fit.uncured.cdf).pvalue > 1e-3


def test_the_restricted_mean_is_the_area_under_the_survival_curve(fit):
    area = integrate.quad(fit.sf, 0, 30, points=fit.knots, epsabs=1e-11)[0]
    assert fit.expect(lambda t: np.minimum(t, 30)) == pytest.approx(area)
    assert fit.expect(np.ones_like, 1, 3) == pytest.approx(fit.cdf(3) - fit.cdf(1))
    assert fit.expect(np.isinf, lb=2, conditional=True) == pytest.approx(fit.cure / fit.sf(2))


def test_the_uncured_are_the_fit_to_their_own_data(fit):
    refit, at = logconcave(fit.uncured.data), fit.data.ends
    np.testing.assert_allclose(refit.cdf(at), fit.uncured.cdf(at), atol=1e-4)


def test_what_has_no_meaning_names_a_remedy_that_works(fit):
    for name, arguments in ("smoothed", ()), ("to_scipy", ()), ("hdr", (0.9,)):
        with pytest.raises(ValueError, match=rf"fit\.uncured\.{name}"):
            getattr(fit, name)(*arguments)
        getattr(fit.uncured, name)(*arguments)
    ((low, high),) = fit.hdr(0.5).intervals
    assert fit.cdf(high) - fit.cdf(low) == pytest.approx(0.5)
    with pytest.raises(ValueError, match=r"Pass Censored\.right"):
        logconcave([1, 2, 4], cure=True)


def test_it_pickles_and_describes_itself(fit):
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    assert f"{fit.cure:.6g}" in fit.summary()
    assert all(np.isfinite(ax.get_xlim()).all() for ax in fit.plot(kind="all"))


def test_the_bootstrap_gives_the_fraction_an_interval_and_allows_infinite_quantiles():
    estimator = functools.partial(logconcave, cure=True)
    found = bootstrap(
        trial(2, 200),
        lambda fit: [fit.cure, fit.ppf(0.7)],
        estimator=estimator,
        n_resamples=59,
        rng=0,
    )
    assert 0.15 < found.lower[0] < 0.3 < found.upper[0] < 0.45
    assert found.lower[1] < found.upper[1] == np.inf


def test_a_plateau_is_warned_of_and_the_remedies_work():
    rows = trial(3, 400, cure=0.5)
    with pytest.warns(MisfitWarning, match="Try cure=True"):
        logconcave(rows)
    assert logconcave(rows, cure=True).misfit < 0.03


@pytest.mark.parametrize(("lam", "order"), [(0.005, 2), (0.5, 2), (0.005, 1)])
def test_probability_piled_at_the_grids_end_is_warned_of(lam, order):
    rows = trial(3, 400, cure=0.5)
    for side in rows, rows.mapped(np.negative):
        with pytest.warns(MisfitWarning, match="puts 4.% of the probability beyond the data"):
            medde(side, lam=lam, order=order, grid=150)
    with warnings.catch_warnings(action="error"):
        medde(rows, lam=lam, order=order, support=(0, 30))
        medde(trial(3, 400, cure=0), lam=lam, order=order)
