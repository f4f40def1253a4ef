"""What is particular to the bivariate fit as a density."""

import dataclasses
import functools

import numpy as np
import pytest
from scipy.interpolate import RegularGridInterpolator

from medde import AccuracyWarning, load, medde
from medde.densities.multivariate.matching import NodalSolution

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
def test_before_any_correction_the_density_follows_the_interpolated_transform(alpha):
    fit = dataclasses.replace(fitted(alpha), _is_matched=None)
    powers = np.where(fit.values > 0, fit.values, 1) ** (alpha - 1)
    x = fit.rvs(2000, rng=0)
    ratios = RegularGridInterpolator(fit.grid, powers)(x) ** (1 / (alpha - 1)) / fit.pdf(x)
    assert np.abs(ratios / ratios.mean() - 1).mean() < 2e-3


def test_a_density_that_agrees_with_the_solution_is_not_corrected():
    fit = fitted(1, 30)
    assert fit.loglik == dataclasses.replace(fit, _is_matched=None).loglik


def test_default_smoothing_restores_the_covariance():
    smooth = fitted(1, 30).smoothed()
    assert smooth.cov() == pytest.approx(np.cov(POINTS.T))
    assert np.isfinite(smooth.logpdf([100, 100]))
    with pytest.raises(ValueError, match="no default bandwidth"):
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


def awkward(kind, rng):
    gammas = rng.gamma(2, size=(100, 2))
    return {
        "heap in a corner": np.vstack([np.zeros((250, 2)), gammas]),
        "heap inside": np.vstack([np.full((250, 2), 1.5), gammas]),
        "zeros in one column": gammas * np.c_[rng.random(100) < 0.3, np.ones(100)],
        "counts": rng.poisson(0.4, (300, 2)).astype(float),
        "outlier in one column": np.vstack([gammas, [9999, 1]]),
        "outlier in both": np.vstack([gammas, [1e5, 1e5]]),
        "correlated": gammas @ [[1, 1], [0, 0.03]],
    }[kind]


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
@pytest.mark.parametrize(
    ("kind", "alpha", "grid"),
    [
        ("heap in a corner", 0, 16),
        ("heap inside", 0.5, 16),
        ("zeros in one column", -1, 14),
        ("counts", 0.5, 14),
        ("outlier in one column", 0, 14),
        ("outlier in both", 1, None),
        ("correlated", 0, None),
    ],
)
def test_the_density_describes_the_solution_on_awkward_data(kind, alpha, grid):
    x = awkward(kind, np.random.default_rng(3))
    fit = medde(x, alpha, grid=grid)
    assert fit.report.converged
    assert (np.abs(fit.mean() - x.mean(axis=0)) < 0.01 * x.std(axis=0)).all()
    draws = fit.rvs(40_000, rng=0)
    assert (np.abs(draws.mean(axis=0) - x.mean(axis=0)) < 0.03 * x.std(axis=0)).all()
    quarters = fit.cells * np.outer(*map(np.diff, fit.grid)) / 4
    areas = sum(np.pad(quarters, [(i, 1 - i), (j, 1 - j)]) for i in (0, 1) for j in (0, 1))
    across, up = (
        np.column_stack([np.interp(column, nodes, unit) for unit in np.eye(len(nodes))])
        for column, nodes in zip(draws.T, fit.grid, strict=True)
    )
    assert np.abs(across.T @ up / len(draws) - areas * fit.values).max() < 0.05


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
def test_a_spike_keeps_its_mass_in_the_pdf_and_when_saved(tmp_path):
    fit = medde(awkward("heap in a corner", np.random.default_rng(3)), 0, grid=12)
    edges = [np.r_[0, np.geomspace(1e-6, 0.5, 400)] * nodes[1] for nodes in fit.grid]
    middles = np.stack(np.meshgrid(*((x[1:] + x[:-1]) / 2 for x in edges), indexing="ij"), -1)
    near_the_heap = np.diff(edges[0]) @ fit.pdf(middles) @ np.diff(edges[1])
    at_its_node = fit.values[0, 0] * fit.grid[0][1] * fit.grid[1][1] / 4
    assert at_its_node > 0.6
    assert near_the_heap == pytest.approx(at_its_node, abs=0.02)
    fit.save(tmp_path / "fit.json")
    np.testing.assert_array_equal(load(tmp_path / "fit.json").mean(), fit.mean())


@pytest.mark.filterwarnings("ignore::medde.MisfitWarning")
def test_a_density_that_disagrees_is_flagged_and_the_remedy_works(monkeypatch):
    x = awkward("outlier in both", np.random.default_rng(3))
    with monkeypatch.context() as patch:
        patch.setattr(NodalSolution, "matched", NodalSolution.interpolated)
        with pytest.warns(AccuracyWarning, match="too coarse.*grid=None"):
            assert not medde(x, grid=10).report.converged
    assert medde(x, grid=None).report.converged
