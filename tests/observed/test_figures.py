"""The figures of survival, hazard and mass functions show the right numbers."""

import numpy as np
import pytest
from scipy import stats

from medde import logconcave, logconcave_histogram, medde
from tests.observed.cases import lung, rows_of


def lines_of(ax):
    return {line.get_label(): np.asarray(line.get_xydata()).T for line in ax.lines}


@pytest.mark.parametrize("estimator", [logconcave, medde])
def test_the_survival_curve_lies_over_kaplan_meier(estimator):
    rows = lung()
    fit = estimator(rows)
    lines = lines_of(fit.plot(kind="survival"))
    theirs = stats.ecdf(stats.CensoredData.right_censored(rows.lower, ~rows.is_exact)).sf
    times, left = lines["data, Kaplan–Meier"][:, 1::2]
    np.testing.assert_allclose(left, theirs.evaluate(times), atol=1e-12)
    times, left = lines["fit"]
    np.testing.assert_array_equal(left, fit.sf(times))
    assert times[-1] == pytest.approx(rows.lower.max())


def test_the_hazard_lies_over_the_datas_rates():
    fit = logconcave(lung())
    lines = lines_of(fit.plot(kind="hazard"))
    np.testing.assert_array_equal(lines["fit"][1], fit.hazard(lines["fit"][0]))
    times, rates = lines["data"][:, :10]
    assert np.trapezoid(rates, times) == pytest.approx(fit.cumulative_hazard(times[-1]), rel=0.05)


def test_intervals_are_drawn_by_turnbulls_estimate_and_brackets_as_given():
    assert "data, Turnbull" in lines_of(logconcave(rows_of("current_status")).plot(kind="survival"))
    ax = logconcave_histogram([0, 1, 3, 4, np.inf], [20, 50, 10, 20]).plot()
    heights, edges, _ = ax.patches[0].get_data()
    np.testing.assert_allclose(heights, [0.2, 0.25, 0.1])
    assert edges.tolist() == [0, 1, 3, 4]
    assert ax.patches[0].get_label() == "data, 20% beyond the bars"


def test_a_mass_function_is_a_dot_over_a_bar_for_each_value():
    fit = logconcave([0, 1, 1, 1, 3], discrete=True)
    ax = fit.plot(kind="pmf")
    np.testing.assert_array_equal(lines_of(ax)["fit"], [range(4), fit.pmf(range(4))])
    np.testing.assert_allclose([bar.get_height() for bar in ax.patches], [0.2, 0.6, 0, 0.2])
    assert ax.get_ylabel() == "probability"
