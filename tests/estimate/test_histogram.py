import numpy as np
import pytest
from scipy import optimize, stats

from medde import logconcave_histogram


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
        ([0, 1, np.inf], [1, 1], "infinite"),
    ],
)
def test_bad_histograms(edges, counts, message):
    with pytest.raises(ValueError, match=message):
        logconcave_histogram(edges, counts)
