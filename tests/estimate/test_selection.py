import pickle

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from medde import (
    AccuracyWarning,
    MisfitWarning,
    SamplingWeights,
    SolverError,
    datasets,
    medde,
    select,
)
from medde.errors import warn_inaccurate
from medde.estimate import grid
from medde.estimate.tuning import penalty_path
from medde.estimate.tuning.folds import deal
from medde.estimate.tuning.selection import cross_validated_lam
from medde.model.renyi import Renyi
from medde.sample.binning import bin_linearly
from medde.sample.observations import observe
from medde.sample.rounding import bin_intervals, rounding_widths
from medde.solvers.grid.solve import solve
from tests.sample.tied import metropolis

X = np.random.default_rng(0).gamma(3, size=200)
FEW = {"alphas": [1, 0], "lams": [0.003, None, 0.1], "rng": 0}


def chosen_lam(x, order=1, weights=None):
    return cross_validated_lam(observe(x, weights), Renyi(1.0), order, None, None)


def mixture_error(fit):
    points = np.linspace(-8, 8, 3201)
    truth = (stats.norm.pdf(points, -2, 1) + stats.norm.pdf(points, 2, 0.5)) / 2
    return np.trapezoid(np.abs(fit.pdf(points) - truth), points)


@pytest.mark.parametrize("step", [1e-12, 0.25])
def test_a_mixture_is_recovered_even_from_rounded_values(step):
    x = np.random.default_rng(0).normal([-2, 2], [1, 0.5], (1000, 2)).ravel()
    x = np.round(x / step) * step
    assert mixture_error(medde(x, lam=chosen_lam(x, 2), order=2)) < 0.1


@pytest.mark.parametrize("lams", [[None], None])
def test_cauchy_samples_prefer_heavy_tails(lams):
    chosen = select(np.random.default_rng(0).standard_cauchy(500), lams=lams, rng=0)
    assert chosen.best.alpha < 1
    assert np.isfinite(chosen.scores).all()


def test_the_stars_prefer_a_concave_fit_with_heavy_tails():
    stars = datasets.load_stars()
    assert select(stars[stars > 0], lams=[None], rng=0).best.alpha < 1


@pytest.mark.parametrize("score", ["log", "quadratic"])
def test_leave_one_out_scores_match_separate_fits(score):
    x, nodes = X[:25], np.linspace(-5, 15, 4001)
    lower, median, upper = np.quantile(x, [0.25, 0.5, 0.75], method="averaged_inverted_cdf")
    guard = stats.cauchy(median, (upper - lower) / 2)

    def by_hand(i, alpha, lam):
        fit = medde(np.delete(x, i), alpha, lam, grid=nodes)
        if score == "log":
            return np.log((upper - lower) * (25 * fit.pdf(x[i]) + guard.pdf(x[i])) / 26)
        return (upper - lower) * (2 * fit.pdf(x[i]) - np.trapezoid(fit.pdf(nodes) ** 2, nodes))

    options = {"alphas": [1, 0.5], "lams": [0.03, None, 0.1]}
    expected = [
        [np.mean([by_hand(i, alpha, lam) for i in range(25)]) for lam in options["lams"]]
        for alpha in options["alphas"]
    ]
    found = select(x, cv=25, grid=nodes, score=score, **options).scores
    np.testing.assert_allclose(found, expected, atol=2e-3)


def test_the_best_is_the_fit_with_the_highest_score():
    chosen = pickle.loads(pickle.dumps(select(X, support=(0, None), **FEW)))
    row, column = np.unravel_index(chosen.scores.argmax(), chosen.scores.shape)
    expected = medde(X, chosen.alphas[row], chosen.lams[column], support=(0, None))
    np.testing.assert_array_equal(chosen.best.values, expected.values)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-9, 0), (1e30, 0), (60, 1.7e9)])
def test_the_chosen_lam_follows_the_units(order, a, b):
    assert chosen_lam(a * X + b, order) == pytest.approx(
        abs(a) ** order * chosen_lam(X, order), rel=1e-6, abs=0
    )


@given(counts=st.lists(st.integers(0, 6), min_size=12, max_size=12).filter(lambda c: sum(c) > 20))
def test_counts_are_repetitions_in_any_order(counts):
    options = {"alphas": [1], "lams": [0.05], "grid": 60, "rng": 0}
    weighted = select(X[:12], weights=counts, **options)
    repeated = select(np.repeat(X[:12], counts)[::-1], **options)
    np.testing.assert_allclose(weighted.scores, repeated.scores, rtol=1e-8)


def test_other_weights_have_no_scale():
    weights = np.random.default_rng(0).random(200)
    one, other = (select(X, weights=scale * weights, **FEW).scores for scale in (1, 1e-200))
    np.testing.assert_allclose(one, other, rtol=1e-8)


@pytest.mark.parametrize(
    "weights", [None, np.arange(200), np.arange(200) / 7, 1e9 * np.arange(200)]
)
def test_the_folds_share_out_the_sample(weights):
    sample = observe(X.round(1), weights)
    dealt = deal(sample, 4, np.random.default_rng(0))
    together = np.bincount(np.concatenate(dealt.places), np.concatenate(dealt.masses))
    np.testing.assert_allclose(together, sample.distinct()[1])
    np.testing.assert_allclose([mass.sum() for mass in dealt.masses], 0.25, atol=0.05)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("kind", ["metropolis", "resample", "counted resample", "rounded chain"])
def test_repeats_give_no_comb(kind, order):
    rng = np.random.default_rng(0)
    x, weights = metropolis(4000, rng), None
    if "resample" in kind:
        x = rng.choice(rng.normal(size=2000), 2000)
    if kind == "counted resample":
        x, weights = np.unique(x, return_counts=True)
    fit = medde(x.round(3) if "rounded" in kind else x, lam="cv", order=order, weights=weights)
    points = np.linspace(-5, 5, 1001)
    assert np.abs(fit.pdf(points) - stats.norm.pdf(points)).mean() * 10 < 0.1
    assert np.count_nonzero(np.abs(fit.modes()) < 2.5) == 1


def test_a_heap_is_named_with_a_remedy_that_works():
    from medde import density

    x = np.append(np.zeros(700), np.random.default_rng(0).gamma(2, size=300))
    with pytest.warns(MisfitWarning, match=r"heap: 70% of it is exactly 0\..*density\(x\)"):
        medde(x, lam="cv")
    assert density(x).cdf(-1e-9) < 1e-3


def test_survey_weights_are_queried_and_then_count_as_their_rows():
    weights = np.random.default_rng(0).integers(800, 3000, 200)
    with pytest.warns(UserWarning, match="SamplingWeights"):
        medde(X, lam="cv", weights=weights)
    assert len(medde(X, lam="cv", weights=SamplingWeights(weights)).knots) < 15


def test_a_winner_whose_shape_the_data_contradict_is_announced():
    with pytest.warns(MisfitWarning, match="one peak"):
        select(datasets.load_faithful()[:, 0], alphas=[1], lams=[None], rng=0)


def test_too_many_folds_for_the_grid_are_refused():
    with pytest.raises(ValueError, match="200 folds on 200,000 nodes are beyond the limit"):
        select(X, cv=200, grid=200_000)


def test_a_heap_is_wider_than_its_lattice():
    counts = np.array([2, 2, 2, 20, 2, 2, 2, 2, 1, 30, 30])
    widths = rounding_widths(np.arange(11.0), counts / counts.sum(), counts > 1)
    assert widths.tolist() == [1, 1, 1, 3, 1, 1, 1, 1, 0, 1, 1]


def test_intervals_are_binned_like_many_points_across_them():
    nodes = np.array([0, 0.3, 1, 1.1, 2.5, 4])
    found = bin_intervals(np.array([1.0, 3.0, 4.0]), np.array([1.6, 0, 2]), np.ones(3), nodes)
    across = (np.arange(10_000) + 0.5) / 10_000
    points = np.concatenate([0.2 + 1.6 * across, 3 + 0 * across, 3 + across])
    np.testing.assert_allclose(found, bin_linearly(points, None, nodes) / 10_000, atol=1e-7)


@pytest.mark.parametrize(
    "x",
    [[0, 1], np.append(X, 1e6), np.append(np.zeros(500), X[:20]), 1 + np.spacing(1) * np.arange(9)],
    ids=["two values", "outlier", "mostly tied", "last digit"],
)
@pytest.mark.filterwarnings("ignore:x has a heap")
def test_awkward_data_get_a_penalty(x):
    assert medde(x, lam=chosen_lam(x)).report.converged


@pytest.mark.parametrize("on_folds", [True, False])
def test_a_failing_candidate_is_reported_and_not_chosen(monkeypatch, on_folds):
    winner = select(X, **FEW).best

    def failing(problem, solver, *others, **start):
        candidate = problem.family.alpha, getattr(problem.terms[0], "lam", None)
        if candidate == (winner.alpha, winner.lam) and (solver == "active-set") == on_folds:
            warn_inaccurate("no luck")
        return solve(problem, solver, *others, **start)

    for module in (grid, penalty_path):
        monkeypatch.setattr(module, "solve", failing)
    with pytest.warns(AccuracyWarning, match="1 of 6 candidates failed.*no luck"):
        chosen = select(X, **FEW)
    (failure,) = chosen.failures
    assert (
        (failure.alpha, failure.lam)
        == (winner.alpha, winner.lam)
        != (chosen.best.alpha, chosen.best.lam)
    )
    assert np.isnan(chosen.scores).sum() == 1


def test_it_is_an_error_if_every_candidate_fails():
    with pytest.raises(SolverError, match=r"all 1 candidates failed.*two distinct values"):
        select([0, 0, 0, 0, 1], alphas=[1], lams=[None])


def test_workers_do_not_change_the_scores():
    with joblib.parallel_config(backend="threading"):
        np.testing.assert_array_equal(select(X, n_jobs=2, **FEW).scores, select(X, **FEW).scores)


@pytest.mark.parametrize(("lams", "label"), [([None], "α"), ([None, 0.01, 0.1], "lam")])
def test_the_plot_marks_the_choice(lams, label):
    chosen = select(X, lams=lams, rng=0)
    ax = chosen.plot()
    assert (ax.get_xlabel(), ax.lines[-1].get_ydata()[0]) == (label, chosen.scores.max())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"cv": 1}, ValueError, "cv must be at least 2"),
        ({"cv": 201}, ValueError, "at most the number of observations"),
        ({"alphas": []}, ValueError, "alphas is empty"),
        ({"alphas": [1, 7]}, ValueError, "alpha must lie between"),
        ({"lams": [0.1, 0]}, ValueError, "positive lam"),
        ({"lams": "cv"}, TypeError, "each of lams"),
        ({"order": 3}, ValueError, "order must be"),
        ({"score": "aic"}, ValueError, "score must be"),
        ({"grid": "exact"}, ValueError, "grid must be"),
        ({"support": (1, None)}, ValueError, "outside the support"),
    ],
)
def test_bad_options_are_named(options, error, message):
    with pytest.raises(error, match=message):
        select(X, **options)
