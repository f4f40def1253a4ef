import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from medde import FrequencyWeights, SamplingWeights, density, logconcave, medde
from medde.sklearn import AutoDensity, LogConcaveDensity, LogConcaveMixture, MeddeDensity
from tests.cases import sample

COLUMN, PLANE = sample("normal_500")[:, None], sample("normal_100x2")
BEYOND_SIX_DIMENSIONS = {
    "check_dtype_object": "it fits 10 features",
    "check_sample_weight_equivalence_on_dense_data": "it fits 30 features",
}


@parametrize_with_checks(
    [AutoDensity(), MeddeDensity(), LogConcaveDensity(), LogConcaveMixture()],
    expected_failed_checks=lambda e: BEYOND_SIX_DIMENSIONS if "LogConcave" in repr(e) else {},
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "x", "fit"),
    [
        (MeddeDensity(0.5, 0.01, 2), COLUMN, lambda x, **how: medde(x, 0.5, 0.01, 2, **how)),
        (AutoDensity(), COLUMN, density),
        (LogConcaveDensity(), COLUMN, logconcave),
        (LogConcaveDensity(), PLANE, logconcave),
        (LogConcaveDensity(smoothed=True), PLANE, lambda x, **how: logconcave(x, **how).smoothed()),
    ],
)
def test_the_scores_are_those_of_the_plain_fit(estimator, x, fit):
    weights = np.arange(len(x)) % 3 + 1
    expected = fit(x, weights=weights).logpdf(x).ravel()
    estimator.fit(x, sample_weight=weights)
    np.testing.assert_array_equal(estimator.score_samples(x), expected)
    assert estimator.score(x) == pytest.approx(expected.sum())
    draws = estimator.sample(7, random_state=0)
    assert draws.shape == (7, x.shape[1])
    np.testing.assert_array_equal(draws, estimator.sample(7, random_state=0))


def test_several_features_are_independent_under_medde():
    estimator = MeddeDensity().fit(PLANE)
    expected = sum(medde(column).logpdf(column) for column in PLANE.T)
    np.testing.assert_allclose(estimator.score_samples(PLANE), expected)


def test_a_search_in_a_pipeline_survives_a_far_held_out_point():
    rng = np.random.default_rng(0)
    x = rng.permutation(np.concatenate([rng.normal(-4, 1, 150), rng.normal(4, 1, 150), [30]]))[
        :, None
    ]
    for estimator, name, values in [
        (MeddeDensity(), "meddedensity__lam", [None, 0.002]),
        (LogConcaveMixture(random_state=0), "logconcavemixture__n_components", [1, 2]),
    ]:
        search = GridSearchCV(make_pipeline(StandardScaler(), estimator), {name: values}).fit(x)
        assert np.isfinite(search.cv_results_["mean_test_score"]).all()
        assert search.best_params_ == {name: values[1]}


EACH = [AutoDensity, MeddeDensity, LogConcaveDensity, LogConcaveMixture]


@pytest.mark.parametrize("make", EACH)
def test_every_kind_of_sample_weight(make):
    x, weights = COLUMN[:80], np.arange(80) % 3 + 1
    plain, scalar = make().fit(x), make().fit(x, sample_weight=2)
    np.testing.assert_allclose(scalar.score_samples(x), plain.score_samples(x), rtol=1e-6)
    assert plain.score(x, sample_weight=2) == pytest.approx(2 * plain.score(x))
    for kind, size in [
        (FrequencyWeights, weights.sum()),
        (SamplingWeights, weights.sum() ** 2 / (weights @ weights)),
    ]:
        fitted = make().fit(x, sample_weight=kind(weights))
        assert fitted.density_.data.size == pytest.approx(size)
        assert fitted.score(x, None, kind(weights)) == fitted.score(x, None, weights)
    for wrong in weights[1:], weights - 2:
        with pytest.raises(ValueError, match="sample_weight"):
            plain.score(x, sample_weight=wrong)


@pytest.mark.parametrize("make", EACH)
def test_column_names_reach_the_fits(make):
    fitted = make().fit(pd.DataFrame(PLANE[:40], columns=["a", "b"]))
    fits = getattr(fitted, "densities_", [fitted.density_])
    assert [name for fit in fits for name in fit.data.names] == ["a", "b"]


@pytest.mark.parametrize("make", EACH)
def test_masked_entries_are_refused(make):
    masked = np.ma.masked_greater(COLUMN[:50], 1)
    with pytest.raises(ValueError, match="missing values"):
        make().fit(masked)
    with pytest.raises(ValueError, match="missing values"):
        make().fit(COLUMN[:50]).score_samples(masked)


def test_dates_are_refused():
    dates = pd.DataFrame({"day": pd.date_range("2020", periods=30)})
    for x in (dates, dates.to_numpy()):
        with pytest.raises(TypeError, match="dates"):
            AutoDensity().fit(x)


def test_a_subclass_may_add_a_parameter():
    class Tagged(MeddeDensity):
        def __init__(self, alpha=1.0, tag="none"):
            super().__init__(alpha)
            self.tag = tag

    assert Tagged(0.5, "mine").fit(COLUMN).density_.alpha == 0.5


def test_anomaly_scores_are_finite_and_rank_sensibly():
    rng = np.random.default_rng(0)
    spent = np.where(rng.random(300) < 0.7, 0, rng.gamma(5, size=300))
    x = np.column_stack([spent, np.ones(300), rng.random(300), rng.integers(0, 2, 300)])
    fitted = AutoDensity().fit(x)
    usual = [0, 1, 0.5, 1]
    odd = [[5, 1, 0.5, 1], [0, 2, 0.5, 1], [0, 1, 3, 1], [-1, 1, 0.5, 1], [1e300, 1, -1e300, 9]]
    scores = fitted.score_samples([usual, *odd])
    assert np.isfinite(scores).all()
    assert (scores.argmax(), scores.argmin()) == (0, 5)
    assert (fitted.sample(50, random_state=0)[:, 1] == 1).all()


def test_without_scikit_learn_it_says_what_to_install():
    script = "import sys; sys.modules['sklearn'] = None; import medde.sklearn"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install scikit-learn" in done.stderr
