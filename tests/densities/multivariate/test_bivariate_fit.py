"""What is particular to the bivariate fit as a density."""

import dataclasses
import functools

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from medde import medde

POINTS = np.random.default_rng(2).gamma(3, size=(80, 2)) @ [[1, 0.4], [-0.2, 1]] + 10


@functools.cache
def fitted(alpha, grid=(14, 12)):
    return medde(POINTS, alpha, grid=grid)


@pytest.mark.parametrize("alpha", [0, 0.5, 1, 2])
def test_density_integrates_to_one_over_its_cells(alpha):
    fit = fitted(alpha)
    edges = [np.linspace(x[0], x[-1], 32 * (len(x) - 1) + 1) for x in fit.grid]
    middles = np.stack(np.meshgrid(*((x[1:] + x[:-1]) / 2 for x in edges), indexing="ij"), -1)
    values = fit.pdf(middles)
    assert values.sum() * np.diff(edges[0])[0] * np.diff(edges[1])[0] == pytest.approx(1, abs=2e-4)
    assert np.array_equal(values > 0, fit.cells.repeat(32, 0).repeat(32, 1))


@pytest.mark.parametrize("alpha", [0, 0.5])
def test_density_follows_the_interpolated_transform(alpha):
    fit = fitted(alpha)
    powers = np.where(fit.values > 0, fit.values, 1) ** (alpha - 1)
    x = fit.rvs(2000, rng=0)
    ratios = RegularGridInterpolator(fit.grid, powers)(x) ** (1 / (alpha - 1)) / fit.pdf(x)
    assert np.abs(ratios / ratios.mean() - 1).mean() < 2e-3


def test_default_smoothing_restores_the_covariance():
    smooth = fitted(1, 30).smoothed()
    assert smooth.cov() == pytest.approx(np.cov(POINTS.T))
    assert np.isfinite(smooth.logpdf([100, 100]))
    with pytest.raises(ValueError, match="nothing to restore"):
        fitted(1, 4).smoothed()


def test_a_flat_fit_has_knots_only_at_its_corners():
    square = [[0, 0], [0, 1], [2, 0], [2, 1]]
    assert medde(square, grid=6).knots.tolist() == square
    assert len(fitted(1).knots) > 20


def test_the_fields_alone_rebuild_the_fit():
    fit = fitted(0.5)
    arrays = {
        field.name: np.array(getattr(fit, field.name).tolist())
        for field in dataclasses.fields(fit)
        if isinstance(getattr(fit, field.name), np.ndarray)
    }
    assert all(np.isfinite(array).all() for array in arrays.values())
    assert dataclasses.replace(fit, **arrays).loglik == fit.loglik
    assert not any(array.flags.writeable for array in (*fit.grid, fit.values, fit.cells))


def test_contour_plot_outlines_the_support():
    from matplotlib.figure import Figure

    fit = fitted(1)
    ax = fit.plot(Figure().add_subplot())
    x, y = ax.patches[-1].get_xy().T
    area = np.diff(fit.grid[0]) @ fit.cells @ np.diff(fit.grid[1])
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(area)
    assert fit.hdr(0.5).threshold in ax.collections[-1].levels
    assert fit.plot(Figure().add_subplot(), "hdr").get_legend()
