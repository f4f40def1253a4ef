"""What every univariate density promises, checked on one of each kind."""

import dataclasses
import functools
import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.model_selection import ParameterSampler

import medde as md
from medde import mixture
from tests.cases import sample
from tests.observed.cases import lung, rows_of

NORMAL, STARS, SKEWED = sample("normal_500"), sample("stars"), sample("exponential_200")
BIMODAL = np.concatenate([NORMAL[:250] - 3, NORMAL[250:] + 3])

KINDS = {
    "log-concave grid": lambda: md.medde(NORMAL),
    "hellinger": lambda: md.medde(STARS, 0.5),
    "alpha 2/3": lambda: md.medde(NORMAL, 2 / 3, grid=50),
    "alpha 0": lambda: md.medde(sample("cauchy_500"), 0),
    "alpha -2": lambda: md.medde(STARS, -2, grid=1000),
    "alpha -10": lambda: md.medde(NORMAL, -10, grid=200),
    "alpha nearly 1": lambda: md.medde(NORMAL, 1 - 1e-9, grid=200),
    "alpha 2": lambda: md.medde(NORMAL, 2, grid=200),
    "alpha 3 with a gap": lambda: md.medde(BIMODAL * 2, 3, 0.01, grid=200),
    "decreasing": lambda: md.medde(SKEWED, order=0, support=(0, None)),
    "taut string": lambda: md.medde(BIMODAL, 0.5, 0.02, 0, grid=300),
    "penalised order 1": lambda: md.medde(BIMODAL, 1, 0.01, 1),
    "penalised order 2": lambda: md.medde(BIMODAL, 0.5, 0.01, 2, grid=150),
    "concave derivative": lambda: md.medde(NORMAL, order=2, grid=100),
    "through cvxpy": lambda: md.Model(NORMAL, 1, [md.Roughness(0.01), md.Mode(0)], grid=60).solve(),
    "exact": lambda: md.logconcave(sample("reliability")),
    "exact uniform": lambda: md.logconcave([0, 1]),
    "exact outlier": lambda: md.logconcave([*NORMAL, 1e6]),
    "exact hellinger": lambda: md.medde(STARS, 0.5, grid="exact"),
    "grenander": lambda: md.medde(SKEWED, order=0, grid="exact", support=(0, None)),
    "histogram": lambda: md.logconcave_histogram(*np.histogram(NORMAL)[::-1]),
    "open bins": lambda: md.logconcave_histogram([-np.inf, 0, 1, 3, np.inf], [10, 30, 50, 10]),
    "censored": lambda: md.logconcave(lung()),
    "censored grid": lambda: md.medde(lung(), lam=1, grid=200),
    "uncured": lambda: md.logconcave(rows_of("interval_cure"), cure=True).uncured,
    "known mode": lambda: md.logconcave(NORMAL, mode=0.3),
    "smoothed censored": lambda: md.logconcave(lung()).smoothed(),
    "smoothed exact": lambda: md.logconcave(STARS).smoothed(),
    "smoothed hellinger": lambda: md.medde(STARS, 0.5).smoothed(),
    "smoothed steps": lambda: md.medde(BIMODAL, 1, 0.02, 0, grid=100).smoothed(0.1),
    "smoothed alpha 2": lambda: md.medde(NORMAL, 2, grid=200).smoothed(0.2),
    "mixture": lambda: mixture(np.concatenate([SKEWED, NORMAL[:150] + 4]), 2),
    "mixture with a gap": lambda: mixture(np.concatenate([SKEWED, NORMAL[:150] / 50 + 40]), 2),
    "averaged": lambda: md.density(BIMODAL),
    "averaged with an edge": lambda: md.density(SKEWED),
    "averaged within bounds": lambda: md.density(stats.norm.cdf(NORMAL) ** 2, support=(0, 1)),
    "averaged and heaped": lambda: md.density(STARS),
    "averaged from two points": lambda: md.density([0, 1]),
    "smoothed mixture": lambda: mixture(BIMODAL, 2).smoothed(),
}
LEVELS = np.array([1e-6, 1e-3, 0.1, 0.3, 0.5, 0.77, 0.999])


@functools.cache
def build(kind):
    return KINDS[kind]()


@pytest.fixture(params=KINDS)
def density(request):
    return build(request.param)


def quadrature(density, func, up_to=np.inf):
    """Gauss's rule on cells that are graded towards every kink: it needs nothing but `pdf`."""
    edges = np.unique([*density.breakpoints(), *density.ppf([1e-25]), *density.isf([1e-25])])
    grading = np.geomspace(1e-14, 0.5, 50 if len(edges) > 100 else 200)
    cuts = edges[:-1, None] + np.diff(edges)[:, None] * np.concatenate([[0], grading, 1 - grading])
    cells = np.unique(np.minimum(np.append(cuts, edges[-1]), up_to))
    nodes, weights = np.polynomial.legendre.leggauss(6)
    x = cells[:-1, None] + np.diff(cells)[:, None] * (nodes + 1) / 2
    return np.diff(cells) / 2 @ (func(x) * density.pdf(x)) @ weights


def test_mass_moments_and_entropy_match_quadrature(density):
    mean, std = density.mean(), density.std()
    assert quadrature(density, np.ones_like) == pytest.approx(1, abs=1e-9)
    assert quadrature(density, lambda x: (x - mean) / std) == pytest.approx(0, abs=1e-8)
    assert quadrature(density, lambda x: (x - mean) ** 2) == pytest.approx(density.var(), rel=1e-8)
    entropy = -quadrature(density, lambda x: np.maximum(density.logpdf(x), -1e9))
    assert density.entropy() == pytest.approx(entropy, abs=1e-8)


def test_cdf_integrates_pdf(density):
    for at in density.ppf([0.02, 0.6]):
        assert density.cdf(at) == pytest.approx(quadrature(density, np.ones_like, at), abs=1e-9)


def test_quantiles_invert_the_tails(density):
    np.testing.assert_allclose(density.cdf(density.ppf(LEVELS)), LEVELS, rtol=1e-7)
    np.testing.assert_allclose(density.sf(density.isf(LEVELS)), LEVELS, rtol=1e-7)
    assert density.median() == density.ppf(0.5)
    assert tuple(density.ppf([0, 1])) == density.support() == tuple(density.isf([1, 0]))
    assert np.isnan(density.ppf([-0.1, 1.1, np.nan])).all()


def test_logarithms_and_complements_agree(density):
    x = density.ppf(LEVELS)
    np.testing.assert_allclose(density.cdf(x) + density.sf(x), 1, rtol=1e-12)
    np.testing.assert_allclose(density.logcdf(x), np.log(LEVELS), rtol=1e-6)
    np.testing.assert_allclose(density.logsf(x), np.log1p(-LEVELS), rtol=1e-6)


def test_draws_follow_the_cdf(density):
    draws = density.rvs(3000, rng=7)
    assert stats.kstest(draws, density.cdf).pvalue > 1e-3
    np.testing.assert_array_equal(draws, density.rvs(3000, rng=np.random.default_rng(7)))
    assert density.rvs((2, 3)).shape == (2, 3)
    assert density.rvs(0).shape == (0,)
    assert isinstance(density.rvs(), float)


def test_expect_takes_array_scalar_and_discontinuous_functions(density):
    mean, std, at = density.mean(), density.std(), density.ppf(0.37)
    assert density.expect(lambda x: ((x - mean) / std) ** 2) == pytest.approx(1, rel=1e-9)
    assert density.expect(lambda x: x <= at) == pytest.approx(0.37, abs=1e-9)
    bounded = density.expect(lambda x: math.tanh((x - mean) / std))
    assert bounded == pytest.approx(
        quadrature(density, lambda x: np.tanh((x - mean) / std)), abs=1e-8
    )


def test_scipys_moments_and_intervals(density):
    mean, std = density.mean(), density.std()
    skewness, kurtosis = (
        quadrature(density, lambda x, k=k: ((x - mean) / std) ** k) for k in (3, 4)
    )
    assert density.stats() == (mean, density.var())
    assert density.stats("ks") == pytest.approx((skewness, kurtosis - 3), rel=1e-7, abs=1e-7)
    assert density.stats(moments="v") == density.var()
    for order in range(4):
        size = quadrature(density, lambda x, k=order: np.abs(x) ** k)
        expected = quadrature(density, lambda x, k=order: x**k)
        assert density.moment(order) == pytest.approx(expected, abs=1e-7 * size)
    ends = density.interval([0.5, 0.9])
    np.testing.assert_allclose(density.cdf(ends), [[0.25, 0.05], [0.75, 0.95]], rtol=1e-7)
    assert density.interval(1) == density.support()


def test_expect_between_limits(density):
    low, high = density.ppf([0.2, 0.6])
    part = quadrature(density, lambda x: x - low, high) - quadrature(
        density, lambda x: x - low, low
    )
    assert density.expect(lambda x: x - low, low, high) == pytest.approx(part, rel=1e-7)
    inside = density.expect(lb=low, ub=high, conditional=True)
    assert inside - low == pytest.approx(part / 0.4, rel=1e-6)
    assert density.expect() == pytest.approx(density.mean(), abs=1e-8 * density.std())
    assert density.expect(np.ones_like, lb=density.isf(1e-4)) == pytest.approx(1e-4, rel=1e-6)
    assert density.expect(lb=high, ub=high) == 0


def test_the_hazard_is_the_slope_of_the_cumulative_hazard(density):
    x = density.ppf(LEVELS)
    np.testing.assert_allclose(density.hazard(x) * (1 - LEVELS), density.pdf(x), rtol=1e-6)
    np.testing.assert_allclose(density.cumulative_hazard(x), -np.log1p(-LEVELS), rtol=1e-6)
    assert density.hazard(-np.inf) == density.cumulative_hazard(-np.inf) == 0


def test_the_modes_are_the_local_maxima(density):
    modes = density.modes()
    assert density.pdf(modes).max() == pytest.approx(density.pdf(density.mode()), rel=1e-9)
    x = np.union1d(density.ppf(np.linspace(0, 1, 3000)[1:-1]), [*modes, *density.breakpoints()])
    x = np.union1d(x, x[1:] - np.diff(x) / 2)
    for section in np.split(density.pdf(x), np.searchsorted(x, modes)):
        valley = section.argmin() if len(section) else 0  # it falls and then rises, just once
        assert (np.diff(section[: valley + 1]) <= 1e-8 * section[:valley]).all()
        assert (np.diff(section[valley:]) >= -1e-8 * section[valley:-1]).all()
    for left, right in itertools.pairwise(modes):
        assert density.pdf(x[(left < x) & (x < right)]).min() < density.pdf([left, right]).min()


def test_scikit_learn_and_scipy_take_it_for_a_distribution(density):
    drawn = [draw["x"] for draw in ParameterSampler({"x": density}, 3, random_state=0)]
    assert len(set(drawn)) == 3
    assert drawn == [draw["x"] for draw in ParameterSampler({"x": density}, 3, random_state=0)]
    np.testing.assert_array_equal(density.rvs(3, random_state=1), density.rvs(3, rng=1))
    (expected, ordered), (slope, _, _) = stats.probplot(density.ppf(LEVELS), dist=density)
    np.testing.assert_allclose(density.cdf(expected[3]), 0.5)
    assert slope > 0
    assert len(ordered) == len(LEVELS)


def test_the_mode_is_the_highest_point(density):
    elsewhere = np.append(density.ppf(np.linspace(0, 1, 2000)[1:-1]), density.breakpoints())
    assert density.pdf(density.mode()) >= density.pdf(elsewhere).max() * (1 - 1e-10)


@pytest.mark.parametrize("coverage", [0.3, 0.9])
def test_highest_density_regions(density, coverage):
    region = density.hdr(coverage)
    x = density.ppf((np.arange(4000) + 0.5) / 4000)
    in_intervals = np.any([(low <= x) & (x <= high) for low, high in region.intervals], axis=0)
    np.testing.assert_array_equal(region.contains(x), in_intervals)
    assert sum(np.diff(density.cdf(ends))[0] for ends in region.intervals) >= coverage - 1e-9
    assert np.mean(density.pdf(x) > region.threshold * (1 + 1e-6)) <= coverage + 2e-3


def test_awkward_queries(density):
    low, high = density.support()
    far = [-np.inf, low - 1, np.nan, high + 1, np.inf]
    np.testing.assert_array_equal(density.pdf(far), [0, 0, np.nan, 0, 0])
    np.testing.assert_array_equal(density.logpdf(far), [-np.inf, -np.inf, np.nan, -np.inf, -np.inf])
    np.testing.assert_array_equal(density.cdf(far), [0, 0, np.nan, 1, 1])
    np.testing.assert_array_equal(density.sf(far), [1, 1, np.nan, 0, 0])
    np.testing.assert_array_equal(density.cdf([-1e308, 1e308]), [0, 1])
    for method in ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf", "ppf", "isf"):
        function = getattr(density, method)
        assert isinstance(function(0.5), float)
        assert function([]).shape == (0,)
        assert function(np.full((2, 3), 0.25)).shape == (2, 3)


def test_it_pickles_and_cannot_be_changed(density):
    copy, x = pickle.loads(pickle.dumps(density)), density.ppf(LEVELS)
    np.testing.assert_array_equal(copy.logpdf(x), density.logpdf(x))
    with pytest.raises(dataclasses.FrozenInstanceError):
        density.report = None
    for name in ("knots", "grid", "values"):
        if hasattr(copy, name):
            with pytest.raises(ValueError, match="read-only"):
                getattr(copy, name)[0] = 0


def test_it_describes_and_draws_itself(density):
    assert f"{density.mean():.6g}" in density.summary()
    assert "object at" not in repr(density)
    for ax in density.plot(kind="all"):
        assert ax.get_xlabel()
        assert ax.get_ylabel()
        assert ax.lines
