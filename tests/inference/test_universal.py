import pickle

import numpy as np
import pytest
from scipy import stats

from medde import (
    AccuracyWarning,
    FrequencyWeights,
    SamplingWeights,
    SolverError,
    density,
    logconcave,
    logconcavity_test,
)
from medde.inference.testing import universal


def run(x, **options):
    return logconcavity_test(x, method="universal", **({"n_resamples": 2, "rng": 0} | options))


def two_normals(count, dim=1, seed=0):
    """Four standard deviations apart, along the diagonal."""
    rng = np.random.default_rng(seed)
    return rng.normal(size=(count, dim)) + rng.integers(2, size=(count, 1)) * 4 / np.sqrt(dim)


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
def test_a_split_divides_the_free_likelihood_by_the_held_halfs_own():
    x = two_normals(200)[:, 0]
    first = np.arange(200) % 2
    seen, held = x[first == 1], x[first == 0]
    expected = density(seen).logpdf(held).sum() - logconcave(held).logpdf(held).sum()
    assert universal.log_ratio(x, first, 1 - first) == pytest.approx(expected, rel=1e-6)


def test_the_halves_are_disjoint_and_only_the_first_chooses_the_direction(monkeypatch):
    seen = {}

    def direction(rows, counts, rng):
        seen["chooser"] = counts
        return np.array([0.6, 0.8])

    monkeypatch.setattr(universal, "least_logconcave_direction", direction)
    monkeypatch.setattr(universal, "log_ratio", lambda *given: seen.update(given=given) or 0.0)
    x = np.unique(two_normals(400, 2), axis=0)
    run(x, weights=np.full(400, 3), n_resamples=1)
    values, first, second = seen["given"]
    assert set(first + second) == {3}
    assert stats.binomtest(first.sum(), 1200).pvalue > 0.001
    np.testing.assert_array_equal(seen["chooser"], first)
    np.testing.assert_allclose(np.diff(values), np.diff(x @ [0.6, 0.8]), atol=1e-12)


def test_the_pvalue_is_the_inverse_of_the_mean_ratio_with_failures_as_zeros(monkeypatch):
    ratios = iter([10.0, None, 70.0, 20.0])

    def log_ratio(*_):
        if (ratio := next(ratios)) is None:
            raise SolverError("no fit")
        return np.log(ratio)

    monkeypatch.setattr(universal, "log_ratio", log_ratio)
    with pytest.warns(AccuracyWarning, match="1 of 4 splits failed"):
        test = run(np.arange(9), n_resamples=4)
    assert (test.pvalue, np.exp(test.statistic)) == pytest.approx((1 / 25, 25))
    assert "1 more failed" in repr(test)


@pytest.mark.parametrize("law", [stats.expon, stats.laplace, stats.uniform], ids=lambda d: d.name)
def test_the_level_holds_on_the_edge_of_the_hypothesis(law):
    samples = law.rvs(size=(12, 100), random_state=0)
    assert np.mean([np.exp(run(x, n_resamples=1).statistic) for x in samples]) < 1


@pytest.mark.parametrize("dim", [1, 2, 10])
def test_two_normals_are_found_in_their_direction(dim):
    test = run(two_normals(1500, dim))
    assert test.pvalue < 1e-4
    assert abs(test.directions[test.log_ratios.argmax()].sum()) / np.sqrt(dim) > 0.97


def test_groups_are_found_where_no_column_or_principal_axis_shows_them():
    rng = np.random.default_rng(0)
    x = np.column_stack([two_normals(1500), rng.normal(size=(1500, 7))])
    x = x @ rng.normal(size=(8, 8)) * np.geomspace(1e-6, 1e6, 8)
    assert run(x).pvalue < 1e-4


@pytest.mark.parametrize(
    ("draw", "is_rejected"),
    [
        (lambda rng: rng.standard_cauchy(400), True),
        (lambda rng: rng.gamma(2, size=300) * (rng.random(300) < 0.3), True),
        (lambda rng: rng.normal(size=5000).round(), False),
        (lambda rng: rng.exponential(size=(300, 3)), False),
        (lambda rng: rng.normal(size=(1000, 2)).round(), False),
        (lambda rng: rng.exponential(size=(5000, 2)).round(1) * [1, 1e6], False),
        (lambda rng: (2 * two_normals(2000, 2)).round(), True),
        (lambda rng: [0, 1], False),
        (lambda rng: rng.normal(size=(4, 3)), False),
    ],
    ids=[
        "heavy tails",
        "exact zeros",
        "rounded",
        "three columns",
        "rounded rows",
        "rounded corner",
        "rounded groups",
        "two points",
        "four rows",
    ],
)
def test_verdicts(draw, is_rejected):
    test = run(draw(np.random.default_rng(0)))
    assert test.pvalue < 0.01 if is_rejected else 0.5 < test.pvalue <= 1
    assert not test.failures


def test_counts_are_repetitions_and_units_do_not_matter():
    x, counts = two_normals(100)[:, 0], np.arange(100) % 3
    plain = run(np.repeat(x, counts)).log_ratios
    np.testing.assert_array_equal(run(x, weights=counts).log_ratios, plain)
    np.testing.assert_allclose(run(1e-9 * x + 1e-7, weights=counts).log_ratios, plain, atol=0.05)


def test_it_is_the_weighted_law_that_is_tested():
    x = np.linspace(-5, 5, 4000) + np.random.default_rng(0).uniform(0, 1e-3, 4000)
    one, two = stats.norm.pdf(x), stats.norm.pdf(np.abs(x) - 2.5)
    assert run(x, weights=SamplingWeights(one)).pvalue > 0.5
    assert run(x, weights=SamplingWeights(two)).pvalue < 1e-4
    assert run(x, weights=FrequencyWeights(two / 40)).pvalue > 0.05  # 20 observations in all


def test_the_result_pickles_and_plots():
    test = pickle.loads(pickle.dumps(run(two_normals(300), n_resamples=None)))
    assert len(test.log_ratios) == 10
    np.testing.assert_array_equal(test.plot().lines[0].get_ydata(), test.log_ratios)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (np.arange(20).reshape(10, 2), {}, "collinear"),
        (np.eye(200, 101), {}, "limit is 100"),
        ([0, 1, 3], {"scales": [1]}, "has none"),
    ],
)
def test_bad_input_is_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        run(x, **options)
