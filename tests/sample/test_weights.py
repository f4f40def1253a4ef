"""What weights mean for the sample size, and when a plain array draws a warning."""

import numpy as np
import pytest

import medde as md
from medde import FrequencyWeights, SamplingWeights, logconcave, medde
from medde.sample.observations import observe

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

RNG = np.random.default_rng(0)
X, W = RNG.normal(size=400), RNG.integers(800, 3000, 400)
MANY = RNG.normal(size=(100_000, 2))
QUICK = {"n_resamples": 39, "rng": 0}
WHERE_SIZE_MATTERS = {
    "cv": lambda w: medde(X, lam="cv", weights=w),
    "select": lambda w: md.select(X, lams=[0.01, 0.1], weights=w, rng=0),
    "bootstrap": lambda w: md.bootstrap(X, lambda fit: fit.mean(), weights=w, **QUICK),
    "band": lambda w: md.confidence_band(X, [0.0], weights=w, **QUICK),
    "asymptotic": lambda w: md.confidence_band(X, [0.0], weights=w, method="asymptotic"),
    "roc": lambda w: md.roc(X + 1, X, case_weights=w).auc_interval(**QUICK),
}


def table_of(values):
    return np.unique(values, return_counts=True, axis=0)


def tables():
    values, counts = table_of(MANY[:, 0].round(1))
    yield values, counts
    yield values[np.argsort(counts)], np.sort(counts)
    yield np.exp(values), counts
    yield table_of((2 * MANY).round())


def test_the_stated_meaning_sets_the_size_and_leaves_the_fit():
    fits = [logconcave(X, weights=w) for w in (W, FrequencyWeights(W), SamplingWeights(W))]
    effective = W.sum() ** 2 / (W @ W)
    assert [fit.data.size for fit in fits] == pytest.approx([W.sum(), W.sum(), effective])
    assert len({fit.mean() for fit in fits}) == 1
    assert medde(X, weights=FrequencyWeights(W + 0.5)).data.size == pytest.approx(W.sum() + 200)


@pytest.mark.parametrize("name", WHERE_SIZE_MATTERS)
def test_survey_weights_draw_one_warning_and_stating_their_meaning_none(name):
    procedure = WHERE_SIZE_MATTERS[name]
    with pytest.warns(UserWarning, match=r"SamplingWeights\(w\).*FrequencyWeights\(w\)") as caught:
        procedure(W)
    assert sum("SamplingWeights" in str(warning.message) for warning in caught) == 1
    procedure(SamplingWeights(W))


def test_sampling_weights_give_an_interval_of_the_right_width():
    lower, upper = md.bootstrap(
        X, lambda fit: fit.mean(), weights=SamplingWeights(W), n_resamples=399, rng=0
    )
    error = np.sqrt(np.sum((W * (X - np.average(X, weights=W))) ** 2)) / W.sum()
    assert upper - lower == pytest.approx(2 * 1.96 * error, rel=0.2)


@pytest.mark.parametrize(("values", "counts"), list(tables()))
def test_a_table_of_counts_is_not_taken_for_a_survey(values, counts):
    assert np.median(counts) > 10
    assert not observe(values, counts).has_doubtful_size


@pytest.mark.parametrize("x", [X, np.sort(X), X.round(1), (1e4 * X).round(), MANY[:400]])
def test_a_survey_is_recognised_whatever_its_order_or_rounding(x):
    assert observe(x, W).has_doubtful_size
    assert not observe(x, W + 0.001).has_doubtful_size
    assert not observe(x, W % 3 + 1).has_doubtful_size
