import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from scipy import stats
from scipy.spatial import ConvexHull

from medde import logconcave, logconcavity_test
from medde.inference.testing.logconcavity import _drift
from medde.inference.testing.multiscale import deviations
from medde.solvers.semiconcave.solve import semiconcave_path
from medde.solvers.tent.problem import TentProblem

METHODS = ["multiscale", "trace"]
NORMAL = np.random.default_rng(0).normal(size=(500, 2))


def quick(x, method="multiscale", **options):
    scales = [0.5, 2.0] if method == "multiscale" else None
    return logconcavity_test(
        x, method=method, scales=scales, **({"n_resamples": 19, "rng": 0} | options)
    )


@pytest.mark.parametrize("method", METHODS)
def test_verdicts_on_the_line(method):
    rng = np.random.default_rng(0)
    mixed = np.where(rng.random(500) < 0.5, rng.normal(0, 0.5, 500), rng.normal(2, 5**0.5, 500))
    for x, rejected in [(mixed, True), (rng.standard_t(2, 500), True), (NORMAL[:, 0], False)]:
        assert (logconcavity_test(x, method=method, rng=0).pvalue <= 0.05) == rejected


@pytest.mark.parametrize("method", METHODS)
def test_verdicts_in_the_plane(method):
    options = {"method": method, "scales": [1.0] if method == "multiscale" else None, "rng": 0}
    apart = NORMAL[:120] + np.repeat([[0], [6]], 60, axis=0)
    assert logconcavity_test(apart, n_resamples=19, **options).pvalue == 0.05
    assert logconcavity_test(NORMAL[:30], n_resamples=9, **options).pvalue > 0.2


def rejections(draw, method, runs):
    """By the corrected and by the plain p-value, at the level 0.1."""
    rng = np.random.default_rng(0)
    tests = [quick(draw(rng, size=40), method, n_resamples=9, rng=rng) for _ in range(runs)]
    return np.sum([[test.pvalue <= 0.1, test.plain_pvalue <= 0.1] for test in tests], axis=0)


@pytest.mark.parametrize("method", METHODS)
def test_the_level_holds_where_the_log_density_is_curved(method):
    corrected, _ = rejections(np.random.Generator.normal, method, 40)
    assert stats.binomtest(corrected, 40, 0.1, "greater").pvalue > 0.05


@pytest.fixture(scope="module")
def exponential_rejections():
    return rejections(np.random.Generator.exponential, "trace", 200)


@pytest.mark.xfail(
    strict=True, reason="on the edge of the hypothesis only the universal test keeps its level"
)
def test_the_level_holds_where_the_log_density_is_straight(exponential_rejections):
    assert stats.binomtest(exponential_rejections[0], 200, 0.1, "greater").pvalue > 0.05


def test_the_correction_removes_a_third_of_the_false_alarms_there(exponential_rejections):
    corrected, plain = exponential_rejections
    assert corrected < 0.7 * plain


def test_the_null_is_scaled_by_the_fall_between_generations_and_never_shrunk():
    families = [[np.array([4.0, 1.0]), np.array([1.0, 2.0])], [np.array([2.0, 1.0])] * 2]
    np.testing.assert_allclose(_drift([*families, [np.array([99.0, 99.0])]]), [2, 1])


def test_the_pvalue_counts_the_resamples_that_reach_the_statistic():
    test = logconcavity_test(np.random.default_rng(3).laplace(size=90), n_resamples=39, rng=0)
    assert test.null_profiles.shape == (39, 11)
    assert test.statistic == test.profile.max()
    profiles = np.vstack([test.profile, test.null_profiles])
    np.testing.assert_allclose(profiles, stats.zscore(profiles, ddof=1), atol=1e-12)
    assert test.pvalue == (1 + np.sum(test.null_profiles.max(axis=1) >= test.statistic)) / 40
    assert pickle.loads(pickle.dumps(test)).pvalue == test.pvalue
    assert len(test.plot().lines) == 40
    assert test.plot(kind="null").get_xlabel() == "statistic"


@pytest.mark.parametrize("dim", [2, 3])
def test_the_trace_is_that_of_the_missing_covariance(dim):
    x = np.random.default_rng(0).normal(size=(25, dim)) @ np.triu(np.full((dim, dim), 30))
    own = np.cov(x.T, bias=True)
    expected = np.trace(np.linalg.solve(own, own - logconcave(x).cov()))
    assert quick(x, "trace", n_resamples=1).statistic == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize("dim", [1, 2, 3])
def test_the_deviation_matches_an_average_over_draws(dim):
    x = np.random.default_rng(0).normal(size=(20, dim))
    x = x[np.argsort(x[:, 0])]
    fit, c = logconcave(x), 2.0
    problem = TentProblem(x, np.full(20, 1 / 20), 20)
    (concave,) = semiconcave_path(problem, fit.logpdf(x).ravel(), [c], 1e-4)
    draws = fit.rvs(20_000, rng=0).reshape(-1, dim)

    def majorant(heights):
        planes = ConvexHull(np.column_stack([x, heights])).equations
        planes = planes[planes[:, dim] > 1e-9]
        return (-(draws @ planes[:, :dim].T + planes[:, -1]) / planes[:, dim]).min(axis=1)

    gaps = majorant(concave + c * (x**2).sum(1)) - majorant(concave) - c * (draws**2).sum(1)
    (found,) = deviations(fit, np.array([c]), 1e-4)
    assert found == pytest.approx(gaps.mean(), abs=4 * stats.sem(gaps))


@settings(max_examples=4)
@given(st.sampled_from([1e-200, 1e-9, 7.0, 1e200]), st.floats(-1e4, 1e4), st.sampled_from(METHODS))
def test_units_and_origin_do_not_matter(scale, offset, method):
    x = NORMAL[:50, 0]
    plain, moved = quick(x, method), quick(scale * (x + offset), method)
    assert moved.statistic == pytest.approx(plain.statistic, abs=1e-5)
    assert moved.pvalue == plain.pvalue


def test_weights_are_repetitions_and_workers_change_nothing():
    x, counts = NORMAL[:40, 0], np.arange(40) % 3
    weighted, repeated = quick(x, weights=counts), quick(np.repeat(x, counts))
    np.testing.assert_array_equal(weighted.null_profiles, repeated.null_profiles)
    with parallel_config(backend="threading"):
        np.testing.assert_array_equal(quick(x, n_jobs=2).null_profiles, quick(x).null_profiles)


@pytest.mark.parametrize(
    "x",
    [
        [*NORMAL[:, 0], 1e6],
        [0, 1, 3],
        1 + 2.3e-16 * np.arange(20),
        [0] * 50 + [1, 2],
        np.round(NORMAL[:30]) * [1e-6, 1e3] + [0, 5e6],
    ],
    ids=["outlier", "three", "last digit", "ties", "lattice"],
)
def test_awkward_samples_get_a_verdict(x):
    test = quick(x, n_resamples=5)
    assert np.isfinite(test.null_profiles).all()
    assert not test.failures


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([0, 1], {}, "at least 3 observations"),
        ([0, 1, np.nan], {}, "missing"),
        (np.arange(20).reshape(10, 2), {}, "collinear"),
        (np.eye(40, 30), {}, "limit is 6"),
        ([0, 1, 3], {"method": "dip"}, "method"),
        ([0, 1, 3], {"n_resamples": 0}, "n_resamples"),
        ([0, 1, 3], {"scales": [0, 1]}, "positive numbers"),
        ([0, 1, 3], {"scales": [2, 1]}, "increasing"),
        ([0, 1, 3], {"scales": [1e9]}, "limit"),
        ([0, 1, 3], {"scales": [1], "method": "trace"}, "has none"),
        ([0, 1, 3], {"weights": [1e200] * 3}, "can be resampled"),
    ],
)
def test_bad_input_is_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        logconcavity_test(x, **options)
