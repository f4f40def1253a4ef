from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.cluster import hierarchy
from sklearn.datasets import load_breast_cancer
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from medde import AccuracyWarning, MisfitWarning, logconcave, mixture
from medde.estimate.mixtures.agglomeration import gaussian_cost, partitions, ward_cost
from medde.estimate.mixtures.em import State, iterate
from medde.estimate.mixtures.gaussians import gaussian_posterior
from medde.sample.observations import observe
from tests.cases import sample


def skewed(count, dim, shift=5.0, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.random(count) < 0.35
    return (rng.gamma(2, size=(count, dim)) + shift * labels[:, None]).squeeze(), labels


def errors(labels, truth):
    return min(np.sum(labels != truth), np.sum(labels == truth))


@pytest.fixture(scope="module", params=[(400, 1), (160, 2), (60, 3)], ids=str)
def case(request):
    x, truth = skewed(*request.param)
    return x, truth, mixture(x, 2)


def test_it_finds_the_groups(case):
    x, truth, fit = case
    assert np.mean(fit.labels != truth) < 0.06
    np.testing.assert_array_equal(fit.labels, fit.predict(x))
    assert fit.proportions == pytest.approx([1 - truth.mean(), truth.mean()], abs=0.06)


def test_the_likelihood_rises_to_that_of_the_density(case):
    x, _, fit = case
    assert (np.diff(fit.history) >= 0).all()
    assert fit.history[-1] == pytest.approx(fit.loglik, abs=1e-12)
    assert fit.loglik > logconcave(x).loglik
    assert (fit.report.converged, fit.report.iterations) == (True, len(fit.history))


def test_density_and_posterior_follow_from_the_parts(case):
    x, _, fit = case
    terms = np.transpose([part.pdf(x) for part in fit.components]) * fit.proportions
    np.testing.assert_allclose(fit.pdf(x), terms.sum(axis=1))
    np.testing.assert_allclose(fit.predict_proba(x), terms / terms.sum(axis=1)[:, None], atol=1e-14)
    np.testing.assert_allclose(fit.mean(), x.mean(axis=0), rtol=1e-8)


def test_a_further_step_by_plain_fits_gains_little(case):
    x, _, fit = case
    shares = fit.predict_proba(x).round(4).T
    density = sum(row.mean() * logconcave(x, weights=row).pdf(x) for row in shares)
    assert np.log(density).mean() == pytest.approx(fit.loglik, abs=2 * 0.25 / len(x))


def test_gaussians_decide_outside_the_support(case):
    x, _, fit = case
    point = x.min(axis=0) - 0.5
    spreads = [part.var() if fit.dim == 1 else part.cov() for part in fit.components]
    laws = map(stats.multivariate_normal, [part.mean() for part in fit.components], spreads)
    terms = fit.proportions * [law.pdf(point) for law in laws]
    assert fit.pdf(point) == 0
    np.testing.assert_allclose(fit.predict_proba(point), terms / terms.sum(), rtol=1e-6)
    assert fit.predict_proba(point * 0 + 1e308).sum() == pytest.approx(1)


def test_predictions_keep_the_shape_and_refuse_gaps(case):
    x, _, fit = case
    assert fit.predict_proba(x[:6].reshape(2, 3, *x.shape[1:])).shape == (2, 3, 2)
    assert fit.predict(x[:5].reshape(5, -1)).shape == (5,)
    assert fit.predict(x[:0]).shape == (0,)
    assert np.ndim(fit.predict(x[0])) == 0
    with pytest.raises(ValueError, match="missing"):
        fit.predict(x[0] * np.nan)


@pytest.mark.parametrize("dim", [1, 2])
def test_the_plot_names_each_component(dim):
    fit = mixture(skewed(60, dim, 9)[0], 2)
    labels = [text.get_text() for text in fit.plot().get_legend().get_texts()]
    assert f"component 1 ({fit.proportions[1]:.0%})" in labels
    assert fit.plot(kind="log" if dim == 1 else "hdr").get_xlabel()


def test_breast_cancer_has_fewer_errors_than_gaussian_em():
    x, truth = sample("wdbc_569x2"), load_breast_cancer().target
    gaussian = GaussianMixture(2, tol=1e-8, max_iter=1000, random_state=0).fit_predict(x)
    assert errors(mixture(x, 2).labels, truth) < errors(gaussian, truth)


@pytest.mark.parametrize("dim", [1, 2])
def test_one_component_is_the_plain_estimate(dim):
    x, _ = skewed(80, dim)
    assert mixture(x, 1).loglik == pytest.approx(logconcave(x).loglik, abs=1e-4)


def test_two_points_give_the_uniform():
    assert mixture([0, 1], 1).pdf(0.3) == pytest.approx(1)


@settings(max_examples=8)
@given(st.sampled_from([-1e-200, 1e-9, -3.0, 1e200]), st.floats(-1e4, 1e4), st.integers(0, 50))
def test_it_is_equivariant_on_the_line(scale, offset, seed):
    x, _ = skewed(60, 1, 8, seed)
    plain, moved = mixture(x, 2), mixture(scale * (x + offset), 2)
    assert errors(plain.labels, moved.labels) == 0
    assert moved.loglik + np.log(abs(scale)) == pytest.approx(plain.loglik, abs=1e-6)


def test_it_is_equivariant_in_the_plane():
    x, _ = skewed(120, 2)
    matrix = np.array([[1e-4, 3e5], [-2e-4, 1e5]])
    plain, moved = mixture(x, 2), mixture(x @ matrix + [5e2, 5e6], 2)
    np.testing.assert_array_equal(moved.labels, plain.labels)
    assert moved.loglik + np.linalg.slogdet(matrix)[1] == pytest.approx(plain.loglik, abs=2e-3)


@pytest.mark.parametrize("dim", [1, 2])
def test_weights_are_repetitions_and_every_row_has_a_label(dim):
    x, _ = skewed(70, dim, 8)
    counts = np.random.default_rng(1).integers(0, 4, 70)
    weighted, repeated = mixture(x, 2, weights=counts), mixture(np.repeat(x, counts, axis=0), 2)
    np.testing.assert_array_equal(weighted.history, repeated.history)
    np.testing.assert_array_equal(np.repeat(weighted.labels, counts), repeated.labels)


def test_a_large_sample_is_repeatable_from_a_seed():
    x, truth = skewed(20_000, 1, 7)
    fit = mixture(x, 2, rng=1)
    np.testing.assert_array_equal(fit.history, mixture(x, 2, rng=1).history)
    assert np.mean(fit.labels != truth) < 0.02


def test_three_groups_and_an_outlier():
    rng = np.random.default_rng(2)
    truth = np.repeat([0, 1, 2], [90, 60, 30])
    x = rng.normal(size=180) + 12 * truth
    np.testing.assert_array_equal(mixture(x, 3).labels, truth)
    for k in (3, "auto"):
        with pytest.warns(MisfitWarning, match=r"far outliers \(1 in all, such as 10000000.0\)"):
            fit = mixture([*x, 1e7], k)
        assert adjusted_rand_score(fit.labels[:-1], truth) > 0.95


def test_an_outlier_does_not_hide_groups_in_the_plane():
    x, truth = skewed(80, 2, 12)
    with pytest.warns(MisfitWarning, match="far outliers"):
        fit = mixture([*x, [9999, 3]], [1, 2, 3])
    assert (len(fit.components), errors(fit.labels[:-1], truth)) == (2, 0)


def test_names_reach_the_marginals_and_conditionals():
    x, _ = skewed(80, 2, 30)
    fit = mixture(pd.DataFrame(x, columns=["u", "v"]), 2)
    assert fit.marginal("v").cdf(25) == pytest.approx(fit.proportions[0])
    assert len(fit.conditional({"u": 32}).components) == 1
    with pytest.raises(ValueError, match="density is zero"):
        fit.conditional({"u": 25})


@pytest.mark.parametrize("dim", [1, 2])
def test_smoothing_fills_the_gap_and_nearly_restores_the_spread(dim):
    x, _ = skewed(80, dim, 30)
    smooth = mixture(x, 2).smoothed()
    assert np.isfinite(smooth.logpdf(x[0] * 0 + 22))
    assert (smooth.var() if dim == 1 else smooth.cov()) == pytest.approx(np.cov(x.T), rel=0.02)


def test_a_component_that_shrinks_onto_a_tie_is_stopped():
    values = np.linspace(-3, 3, 13)
    data = observe(values, weights=np.where(values == 0, 200, 10))
    masses = np.column_stack([data.probabilities * np.exp(-(values**2)), data.probabilities])
    start = State.before_first_step(gaussian_posterior(values[:, None], values[:, None], masses))
    state, status = iterate(data, start, 1e-6, 100)
    assert (status, state.trouble) == ("collapse", "a component was shrinking onto one value")
    assert np.isfinite(state.score)


def test_a_collapse_from_every_start_is_reported():
    with pytest.warns(AccuracyWarning, match="shrinking onto one value. Lower k"):
        fit = mixture(np.arange(9), 2, weights=[70, 19, 12, 15, 20, 15, 12, 9, 5])
    assert (fit.report.converged, fit.report.status) == (False, "collapse")
    assert min(part.std() for part in fit.components) > 0


def test_too_few_steps_are_reported():
    with pytest.warns(AccuracyWarning, match="max_iter"):
        fit = mixture(skewed(200, 1, 3)[0], 2, max_iter=2)
    assert (len(fit.history), fit.report.converged) == (2, False)


@pytest.mark.parametrize(
    ("x", "k", "keywords", "error", "message"),
    [
        ([1, 2, 3], 2, {}, ValueError, "2 distinct points each"),
        ([1, 2, 8, 9], 2, {}, ValueError, "does not support"),
        ([1, 2, 3], 0, {}, ValueError, "at least 1"),
        ([1, 2, 3], "best", {}, ValueError, 'sequence of them or "auto"'),
        ([1, 2, 3], [], {}, ValueError, "k is empty"),
        ([1, 2, 3], [1, 0], {}, ValueError, "at least 1"),
        ([1, 2, 3], range(1, 10**12), {}, ValueError, "limit is 100"),
        ([1, 2, 3], 1.5, {}, TypeError, "whole number"),
        (np.arange(999), 101, {}, ValueError, "limit is 100"),
        ([1, 2, 3], 1, {"tol": 0}, ValueError, "tol must be positive"),
        ([1, np.nan, 3], 1, {}, ValueError, "missing"),
        (np.arange(40).reshape(20, 2), 2, {}, ValueError, "collinear"),
        (np.eye(40, 30), 2, {}, ValueError, "limit is 6"),
    ],
)
def test_bad_input_is_refused(x, k, keywords, error, message):
    with pytest.raises(error, match=message):
        mixture(x, k, **keywords)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.integers(1, 3))
def test_agglomeration_matches_scipy_and_counts_weights(seed, dim):
    rng = np.random.default_rng(seed)
    x, counts = rng.normal(size=(25, dim)), rng.integers(1, 4, 25)
    tree = hierarchy.ward(np.repeat(x, counts, axis=0))
    ours = list(partitions(x, counts / counts.mean(), ward_cost))
    for k in (2, 5, 11):
        expected = hierarchy.fcluster(tree, k, "maxclust")
        assert adjusted_rand_score(np.repeat(ours[-k], counts), expected) == 1


def test_each_gaussian_merger_is_the_cheapest():
    x = np.random.default_rng(0).normal(size=(12, 2))

    def total(labels):
        groups = [x[labels == j] - x[labels == j].mean(axis=0) for j in set(labels)]
        return sum(len(g) * np.log(np.linalg.det((g.T @ g + np.eye(2)) / len(g))) for g in groups)

    found = list(partitions(x, np.ones(12), gaussian_cost))
    for before, after in pairwise(found):
        pairs = [(a, b) for a in set(before) for b in set(before) if a < b]
        least = min(total(np.where(before == a, b, before)) for a, b in pairs)
        assert total(after) == pytest.approx(least)


@pytest.mark.parametrize("seed", range(4))
def test_a_single_component_gives_draws(seed):
    fit = mixture(np.random.default_rng(seed).normal(size=1000), 1)
    assert fit.proportions.tolist() == [1]
    assert stats.kstest(fit.rvs(500, seed), fit.cdf).pvalue > 0.001
