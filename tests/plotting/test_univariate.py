import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.colors import to_rgb

from medde import confidence_band, density, logconcave, logconcave_histogram, medde
from medde.datasets import load_faithful, load_pancreas
from tests.cases import sample

X = sample("normal_500")


def curve(ax):
    return next(line for line in ax.lines if line.get_label() == "fit").get_data()


def test_each_kind_draws_its_function():
    fit = medde(X, 0.5, grid="exact")
    expected = {
        "density": fit.pdf,
        "log": fit.logpdf,
        "cdf": fit.cdf,
        "h": fit.h_process,
        "transformed": lambda x: -2 / np.sqrt(fit.pdf(x)),
    }
    for kind, function in expected.items():
        x, y = curve(fit.plot(kind=kind))
        np.testing.assert_allclose(y[1:-1], function(x[1:-1]))


@pytest.mark.parametrize("x", [X, np.round(X), np.round(X, 1)])
def test_the_histogram_has_area_one(x):
    heights, edges, _ = logconcave(x).plot().patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(1)


def test_fits_on_the_same_axes_share_the_data_and_differ_in_colour():
    ax = medde(X).plot(label="one")
    medde(X, 0).plot(ax, label="zero")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["data", "one", "zero"]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()


def test_a_column_name_stays_text():
    ax = medde(pd.Series(X, name=r"cost in $ or $\bad{")).plot()
    ax.figure.canvas.draw()
    assert ax.get_xlabel() == r"cost in \$ or \$\bad{"


def test_a_kind_that_does_not_apply_lists_those_that_do():
    with pytest.raises(ValueError, match=r"'transformed', 'cdf', .*'all', not 'h'"):
        medde(X).plot(kind="h")


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_a_histogram_with_unequal_bins_is_drawn_as_it_was_given():
    edges, counts = np.array([0, 1, 2, 3, 5, 10.0]), np.array([8, 24, 26, 30, 12])
    heights, drawn, _ = logconcave_histogram(edges, counts).plot().patches[0].get_data()
    np.testing.assert_array_equal(drawn, edges)
    np.testing.assert_allclose(heights, counts / 100 / np.diff(edges))


def test_a_spike_runs_off_the_top_and_its_height_is_written():
    p = np.append(np.random.default_rng(0).uniform(size=800), np.geomspace(1e-9, 0.01, 200))
    ax = medde(p, order=0, grid="exact", support=(0, 1)).plot()
    assert 1 < ax.get_ylim()[1] < 20
    assert ax.texts[0].get_text().startswith("rises to")
    ax.plot([0.5], [100])
    assert ax.get_ylim()[1] > 100


@pytest.mark.parametrize("step", [1, -1], ids=["fit first", "band first"])
def test_a_fit_and_its_band_compose(step):
    ax, band = plt.subplots()[1], confidence_band(X[:60], n_resamples=40, rng=0)
    for each in (logconcave(X[:60]), band)[::step]:
        each.plot(ax)
    (line,) = ax.lines
    assert len(legend(ax)) == 3
    assert legend(ax).count("fit") == 1
    assert to_rgb(ax.collections[0].get_facecolor()[0]) == to_rgb(line.get_color())
    assert ax.get_ylim()[0] == 0
    assert ax.get_ylim()[1] >= np.nanmax(band.upper)


@pytest.mark.parametrize("kind", ["density", "cdf"])
def test_each_group_has_its_data_in_its_colour(kind):
    ax = plt.subplots()[1]
    for group in range(3):
        logconcave(X[group::3] + 5 * group).plot(ax, kind, label=group)
    assert legend(ax) == ["0", "1", "2"]
    curves = [to_rgb(line.get_color()) for line in ax.lines if line.get_label() != "_data"]
    marks = [patch.get_facecolor() for patch in ax.patches] or [
        m.get_color() for m in ax.lines[::2]
    ]
    assert list(map(to_rgb, marks)) == curves
    assert len(set(curves)) == 3


@pytest.mark.parametrize("scale_first", [True, False])
def test_bins_are_equal_on_a_logarithmic_axis(scale_first):
    ax, x = plt.subplots()[1], np.exp(X)
    ax.set_xscale("log" if scale_first else "linear")
    medde(x, 0.5, grid="exact").plot(ax).set_xscale("log")
    heights, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(edges, np.geomspace(x.min(), x.max(), len(edges)))
    assert heights @ np.diff(edges) == pytest.approx(1)
    assert legend(ax) == ["data", "fit"]


def test_data_beyond_the_axis_are_counted():
    assert legend(logconcave(np.arange(10.0)).plot(limits=(0, 7.5)))[0] == "data, 20% out of view"


@pytest.mark.parametrize("column", [0, 1])
def test_two_peaks_get_enough_bins_and_the_legend_hides_neither(column):
    ax = medde(load_faithful()[:, column], lam="cv", order=2).plot()
    ax.figure.canvas.draw()
    box = ax.get_legend().get_window_extent()
    assert len(ax.patches[0].get_data().values) >= 15
    for artist in (ax.lines[0], ax.patches[0]):
        assert not box.count_contains(ax.transData.transform(artist.get_path().vertices))


def test_the_callers_labels_and_limits_are_kept():
    ax = plt.subplots()[1]
    ax.set(xlabel="height", ylim=(0, 2))
    logconcave(X).plot(ax)
    assert (ax.get_xlabel(), ax.get_ylim()) == ("height", (0, 2))
    assert legend(pickle.loads(pickle.dumps(ax))) == ["data", "fit"]


def test_a_long_tail_is_cut_but_a_distant_peak_is_not():
    skewed = np.exp(2.5 * X)
    low, high = density(skewed).plot().get_xlim()
    assert (np.median(skewed) - low) / (high - low) > 0.08
    assert density(np.append(X, 60 + X[:50])).plot().get_xlim()[1] > 60


def test_an_atom_is_a_stem_and_not_a_bar():
    ax = density(np.append(np.zeros(1500), np.exp(X / 3))).plot()
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(0.25)
    assert legend(ax)[-1] == "75% at 0"


def test_a_histogram_that_the_caller_labelled_data_is_not_drawn_again():
    ax = plt.subplots()[1]
    bars = ax.hist(X, density=True, label="data")[2]
    logconcave(X).plot(ax)
    assert legend(ax) == ["data", "fit"]
    assert len(ax.patches) == len(bars)


def test_a_logarithmic_axis_set_afterwards_starts_near_the_data():
    marker = load_pancreas().ca199
    ax = density(marker).plot()
    ax.set_xscale("log")
    assert marker.min() / 5 < ax.get_xlim()[0] < marker.min()
    heights = curve(ax)[1]
    assert heights[0] < 0.2 * heights.max()


def test_a_change_of_scale_keeps_the_callers_own_points_in_view():
    ax = logconcave(np.exp(X / 4)).plot()
    ax.scatter([0.001, 500], [0.1, 0.1])
    ax.set_xscale("log")
    assert ax.get_xlim()[0] < 0.001
    assert ax.get_xlim()[1] > 500


def test_a_hazard_does_not_begin_with_a_vertical_line():
    assert curve(logconcave(X).plot(kind="hazard"))[1].min() > 0
