import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import Delaunay

from medde import hdr_band, logconcave
from medde.inference.confidence.polytopes import corners_of, region_corners, spread_directions
from medde.inference.confidence.region_bands import margins
from medde.inference.confidence.stand_in import stand_in

NORMAL = np.random.default_rng(0).normal(size=(400, 3))


@pytest.fixture(scope="module", params=[(400, 1), (200, 2), (100, 3)], ids=str)
def band(request):
    count, dim = request.param
    return hdr_band(NORMAL[:count, :dim], 0.7, level=0.8, n_resamples=4, rng=0)


def test_the_regions_are_nested(band):
    points = (1.3 * band.estimate.density.rvs((40, 50), rng=0)).squeeze()
    inner, estimate, outer = (r.contains(points) for r in (band.inner, band.estimate, band.outer))
    assert inner.shape == (40, 50)
    assert (inner <= estimate).all()
    assert (estimate <= outer).all()
    assert inner.sum() < estimate.sum() < outer.sum()
    np.testing.assert_array_equal(band.contains(points), outer & ~inner)


def test_planar_bands_cover_near_the_hull_and_are_not_needlessly_wide():
    rng, circle = np.random.default_rng(0), stats.chi(2).ppf(0.95) * spread_directions(2)
    samples = rng.normal(size=(16, 100, 2))
    bands = [hdr_band(x, 0.95, level=0.9, n_resamples=9, rng=rng) for x in samples]
    assert sum(band.contains(circle).all() for band in bands) >= 14
    # Twice as far out is well outside nearly every band.
    assert np.mean([band.outer.contains(2 * circle) for band in bands]) < 0.1


def test_a_central_planar_band_is_as_wide_as_the_fits_errors():
    rng, rays, origin = np.random.default_rng(0), spread_directions(2), np.zeros((1, 2))
    samples = rng.normal(size=(25, 100, 2))
    reaches = [(corners_of(logconcave(x).hdr(0.5)) @ rays.T).max(axis=0) for x in samples]
    needed = np.quantile(np.abs(np.array(reaches) - stats.chi(2).ppf(0.5)).max(axis=1), 0.8)
    bands = [hdr_band(x, 0.5, level=0.8, n_resamples=9, rng=rng) for x in samples[:4]]
    width = np.mean([b.inner.overhang(origin) - b.outer.overhang(origin) for b in bands])
    assert 0.95 < width / (2 * needed) < 1.35


@pytest.mark.parametrize("bias", [0.0, -2.0, 2.0])
def test_margins_hold_new_errors_whole_and_allow_for_their_bias(bias):
    rays = spread_directions(2)[::8]
    noise = np.random.default_rng(0).normal(size=(2, 1999, 2)) @ rays.T
    inwards, outwards = margins(noise[0] + bias, rays, 0.9)
    reach = stats.chi(2).ppf(0.9)
    np.testing.assert_allclose(inwards, reach + max(bias, 0), atol=0.12)
    np.testing.assert_allclose(outwards, reach + 2 * max(-bias, 0), atol=0.15)


def test_margins_follow_broad_differences_between_directions_but_not_dents():
    rays = spread_directions(2)
    spreads = np.where(abs(np.arange(256) - 64) < 8, 0.01, 2 + rays[:, 0])
    _, outwards = margins(np.random.default_rng(0).normal(size=(199, 256)) * spreads, rays, 0.9)
    assert outwards[0] > 1.6 * outwards[128]
    assert outwards[64] == pytest.approx(outwards[192], rel=0.15)


@pytest.mark.parametrize("dim", [1, 2])
def test_the_stand_in_is_the_smoothed_fit_with_exponential_tails(dim):
    fit = logconcave(NORMAL[:200, :dim] + 7)
    smooth, source, centre = fit.smoothed(), stand_in(fit, np.eye(dim)), fit.mean()
    inside = 0.7 * (smooth.rvs(50, 1) - centre)
    np.testing.assert_allclose(source.logpdf(inside), smooth.logpdf(centre + inside), atol=0.1)
    far = np.multiply.outer([4.5, 5, 5.5], np.ones(dim) / np.sqrt(dim)).squeeze()
    assert (source.logpdf(far) > smooth.logpdf(centre + far) + 1).all()
    assert np.diff(source.logpdf(far), 2) == pytest.approx(0, abs=0.05)
    # The tails fall no faster than the smoothed fit does where 1% of it lies further out.
    rays, radius = spread_directions(dim).squeeze(), stats.chi(dim).ppf(0.99)
    fall = smooth.logpdf(centre + (radius - 0.25) * rays) - smooth.logpdf(
        centre + (radius + 0.25) * rays
    )
    assert np.mean(source.logpdf(4 * rays) - source.logpdf(4.5 * rays)) < 1.1 * fall.mean()


@pytest.mark.parametrize("coverage", [0.1, 0.9, 0.999])
@pytest.mark.parametrize("x", [NORMAL[:, 0], NORMAL[:, 0] ** 2 + NORMAL[:, 1] ** 2])
def test_the_shortest_interval_is_the_region(x, coverage):
    fit = logconcave(x)
    expected = corners_of(fit.hdr(coverage))
    np.testing.assert_allclose(region_corners(fit, coverage), expected, atol=1e-3)


def test_awkward_queries_and_pickling(band):
    far = np.multiply.outer([np.nan, np.inf, -np.inf, 1e308], np.ones(band.outer.dim)).squeeze()
    copy = pickle.loads(pickle.dumps(band))
    assert not copy.outer.contains(far).any()
    assert copy.contains([]).shape == (0,)
    assert copy.outer.contains(band.estimate.density.mode())
    assert "80% band" in repr(copy)


def test_the_plot_labels_the_band(band):
    if band.outer.dim == 3:
        with pytest.raises(ValueError, match="cannot be drawn"):
            band.plot()
    else:
        assert "70% region, 80% band" in band.plot().get_legend_handles_labels()[1]


@settings(max_examples=8)
@given(st.integers(2, 3), st.floats(0.1, 0.99))
def test_the_corners_span_the_region(dim, coverage):
    region = logconcave(NORMAL[:25, :dim]).hdr(coverage)
    inside = Delaunay(corners_of(region)).find_simplex(NORMAL[25:, :dim]) >= 0
    np.testing.assert_array_equal(inside, region.contains(NORMAL[25:, :dim]))


@pytest.mark.parametrize(("coverage", "most"), [(0.8, 0.95), (0.99, 1.0)])
def test_coverage_on_the_line(coverage, most):
    rng, ends = np.random.default_rng(1), stats.norm.interval(coverage)
    samples = rng.normal(size=(60, 100))
    bands = [hdr_band(x, coverage, level=0.8, n_resamples=9, rng=rng) for x in samples]
    assert 0.73 < np.mean([band.contains(ends).all() for band in bands]) <= most


def test_the_band_moves_with_the_data_and_grows_with_the_level():
    x = NORMAL[:, 0]
    plain, moved, surer = (
        np.ravel(hdr_band(data, 0.8, level=level, n_resamples=19, rng=0).outer.intervals)
        for data, level in [(x, 0.5), (1e-9 * x + 1e-3, 0.5), (x, 0.95)]
    )
    np.testing.assert_allclose((moved - 1e-3) / 1e-9, plain, rtol=1e-6)
    assert surer[0] < plain[0] < plain[1] < surer[1]


def test_a_small_sample_leaves_the_inner_region_empty():
    band = hdr_band(NORMAL[:12, 0], 0.1, n_resamples=39, rng=0)
    assert (band.inner.intervals, repr(band.inner)) == ((), "<Empty region>")
    assert not band.inner.contains(np.linspace(-3, 3, 999)).any()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"coverage": 1.0}, "coverage"),
        ({"coverage": 0.5, "level": 95}, "level"),
        ({"coverage": 0.5, "n_resamples": 18}, "at least 19"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        hdr_band(NORMAL[:, 0], **options)


def test_four_dimensions_are_refused():
    with pytest.raises(ValueError, match="known only for up to 3"):
        hdr_band(NORMAL.reshape(-1, 4), 0.5)
