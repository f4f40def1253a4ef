"""The number of components, the choice among starts, and heaps."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.datasets import load_iris
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from medde import AccuracyWarning, MisfitWarning, SamplingWeights, datasets, load, mixture
from medde.estimate.mixtures.gaussians import gaussian_em, gaussian_posterior
from medde.estimate.mixtures.starts import Starts
from medde.estimate.standardising import standardised
from medde.sample.observations import observe
from medde.sklearn import LogConcaveMixture


def groups(k, count=300, seed=0, shift=10.0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(k, size=count)
    return rng.gamma(2, size=count) + shift * labels, labels


@pytest.mark.parametrize("k", [1, 2, 3, 5])
def test_auto_finds_skewed_groups(k):
    x, truth = groups(k)
    fit = mixture(x, "auto")
    assert len(fit.components) == k
    assert adjusted_rand_score(fit.labels, truth) > 0.95
    assert list(fit.scores) == list(range(1, k + 3))


@pytest.mark.parametrize("columns", [0, 1, slice(None)], ids=["eruptions", "waits", "both"])
def test_old_faithful_has_two_groups(columns):
    fit = mixture(datasets.load_faithful()[:, columns], [3, 1, 2])
    assert (len(fit.components), list(fit.scores)) == (2, [1, 2, 3])
    assert fit.misfit < 0.06


@pytest.mark.parametrize(
    "draw",
    [
        lambda rng: rng.exponential(size=500),
        lambda rng: rng.random(500),
        lambda rng: rng.poisson(2, 3000),
        lambda rng: np.repeat(rng.normal(size=80), rng.geometric(0.2, 80)),
        lambda rng: rng.normal(size=4),
    ],
    ids=["sharp edge", "flat", "counts", "repeats", "tiny"],
)
def test_one_awkward_group_is_not_split(draw):
    assert len(mixture(draw(np.random.default_rng(0)), "auto").components) == 1


def test_the_score_estimates_the_log_density_of_new_points():
    x = 1e-5 * groups(1, 1500)[0] + 3
    (score,) = mixture(x, [1], rng=0).scores.values()
    truth = stats.gamma(2, 3, 1e-5).logpdf(x).mean()
    assert truth - 0.02 < score < truth + 0.003


def test_in_a_small_sample_the_score_is_far_below_the_likelihood():
    x = np.random.default_rng(0).normal(size=(40, 2)) @ [[3, 1], [0, 50]]
    fit = mixture(x, [1])
    truth = stats.multivariate_normal(cov=[[9, 3], [3, 2501]]).logpdf(x).mean()
    assert truth - 0.25 < fit.scores[1] < truth + 0.05 < fit.loglik - 0.2


def test_scores_are_saved_and_summarised(tmp_path):
    x, _ = groups(2, 60)
    fit = mixture(x, [1, 2, 40])
    assert fit.scores[40] == -np.inf
    fit.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").scores == fit.scores
    assert "for k = 2" in fit.summary()
    assert mixture(x, 2).scores == {}


def test_the_choice_follows_the_weights():
    x, labels = groups(3)
    weights = SamplingWeights(np.where(labels == 2, 0, 700 + 100 * labels))
    assert len(mixture(x, [1, 2, 3], weights=weights).components) == 2


def test_gaussian_em_matches_scikit_learn():
    x = standardised(observe(datasets.load_faithful()))
    weights = np.full(len(x), 1 / len(x))
    masses = gaussian_em(x, weights, (np.sign(x[:, :1]) == [-1, 1]) * weights[:, None], 50)
    theirs = GaussianMixture(2, tol=1e-9, random_state=0).fit(x)
    expected = theirs.predict_proba(x)[:, np.argsort(theirs.means_[:, 0])]
    np.testing.assert_allclose(gaussian_posterior(x, x, masses), expected, atol=0.01)


def test_restarts_find_the_species_of_iris():
    x, species = load_iris(return_X_y=True)
    white = standardised(observe(x))
    starts = Starts.of(white, np.full(150, 1 / 150), 3, None).with_clusters(3)
    labels = [start.posterior(white).argmax(axis=1) for start in starts]
    assert max(adjusted_rand_score(found, species) for found in labels) > 0.9


def test_the_start_is_not_chosen_by_the_likelihood_of_the_data():
    # Here a start that cuts across both groups fits the data better, and mislabels a third.
    rng = np.random.default_rng(0)
    second = rng.random((300, 1)) < 0.4
    rng.gamma(2, size=900)
    x = rng.normal(size=(300, 2)) + second * [3, 0]
    assert adjusted_rand_score(mixture(x, 2).labels, second[:, 0]) > 0.4  # against 0.07


@pytest.mark.parametrize("k", [2, "auto"])
@pytest.mark.parametrize(("zeros", "seed"), [(300, 0), (300, 4), (25, 4), (900, 1)])
def test_a_heap_gets_a_component_to_itself(zeros, seed, k):
    x = np.append(np.zeros(zeros), np.random.default_rng(seed).normal(5, 1, 1000 - zeros))
    with pytest.warns(AccuracyWarning, match="collapsed onto tied values: .* have the value 0"):
        fit = mixture(x, k, rng=0)
    assert adjusted_rand_score(fit.labels, x == 0) == 1
    assert (fit.report.converged, fit.report.status) == (False, "collapse")
    assert fit.cdf(0.01) == pytest.approx(zeros / 1000)
    assert fit.history[-1] == pytest.approx(fit.loglik)


@pytest.mark.parametrize("heaped", [["u"], ["u", "v"]], ids=["one column", "whole rows"])
def test_a_heap_in_the_plane(heaped):
    frame = pd.DataFrame(np.random.default_rng(0).normal(3, 1, (120, 2)), columns=["u", "v"])
    frame.loc[:39, heaped] = 1.5
    with pytest.warns(AccuracyWarning, match="33% of the rows have the value 1.5 in column 'u'"):
        fit = mixture(frame, 2)
    np.testing.assert_array_equal(fit.labels, np.arange(120) < 40)


def test_a_heap_does_not_take_the_component_that_a_group_needs():
    x, truth = groups(2)
    x[:30], truth[:30] = 2.0, 0
    with pytest.warns(MisfitWarning, match='the value 2.*mixture\\(x, "auto"\\)'):
        assert adjusted_rand_score(mixture(x, 2).labels, truth) > 0.95
    with pytest.warns(AccuracyWarning, match="onto tied values"):
        assert len(mixture(x, "auto").components) == 3


def test_the_scikit_learn_estimator_chooses_too():
    x, truth = groups(2)
    model = clone(LogConcaveMixture("auto", random_state=0)).fit(x[:, None])
    assert adjusted_rand_score(model.predict(x[:, None]), truth) > 0.95
    assert (model.n_components, model.n_components_, len(model.scores_)) == ("auto", 2, 4)
