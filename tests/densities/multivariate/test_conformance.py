"""What every multivariate density must satisfy. To cover a new kind, add it to DENSITIES."""

import dataclasses
import functools
import pickle

import numpy as np
import pytest
from scipy import stats

from medde import UnivariateDensity, logconcave, medde, mixture
from medde.densities.multivariate.base import MultivariateDensity, embed

DRAWS = 200_000
SKEWED = np.random.default_rng(2).gamma(3, size=(80, 2)) @ [[1, 0.4], [-0.2, 1]] + 10


@functools.cache
def fitted(count, dim):
    rng = np.random.default_rng(dim)
    mixing = np.eye(dim) + 0.4 * rng.normal(size=(dim, dim))
    return logconcave(rng.gamma(3, size=(count, dim)) @ mixing + 10)


def binned():
    points = np.round(2 * np.random.default_rng(0).normal(size=(3000, 2)) @ [[1, 0.5], [0, 1]])
    cells, counts = np.unique(points, axis=0, return_counts=True)
    return logconcave(cells, weights=counts)


def mixed(count, dim):
    x = np.random.default_rng(0).gamma(3, size=(count, dim))
    x[: count // 3] += 4
    return mixture(x, 2)


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class FormulaOnly(MultivariateDensity):
    """A Gaussian that leaves all it can to the fall-backs."""

    dim = 2
    law = stats.multivariate_normal([1, -2], [[1, 0.6], [0.6, 2]])

    def _logpdf(self, points):
        return np.atleast_1d(self.law.logpdf(np.clip(points, -1e100, 1e100)))

    def _draw(self, count, rng):
        return rng.multivariate_normal(self.law.mean, self.law.cov, count)

    def _breakpoints(self, axis):
        return self.law.mean[axis] + np.linspace(-12, 12, 25)

    def _title(self):
        return "Gaussian"


DENSITIES = {
    "fit": lambda: fitted(80, 2),
    "binned fit": binned,
    "fit in 3": lambda: fitted(30, 3),
    "fit in 4": lambda: fitted(14, 4),
    "smoothed": lambda: fitted(40, 2).smoothed(),
    "smoothed in 3": lambda: fitted(30, 3).smoothed(),
    "reordered": lambda: fitted(80, 2).marginal([1, 0]),
    "marginal": lambda: fitted(30, 3).marginal([2, 0]),
    "conditional": lambda: fitted(14, 4).conditional(dict(enumerate(fitted(14, 4).mean()[:2]))),
    "smoothed marginal": lambda: fitted(30, 3).smoothed().marginal([2, 0]),
    "smoothed conditional": lambda: fitted(30, 3).smoothed().conditional({1: 12.0}),
    "bivariate grid": lambda: medde(SKEWED, 0.5, grid=(14, 12)),
    "bivariate grid with zeros": lambda: medde(SKEWED, 2, grid=(14, 12)),
    "smoothed bivariate grid": lambda: medde(SKEWED, grid=8).smoothed(0.8),
    "mixture": lambda: mixed(120, 2),
    "mixture in 3": lambda: mixed(45, 3),
    "fall-backs": FormulaOnly,
}


@pytest.fixture(scope="module", params=DENSITIES)
def density(request):
    return DENSITIES[request.param]()


@pytest.fixture(scope="module")
def draws(density):
    return density.rvs(DRAWS, rng=1)


@pytest.fixture(scope="module")
def few_logs(density, draws):
    return density.logpdf(draws[:1000])


def assert_within_sampling_error(values, expected):
    error = np.std(values, axis=0) / np.sqrt(len(values))
    np.testing.assert_array_less(np.abs(np.mean(values, axis=0) - expected), 4.5 * error + 1e-9)


def test_density_integrates_to_one_and_has_the_mean_of_the_draws(density, draws):
    envelope = stats.multivariate_normal(draws.mean(axis=0), 1.7 * np.cov(draws.T))
    nodes = stats.qmc.MultivariateNormalQMC(envelope.mean, envelope.cov, rng=2).random(2**11)
    ratios = density.pdf(nodes) / envelope.pdf(nodes)
    assert ratios.mean() == pytest.approx(1, abs=0.005 * 2 ** (density.dim - 1))
    assert_within_sampling_error(ratios[:, None] * (nodes - envelope.mean), 0)


def test_moments_match_the_draws(density, draws):
    centred = draws - density.mean()
    assert_within_sampling_error(centred, 0)
    assert_within_sampling_error(centred[:, :, None] * centred[:, None], density.cov())


def test_entropy_matches_the_draws(density, few_logs):
    assert_within_sampling_error(-few_logs, density.entropy())


def test_expect_matches_the_moments_and_the_draws(density, draws):
    assert density.expect(lambda x: x) == pytest.approx(density.mean(), rel=1e-4)
    wave = density.expect(lambda x: np.cos(x[..., 0] - x[..., -1]))
    assert_within_sampling_error(np.cos(draws[:, 0] - draws[:, -1]), wave)


def test_no_draw_is_above_the_mode(density, few_logs):
    assert np.isfinite(few_logs).all()
    assert few_logs.max() <= density.logpdf(density.mode()) + 1e-9


@pytest.mark.parametrize("coverage", [0.3, 0.9])
def test_regions_have_their_coverage(density, few_logs, coverage):
    region = density.hdr(coverage)
    assert_within_sampling_error(few_logs >= np.log(region.threshold), coverage)
    assert region.contains(density.mode())
    assert not region.contains(density.mean() + 1e3)


def test_marginal_has_the_law_of_a_coordinate(density, draws):
    marginal = density.marginal(-1)
    assert isinstance(marginal, UnivariateDensity)
    levels = [0.02, 0.3, 0.5, 0.9]
    assert_within_sampling_error(draws[:, -1:] <= marginal.ppf(levels), levels)
    assert marginal.mean() == pytest.approx(density.mean()[-1], rel=1e-4)
    assert marginal.var() == pytest.approx(density.cov()[-1, -1], rel=1e-3)


def test_joint_is_marginal_times_conditional(density, draws):
    given = {0: density.mean()[0] + 0.2}
    conditional = density.conditional(given)
    free = conditional.rvs(20, rng=3)
    product = density.marginal(0).pdf(given[0]) * conditional.pdf(free)
    assert density.pdf(embed(free.reshape(20, -1), given)) == pytest.approx(product, rel=1e-3)


def test_queries_keep_their_shape(density):
    point, dim = density.mean(), density.dim
    assert isinstance(density.pdf(point), float)
    assert density.logpdf(np.broadcast_to(point, (2, 3, dim))).shape == (2, 3)
    assert density.pdf(np.empty((0, dim))).shape == (0,)
    assert density.rvs(rng=0).shape == (dim,)
    assert density.rvs((2, 0), rng=0).shape == (2, 0, dim)
    with pytest.raises(ValueError, match="last axis"):
        density.pdf(np.zeros(dim + 1))


def test_awkward_queries(density):
    queries = np.tile(density.mean(), (5, 1))
    queries[:, 0] = [np.nan, np.inf, -np.inf, 1e308, -1e9]
    np.testing.assert_array_equal(density.pdf(queries), [np.nan, 0, 0, 0, 0])


def test_survives_pickling_and_resists_change(density, draws):
    copy = pickle.loads(pickle.dumps(density))
    np.testing.assert_array_equal(copy.logpdf(draws[:5]), density.logpdf(draws[:5]))
    np.testing.assert_array_equal(copy.rvs(5, rng=4), density.rvs(5, rng=4))
    density.mean()[:] = density.cov()[:] = np.nan
    np.testing.assert_array_equal(density.cov(), copy.cov())
    assert "Mean" in density.summary()
