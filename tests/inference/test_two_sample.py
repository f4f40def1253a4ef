import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from medde import logconcave, two_sample_test
from medde.densities.univariate.pieces import normalised
from medde.inference.testing.cdf_distance import ACCURACY, Smoothed, smoothed_distance
from medde.inference.testing.permutations import distance_between, random_group
from tests.cases import LOGCONDENS

PAPER = LOGCONDENS["two_sample"]
both = pytest.mark.parametrize("smoothed", [False, True])
samples = st.lists(st.integers(-30, 30), min_size=2, max_size=25).filter(lambda v: len(set(v)) > 1)


def statistic(x, y, smoothed):
    return two_sample_test(x, y, smoothed=smoothed, n_resamples=1, rng=0).statistic


def searched_statistic(x, y, smoothed, solver="auto"):
    """From the public fits, by a fine grid and a local search."""
    fits = [logconcave(sample, solver=solver) for sample in (x, y)]
    f, g = [fit.smoothed() for fit in fits] if smoothed else fits
    pooled = np.union1d(x, y)
    points = np.union1d(pooled, np.linspace(-2, 3, 3001) * np.ptp(pooled) + pooled[0])
    gaps = np.abs(f.cdf(points) - g.cdf(points))
    peak = points[gaps.argmax()]
    reach = np.ptp(pooled) / 500
    found = optimize.minimize_scalar(
        lambda t: -abs(f.cdf(peak + t) - g.cdf(peak + t)),
        bounds=(-reach, reach),
        options={"xatol": 1e-10},
    )
    return max(gaps.max(), -found.fun) * np.sqrt(len(x) * len(y) / (len(x) + len(y)))


@both
def test_the_papers_statistics(smoothed):
    ours = statistic(PAPER["x"], PAPER["y"], smoothed)
    # The densities of logcondens are good to 1e-3. A second solver shows that the gap is theirs.
    assert ours == pytest.approx(PAPER["smoothed_statistic" if smoothed else "statistic"], rel=1e-3)
    assert ours == pytest.approx(
        searched_statistic(PAPER["x"], PAPER["y"], smoothed, "icma"), abs=1e-7
    )


@both
@given(x=samples, y=samples)
def test_the_supremum_is_exact(smoothed, x, y):
    assert statistic(x, y, smoothed) == pytest.approx(searched_statistic(x, y, smoothed), abs=1e-8)


def test_a_narrow_density_inside_a_wide_one_is_not_missed():
    def uniform(start, end):
        return normalised(np.array([start, end]), np.zeros(1), np.zeros(1), 0.0)

    narrow, wide = Smoothed(uniform(0.3, 0.3 + 1e-12), 1e-13), Smoothed(uniform(0.0, 1.0), 1e-3)
    assert smoothed_distance(narrow, wide) == pytest.approx(0.7, abs=ACCURACY)


@both
@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-200, 0), (1e200, 0), (1, 2.0**40)])
def test_units_do_not_matter(smoothed, a, b):
    x, y = np.random.default_rng(0).integers(0, 1000, (2, 20))
    assert statistic(a * x + b, a * y + b, smoothed) == pytest.approx(statistic(y, x, smoothed))


@both
def test_the_pvalue_matches_all_splits_of_tied_data(smoothed):
    x, y = [0, 0, 1], [1, 2, 2, 3]
    pooled, values = np.array(x + y), np.arange(4.0)
    groups = [np.bincount(group, minlength=4) for group in itertools.combinations(pooled, 3)]
    distances = np.round(
        [distance_between(values, g, np.bincount(pooled) - g, smoothed) for g in groups], 7
    )
    exact = np.mean(distances >= distances[0])
    test = two_sample_test(x, y, smoothed=smoothed, n_resamples=3999, rng=0)
    assert test.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 4000))


@both
def test_a_group_with_one_distinct_value_is_a_point_mass(smoothed):
    values = np.array([0.0, 1.0, 4.0])
    fit = logconcave([0, 4])
    expected = (fit.smoothed() if smoothed else fit).sf(1)
    one, other = np.array([0, 2, 0]), np.array([1, 0, 1])
    assert distance_between(values, one, other, smoothed) == pytest.approx(expected)
    assert distance_between(values, other, one, smoothed) == pytest.approx(expected)
    assert distance_between(values, one, np.array([3, 0, 0]), smoothed) == 1


@both
def test_equal_samples_give_a_pvalue_of_one(smoothed):
    test = two_sample_test([0, 0, 1], [0, 1, 0], smoothed=smoothed, n_resamples=19, rng=0)
    assert (test.statistic, test.pvalue, test.failures) == (0, 1, ())


def test_splits_are_hypergeometric():
    rng, counts = np.random.default_rng(0), np.array([3, 1, 6])
    groups = np.array([random_group(counts, 4, rng) for _ in range(4000)])
    assert (groups.sum(axis=1) == 4).all()
    expected = 4000 * stats.hypergeom(10, 3, 4).pmf(range(4))
    assert stats.chisquare(np.bincount(groups[:, 0]), expected).pvalue > 0.001


@both
@pytest.mark.parametrize("step", [1e-9, 0.7])
def test_the_level_holds(smoothed, step):
    rng = np.random.default_rng(0)
    data = np.round(rng.normal(size=(300, 24)) / step)
    tests = [
        two_sample_test(z[:10], z[10:], smoothed=smoothed, n_resamples=9, rng=rng) for z in data
    ]
    assert stats.binomtest(sum(test.pvalue <= 0.2 for test in tests), 300, 0.2).pvalue > 0.001


@both
def test_a_far_outlier_fails_no_permutation(smoothed):
    x, y = np.random.default_rng(0).normal(size=(2, 20))
    test = two_sample_test(np.append(x, 1e6), y, smoothed=smoothed, n_resamples=99, rng=0)
    assert len(test.null_distribution) == 99


def test_workers_do_not_change_the_result():
    alone, shared = (two_sample_test(PAPER["x"], PAPER["y"], rng=1, n_jobs=jobs) for jobs in (1, 2))
    np.testing.assert_array_equal(alone.null_distribution, shared.null_distribution)


def test_the_result_pickles_and_plots():
    test = pickle.loads(
        pickle.dumps(two_sample_test(PAPER["x"], PAPER["y"], n_resamples=99, rng=0))
    )
    assert test.plot().lines[0].get_xdata()[0] == test.statistic
    assert not test.null_distribution.flags.writeable


@pytest.mark.parametrize(
    ("y", "options", "error", "message"),
    [
        ([1, np.nan, 3], {}, ValueError, "y has 1 missing"),
        ([2, 2], {}, ValueError, "two distinct values"),
        (np.eye(4)[:, :2], {}, ValueError, "y has 2 columns"),
        ([1, 2], {"n_resamples": 0}, ValueError, "n_resamples"),
        ([1, 2], {"smoothed": "no"}, TypeError, "smoothed"),
    ],
)
def test_bad_input_is_named(y, options, error, message):
    with pytest.raises(error, match=message):
        two_sample_test([0, 1, 2], y, **options)


def test_counts_give_the_test_of_the_repeated_observations():
    x, y, counts = np.arange(6.0), np.arange(6.0) * 1.3, np.array([1, 4, 7, 3, 0, 2])
    counted = two_sample_test(x, y, x_weights=counts, y_weights=counts[::-1], rng=0)
    repeated = two_sample_test(x.repeat(counts), y.repeat(counts[::-1]), rng=0)
    assert counted.statistic == pytest.approx(repeated.statistic)
    assert counted.pvalue == repeated.pvalue
    with pytest.raises(ValueError, match="x_weights must be whole numbers"):
        two_sample_test(x, y, x_weights=counts + 0.5)
