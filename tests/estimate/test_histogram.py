import numpy as np
import pytest
from scipy import optimize, stats

from medde import Censored, MisfitWarning, SamplingWeights, load, logconcave, logconcave_histogram
from tests.observed.cases import CENSORED, rows_of


def test_it_recovers_a_density_from_exact_bin_probabilities():
    edges = np.array([-6, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 6.0])
    truth = stats.laplace()
    fit = logconcave_histogram(edges, np.diff(truth.cdf(edges)))
    at = np.linspace(-6, 6, 25)
    np.testing.assert_allclose(fit.pdf(at), truth.pdf(at) / (1 - np.exp(-6)), rtol=5e-3)


def test_it_matches_a_general_optimiser_on_the_counts_likelihood():
    edges, counts = np.array([0, 1, 2, 4, 5, 7.0]), np.array([10, 3, 40, 0, 9])

    def loss(heights):
        rises = np.diff(heights)
        masses = np.diff(edges) * np.exp(heights[:-1]) * np.expm1(rises) / rises
        return -counts @ np.log(masses / masses.sum()) / counts.sum()

    concave = {"type": "ineq", "fun": lambda heights: -np.diff(np.diff(heights) / np.diff(edges))}
    best = optimize.minimize(loss, -((edges - 2.9) ** 2) / 9, constraints=concave, tol=1e-13)
    assert logconcave_histogram(edges, counts).report.objective == pytest.approx(
        -best.fun, abs=1e-7
    )


def test_empty_bins_at_the_ends_do_not_widen_the_support():
    fit = logconcave_histogram([0, 1, 2, 3], [0, 7, 0])
    assert fit.support() == (1, 2)
    assert fit.pdf(1.5) == pytest.approx(1)


@pytest.mark.parametrize(
    ("edges", "counts", "message"),
    [
        ([5, 3], [0, 1, 2], "Edges come first"),
        ([0, 1, 2], [1, 2, 3], "number of bins"),
        ([0, 1, 2], [1, -2], "negative"),
        ([0, 1, 2], [0, 0], "all counts are zero"),
        ([0, np.nan, 2], [1, 1], "missing"),
        ([0, np.inf, np.inf], [1, 1], "strictly increasing"),
        ([0, 1, np.inf], [0, 4], "right-censored"),
        ([-np.inf, 1, np.inf], [3, 4], "do not determine"),
    ],
)
def test_bad_histograms(edges, counts, message):
    with pytest.raises(ValueError, match=message):
        logconcave_histogram(edges, counts)


def test_open_bins_give_the_fit_to_censored_rows():
    rows = rows_of("binned_open_top")
    edges, counts = np.unique(rows.lower, return_counts=True)
    fit = logconcave_histogram([*edges, np.inf], counts)
    assert fit.report.objective >= CENSORED["binned_open_top"]["mean_loglik"] - 1e-7
    assert fit.support() == (0, np.inf)
    np.testing.assert_allclose(fit.pdf(edges), logconcave(rows).pdf(edges), rtol=1e-9)


def test_both_ends_may_be_open_and_an_empty_open_bin_is_left_out():
    edges, truth = np.array([-np.inf, -2, -1, 0, 1, 2, np.inf]), stats.laplace()
    fit = logconcave_histogram(edges, np.diff(truth.cdf(edges)))
    np.testing.assert_allclose(
        fit.pdf([-9, -0.5, 1.5, 9]), truth.pdf([-9, -0.5, 1.5, 9]), rtol=2e-3
    )
    assert logconcave_histogram(edges, [0, 1, 4, 4, 1, 0]).support() == (-2, 2)


def test_knots_between_the_edges_can_only_gain():
    edges, counts = np.array([0, 1, 2, 4, 5, 7.0]), [10, 30, 90, 10, 9]
    free = logconcave(Censored(edges[:-1], edges[1:]), weights=counts)
    assert free.loglik >= logconcave_histogram(edges, counts).report.objective - 1e-12


def test_smoothing_never_takes_bins_for_observations():
    x = np.random.default_rng(0).normal(size=100_000)
    counts, edges = np.histogram(x, np.arange(-5, 6))
    assert logconcave_histogram(edges, counts).smoothed().var() == pytest.approx(x.var(), abs=0.01)
    assert logconcave(x, bins=20).smoothed().var() == pytest.approx(x.var(), abs=0.002)


@pytest.mark.parametrize(
    ("bins", "message", "remedy"),
    [
        (1, "bins=1 is too few.*Give bins=2 or more", 2),
        ("auto", r"np.histogram_bin_edges\(x, 'auto'\)", np.histogram_bin_edges([1, 2, 4], "auto")),
        ([1, 2, 3], "^bins runs from 1 to 3.*must cover 1 to 4", [1, 2, 4]),
    ],
)
def test_bad_bins_are_named_and_the_remedy_works(bins, message, remedy):
    with pytest.raises(ValueError, match=message):
        logconcave([1, 2, 4], bins=bins)
    assert logconcave([1, 2, 4], bins=remedy).report.converged


@pytest.mark.parametrize("last", [6, np.inf])
@pytest.mark.parametrize(
    "stated", [lambda c: c / c.sum(), lambda c: (100 * c / c.sum()).round(5), SamplingWeights]
)
def test_proportions_leave_the_size_unknown(stated, last, tmp_path):
    edges, counts = [0, 1, 2, 3, 4, last], np.array([1e6, 4e6, 5e6, 3e6, 1e6])
    fit, counted = (logconcave_histogram(edges, given) for given in (stated(counts), counts))
    assert fit.smoothed().var() == pytest.approx(counted.smoothed().var(), rel=1e-5)
    assert "n=unknown" in repr(fit)
    assert "at least roughly" in fit.summary()
    fit.plot()
    fit.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").data.size == np.inf


def test_proportions_with_two_peaks_are_announced():
    with pytest.warns(MisfitWarning, match="away from the data's. Try density"):
        logconcave_histogram(np.arange(7), [0.05, 0.43, 0.02, 0.01, 0.01, 0.48])
