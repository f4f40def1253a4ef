"""The gridless fit to censored data."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import medde as md
from medde import Censored, logconcave
from medde.solvers.censored.likelihood import Rows, evaluate
from medde.solvers.censored.newton import Climber
from medde.solvers.censored.shape import Shape
from medde.solvers.censored.stationarity import survey
from tests.observed.cases import CENSORED, lung, mean_loglik, mixed_rows, rows_of

INF = np.inf


@pytest.mark.parametrize("name", CENSORED)
def test_the_likelihood_is_no_lower_than_the_peers_or_the_best_known(name):
    case, rows = CENSORED[name], rows_of(name)
    fit = logconcave(rows, cure=case["estimate_cure"])
    loglik = mean_loglik(fit, rows)
    assert loglik >= max(case.get("mean_loglik", -INF), case["best_mean_loglik"]) - 1e-7
    assert fit.loglik == pytest.approx(loglik, abs=1e-11)
    assert fit.report.objective == pytest.approx(loglik - 1, abs=1e-11)
    assert (np.diff(np.diff(fit.logpdf(fit.knots)) / np.diff(fit.knots)) < 1e-9).all()


def test_the_lung_density_is_the_peers():
    fit, case = logconcave(lung()), CENSORED["lung"]
    assert fit.knots.tolist() == case["knots"]
    np.testing.assert_allclose(fit.pdf(case["at"]), case["pdf"], rtol=1e-3)
    np.testing.assert_allclose(fit.cdf(case["at"]), case["cdf"], atol=1e-4)


def test_an_open_tail_is_exponential_however_far_out():
    both = logconcave(Censored([-INF, 0, 1, 2], [0, 1, 2, INF]), weights=[10, 30, 40, 20])
    assert both.support() == (-INF, INF)
    far = np.array([10, 1e3, 1e6])
    np.testing.assert_allclose(both.hazard(far), both.hazard(3), rtol=1e-8)
    np.testing.assert_allclose(both.logsf(far), np.log(0.2) - both.hazard(3) * (far - 2), rtol=1e-6)
    rise = both.pdf(-1) / both.cdf(-1)
    np.testing.assert_allclose(both.logcdf(-far), np.log(0.1) - rise * far, rtol=1e-6)
    assert both.sf(both.isf(1e-300)) == pytest.approx(1e-300, rel=1e-9)


def test_with_one_event_and_later_censoring_the_fit_is_the_exponential_mle():
    fit = logconcave(Censored.right([2, 5, 9], [True, False, False]))
    assert fit.support() == (2, INF)
    assert fit.mean() == pytest.approx(2 + 3 + 7)


@pytest.mark.parametrize("width", [0, 1e-13, 1e-8])
def test_without_censoring_the_fit_is_the_ordinary_one(width):
    x = np.random.default_rng(0).gamma(2, size=200)
    fit, ordinary = logconcave(Censored(x, x + width)), logconcave(x)
    np.testing.assert_allclose(fit.cdf(x), ordinary.cdf(x), atol=1e-7 * bool(width))
    assert isinstance(fit, md.CensoredFit if width else md.ExactFit)
    assert logconcave(Censored(x, x), cure=True).cure == 0


def test_whole_weights_are_repetitions_and_zero_weights_are_left_out():
    rows, counts = mixed_rows(1, 40), np.arange(40) % 4
    repeated, weighted = (
        logconcave(rows[np.repeat(range(40), counts)]),
        logconcave(rows, weights=counts),
    )
    assert weighted.data.size == repeated.data.size == 60
    np.testing.assert_allclose(weighted.cdf(rows.ends), repeated.cdf(rows.ends), atol=1e-6)


@pytest.mark.parametrize(("a", "b"), [(1e-200, 0), (1e200, 0), (1, 1.7e9), (-3, 1)])
def test_the_fit_follows_a_change_of_units(a, b):
    rows = mixed_rows(2, 80)
    moved = logconcave(Censored(*np.sort([a * rows.lower + b, a * rows.upper + b], axis=0)))
    tail = moved.cdf if a > 0 else moved.sf
    np.testing.assert_allclose(tail(a * rows.ends + b), logconcave(rows).cdf(rows.ends), atol=1e-5)


@pytest.mark.filterwarnings("ignore::medde.errors.MisfitWarning")
@pytest.mark.parametrize("row", [(1e6, 1e6 + 1), (1e6, INF), (-INF, -1e6), (-1e300, 1e300)])
def test_a_remote_row_gives_a_converged_fit(row):
    rows = mixed_rows(4, 2000)
    fit = logconcave(Censored(np.append(rows.lower, row[0]), np.append(rows.upper, row[1])))
    assert fit.loglik == pytest.approx(fit.report.objective + 1, abs=1e-9)


def test_a_huge_number_in_place_of_infinity_changes_nothing():
    rows = lung()
    fit = logconcave(Censored(rows.lower, np.minimum(rows.upper, 1e99)))
    assert fit.loglik == pytest.approx(logconcave(rows).loglik, abs=1e-8)


def test_a_start_from_fewer_rows_loses_nothing():
    rows = mixed_rows(5, 8000)
    fit = logconcave(rows)
    assert fit.loglik >= rows.loglik(stats.gamma(3))
    assert fit.loglik >= md.medde(rows).loglik - 1e-6


@given(st.integers(0, 10**6), st.integers(6, 60), st.booleans())
def test_no_parametric_log_concave_law_does_better(seed, count, cure):
    rows = mixed_rows(seed, count)
    with warnings.catch_warnings(action="ignore", category=md.MisfitWarning):
        fit = logconcave(rows, cure=cure)
    laws = stats.gamma(3), stats.norm(3, 2), stats.logistic(3), stats.expon(0, 3)
    assert mean_loglik(fit, rows) >= max(map(rows.loglik, laws))


def test_a_general_optimiser_finds_nothing_better_nearby():
    rows = rows_of("interval_gamma")[:25]
    fit = logconcave(rows)
    x = np.union1d(
        fit.knots, rows.ends[(rows.ends > fit.knots[0]) & (rows.ends < fit.knots[-1])][::3]
    )
    fine = np.union1d(np.linspace(x[0], x[-1], 3000), np.clip(rows.ends, x[0], x[-1]))
    assert fit.support() == (x[0], x[-1])

    def loss(heights):
        f = np.exp(np.interp(fine, x, heights))
        cdf = np.append(0, np.cumsum(np.diff(fine) * (f[1:] + f[:-1]) / 2))
        chances = np.interp(rows.upper, fine, cdf) - np.interp(rows.lower, fine, cdf)
        return -np.log(chances / cdf[-1]).mean()

    concave = {"type": "ineq", "fun": lambda heights: -np.diff(np.diff(heights) / np.diff(x))}
    best = optimize.minimize(loss, -((x - 3) ** 2) / 8, constraints=concave, tol=1e-12)
    assert -best.fun == pytest.approx(fit.loglik, abs=2e-6)


def test_the_derivatives_match_differences():
    rows = Rows.of(mixed_rows(6, 30).pooled())
    knots, unknowns = np.array([-9.0, 1, 2.5, 4, 20]), np.array([-12, -2, -1.2, -1.8, -13, -1.5])

    def at(values):
        return evaluate(rows, Shape(knots, values[:-1].copy(), -INF, INF, values[-1]))

    point, nudges = at(unknowns), 1e-5 * np.eye(6)
    pairs = [(at(unknowns + nudge), at(unknowns - nudge)) for nudge in nudges]
    slopes = [(up.objective - down.objective) / 2e-5 for up, down in pairs]
    np.testing.assert_allclose(point.gradient, slopes, atol=1e-8)
    curvatures = [(down.gradient - up.gradient) / 2e-5 for up, down in pairs]
    np.testing.assert_allclose(point.information, curvatures, atol=1e-8)


def test_the_check_notices_a_wrong_height_and_a_missing_knot():
    def residual(rows, knots, heights):
        knots = np.array(knots, float)
        shape = Shape(knots, np.log(heights), *knots[[0, -1]])
        return survey(Rows.of(rows.pooled()), shape, False, True).residual

    even, peaked = Censored([0, 1, 2], [1, 2, 3]), Censored([0, 1, 1, 2], [1, 2, 2, 3])
    assert residual(even, [0, 3], [1 / 3, 1 / 3]) < 1e-14
    assert residual(even, [0, 3], [1 / 3, 1 / 3 + 1e-4]) > 1e-5  # a height
    assert residual(peaked, [0, 3], [1 / 3, 1 / 3]) > 1e-2  # a missing knot


@pytest.mark.parametrize(("end", "cure"), [(2.0, False), (np.inf, True)])
def test_the_check_notices_a_support_that_is_too_short_and_a_missing_cure(end, cure):
    rows = Rows.of(Censored([0, 0, 1.5], [0, 0.5, INF]).pooled())
    climber = Climber(rows, 100)
    start = climber.at(Shape(np.array([0.0, 2]), np.array([0.0, -1]), 0.0, end))
    shape = climber.climb(start, 1e-13).shape
    assert climber.at(shape).imbalance < 1e-12
    assert survey(rows, shape, cure, True).gains.max() < 1e-12
    assert survey(rows, shape, cure, True).residual > 1e-2
    assert (survey(rows, shape, False, True).residual < 1e-12) == cure


def test_a_fit_that_is_cut_short_is_flagged_and_the_remedy_works():
    rows = rows_of("interval_gamma")
    with pytest.warns(md.AccuracyWarning, match="without options, or fit on a grid"):
        assert not logconcave(rows, options={"max_iter": 2}).report.converged
    assert md.medde(rows).report.converged


@pytest.mark.parametrize(
    ("lower", "upper", "cure", "message"),
    [
        ([1, 2, 3], INF, False, "every row is right-censored"),
        (-INF, [1, 2, 3], False, "every row is left-censored"),
        ([2, 0, 1], [2, 3, INF], False, "no maximum: the only exact value, 2,"),
        ([2, 2], [2, INF], False, "no maximum"),
        ([2, 5], [2, INF], True, "no maximum.* every row with an upper end"),
        ([0, 1, 1.5], [2, 3, INF], False, "includes the range 1.5 to 2"),
        ([-INF, 1], [1, INF], False, "includes the point 1"),
        ([-INF, -INF, 4], [1, 2, INF], False, "ever wider"),
    ],
)
def test_rows_that_determine_no_density_are_refused(lower, upper, cure, message):
    with pytest.raises(ValueError, match=message):
        logconcave(Censored(lower, upper), cure=cure)


def test_the_remedies_for_refused_rows_work():
    assert logconcave(Censored([0, 0, 4], [1, 2, INF])).report.converged
    assert logconcave(Censored([2, 0, 1, 2.5], [2, 3, INF, 2.5])).report.converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mode": 200}, r"Model\(x, terms=\[Concave\(\), Mode"),
        ({"discrete": True}, "no censoring"),
        ({"bins": 20}, "bins is for exact values"),
        ({"solver": "icma"}, "for censored data, solver must be"),
        ({"options": {"tol": 1}}, "no option 'tol'"),
    ],
)
def test_arguments_that_have_no_meaning_for_censored_data(arguments, message):
    with pytest.raises(ValueError, match=message):
        logconcave(lung(), **arguments)


def test_the_misfit_is_the_distance_to_kaplan_meier():
    fit = logconcave(lung())
    points, below, up_to = fit.data.empirical_cdf()
    distances = np.abs(fit.cdf(points) - (below + up_to) / 2)
    assert distances[points < 500].max() <= fit.misfit <= distances.max()


@pytest.mark.parametrize("is_right_censored", [True, False])
def test_two_peaks_are_warned_of(is_right_censored):
    rng = np.random.default_rng(0)
    x, limits = rng.normal(rng.choice([3, 12], 600)), rng.uniform(5, 40, 600)
    rows = Censored.right(np.minimum(x, limits), x < limits)
    with pytest.warns(md.MisfitWarning):
        logconcave(rows if is_right_censored else Censored(np.floor(x), np.ceil(x)))
