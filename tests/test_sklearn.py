import subprocess
import sys

import numpy as np
import pytest
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from medde import logconcave, medde
from medde.sklearn import LogConcaveDensity, LogConcaveMixture, MeddeDensity
from tests.cases import sample

COLUMN, PLANE = sample("normal_500")[:, None], sample("normal_100x2")
BEYOND_SIX_DIMENSIONS = {
    "check_dtype_object": "it fits 10 features",
    "check_sample_weight_equivalence_on_dense_data": "it fits 30 features",
}


@parametrize_with_checks(
    [MeddeDensity(), LogConcaveDensity(), LogConcaveMixture()],
    expected_failed_checks=lambda e: {} if isinstance(e, MeddeDensity) else BEYOND_SIX_DIMENSIONS,
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize(
    ("estimator", "x", "fit"),
    [
        (MeddeDensity(0.5, 0.01, 2), COLUMN, lambda x, **how: medde(x, 0.5, 0.01, 2, **how)),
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


def test_without_scikit_learn_it_says_what_to_install():
    script = "import sys; sys.modules['sklearn'] = None; import medde.sklearn"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "pip install scikit-learn" in done.stderr
