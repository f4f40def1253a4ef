"""The exact univariate MLE against the R package logcondens, and against its twins."""

import numpy as np
import pytest

from medde import logconcave, medde
from tests.cases import LOGCONDENS, sample

CASES = ["paper_normal_40", "reliability", "brightstar_positive_rot"]
PEER_ACCURACY = 2e-3  # it stops about 2e-8 short in mean log-likelihood


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_at_least_as_good_as_the_peers(name):
    x, peer = sample(name), LOGCONDENS[name]
    fit = logconcave(x)
    assert 0 <= fit.loglik - peer["mean_loglik"] < 1e-7
    assert fit.report.objective == pytest.approx(fit.loglik - 1, abs=1e-12)
    np.testing.assert_array_equal(fit.knots, peer["knots"])
    assert abs(fit.mean() - x.mean()) < 1e-12 * x.std()
    for function in ("pdf", "cdf", "integrated_cdf"):
        found = getattr(fit, function)(peer["at"])
        np.testing.assert_allclose(found, peer[function], rtol=PEER_ACCURACY)


@pytest.mark.parametrize("name", CASES)
def test_smoothing_matches_the_peer_at_its_bandwidth(name):
    peer = LOGCONDENS[name]
    smoothed = logconcave(sample(name)).smoothed(peer["bandwidth"])
    np.testing.assert_allclose(smoothed.pdf(peer["at"]), peer["smoothed_pdf"], rtol=PEER_ACCURACY)
    np.testing.assert_allclose(smoothed.cdf(peer["at"]), peer["smoothed_cdf"], rtol=PEER_ACCURACY)


@pytest.mark.parametrize("name", CASES)
def test_the_bandwidth_differs_from_the_peers_only_in_counting_ties(name):
    x = sample(name)
    fit, distinct = logconcave(x), len(np.unique(x))
    assert fit.smoothed().var() == pytest.approx(x.var(ddof=1), rel=1e-12)
    by_distinct_values = np.sqrt(x.var() * distinct / (distinct - 1) - fit.var())
    assert by_distinct_values == pytest.approx(LOGCONDENS[name]["bandwidth"], rel=PEER_ACCURACY)


def test_the_summary_tells_what_the_papers_does():
    summary = logconcave(sample("paper_normal_40")).summary()
    for fact in ("40", "-2.1758", "-0.0561", "0.4696", "-0.7558", "1, 16, 31, 40", "0.273"):
        assert fact in summary


@pytest.mark.parametrize("name", [*CASES, "cauchy_500", "exponential_200"])
def test_the_convex_minorant_algorithm_agrees(name):
    x = sample(name)
    twin = logconcave(x, solver="icma")
    assert twin.report.solver == "icma"
    np.testing.assert_allclose(twin.logpdf(x), logconcave(x).logpdf(x), atol=1e-5, rtol=1e-5)


@pytest.mark.parametrize(
    ("alpha", "how"),
    [(1, {"solver": "clarabel"}), (1, {"solver": "clarabel", "form": "primal"}), (0.5, {})],
)
def test_grid_fits_converge_to_the_exact_one_quadratically(alpha, how):
    # On a lattice the knots can be nodes of every grid, so only the trapezoid rule errs.
    x = np.round(sample("paper_normal_40") * 4) / 4
    exact, cells = medde(x, alpha, grid="exact"), round(np.ptp(x) * 4)
    fits = [medde(x, alpha, grid=cells * k + 1, **how) for k in (4, 8, 16, 32)]
    errors = [np.abs(fit.values - exact.pdf(fit.grid)).max() for fit in fits]
    np.testing.assert_allclose(np.divide(errors[:-1], errors[1:]), 4, rtol=0.05)


def test_grid_fits_converge_at_least_linearly_when_knots_fall_between_nodes():
    x = sample("paper_normal_40")
    exact = logconcave(x)
    for count in (100, 1000, 10_000, 100_000):
        fit = medde(x, grid=count)
        assert np.abs(fit.values - exact.pdf(fit.grid)).max() < 1 / count
