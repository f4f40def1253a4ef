"""A fit says so when the data contradict its shape, and otherwise keeps quiet."""

import pickle
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import stats

import medde as md
from medde import MisfitWarning, datasets, logconcave, medde

pytestmark = pytest.mark.filterwarnings("error::medde.MisfitWarning")

FAITHFUL = datasets.load_faithful()
ERUPTIONS = FAITHFUL[:, 0]
LAWS = [stats.norm(), stats.expon(), stats.uniform(), stats.laplace(), stats.gamma(2)]
CONSTRAINED = {
    "grid": medde,
    "hellinger": partial(medde, alpha=0.5),
    "coarse": partial(medde, grid=30),
    "order 0": partial(medde, order=0),
    "exact": logconcave,
    "exact hellinger": partial(medde, alpha=0.5, grid="exact"),
    "grenander": partial(medde, order=0, grid="exact", support=(1, None)),
    "binned": partial(logconcave, bins=50),
    "histogram": lambda x: md.logconcave_histogram(*np.histogram(x, 20)[::-1]),
    "model": lambda x: md.Model(x).solve(),
}


def fit_and_count(estimator, x):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = estimator(x)
    return fit, sum(warning.category is MisfitWarning for warning in caught)


def distance_at_mid_jumps(fit, x):
    return np.abs(fit.cdf(x) - (stats.rankdata(x) - 0.5) / len(x)).max()


@pytest.mark.parametrize("name", CONSTRAINED)
def test_every_shape_constrained_fit_warns_of_two_peaks(name):
    with pytest.warns(MisfitWarning, match=r"assumes .*Try density\(x\)") as caught:
        fit = CONSTRAINED[name](ERUPTIONS)
    assert [warning.filename for warning in caught] == [__file__]
    assert fit.report.converged
    assert fit.misfit == pytest.approx(distance_at_mid_jumps(fit, ERUPTIONS), abs=0.02)
    assert "NO: misfit" in fit.summary()
    assert fit.assumption in fit.summary()


def test_heavy_tails_draw_a_warning_and_a_lower_alpha_does_not():
    x = np.random.default_rng(0).lognormal(0, 2, 1000)
    for estimator in (medde, logconcave):
        with pytest.warns(MisfitWarning, match="no heavier than exponential"):
            estimator(x)
    assert medde(x, alpha=-0.5).misfit < 0.1


def test_a_penalised_fit_assumes_no_shape():
    fit = medde(ERUPTIONS, lam=10.0)
    assert fit.misfit > 0.1
    assert fit.assumption is None
    assert "NO: misfit" in fit.summary()


def test_the_summary_speaks_before_a_warning_is_due():
    stars = datasets.load_stars()
    fit = medde(stars[stars > 0], alpha=0.5)
    assert fit.misfit == pytest.approx(distance_at_mid_jumps(fit, stars[stars > 0]), rel=1e-9)
    assert "only roughly: misfit 0.09, beyond the 0.026" in fit.summary()
    assert "yes: misfit" in logconcave(np.random.default_rng(0).normal(size=300)).summary()


@pytest.mark.parametrize("estimator", [medde, logconcave, partial(medde, alpha=0.5)])
@pytest.mark.parametrize("rounding", [None, np.round, np.floor])
def test_log_concave_samples_seldom_draw_a_warning(estimator, rounding):
    rng, alarms = np.random.default_rng(0), []
    for law in LAWS:
        for n in (5, 20, 100, 270, 1000, 20_000) * 4:
            x, step = law.rvs(n, random_state=rng), law.std() / 2
            x = x if rounding is None else rounding(x / step)
            if np.ptp(x):
                alarms.append(fit_and_count(estimator, x)[1])
    assert np.mean(alarms) < 0.01


@pytest.mark.parametrize("name", ["grid", "hellinger", "coarse", "exact", "grenander"])
def test_the_quick_screens_agree_with_the_misfit(name):
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(80):
        n = rng.choice([60, 300, 3000])
        x = 8 + rng.normal(size=n) + rng.uniform(2, 8) * (rng.random(n) < 0.5)
        x = 1.1 + np.abs(x - 8) if name == "grenander" else x
        fit, count = fit_and_count(CONSTRAINED[name], x.round(rng.choice([1, 9])))
        excess = fit.misfit - max(0.1, 1.63 / np.sqrt(n))
        assert count == (excess > 0) or abs(excess) < 1e-3
        outcomes.add(count)
    assert outcomes == {0, 1}


@pytest.mark.parametrize("estimator", [logconcave, partial(medde, grid=15)])
def test_two_clusters_in_the_plane_draw_a_warning(estimator):
    with pytest.warns(MisfitWarning, match=r'mixture\(x, "auto"\)'):
        fit = estimator(FAITHFUL)
    assert fit.misfit > 0.12
    assert "NO: misfit" in fit.summary()


def test_clusters_that_no_column_shows_are_found_whatever_the_units():
    rng = np.random.default_rng(0)
    along, across = 6 * rng.normal(size=400), rng.normal(size=400) + rng.choice([-5, 5], 400)
    x = np.column_stack([along + across / 3, along - across / 3])
    assert max(logconcave(column).misfit for column in x.T) < 0.05
    (fit, count), (rescaled, _) = (fit_and_count(logconcave, x * unit) for unit in (1, [1e6, 1e-3]))
    assert count == 1
    assert rescaled.misfit == pytest.approx(fit.misfit, abs=1e-6)


@pytest.mark.parametrize("law", LAWS[:3])
def test_rounded_log_concave_columns_draw_no_warning(law):
    x = law.rvs((20_000, 2), random_state=np.random.default_rng(0)) / law.std()
    assert logconcave(np.floor(2 * x)).misfit < 0.1


def test_the_misfit_survives_saving_though_a_grid_fit_drops_its_observations(tmp_path):
    fit, _ = fit_and_count(partial(medde, grid=40), ERUPTIONS)
    fit.save(tmp_path / "fit.json")
    assert md.load(tmp_path / "fit.json").misfit == fit.misfit
    assert pickle.loads(pickle.dumps(fit)).misfit == fit.misfit


def test_dask_collections_are_checked_too():
    import dask.array

    fit, count = fit_and_count(medde, dask.array.from_array(ERUPTIONS, chunks=100))
    assert count == 1
    assert fit.misfit == pytest.approx(distance_at_mid_jumps(fit, ERUPTIONS), abs=0.01)


@pytest.mark.parametrize(
    "procedure",
    [
        lambda x: md.bootstrap(x, lambda fit: fit.median(), n_resamples=39, rng=0),
        lambda x: md.bootstrap(x, lambda fit: fit.mean(), estimator=medde, n_resamples=39, rng=0),
        lambda x: md.confidence_band(x, [2, 3], n_resamples=39, rng=0),
        lambda x: md.hdr_band(x, 0.5, n_resamples=39, rng=0),
    ],
)
def test_what_is_built_on_a_fit_warns_just_once(procedure):
    assert fit_and_count(procedure, ERUPTIONS)[1] == 1


@pytest.mark.parametrize(
    "procedure",
    [
        lambda x: md.logconcavity_test(x, n_resamples=19, rng=0),
        lambda x: md.logconcavity_test(x, method="trace", n_resamples=19, rng=0),
        lambda x: md.mixture(x, 2),
        lambda x: medde(x, lam="cv"),
    ],
)
def test_what_does_not_assume_the_shape_stays_silent(procedure):
    assert fit_and_count(procedure, ERUPTIONS)[1] == 0


def test_a_grid_that_cannot_follow_the_data_is_blamed_instead_of_the_shape():
    x = np.random.default_rng(0).beta(0.15, 1, 500)
    with pytest.warns(MisfitWarning, match="than the grid can follow.*more nodes where"):
        medde(x, order=0)
    assert medde(x, order=0, grid=np.geomspace(x.min(), 1, 500)).misfit < 0.05
    assert md.density(x).misfit < 0.1


@pytest.mark.parametrize("total", [1, 1e5])
def test_bins_with_fractional_counts_are_not_taken_for_observations(total):
    edges = np.arange(-6, 7.0)
    fit = md.logconcave_histogram(edges, total * np.diff(stats.norm.cdf(edges)))
    assert fit.smoothed().var() == pytest.approx(1, abs=0.01)
