"""Inputs that broke other density estimators, through every univariate entry point."""

from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from medde import Model, logconcave, medde
from tests.cases import error_of_peak, sample

ESTIMATORS = {
    "concave": medde,
    "hellinger": lambda x, **how: medde(x, 0.5, **how),
    "alpha -2": lambda x, **how: medde(x, -2, **how),
    "equispaced": lambda x, **how: medde(x, grid=200, **how),
    "model": lambda x, **how: Model(x, 0, **how).solve(),
    "exact": logconcave,
    "exact hellinger": lambda x, **how: medde(x, 0.5, grid="exact", **how),
}
X = sample("normal_500")[:120]
COUNTS = np.random.default_rng(0).poisson(3, 300)
AT = np.linspace(-1.5, 1.5, 13)


@pytest.fixture(params=ESTIMATORS)
def estimate(request):
    return ESTIMATORS[request.param]


@pytest.mark.parametrize("estimate", [medde, logconcave])
def test_two_points_give_the_uniform_density(estimate):
    np.testing.assert_allclose(estimate([0, 1]).pdf([0, 0.3, 1]), 1, rtol=1e-12)


@pytest.mark.parametrize(
    ("x", "weights"),
    [([], None), ([2.0], None), (3.0, None), ([2, 2, 2], None), (range(5), [0, 0, 3, 0, 0])],
)
def test_fewer_than_two_distinct_values(estimate, x, weights):
    with pytest.raises(ValueError, match="two distinct values with positive weight"):
        estimate(x, weights=weights)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, np.nan, 3, np.nan], r"2 missing values \(first at index 1\)"),
        ([1, 2, -np.inf], r"1 infinite value \(at index 2\)"),
        ([1, None, 3], r"1 missing value \(at index 1\)"),
        ([1, pd.NA, 3], r"1 missing value \(at index 1\)"),
        (pd.Series([1, None, 3], dtype="Int64"), r"1 missing value \(at index 1\)"),
        (pl.Series([1, None, 3]), r"1 missing value \(at index 1\)"),
        (np.ma.masked_equal([1, 9, 3], 9), r"1 missing value \(at index 1\)"),
        ([1, "two", 3], r"1 text value \(at index 1\)"),
        (["1", "2"], r"2 text values \(first at index 0\)"),
        (np.zeros((2, 500)), "did you mean the transpose"),
        (np.zeros((3, 3, 3)), "shape"),
        ([[1, 2], [3]], "rows differ in length"),
        ([-1e308, 1e308], "Change its units"),
    ],
)
def test_bad_values_are_named(estimate, x, message):
    with pytest.raises(ValueError, match=message):
        estimate(x)


@pytest.mark.parametrize("x", [[1j, 2], {1, 2}, None, np.array(["2020", "2021"], "datetime64[Y]")])
def test_other_types_are_refused(x):
    with pytest.raises(TypeError, match="numbers"):
        medde(x)


def test_every_container_gives_the_same_fit(estimate):
    frozen = COUNTS.astype(float)
    frozen.flags.writeable = False
    expected = estimate(COUNTS.astype(float)).logpdf(COUNTS)
    for x in [
        COUNTS,
        COUNTS.tolist(),
        tuple(COUNTS),
        [Decimal(int(count)) for count in COUNTS],
        COUNTS.astype(np.float32),
        COUNTS.astype(">u2"),
        frozen,
        np.repeat(frozen, 2)[::2],
        frozen[:, None],
        pd.Series(COUNTS, index=np.arange(300)[::-1] * 7),
        pd.DataFrame({"count": COUNTS}),
        pl.DataFrame({"count": COUNTS}),
    ]:
        np.testing.assert_array_equal(estimate(x).logpdf(COUNTS), expected)


def test_the_callers_arrays_and_the_fit_are_independent(estimate):
    x, weights = X.copy(), np.linspace(1, 2, len(X))
    fit, untouched = estimate(x, weights=weights), estimate(X, weights=weights.copy())
    np.testing.assert_array_equal(x, X)
    np.testing.assert_array_equal(weights, np.linspace(1, 2, len(X)))
    x[:], weights[:] = 0, 0
    assert fit.loglik == untouched.loglik
    assert fit.data.std == untouched.data.std


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200, 1e307])
def test_weights_are_repetitions_on_any_scale(estimate, scale):
    counts = np.arange(len(X)) % 4
    weighted = estimate([*X, 1e9], weights=np.append(counts, 0) * scale)
    repeated = estimate(np.repeat(X, counts))
    assert weighted.support() == repeated.support()
    assert weighted.loglik == pytest.approx(repeated.loglik, abs=1e-10)
    np.testing.assert_allclose(weighted.pdf(AT), repeated.pdf(AT), rtol=1e-8)


def test_smoothing_counts_weights_as_designed():
    counts, shares = np.arange(len(X)) % 4, np.linspace(0.1, 1, len(X))
    by_counts = logconcave(X, weights=counts).smoothed()
    assert by_counts.var() == pytest.approx(np.cov(X, fweights=counts), rel=1e-12)
    by_shares = logconcave(X, weights=shares).smoothed()
    assert by_shares.var() == pytest.approx(np.cov(X, aweights=shares), rel=1e-12)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1, 1], "1 negative value"),
        ([1, 1], "length"),
        ([1, np.nan, 1], "missing"),
        ([0] * 3, "zero"),
    ],
)
def test_bad_weights(estimate, weights, message):
    with pytest.raises(ValueError, match=message):
        estimate([1, 2, 3], weights=weights)


AWKWARD = {
    "mostly tied": np.append(np.zeros(900), X),
    "counts": COUNTS,
    "rounded": np.round(X * 2) / 2,
    "one ulp apart": np.array([1, np.nextafter(1, 2)]),
    "pairs one ulp apart": np.append(X, np.nextafter(X, 9)),
    "outlier above": np.append(X, 1e6),
    "outlier below": np.append(X, -1e6),
    "flat": np.linspace(0, 1, 500),
    "exponential": -np.log1p(-np.arange(500) / 500),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_samples_converge(estimate, name):
    x = AWKWARD[name]
    fit = estimate(x)
    assert fit.report.converged
    assert np.isfinite([*fit.logpdf(x), fit.mean(), fit.std(), fit.entropy(), fit.median()]).all()


@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("order", [0, 1, 2])
def test_awkward_samples_converge_under_a_penalty(name, order):
    x = AWKWARD[name]
    fit = medde(x, lam=0.01 * np.abs(x - np.median(x)).mean() ** order, order=order)
    assert fit.report.converged
    assert np.isfinite(fit.logpdf(x)).all()


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("lam", [None, 0.01, 0.001])
def test_order_2_survives_a_far_outlier(seed, lam):
    x = np.append(np.random.default_rng(seed).normal(size=100), (-1) ** seed * 1e6)
    assert medde(x, lam=lam, order=2, solver="active-set").report.converged


@pytest.mark.parametrize(
    ("a", "b"), [(1e-200, 0), (1e200, 0), (1e-9, 5e-7), (3600, 1.7e9), (-3, 1)]
)
def test_affine_equivariance(estimate, a, b):
    fit, moved = estimate(X), estimate(a * X + b)
    np.testing.assert_allclose(moved.pdf(a * AT + b) * abs(a), fit.pdf(AT), rtol=1e-6)
    assert moved.std() == pytest.approx(abs(a) * fit.std(), rel=1e-6)
    assert moved.hdr(0.5).threshold * abs(a) == pytest.approx(fit.hdr(0.5).threshold, rel=1e-6)
    smoothed = moved.smoothed(0.3 * abs(a)).pdf(a * AT + b) * abs(a)
    np.testing.assert_allclose(smoothed, fit.smoothed(0.3).pdf(AT), rtol=1e-6)


@pytest.mark.parametrize("alpha", [1, 0.5, -1])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_lam_is_in_data_units_to_the_power_order(alpha, order):
    fit, moved = medde(X, alpha, 0.01, order), medde(1e5 * X + 3, alpha, 0.01 * 1e5**order, order)
    assert error_of_peak(moved.values * 1e5, fit.values) < 1e-7


@pytest.mark.parametrize("solver", ["auto", "clarabel"])
@pytest.mark.parametrize("alpha", [0, 1])
@pytest.mark.parametrize("nudge", [-1e-9, 1e-9])
def test_continuity_in_alpha(solver, alpha, nudge):
    nudged, fit = medde(X, alpha + nudge, grid=100, solver=solver), medde(X, alpha, grid=100)
    assert error_of_peak(nudged.values, fit.values) < 1e-7
    assert nudged.entropy() == pytest.approx(fit.entropy(), abs=1e-7)


@pytest.mark.parametrize("alpha", [0.99, 1.0001, 1.01])
def test_continuity_where_the_parametrisation_changes(alpha):
    below, above = medde(X, alpha - 1e-9), medde(X, alpha + 1e-9)
    assert error_of_peak(below.values, above.values) < 1e-7


def test_fits_in_threads_do_not_disturb_each_other(estimate):
    samples = [np.random.default_rng(seed).gamma(3, size=2000) for seed in range(8)]
    with ThreadPoolExecutor(4) as pool:
        together = list(pool.map(lambda x: estimate(x).loglik, samples))
    assert together == [estimate(x).loglik for x in samples]


@pytest.mark.parametrize("grid", [10**10, 1e10, np.broadcast_to(0.0, 10**10)])
def test_a_huge_grid_is_refused_at_once(grid):
    with pytest.raises(ValueError, match="limit of 1,000,000"):
        medde(X, grid=grid)
