import math
import re

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy import stats

import medde as md
from medde import Censored, SamplingWeights, datasets, density
from medde.estimate.automatic import fitting, paths, race, tabulation
from medde.estimate.automatic.families import families_for
from medde.estimate.automatic.peaks import visible_peaks
from tests.sample.tied import heaped_ages, metropolis

RNG = np.random.default_rng(0)
NORMAL, GAMMA = RNG.normal(size=1000), RNG.gamma(3, size=1000)
ZEROS = np.append(np.zeros(700), GAMMA[:300])
ERUPTIONS = datasets.load_faithful()[:, 0]
LEVELS = (np.arange(500) + 0.5) / 500


def error(fit, law):
    """The L1 distance, as twice the mean shortfall under the law."""
    points = law.ppf(LEVELS)
    return 2 * np.maximum(1 - fit.pdf(points) / law.pdf(points), 0).mean()


def peaks(fit):
    return int(repr(fit).split(", ")[1].split()[0])


@pytest.mark.parametrize(
    "law",
    [
        stats.norm(),
        stats.uniform(),
        stats.expon(),
        stats.cauchy(),
        stats.gamma(0.1),
        stats.lognorm(4),
        stats.beta(0.4, 0.4),
        stats.pareto(0.5),
    ],
    ids=lambda law: law.dist.name,
)
def test_very_different_laws_are_recovered(law):
    fit = density(law.rvs(3000, random_state=1))
    assert error(fit, law) < 0.08
    assert fit.report.converged
    assert np.isfinite(fit.logpdf([-1e308, -1e9, -1, 0, 1, 1e9, 1e308])).all()


@pytest.mark.parametrize("step", [1e-9, 0.05])
def test_skipping_penalties_far_behind_the_best_changes_nothing(step, monkeypatch):
    rng = np.random.default_rng(0)
    x = np.rint((rng.normal(size=5000) + 6 * rng.integers(4, size=5000)) / step) * step
    tried = []
    monkeypatch.setattr(fitting, "explore", lambda *a: tried.append(race.explore(*a)) or tried[-1])
    quick = density(x)
    monkeypatch.setattr(race, "_FAR_BEHIND", ())
    np.testing.assert_allclose(quick.pdf(x), density(x).pdf(x), rtol=0.01)
    assert len(tried[0]) < 0.8 * len(tried[1])


def test_old_faithful():
    fit = density(pd.Series(ERUPTIONS, name="minutes"))
    np.testing.assert_allclose(fit.modes(), [1.9, 4.45], atol=0.1)
    assert fit.pdf(3) < 0.15 * fit.pdf(fit.modes()).min()
    assert (fit.atoms, fit.data.names) == ({}, ("minutes",))
    assert "2: at 1." in fit.summary()


def test_every_member_passed_the_check():
    members = density(GAMMA).members
    assert sum(member.share for member in members) == pytest.approx(1)
    assert all(m.report.converged and m.lam > 0 and m.order in (0, 1, 2) for m in members)
    assert [m.share for m in members] == sorted((m.share for m in members), reverse=True)


def test_a_member_is_what_medde_gives_for_its_penalty():
    x = 50 * np.append(NORMAL - 1.5, RNG.normal(1.5, size=1000))
    member = next(m for m in density(x).members if m.scale == "linear" and m.knots)
    again = md.medde(x, lam=member.lam, order=member.order, grid=300)
    assert np.abs(again.cdf(x) - density(x).cdf(x)).max() < 0.01


def test_a_fit_that_fails_the_check_gets_no_share(monkeypatch):
    checked = paths.Candidate.checked
    monkeypatch.setattr(
        paths.Candidate, "checked", lambda fit: checked(fit) if fit.knots == 2 else None
    )
    assert {member.knots for member in density(ERUPTIONS[ERUPTIONS > 3] ** 9).members} == {2}
    monkeypatch.setattr(paths.Candidate, "checked", lambda fit: None)
    with pytest.raises(md.SolverError, match="no fit passed"):
        density(NORMAL)


def test_a_table_that_loses_probability_is_flagged(monkeypatch):
    monkeypatch.setattr(tabulation, "_keeping_spikes", lambda nodes, logs, _: (nodes, logs - 0.1))
    with pytest.warns(md.AccuracyWarning, match="may be wrong"):
        assert not density(NORMAL).report.converged


@pytest.mark.parametrize(("a", "b"), [(-1, 0), (1e-200, 0), (1e200, 0), (1.8, 32), (60, 1.7e9)])
@pytest.mark.parametrize(
    "x", [GAMMA, ZEROS, ERUPTIONS, GAMMA[:3], NORMAL.round(1)], ids=lambda x: str(len(set(x)))
)
def test_the_units_do_not_matter(x, a, b):
    fit = density(x)
    points = fit.continuous.ppf(LEVELS[::10])
    moved = density(a * x + b).pdf(a * points + b) * abs(a)
    np.testing.assert_allclose(moved, fit.pdf(points), rtol=1e-3)


def test_it_depends_on_neither_chance_nor_order():
    np.testing.assert_array_equal(density(GAMMA).pdf(NORMAL), density(GAMMA[::-1]).pdf(NORMAL))


@settings(max_examples=30, phases=[Phase.generate])
@given(
    x=st.lists(
        st.floats(-1e6, 1e6).map(lambda v: round(v, 2)), min_size=2, max_size=30, unique=True
    ),
    repeats=st.lists(st.sampled_from([1, 1, 1, 2, 3, 40]), min_size=30, max_size=30),
)
def test_any_small_sample_gets_a_sound_density(x, repeats):
    fit = density(x, weights=repeats[: len(x)])
    assert fit.report.converged
    assert np.isfinite(fit.logpdf([*x, -1e12, 1e12])).all()
    assert (np.diff(fit.ppf(LEVELS[::50])) >= 0).all()
    assert "Peaks" in fit.summary()
    repeated = density(np.repeat(x, repeats[: len(x)]))
    np.testing.assert_allclose(repeated.cdf(x), fit.cdf(x), atol=1e-3)


@pytest.mark.parametrize("far", [30, 1e6])
def test_an_outlier_keeps_its_probability_and_spares_the_bulk(far):
    x = np.append(NORMAL, far)
    fit = density(x)
    assert error(fit, stats.norm()) < 0.08
    assert (fit.mean(), fit.std()) == pytest.approx((x.mean(), x.std()), abs=0.15 * x.std())


@pytest.mark.parametrize("support", [(0, None), (0, 30), (None, 1e9), (GAMMA.min(), GAMMA.max())])
def test_the_support_is_kept(support):
    fit = density(GAMMA, support=support)
    low, high = fit.support()
    assert (low, high) == (-math.inf if support[0] is None else support[0], support[1] or math.inf)
    assert np.isfinite(fit.logpdf(np.clip([-1e300, 1e300], low, high))).all()
    assert fit.pdf([low - 1, high + 1]).tolist() == [0, 0]
    assert error(fit, stats.gamma(3)) < 0.08


@pytest.mark.parametrize(
    "law", [stats.norm(), stats.expon(), stats.uniform()], ids=lambda law: law.dist.name
)
@pytest.mark.parametrize("size", [100, 3000])
def test_the_guard_spares_the_moments_of_light_tails(law, size):
    x = law.rvs(size, random_state=2)
    fit = density(x)
    mean, variance, _, kurtosis = fit.stats("mvsk")
    assert mean == pytest.approx(x.mean(), abs=x.std() / math.sqrt(size))
    assert variance == pytest.approx(x.var(), rel=0.02 + 25 / size)
    assert kurtosis + 3 == pytest.approx(law.stats("k") + 3, rel=0.3 + 60 / size)
    assert math.isfinite(fit.moment(12))


def test_heavy_tails_make_moments_infinite():
    cauchy = density(stats.cauchy.rvs(size=5000, random_state=0))
    assert cauchy.var() == cauchy.moment(2) == cauchy.expect(np.square) == math.inf
    assert np.isnan([cauchy.mean(), cauchy.expect(), *cauchy.stats("sk")]).all()
    assert cauchy.expect(np.arctan) == pytest.approx(0, abs=0.05)
    assert "the mean is not finite" in cauchy.summary()
    assert cauchy.logsf(1e30) / math.log(1e30) == pytest.approx(-1, abs=0.2)
    pareto = density(-stats.pareto.rvs(2.5, size=20_000, random_state=0))
    assert pareto.mean() == pytest.approx(-5 / 3, rel=0.03)
    assert pareto.var() == pytest.approx(pareto.expect(lambda x: (x - pareto.mean()) ** 2), 1e-6)
    assert pareto.stats("sk") == (-math.inf, math.inf)
    assert pareto.to_scipy().moment(3) == -math.inf
    levels = np.geomspace(1e-200, 0.1, 30)
    np.testing.assert_allclose(pareto.cdf(pareto.ppf(levels)), levels, rtol=1e-8)


@pytest.mark.parametrize("width", [1e-2, 1e-7])
def test_tight_clusters_are_each_resolved(width):
    x = width * NORMAL[:600] + np.repeat([0, 1, 1000], 200)
    fit = density(x)
    assert peaks(fit) == 3
    assert fit.loglik == pytest.approx(-math.log(3) - stats.norm(0, width).entropy(), abs=0.1)
    assert fit.mean() == pytest.approx(x.mean(), rel=0.005)


def test_a_fit_far_from_the_data_is_announced(monkeypatch):
    monkeypatch.setattr(fitting, "families_for", lambda e: families_for(e)[:1])
    monkeypatch.setattr(race, "_LONGEST_PATH", 0)
    with pytest.warns(md.MisfitWarning, match="away from the data's"):
        density(np.append(NORMAL, 12 + GAMMA))


def test_a_distant_cluster_is_not_a_heavy_tail():
    assert math.isfinite(density(np.append(NORMAL, 200 + GAMMA[:50])).stats("k"))


@pytest.mark.parametrize("support", [None, (0, None)])
def test_an_atom_at_zero(support):
    fit = density(ZEROS, support=support)
    assert fit.atoms == {0: pytest.approx(0.7)}
    assert (fit.cdf(-1e-9), fit.cdf(0), fit.sf(0)) == pytest.approx((0, 0.7, 0.3), abs=1e-3)
    assert fit.ppf([0.01, 0.5, 0.69]).tolist() == [0, 0, 0]
    assert fit.cdf(fit.ppf(0.9)) == pytest.approx(0.9)
    assert np.mean(fit.rvs(5000, rng=0) == 0) == pytest.approx(0.7, abs=0.02)
    assert (fit.mean(), fit.std()) == pytest.approx((ZEROS.mean(), ZEROS.std()), rel=0.03)
    assert fit.moment(3) == pytest.approx(fit.expect(lambda x: x**3))
    assert fit.expect(np.ones_like, lb=0, ub=1) == pytest.approx(fit.cdf(1) - fit.cdf(-1e-12))
    assert fit.expect(lambda x: x == 0, ub=0, conditional=True) == pytest.approx(1, abs=1e-3)
    assert fit.pdf(2) == pytest.approx(0.3 * stats.gamma(3).pdf(2), rel=0.15)
    assert fit.loglik == pytest.approx(0.7 * math.log(0.7) + 0.3 * fit.logpdf(GAMMA[:300]).mean())
    assert fit.misfit < 0.02
    assert fit.hdr(0.5).intervals == ((0, 0),)
    assert fit.hdr(0.9).contains(fit.ppf(LEVELS)).mean() == pytest.approx(0.9, abs=0.005)
    assert "0 (70.0%)" in fit.summary()
    assert "a floor at 0" in fit.summary()


def test_a_column_of_yes_and_no_is_two_atoms():
    fit = density([0] * 70 + [1] * 30)
    assert fit.atoms == pytest.approx({0: 0.7, 1: 0.3}, abs=0.005)
    assert (fit.median(), fit.mean()) == (0, pytest.approx(0.3, abs=0.002))
    assert np.isfinite(fit.logpdf([0.5, 7])).all()


def test_an_atom_among_rounded_values_leaves_no_dip():
    x = np.append(np.random.default_rng(1).normal(size=20_000).round(1), np.zeros(8000))
    fit = density(x)
    assert list(fit.atoms) == [0]
    assert fit.continuous.pdf(0) == pytest.approx(stats.norm.pdf(0), rel=0.05)


def test_quantiles_step_over_a_floor_and_a_cap():
    fit = density(NORMAL.clip(-1, 1))
    assert list(fit.atoms) == [-1, 1]
    for points in (fit.ppf(LEVELS), fit.isf(1 - LEVELS)):
        assert (fit.cdf(points) >= LEVELS - 1e-12).all()
        assert (fit.cdf(points - 1e-9) <= LEVELS).all()


@pytest.mark.parametrize("step", [1, 0.5, 0.01])
def test_rounding_is_undone(step):
    x = np.round(np.random.default_rng(1).normal(size=20_000) / step) * step
    fit = density(x)
    assert error(fit, stats.norm()) < 0.02
    assert "rounded" in fit.summary()
    assert fit.misfit < 0.01


def test_repeats_and_heaps_give_one_peak():
    rng = np.random.default_rng(1)
    weights = np.exp(NORMAL)
    for fit, law, most in [
        (density(metropolis(4000, rng)), stats.norm(), 0.06),
        (density(rng.choice(GAMMA, 1000)), stats.gamma(3), 0.1),
        (density(heaped_ages(3000, rng)), stats.gamma(9, scale=4.5), 0.06),
        (density(NORMAL, weights=weights), stats.norm(1), 0.15),
        (density(GAMMA, weights=SamplingWeights(rng.integers(9, 99, 1000))), stats.gamma(3), 0.1),
    ]:
        assert peaks(fit) == 1
        assert error(fit, law) < most


def test_the_heaped_stars_get_no_staircase():
    stars = datasets.load_stars()
    for fit in (density(stars), density(stars[stars > 0])):
        assert peaks(fit) <= 2
        assert fit.members[0].order == 2


def test_survey_weights_are_queried():
    with pytest.warns(UserWarning, match="SamplingWeights"):
        density(NORMAL, weights=RNG.integers(800, 3000, 1000))


def test_a_resample_of_censored_rows_is_not_overfitted():
    rows = Censored.right(np.minimum(GAMMA, 5), GAMMA < 5)
    counts = np.random.default_rng(0).poisson(1, 1000)
    fit = density(rows, weights=counts)
    assert int(re.search(r"effective size to (\d+)", fit.summary())[1]) == pytest.approx(
        500, rel=0.15
    )
    assert peaks(fit) == 1


def test_a_distant_limit_does_not_stretch_a_censored_tail():
    rows = Censored.right(np.minimum(GAMMA, 4), GAMMA < 4)
    assert density(rows, support=(0, 1e6)).std() == pytest.approx(math.sqrt(3), rel=0.4)


def test_many_intervals_are_pooled_without_harm():
    rng = np.random.default_rng(1)
    x, widths = rng.gamma(3, size=6000), rng.uniform(0.5, 1.5, 6000)
    fit = density(Censored(np.floor(x / widths) * widths, np.ceil(x / widths) * widths))
    assert error(fit, stats.gamma(3)) < 0.04


@pytest.mark.parametrize("sign", [1, -1])
def test_nothing_is_invented_beyond_the_end_of_follow_up(sign):
    rows = Censored.right(np.minimum(GAMMA, 2), GAMMA < 2).mapped(lambda x: sign * x)
    fit = density(rows)
    assert (sign * fit.modes() <= 2).all()
    beyond = fit.sf if sign > 0 else fit.cdf
    assert beyond(sign * 2) == pytest.approx(np.mean(GAMMA > 2), abs=0.01)
    assert beyond(sign * 4) ** 2 == pytest.approx(beyond(sign * 2) * beyond(sign * 6), rel=0.01)
    assert "where nothing was observed" in fit.summary()


def test_the_summary_of_small_counts_names_the_discrete_fit():
    assert "discrete=True" in density(np.random.default_rng(0).poisson(0.2, 500)).summary()


def test_zeros_among_censored_rows_are_an_atom():
    fit = density(Censored.right(np.minimum(ZEROS, 4), ZEROS < 4))
    assert fit.atoms == {0: pytest.approx(0.7)}
    assert fit.cdf(-1e-9) < 1e-3
    assert fit.sf(4) == pytest.approx(np.mean(ZEROS > 4), abs=0.005)
    assert "a floor at 0" in fit.summary()


def test_counts_piled_at_a_stated_limit_keep_their_mean():
    counts = np.random.default_rng(0).poisson(0.2, 500)
    assert density(counts, support=(0, None)).mean() == pytest.approx(counts.mean(), abs=0.03)


def test_censored_data():
    ends = np.random.default_rng(1).uniform(0, 8, 1000)
    for rows in (
        Censored.right(np.minimum(GAMMA, ends), ends > GAMMA),
        Censored(np.minimum(np.floor(GAMMA), 6), np.where(GAMMA < 6, np.ceil(GAMMA), np.inf)),
        stats.CensoredData.left_censored(np.maximum(GAMMA, 1), GAMMA < 1),
    ):
        fit = density(rows, support=(0, None))
        assert error(fit, stats.gamma(3)) < 0.1
        assert "Peaks" in fit.summary()
    lung = datasets.load_lung()
    assert density(Censored.right(lung.days, lung.died)).median() == pytest.approx(310, abs=25)
    with pytest.raises(ValueError, match="every row is right-censored"):
        density(Censored.right([1, 2], [0, 0]))


@pytest.mark.parametrize("weights", [None, np.arange(1000) % 3, np.linspace(0.1, 1, 1000)])
def test_a_dask_array_gives_the_fit_in_memory(weights):
    chunked = None if weights is None else da.from_array(weights, 300)
    fit = density(da.from_array(ZEROS, 300), weights=chunked)
    expected = density(ZEROS, weights=weights)
    np.testing.assert_allclose(fit.cdf(GAMMA), expected.cdf(GAMMA), atol=1e-6)


def test_a_large_dask_array_is_pooled_where_it_lives():
    x = np.minimum(np.random.default_rng(1).gamma(3, size=100_000), 9)
    fit = density(da.from_array(x, 30_000))
    assert fit.atoms == {9: pytest.approx(np.mean(x == 9))}
    assert np.abs(fit.cdf(GAMMA) - density(x).cdf(GAMMA)).max() < 2e-3
    assert len(fit.data.nodes) < 21_000


@pytest.mark.parametrize(
    "x", [ZEROS, ERUPTIONS, 1 / NORMAL, Censored.right(GAMMA, GAMMA < 5)], ids=lambda x: len(x)
)
def test_it_is_saved_whole(x, tmp_path):
    fit = density(x)
    fit.save(tmp_path / "fit.json")
    again = md.load(tmp_path / "fit.json")
    np.testing.assert_array_equal(again.ppf(LEVELS), fit.ppf(LEVELS))
    assert (again.members, again.atoms) == (fit.members, fit.atoms)
    assert again.summary() == fit.summary()


def test_smoothing_further():
    fit = density(NORMAL)
    assert fit.smoothed() is fit
    assert fit.smoothed(2).var() == pytest.approx(fit.var() + 4)
    with pytest.raises(ValueError, match="atoms"):
        density(ZEROS).smoothed(1)


def test_it_serves_as_an_estimator():
    band = md.confidence_band(ERUPTIONS, estimator=density, n_resamples=40, rng=0)
    assert (band.upper >= band.lower).all()
    assert band.upper.max() < 2 * band.estimate.max()  # no resample has a spike
    curve = md.roc(NORMAL[:200] + 1, NORMAL[200:400], estimator=density)
    assert curve.auc == pytest.approx(curve.empirical_auc, abs=0.02)


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        (datasets.load_faithful(), {}, "2 columns.*logconcave.*mixture"),
        (da.ones((50, 3)), {}, "3 columns.*logconcave.*mixture"),
        ([3, 3, 3], {}, "two distinct values"),
        ([1, np.nan, 2], {}, "1 missing value"),
        ([-1, 2], {"support": (0, None)}, "outside the support"),
        (Censored([-3, 1, 2], [-1, 1, 2]), {"support": (0, None)}, "outside"),
    ],
)
def test_refusals(x, options, message):
    with pytest.raises(ValueError, match=message):
        density(x, **options)


def test_a_scale_of_seven_points_is_matched_without_repeating_one_fit():
    shares = np.array([0.05, 0.1, 0.2, 0.1, 0.3, 0.15, 0.1])
    fit = density(np.arange(7), weights=(10_000 * shares).round())
    np.testing.assert_allclose(np.diff(fit.cdf(np.arange(8) - 0.5)), shares, atol=0.003)
    assert len(fit.members) < 40
    assert max(member.report.iterations for member in fit.members) < 150


@pytest.mark.parametrize("size", [1000, 20_000])
@pytest.mark.parametrize(
    "counts", [(1, 2, 3, 2, 1), (1, 2, 4, 8, 12), (1, 4, 6, 4), (9, 7, 5, 2, 1)]
)
def test_coarse_data_with_one_peak_get_no_others(counts, size):
    weights = (size * np.array(counts) / sum(counts)).round()
    assert repr(density(np.arange(len(counts)), weights=weights)).endswith(" 1 peak>")


@pytest.mark.parametrize(("unit", "origin"), [(0.1, 7.3), (1 / 3, -1e6), (2.54e-9, 0)])
def test_coarse_data_get_the_same_fit_in_any_units(unit, origin):
    values, weights, at = np.arange(7), [90, 200, 310, 420, 330, 210, 120], np.linspace(0, 6, 25)
    moved = density(origin + unit * values, weights=weights).pdf(origin + unit * at) * unit
    np.testing.assert_allclose(moved, density(values, weights=weights).pdf(at), rtol=1e-4)


def test_a_flat_fit_on_an_uneven_grid_has_one_visible_peak():
    nodes = np.sinh(np.linspace(-2, 2, 50))
    cuts = np.linspace(nodes[0], nodes[-1], 9)
    assert visible_peaks(nodes, np.ones(50), cuts, np.diff(cuts)) == 1
    assert visible_peaks(nodes, 2 + np.cos(2 * nodes), cuts, np.diff(cuts)) == 3


@pytest.mark.parametrize(
    "counts",
    [
        (1, 2, 4, 2, 6, 3, 2),
        (3, 1, 4, 2, 5, 2, 6, 2, 4),
        (1, 2, 1, 4, 2, 6, 3, 8, 3, 6, 2, 4, 1, 2, 1),
    ],
)
def test_counts_that_zigzag_get_no_spikes_within_their_cells(counts):
    shares, cells = np.array(counts) / sum(counts), np.arange(len(counts))
    for seed in range(4):
        fit = density(np.random.default_rng(seed).choice(cells, 10_000, p=shares))
        highest = fit.pdf(cells[:, None] + np.linspace(-0.5, 0.5, 41)).max(axis=1)
        # A triangle that fills one cell is twice as high as its bar.
        assert (highest < 2 * np.convolve(shares, [0.5, 1, 0.5], "same")).all()
