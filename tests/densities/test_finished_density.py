"""The density that the user gets describes the solution that was checked."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from medde import AccuracyWarning, MisfitWarning, SolverError, load, medde

pytestmark = pytest.mark.filterwarnings("ignore::medde.MisfitWarning")

SAMPLES = {
    "counts": lambda r, n: r.poisson(r.uniform(0.2, 3), n),
    "rounded": lambda r, n: np.round(r.gamma(2, size=n) * r.choice([0.5, 1, 4])),
    "zeros": lambda r, n: r.gamma(2, size=n) * (r.random(n) < r.uniform(0.1, 0.8)),
    "capped": lambda r, n: np.minimum(r.lognormal(size=n), r.uniform(0.8, 3)),
    "heaped": lambda r, n: np.where(r.random(n) < 0.5, 1.0, r.normal(size=n)),
    "outlier": lambda r, n: np.append(r.normal(size=n), 10 ** r.uniform(1, 6)),
    "cauchy": lambda r, n: r.standard_cauchy(n),
    "tiny": lambda r, n: r.normal(size=r.integers(2, 8)),
}


def random_case(seed):
    r = np.random.default_rng(seed)
    x = SAMPLES[r.choice(list(SAMPLES))](r, r.choice([30, 200, 1000])).astype(float)
    alpha, order = r.choice([-2, -1, -0.5, 0, 0.25, 0.5, 1, 1, 1.5, 2, 3]), int(r.integers(3))
    lam = None if r.random() < 0.4 else 10 ** r.uniform(-4, 0.5) * x.std() ** order
    return x, alpha, lam, order


def errors_in_kept_moments(fit, x, order):
    """Order 1 leaves a line free, and so keeps the mean. Order 2 keeps the variance too."""
    return np.abs([fit.mean() - x.mean(), fit.std() - x.std()][:order]) / x.std()


def fit_or_none(x, alpha, lam, order):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        warnings.simplefilter("ignore", MisfitWarning)
        try:
            return medde(x, alpha, lam, order, solver="active-set")
        except SolverError:
            return None


@settings(max_examples=300)
@given(st.integers(0, 2**32))
def test_a_converged_fit_has_the_moments_that_its_terms_keep(seed):
    x, alpha, lam, order = random_case(seed)
    fit = fit_or_none(x, alpha, lam, order) if np.ptp(x) else None
    if fit is not None and fit.report.converged:
        assert (errors_in_kept_moments(fit, x, order) < 0.01).all()


def test_nine_in_ten_awkward_fits_converge():
    cases = [case for case in map(random_case, range(150)) if np.ptp(case[0])]
    fits = [fit_or_none(*case) for case in cases]
    assert np.mean([fit is not None and fit.report.converged for fit in fits]) >= 0.9


def spikes():
    r = np.random.default_rng(0)
    yield r.poisson(0.3, 1000).astype(float), {"order": 2}
    yield np.append(np.zeros(700), r.gamma(2, size=300)), {"alpha": -1}
    yield np.append(r.normal(size=999), 9999), {"alpha": -1, "lam": 8}


@pytest.mark.parametrize(("x", "arguments"), list(spikes()))
def test_a_spike_on_one_node_keeps_its_mass_in_every_method(x, arguments, tmp_path):
    fit = medde(x, **arguments)
    assert fit.report.converged
    assert (errors_in_kept_moments(fit, x, arguments.get("order", 1)) < 0.01).all()
    cells = np.diff(fit.grid) * (fit.values[1:] + fit.values[:-1]) / 2
    assert fit.cdf(fit.grid[1:]) == pytest.approx(np.cumsum(cells), abs=0.01)
    assert fit.expect() == pytest.approx(fit.mean(), abs=1e-6 * x.std())
    levels = np.linspace(0.01, 0.99, 50)
    assert fit.cdf(fit.ppf(levels)) == pytest.approx(levels, abs=1e-7)
    assert stats.kstest(fit.rvs(2000, 0), fit.cdf).pvalue > 1e-3
    assert fit.smoothed(0.1).cdf(fit.median() + 1) >= 0.5
    fit.save(tmp_path / "fit.json")
    assert load(tmp_path / "fit.json").mean() == fit.mean()


def test_a_grid_too_coarse_for_the_bulk_is_flagged_and_the_remedy_works():
    x = np.append(np.random.default_rng(0).normal(size=50_000), 1e6)
    with pytest.warns(AccuracyWarning, match="too coarse.*Leave out grid"):
        fit = medde(x, 0, grid=1000)
    assert not fit.report.converged
    assert abs(fit.mean() - x.mean()) > 0.01 * x.std()
    mended = medde(x, 0)
    assert mended.report.converged
    assert abs(mended.mean() - x.mean()) < 0.01 * x.std()
