"""SciPy's members against closed forms, and their refusals."""

import numpy as np
import pytest
from scipy import stats

import medde as md
from tests.cases import sample

X = sample("normal_500")[:60]


def test_a_uniform_fit_agrees_with_scipys_uniform():
    ours, theirs = md.logconcave([2, 5]), stats.uniform(2, 3)
    assert ours.stats("mvsk") == pytest.approx(theirs.stats("mvsk"), abs=1e-12)
    assert ours.moment(5) == pytest.approx(theirs.moment(5))
    assert ours.interval(0.8) == pytest.approx(theirs.interval(0.8))
    for limits in ({"lb": 3}, {"ub": 4, "conditional": True}, {"lb": -np.inf, "ub": 9}):
        assert ours.expect(np.arctan, **limits) == pytest.approx(theirs.expect(np.arctan, **limits))
    assert ours.modes().tolist() == [3.5]


def test_a_conditional_mean_far_in_the_tail():
    nearly_normal = md.logconcave([0, 1e-9]).smoothed(1.0)
    expected = stats.truncnorm(25, np.inf).mean()
    assert nearly_normal.expect(lb=25, conditional=True) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("count", [1, 2, 10, 11, 12, 13])
def test_expect_takes_a_function_with_any_number_of_results(count):
    moments = md.logconcave([0, 1]).expect(lambda x: x ** np.arange(count))
    np.testing.assert_allclose(np.ravel(moments), 1 / np.arange(1, count + 1))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.interval(95), "between 0 and 1"),
        (lambda fit: fit.moment(-1), "at least 0"),
        (lambda fit: fit.stats("mean"), "letters"),
        (lambda fit: fit.expect(lb=1, ub=0), "Swap"),
        (lambda fit: fit.expect(lb=7, conditional=True), "no probability"),
        (lambda fit: fit.rvs(rng=0, random_state=0), "just one"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(md.logconcave([0, 1]))


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: md.logconcave(X.reshape(-1, 2)).rvs(2, rng),
        lambda rng: md.bootstrap(X, lambda fit: fit.mode(), n_resamples=39, rng=rng).replicates,
        lambda rng: md.two_sample_test(X[:30], X[30:], n_resamples=9, rng=rng).null_distribution,
        lambda rng: md.select(X, alphas=[1], lams=[0.1], grid=30, rng=rng).scores,
        lambda rng: md.mixture(np.append(X, X + 9), 2, rng=rng).rvs(2, rng),
    ],
)
def test_a_random_state_serves_wherever_a_generator_does(call):
    state = np.random.RandomState(0)
    first, second = call(state), call(state)
    np.testing.assert_array_equal(first, call(np.random.RandomState(0)))
    assert not np.array_equal(first, second)
