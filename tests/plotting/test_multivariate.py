import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.collections import PathCollection
from matplotlib.contour import ContourSet

from medde import logconcave, mixture

VALUES = np.random.default_rng(0).normal(size=(30, 3))


@pytest.fixture(scope="module")
def fit():
    return logconcave(pd.DataFrame(VALUES[:, :2], columns=["cost in $", "mass"]))


def drawn(ax, kind):
    return [artist for artist in ax.collections if isinstance(artist, kind)]


def test_contours_follow_the_density_over_the_data(fit):
    ax = fit.plot()
    assert (ax.get_xlabel(), ax.get_ylabel()) == (r"cost in \$", "mass")
    assert sorted(drawn(ax, PathCollection)[0].get_offsets()[:, 0]) == sorted(VALUES[:, 0])
    (lines,) = drawn(ax, ContourSet)
    assert np.median(fit.pdf(lines.get_paths()[3].vertices)) == pytest.approx(lines.levels[3], 0.01)


def test_regions_are_drawn_at_their_thresholds(fit):
    given = plt.subplots()[1]
    ax = fit.plot(given, "hdr", coverages=[0.5, 0.9], data=False, limits=[(-3, 3), (-4, 4)])
    assert ax is given
    levels = [region.levels[0] for region in drawn(ax, ContourSet)]
    assert levels == [fit.hdr(0.9).threshold, fit.hdr(0.5).threshold]
    assert not drawn(ax, PathCollection)
    assert ax.get_ylim() == (-4, 4)


def test_log_plot_shows_every_simplex(fit):
    ax = fit.plot(kind="log")
    ax.figure.canvas.draw()
    assert len(ax.collections[0].get_paths()) == len(fit.simplices)


def test_surface_reaches_the_peak(fit):
    assert fit.plot(kind="surface").zz_dataLim.x1 == pytest.approx(fit.pdf(fit.mode()), rel=0.05)


def test_higher_dimensions_give_a_grid_of_marginals():
    fit = logconcave(VALUES)
    axes = fit.plot()
    x, y = axes[1, 1].lines[0].get_data()
    np.testing.assert_array_equal(y, fit.marginal(1).pdf(x))
    (lines,) = drawn(axes[2, 0], ContourSet)
    exact = fit.marginal([0, 2]).pdf(lines.get_paths()[2].vertices[::5])
    assert np.median(exact) == pytest.approx(lines.levels[2], rel=0.03)
    with pytest.raises(ValueError, match="needs two dimensions"):
        fit.plot(kind="surface")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "pie"}, "kind must be one of"),
        ({"kind": "surface"}, "projection"),
        ({"kind": "marginals"}, "2 × 2 array"),
        ({"limits": (0, 1)}, "2 pairs"),
    ],
)
def test_bad_options_are_refused(fit, options, message):
    with pytest.raises(ValueError, match=message):
        fit.plot(plt.subplots()[1], **options)


def test_groups_in_the_plane_have_a_colour_each_and_all_stay_in_view(fit):
    ax = fit.plot(label="near")
    logconcave(VALUES[:, :2] + 20).plot(ax, label="far")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["near", "far"]
    assert len({tuple(lines.get_edgecolor()[0]) for lines in drawn(ax, ContourSet)}) == 2
    assert ax.get_xlim()[0] < VALUES[:, 0].min()
    assert ax.get_xlim()[1] > VALUES[:, 0].max() + 20


def test_every_contour_has_a_short_label_on_the_colour_bar(fit):
    levels = [1.02794e-5, 3.3e-4, 0.0117818]
    bar = fit.plot(levels=levels, norm="log").figure.axes[1]
    labels = [text.get_text() for text in bar.get_yticklabels()]
    assert labels == ["1.03e-05", "3.30e-04", "1.18e-02"]


def test_a_contour_along_the_edge_of_the_support_is_not_a_staircase():
    fit = mixture(np.random.default_rng(0).uniform(size=(30, 2)) @ [[1, 500], [0, 1000]], 1)
    (lines,) = drawn(fit.plot(), ContourSet)
    for path, level in zip(lines.get_paths(), lines.levels, strict=True):
        sides = np.diff(path.vertices, axis=0)
        turns = sides[:-1, 0] * sides[1:, 1] - sides[:-1, 1] * sides[1:, 0]
        assert (turns > 0).all()
        draws = fit.rvs(2000, 0)
        assert np.mean(path.contains_points(draws) == (fit.pdf(draws) >= level)) > 0.98


def test_a_marginal_histogram_is_aligned_with_rounded_values():
    values = np.round(2 * np.random.default_rng(0).normal(size=(60, 2)))
    heights, edges, _ = logconcave(values).plot(kind="marginals")[0, 0].patches[0].get_data()
    np.testing.assert_allclose(edges % 1, 0.5)
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_many_dots_are_fainter_than_few(fit):
    many = logconcave(np.random.default_rng(0).normal(size=(2000, 2)).round(1))
    few_dots, many_dots = (drawn(each.plot(), PathCollection)[0] for each in (fit, many))
    assert many_dots.get_alpha() < 0.7 * few_dots.get_alpha()
