"""The log-concave mass function."""

import functools
import pickle

import cvxpy as cp
import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import medde as md
from medde.solvers.exact.lattice import geometric_sum
from tests.observed.cases import reference

CASES = reference("discrete")
discrete = functools.partial(md.logconcave, discrete=True)
pytestmark = pytest.mark.filterwarnings("ignore::medde.errors.MisfitWarning")


@pytest.fixture(params=CASES)
def case(request):
    return CASES[request.param]


def test_it_matches_the_peer_and_cvxpy(case):
    fit = discrete(case["x"])
    loglik = np.log(fit.pmf(case["x"])).mean()
    assert loglik >= case["peer_mean_loglik"] - 1e-7
    assert fit.loglik == pytest.approx(loglik) == pytest.approx(case["mean_loglik"], abs=1e-9)
    np.testing.assert_allclose(fit.pmf(case["support"]), case["pmf"], atol=1e-7)
    assert fit.mean() == pytest.approx(np.mean(case["x"]), abs=1e-12)


@pytest.mark.parametrize(("seed", "mode"), [(0, None), (1, None), (2, 2), (3, 11), (4, -3)])
def test_it_matches_cvxpy_with_weights_and_a_mode(seed, mode):
    rng = np.random.default_rng(seed)
    x, weights = rng.negative_binomial(3, 0.3, 25), rng.random(25)
    values = np.arange(min(x.min(), x.max() if mode is None else mode), x.max() + 1)
    logs = cp.Variable(len(values))
    constraints = [cp.diff(logs, 2) <= 0]
    if mode is not None:
        constraints.append(logs <= logs[int(mode - values[0])])
    gain = weights @ logs[x - values[0]] / weights.sum() - cp.sum(cp.exp(logs))
    best = cp.Problem(cp.Maximize(gain), constraints).solve("CLARABEL")
    fit = discrete(x, weights=weights, mode=mode)
    assert fit.loglik == pytest.approx(best + 1, abs=1e-7)
    np.testing.assert_allclose(fit.pmf(values), np.exp(logs.value), atol=1e-4)


def test_it_has_the_members_of_scipys_table_of_the_same_masses(case):
    fit, values = discrete(case["x"]), np.array(case["support"])
    table = stats.rv_discrete(values=(values, fit.pmf(values)))()
    at, levels = np.arange(values[0] - 2, values[-1] + 2.1, 0.5), np.linspace(0.013, 0.9987, 37)
    for name in "pmf", "cdf", "sf":
        np.testing.assert_allclose(getattr(fit, name)(at), getattr(table, name)(at), atol=1e-12)
        with np.errstate(divide="ignore"):
            np.testing.assert_allclose(
                getattr(fit, f"log{name}")(at), np.log(getattr(fit, name)(at)), atol=1e-12
            )
    np.testing.assert_array_equal(fit.ppf(levels), table.ppf(levels))
    np.testing.assert_array_equal(fit.isf(levels), table.ppf(1 - levels))
    np.testing.assert_array_equal(fit.ppf(fit.cdf(values)), values)
    np.testing.assert_array_equal(fit.isf(fit.sf(values)), values)
    np.testing.assert_allclose(fit.stats("mvsk"), table.stats("mvsk"))
    assert fit.moment(3) == pytest.approx(table.moment(3))
    assert fit.entropy() == pytest.approx(table.entropy())
    assert (fit.median(), fit.interval(0.9)) == (table.median(), table.interval(0.9))
    assert fit.support() == table.support()
    assert fit.pmf(fit.mode()) == fit.pmf(values).max()
    np.testing.assert_allclose(
        fit.hazard(values) * table.sf(values - 1), fit.pmf(values), rtol=1e-8
    )
    frozen = fit.to_scipy()
    assert (frozen.mean(), frozen.cdf(values[0])) == (fit.mean(), fit.cdf(values[0]))


def test_expect_sums_between_inclusive_limits():
    fit = discrete(CASES["poisson"]["x"])
    masses = fit.pmf([1, 2, 3])
    assert fit.expect(lambda k: k**2, 1, 3) == pytest.approx(masses @ [1, 4, 9])
    assert fit.expect(lb=0.5, ub=3.5, conditional=True) == pytest.approx(
        np.average([1, 2, 3], weights=masses)
    )
    assert fit.expect(lambda k: k % 2 == 0) == pytest.approx(fit.pmf([0, 2, 4, 6]).sum())
    assert fit.expect(lb=1.2, ub=1.8) == 0


def test_draws_are_whole_and_follow_the_masses():
    fit = discrete(CASES["poisson"]["x"])
    draws = fit.rvs(20_000, rng=0)
    assert draws.dtype.kind == "i"
    assert stats.chisquare(np.bincount(draws), 20_000 * fit.pmf(range(7))).pvalue > 1e-3


@pytest.mark.parametrize("coverage", [0.05, 0.5, 0.9, 0.9999])
def test_the_region_is_the_fewest_values_with_the_coverage(case, coverage):
    fit, values = discrete(case["x"]), np.array(case["support"])
    region, masses = fit.hdr(coverage), np.sort(fit.pmf(values))[::-1]
    ((low, high),) = region.intervals
    assert high - low == np.cumsum(masses).searchsorted(coverage)
    np.testing.assert_array_equal(region.contains(values), (low <= values) & (values <= high))


@given(st.floats(-12, 2), st.floats(0, 12))
def test_geometric_sums_keep_their_digits(log_rate, log_count):
    rate, count = -(10**log_rate), float(round(10**log_count))
    with mpmath.workdps(80):

        def log_sum(r):
            return mpmath.log(mpmath.expm1(r * count) / mpmath.expm1(r))

        logs = [float(mpmath.diff(log_sum, mpmath.mpf(rate), k, h=1e-30)) for k in range(3)]
    expected = [np.exp(logs[0]), *logs[1:]]
    np.testing.assert_allclose(geometric_sum(rate, count), expected, rtol=1e-11, atol=1e-14)


def test_counts_that_reach_a_billion_are_nearly_the_continuous_fit():
    x = np.rint(np.random.default_rng(0).gamma(3, 2e8, 500))
    fit, smooth = discrete(x), md.logconcave(x)
    np.testing.assert_allclose(fit.pmf(x), smooth.pdf(x), rtol=1e-6)
    assert fit.mean() == pytest.approx(x.mean(), rel=1e-12)
    np.testing.assert_allclose(fit.stats("vsk"), smooth.stats("vsk"), rtol=1e-6)
    np.testing.assert_array_equal(fit.ppf(fit.cdf(x)), x)
    assert fit.plot().get_xlim()[1] > 1e9


def test_two_values_a_billion_apart_give_the_uniform_law():
    fit = discrete([0, 10**9])
    assert fit.pmf(12345) == pytest.approx(1 / (10**9 + 1), rel=1e-12)
    assert fit.var() == pytest.approx(stats.randint(0, 10**9 + 1).var(), rel=1e-12)


def test_one_distinct_value_is_a_point_mass():
    fit = discrete([4, 4, 9], weights=[1, 2, 0])
    assert fit.pmf([3, 4, 5]).tolist() == [0, 1, 0]
    assert (fit.mean(), fit.std(), fit.entropy(), fit.median(), fit.misfit) == (4, 0, 0, 4, 0)
    assert pickle.loads(pickle.dumps(fit)).summary() == fit.summary()
    assert fit.plot(kind="all")[0].patches


def test_the_misfit_compares_two_step_functions_and_warns():
    x = np.repeat([0, 1, 8, 9], 50)
    with pytest.warns(md.MisfitWarning, match="geometric"):
        fit = discrete(x)
    values = np.arange(10)
    assert fit.misfit == pytest.approx(
        np.abs(fit.cdf(values) - stats.ecdf(x).cdf.evaluate(values)).max()
    )


def test_the_bootstrap_keeps_resamples_with_one_value():
    x = [0] * 18 + [1] * 2
    found = md.bootstrap(x, lambda fit: fit.pmf([0, 1]), estimator=discrete, n_resamples=199, rng=0)
    assert not found.failures
    assert np.mean(found.replicates[:, 0] == 1) == pytest.approx(0.9**20, abs=0.06)
    from_fit = md.bootstrap(
        x, lambda f: f.mean(), estimator=discrete, source="fit", n_resamples=59, rng=0
    )
    assert from_fit.lower <= 0.1 < from_fit.upper


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        ([1, 2.5, 3], {}, r"1 fractional value \(at index 1\).*np.round"),
        ([0, 2**60], {}, "too large"),
        ([], {}, "at least one value"),
        ([[1, 2], [3, 4], [5, 7]], {}, "one column"),
        ([1, np.nan], {}, "missing"),
        ([1, 2, 3], {"mode": 1.5}, "mode must be a whole number"),
        ([1, 2, 3], {"bins": 2}, "no bins"),
    ],
)
def test_bad_counts(x, arguments, message):
    with pytest.raises(ValueError, match=message):
        discrete(x, **arguments)
