"""Censored data on a grid, and in the bootstrap."""

import functools

import numpy as np
import pytest
from scipy import stats

import medde as md
from medde import Censored, logconcave, medde
from medde.estimate import censored_tuning
from medde.estimate.tuning.candidates import default_lams
from medde.model.grid import median_and_spread
from tests.observed.cases import CENSORED, lung, mean_loglik, mixed_rows, rows_of


@pytest.mark.parametrize("name", [name for name in CENSORED if name != "interval_cure"])
def test_a_fit_on_a_grid_agrees_with_the_one_without(name):
    rows = rows_of(name)
    on_grid, exact = medde(rows), logconcave(rows)
    assert exact.loglik - 1e-4 <= mean_loglik(on_grid, rows) <= exact.loglik + 1e-7
    assert on_grid.median() == pytest.approx(exact.median(), rel=2e-3)


def test_a_penalised_fit_maximises_the_penalised_likelihood():
    rows, nodes, lam = mixed_rows(0, 150), np.linspace(-2, 16, 400), 0.01

    def objective(fit):
        slopes = np.diff(fit.logpdf(nodes)) / np.diff(nodes)
        return mean_loglik(fit, rows) - lam * np.abs(np.diff(slopes)).sum()

    fit = medde(rows, lam=lam, grid=nodes)
    assert fit.report.objective + 1 == pytest.approx(objective(fit), abs=1e-3)
    for other in lam / 2, lam * 2:
        assert objective(medde(rows, lam=other, grid=nodes)) < objective(fit)


def test_any_terms_go_through_cvxpy():
    terms = [md.Concave(), md.Mode(300)]
    fit = md.Model(lung(), terms=terms, grid=120).solve()
    assert fit.report.converged
    assert fit.pdf(300) == pytest.approx(fit.pdf(fit.grid).max())
    assert logconcave(lung()).loglik - 0.02 < fit.loglik < logconcave(lung()).loglik
    by_cvxpy = medde(lung(), grid=120, solver="clarabel")
    np.testing.assert_allclose(by_cvxpy.values, medde(lung(), grid=120).values, atol=1e-7)


def test_a_support_cuts_the_open_ends():
    x = np.random.default_rng(0).exponential(size=300)
    below_detection = Censored(np.where(x < 0.5, -np.inf, x), np.maximum(x, 0.5))
    for arguments in {"order": 0}, {"grid": "exact"}:
        fit = medde(below_detection, support=(0, None), **arguments)
        assert fit.support()[0] == 0
        assert fit.cdf(0.5) == pytest.approx(np.mean(x < 0.5), abs=0.02)
    with pytest.raises(ValueError, match="rows lie outside 1 to inf"):
        medde(below_detection, support=(1, None))


def test_cross_validation_finds_two_peaks_behind_censoring():
    rng = np.random.default_rng(0)
    x, limits = rng.normal(rng.choice([3, 8], 500)), rng.uniform(2, 25, 500)
    fit = medde(Censored.right(np.minimum(x, limits), x < limits), lam="cv", order=2, grid=200)
    at = np.linspace(0, 12, 500)
    truth = (stats.norm(3).pdf(at) + stats.norm(8).pdf(at)) / 2
    assert np.trapezoid(np.abs(fit.pdf(at) - truth), at) < 0.15


def test_what_has_no_meaning_is_refused():
    with pytest.raises(ValueError, match=r"need alpha=1, not 0\.5"):
        medde(lung(), alpha=0.5)
    with pytest.raises(ValueError, match="needs the concave shape"):
        medde(lung(), lam=1, grid="exact")
    with pytest.raises(ValueError, match="every row is right-censored"):
        medde(Censored([1, 2], np.inf), lam=1)
    model = md.Model(lung())
    for problem in model.primal, model.dual:
        with pytest.raises(ValueError, match=r"no primal or dual.*Call solve"):
            problem()
    assert model.solve().report.converged


def test_a_saved_grid_fit_keeps_its_likelihood_and_smoothing(tmp_path):
    fit = medde(lung())
    fit.save(tmp_path / "fit.json")
    copy = md.load(tmp_path / "fit.json")
    assert (copy.loglik, copy.misfit) == (fit.loglik, fit.misfit)
    assert copy.smoothed().bandwidth == fit.smoothed().bandwidth


def test_the_bootstrap_interval_for_the_median_is_near_greenwoods():
    found = md.bootstrap(lung(), lambda fit: fit.median(), n_resamples=199, rng=0)
    assert not found.failures
    assert tuple(found) == pytest.approx((285, 363), abs=20)  # by Kaplan and Meier's estimate


def test_brackets_are_resampled_by_their_counts():
    rows, counts = Censored([0, 1, 2, 4], [1, 2, 4, np.inf]), np.array([300, 400, 250, 50])
    below_two = functools.partial(md.bootstrap, rows, lambda fit: fit.cdf(2), n_resamples=99, rng=0)
    for estimator in None, logconcave:
        spread = below_two(weights=counts, estimator=estimator).replicates.std()
        assert spread == pytest.approx(np.sqrt(0.7 * 0.3 / 1000), rel=0.2)
    with pytest.raises(ValueError, match='Use source="data"'):
        below_two(source="fit")


def test_a_band_for_censored_data_comes_from_the_bootstrap():
    band = md.confidence_band(lung(), [100, 400], of="cdf", n_resamples=59, rng=0)
    assert ((band.lower < [0.136, 0.623]) & (band.upper > [0.136, 0.623])).all()


def test_early_censoring_and_a_long_tail_do_not_spoil_the_default_grid():
    rng = np.random.default_rng(0)
    x, limits = 1 + rng.exponential(size=100), rng.exponential(2, 100)
    rows = Censored.right(np.minimum(x, limits), x < limits)
    fit, exact = medde(rows), logconcave(rows)
    assert fit.support()[0] == exact.support()[0] > 1
    assert fit.loglik == pytest.approx(exact.loglik, abs=2e-5)


def test_cross_validation_goes_on_past_a_dip_after_the_penalties_that_add_no_knot(monkeypatch):
    totals = iter(np.repeat([0] * 9 + [-1.2, 4, 7, 6, 5, 4, 3, 2, 1], 10))
    monkeypatch.setattr(censored_tuning._Fold, "score", lambda *_: next(totals) / 10 / len(lung()))
    lams = default_lams(median_and_spread(lung())[1], len(lung()), 2)
    assert medde(lung(), lam="cv", order=2, grid=50).lam == lams[11]
