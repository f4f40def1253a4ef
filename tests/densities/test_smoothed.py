import mpmath as mp
import numpy as np
import pytest
from scipy import stats

from medde import logconcave, medde
from medde.densities.univariate.convolution import log_convolved_at
from tests.cases import sample

X = sample("paper_normal_40")
FITS = {
    "exact": lambda: logconcave(X),
    "uniform": lambda: logconcave([0, 1]),
    "hellinger": lambda: medde(X, 0.5, grid="exact"),
    "alpha -2": lambda: medde(X, -2, grid=8),
    "alpha 3": lambda: medde(X, 3, grid=8),
    "steps": lambda: medde(X, lam=0.05, order=0, grid=8),
}


def log_convolution(fit, x, bandwidth, kernel):
    """Gauss's rule on cells graded towards the knots, summed in logarithms."""
    grading, edges = np.geomspace(1e-13, 0.5, 70), fit.breakpoints()
    cuts = edges[:-1, None] + np.diff(edges)[:, None] * np.append(grading, 1 - grading)
    near = np.clip(x + bandwidth * np.arange(-9, 9, 0.5), *fit.support())
    cells = np.unique([*cuts.ravel(), *edges, *near])
    nodes, weights = np.polynomial.legendre.leggauss(12)
    y = cells[:-1, None] + np.diff(cells)[:, None] * (nodes + 1) / 2
    terms = fit.logpdf(y) + kernel(x, y, bandwidth) + np.log(np.diff(cells)[:, None] * weights / 2)
    return np.logaddexp.reduce(terms.ravel())


@pytest.mark.parametrize("name", FITS)
@pytest.mark.parametrize("bandwidth", [1e-3, 0.3, 1e3])
def test_it_matches_quadrature_far_into_both_tails(name, bandwidth):
    fit = FITS[name]()
    smoothed, (low, high) = fit.smoothed(bandwidth), fit.support()
    reach = bandwidth * np.array([1, 30, 100])
    for x in [*(low - reach), fit.ppf(0.4), *(high + reach)]:
        for method in ("logpdf", "logcdf", "logsf"):
            expected = log_convolution(fit, x, bandwidth, getattr(stats.norm, method))
            assert getattr(smoothed, method)(x) == pytest.approx(expected, abs=1e-8), (x, method)


@pytest.mark.parametrize("name", [*FITS, "order 2"])
@pytest.mark.parametrize("bandwidth", [3e-4, 0.1, 1e3])
def test_many_points_at_once_agree_with_the_direct_convolution(name, bandwidth):
    fit = medde(X, order=2) if name == "order 2" else FITS[name]()
    smoothed, (low, high) = fit.smoothed(bandwidth), fit.support()
    x = np.linspace(low - 9 * bandwidth, high + 9 * bandwidth, 5000)
    for found, cumulative in [(smoothed.logpdf(x), False), (smoothed.logcdf(x), True)]:
        direct = log_convolved_at(fit._pieces, bandwidth, x[::53].copy(), cumulative)
        np.testing.assert_allclose(found[::53], direct, rtol=0, atol=1e-10)
    assert "_expansion" in vars(smoothed._upright)
    q = np.geomspace(1e-12, 0.5, 700)
    np.testing.assert_allclose(smoothed.cdf(smoothed.ppf(q)[::23]), q[::23], rtol=1e-9)
    np.testing.assert_allclose(smoothed.sf(smoothed.isf(q)[::23]), q[::23], rtol=1e-9)


def test_a_tiny_bandwidth_changes_nothing_where_the_density_falls_to_zero():
    fit = medde(np.random.default_rng(0).gamma(3, size=60), 3)
    x = fit.ppf(np.linspace(0.01, 0.99, 40))
    np.testing.assert_allclose(fit.smoothed(1e-12).logpdf(x), fit.logpdf(x), atol=1e-8)


def test_a_smoothed_uniform_matches_its_closed_form():
    smoothed = logconcave([0, 1]).smoothed(0.01)
    with mp.workdps(60):
        expected = float(0.01 * (mp.npdf(30) - 30 * mp.ncdf(-30)))
    assert smoothed.sf(1.3) == pytest.approx(expected, rel=1e-10, abs=0)
    assert smoothed.isf(expected) == pytest.approx(1.3, rel=1e-12)


def test_a_steep_slope_that_meets_the_gaussians_far_tail():
    fit = logconcave(np.append(np.random.default_rng(0).normal(size=20_000), 1e6))
    smoothed, (_, start, end) = fit.smoothed(), fit.knots[[0, -2, -1]]
    slope, x = (fit.logpdf(end) - fit.logpdf(start)) / (end - start), 2e6 - 1
    z = (np.array([start, end]) - x) / smoothed.bandwidth - slope * smoothed.bandwidth
    exponent = fit.logpdf(end) + slope * (x - end) + (slope * smoothed.bandwidth) ** 2 / 2
    expected = exponent + np.log(stats.norm.cdf(z[1]) - stats.norm.cdf(z[0]))
    assert smoothed.logpdf(x) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("bandwidth", [0, -1, np.nan, np.inf])
def test_bad_bandwidths(bandwidth):
    with pytest.raises(ValueError, match="bandwidth"):
        logconcave(X).smoothed(bandwidth)


def test_a_fit_wider_than_its_sample_needs_a_bandwidth():
    with pytest.raises(ValueError, match="Give a bandwidth"):
        medde(X, lam=10, support=(-9, 9)).smoothed()
