"""On a box, exp(affine) is a product of truncated exponentials, so all has a closed form."""

import numpy as np
import pytest
from scipy import special, stats

from medde.geometry.convolution import PlanarConvolution, log_convolution
from medde.geometry.cubature import cubature
from medde.geometry.hull import Ground
from medde.geometry.sampling import draw_from
from medde.geometry.simplices import Simplices

RATES = [(0.3, 1.0), (1e-3, 40.0), (2.0, 0.5, 7.0), (3.0, 3.0, 0.1, 900.0)]


def unit_box(rates):
    dim, rates, rng = len(rates), np.array(rates), np.random.default_rng(0)
    points = np.vstack([np.indices((2,) * dim).reshape(dim, -1).T, rng.random((5, dim))])
    mesh = Ground(points).triangulate(-np.square(points).sum(axis=1))
    heights = np.log(rates / -np.expm1(-rates)).sum() - points @ rates
    solid = mesh.determinants > 0
    corners = np.column_stack([points, heights])[mesh.simplices[solid]]
    laws = [stats.truncexpon(rate, scale=1 / rate) for rate in rates]
    return Simplices(corners, np.log(mesh.determinants[solid])), laws


@pytest.mark.parametrize("rates", RATES)
def test_moments(rates):
    pieces, laws = unit_box(rates)
    mean, covariance = pieces.moments()
    assert mean[:-1] == pytest.approx([law.mean() for law in laws])
    # The log density is affine, so its mean is its value at the mean.
    assert mean[-1] == pytest.approx(sum(law.logpdf(law.mean()) for law in laws))
    assert covariance == pytest.approx(np.diag([law.var() for law in laws]), rel=1e-5, abs=1e-12)


@pytest.mark.parametrize("rates", RATES)
def test_sections_and_tails_including_through_corners(rates):
    pieces, laws = unit_box(rates)
    for axis, law in enumerate(laws):
        values = np.r_[np.unique(pieces.vertices[:, :, axis]), 1e-4, 0.5]
        assert pieces.log_marginal(axis, values) == pytest.approx(law.logpdf(values), abs=1e-10)
        assert np.exp(pieces.log_tail(axis, values, False)) == pytest.approx(law.cdf(values))
        assert np.exp(pieces.log_tail(axis, values, True)) == pytest.approx(law.sf(values))
    twice = pieces.section(1, 0.25).log_marginal(0, np.array([0.6, 1.5]))
    assert twice == pytest.approx([laws[1].logpdf(0.25) + laws[0].logpdf(0.6), -np.inf])


@pytest.mark.parametrize("rates", RATES)
def test_draws(rates):
    pieces, laws = unit_box(rates)
    draws = draw_from(pieces, 40_000, np.random.default_rng(1))
    for column, law in zip(draws.T, laws, strict=True):
        assert stats.kstest(column, law.cdf).pvalue > 1e-3
    assert abs(np.corrcoef(draws[1:, 0], draws[:-1, 0])[0, 1]) < 0.02


@pytest.mark.parametrize("rates", RATES[:3])
def test_cubature(rates):
    pieces, laws = unit_box(rates)
    nodes, log_weights = cubature(pieces, 5 * np.eye(len(rates)), 50_000)
    expected = np.prod([law.expect(lambda x: np.cos(3 * x)) for law in laws])
    assert np.exp(log_weights) @ np.cos(3 * nodes).prod(axis=1) == pytest.approx(expected, rel=1e-6)
    assert cubature(pieces, np.eye(len(rates)), 20) is None


def log_smoothed_exponential(x, rate, width):
    """The convolution of exp(-rate y) on [0, width] with the standard Gaussian."""
    low, high = rate - x, width + rate - x
    low, high = np.where(low > 0, [-high, -low], [low, high])
    upper, lower = special.log_ndtr(high), special.log_ndtr(low)
    return rate**2 / 2 - rate * x + upper + np.log1p(-np.exp(lower - upper))


@pytest.mark.parametrize("rates", RATES[:2])
@pytest.mark.parametrize("width", [0.05, 3.0, 40.0])
def test_convolution_near_and_far(rates, width):
    pieces, _ = unit_box(rates)
    corners = pieces.corners * [width, width, 1]
    rng = np.random.default_rng(0)
    spread = [scale * rng.normal(size=(100, 2)) for scale in (1, 10, 100)]
    queries = np.vstack([*spread, width * rng.random((100, 2)), corners[:, 0, :2]])
    logs = log_smoothed_exponential(queries, np.array(rates) / width, width)
    expected = logs.sum(axis=1) + pieces.heights.max()
    assert log_convolution(corners, queries) == pytest.approx(expected, abs=1e-7, rel=0)
    many = PlanarConvolution(corners).logs(np.tile(queries, (40, 1)))
    assert many[: len(queries)] == pytest.approx(expected, abs=1e-7, rel=0)
