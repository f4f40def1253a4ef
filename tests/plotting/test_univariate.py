import numpy as np
import pandas as pd
import pytest

from medde import logconcave, medde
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
    with pytest.raises(ValueError, match="'transformed', 'cdf', 'all', not 'h'"):
        medde(X).plot(kind="h")
