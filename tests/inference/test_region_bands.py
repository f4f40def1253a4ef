import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.spatial import Delaunay

from medde import hdr_band, logconcave
from medde.inference.confidence.polytopes import corners_of

NORMAL = np.random.default_rng(0).normal(size=(400, 3))


@pytest.fixture(scope="module", params=[(400, 1), (200, 2), (25, 3)], ids=str)
def band(request):
    count, dim = request.param
    return hdr_band(NORMAL[:count, :dim], 0.7, level=0.9, n_resamples=9, rng=0)


def test_the_regions_are_nested(band):
    points = (1.3 * band.estimate.density.rvs((40, 50), rng=0)).squeeze()
    inner, estimate, outer = (r.contains(points) for r in (band.inner, band.estimate, band.outer))
    assert inner.shape == (40, 50)
    assert (inner <= estimate).all()
    assert (estimate <= outer).all()
    assert inner.sum() < estimate.sum() < outer.sum()
    np.testing.assert_array_equal(band.contains(points), outer & ~inner)


def test_the_true_circle_lies_in_a_planar_band():
    rays, radius = NORMAL[:, :2], stats.chi(2).ppf(0.7)
    band = hdr_band(NORMAL[:200, :2], 0.7, level=0.9, n_resamples=19, rng=0)
    assert band.contains(radius * rays / np.linalg.norm(rays, axis=1, keepdims=True)).all()


def test_awkward_queries_and_pickling(band):
    far = np.multiply.outer([np.nan, np.inf, -np.inf, 1e308], np.ones(band.outer.dim)).squeeze()
    copy = pickle.loads(pickle.dumps(band))
    assert not copy.outer.contains(far).any()
    assert copy.contains([]).shape == (0,)
    assert copy.outer.contains(band.estimate.density.mode())
    assert "90% band" in repr(copy)


def test_the_plot_labels_the_band(band):
    if band.outer.dim == 3:
        with pytest.raises(ValueError, match="cannot be drawn"):
            band.plot()
    else:
        assert "70% region, 90% band" in band.plot().get_legend_handles_labels()[1]


@settings(max_examples=8)
@given(st.integers(2, 3), st.floats(0.1, 0.99))
def test_the_corners_span_the_region(dim, coverage):
    region = logconcave(NORMAL[:25, :dim]).hdr(coverage)
    inside = Delaunay(corners_of(region)).find_simplex(NORMAL[25:, :dim]) >= 0
    np.testing.assert_array_equal(inside, region.contains(NORMAL[25:, :dim]))


def test_coverage_on_the_line():
    rng, ends = np.random.default_rng(1), stats.norm.ppf([0.1, 0.9])
    bands = [
        hdr_band(rng.normal(size=100), 0.8, level=0.8, n_resamples=9, rng=rng) for _ in range(40)
    ]
    covered = sum(band.contains(ends).all() for band in bands)
    assert stats.binomtest(covered, 40, 0.8).pvalue > 0.01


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
