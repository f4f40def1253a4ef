"""The fit with a known mode, and the interval for the mode."""

import re

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import medde as md
from medde import logconcave, mode_interval
from medde.inference.modes import critical_value
from tests.observed.cases import reference

CASES = reference("mode")
PEERS_CRITICAL_VALUES = {0.8: 0.4627, 0.95: 1.0641}
pytestmark = pytest.mark.filterwarnings("ignore::medde.errors.MisfitWarning")


def statistic(x, mode):
    return 2 * len(x) * (logconcave(x).report.objective - logconcave(x, mode=mode).report.objective)


@pytest.mark.parametrize("name", CASES)
def test_it_matches_the_peer(name):
    x, at = CASES[name]["x"], CASES[name]["at"]
    for case in CASES[name]["constrained"]:
        fit = logconcave(x, mode=case["mode"])
        assert -1e-7 <= np.log(fit.pdf(x)).mean() - case["mean_loglik"] <= 1e-6
        np.testing.assert_allclose(fit.pdf(at), case["pdf"], rtol=3e-3)
        assert fit.mode() == case["mode"]
    for case in CASES[name]["intervals"]:
        for end in case["interval"]:
            assert statistic(x, end) == pytest.approx(
                PEERS_CRITICAL_VALUES[case["level"]], rel=0.01
            )


@pytest.mark.parametrize("mode", [-4, -0.7, 0.6, 1.3, 5])
def test_it_matches_cvxpy(mode):
    rng = np.random.default_rng(0)
    x, weights = rng.normal(size=15), rng.random(15)
    knots = np.union1d(x, [mode])
    heights, (roots, factors) = cp.Variable(len(knots)), np.polynomial.legendre.leggauss(8)
    mass = sum(
        factor / 2 * np.diff(knots) @ cp.exp(heights[:-1] + (1 + root) / 2 * cp.diff(heights))
        for root, factor in zip(roots, factors, strict=True)
    )
    shape = [
        cp.diff(cp.diff(heights) / np.diff(knots)) <= 0,
        heights <= heights[knots.searchsorted(mode)],
    ]
    gain = weights @ heights[knots.searchsorted(x)] / weights.sum() - mass
    best = cp.Problem(cp.Maximize(gain), shape).solve("CLARABEL")
    fit = logconcave(x, weights=weights, mode=mode)
    assert fit.loglik == pytest.approx(best + 1, abs=1e-7)
    np.testing.assert_allclose(fit.logpdf(knots), heights.value, atol=2e-3)


@given(st.integers(0, 10**6), st.integers(2, 300), st.sampled_from([0, 1e-16, 1e-9, 0.3, 1e6]))
def test_the_peak_is_at_the_mode_wherever_that_is(seed, count, offset):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(3, count)
    mode = rng.choice([x.min(), x[0], x.max()]) + offset * rng.choice([-4, 4])
    fit = logconcave(x, mode=mode)
    assert fit.logpdf(mode) >= fit.logpdf(fit.knots).max() - 1e-12
    assert fit.loglik <= logconcave(x).loglik + 1e-12
    assert fit.support() == (min(x.min(), mode), max(x.max(), mode))


def test_at_the_free_mode_it_is_the_free_fit():
    x = CASES["gamma"]["x"]
    free = logconcave(x)
    np.testing.assert_array_equal(logconcave(x, mode=free.mode()).pdf(x), free.pdf(x))


def test_a_mode_that_the_data_contradict_is_warned_of():
    with pytest.warns(md.MisfitWarning, match="with the peak at 9"):
        logconcave(CASES["gamma"]["x"], mode=9)


def test_a_fit_that_is_cut_short_is_flagged():
    with pytest.warns(md.AccuracyWarning, match="without options"):
        logconcave(CASES["gamma"]["x"], mode=3, options={"max_iter": 3})


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("level", [0.8, 0.93])
@pytest.mark.filterwarnings("ignore:the interval reaches beyond the data")
def test_the_interval_ends_where_the_statistic_reaches_its_critical_value(name, level):
    x = CASES[name]["x"]
    found = mode_interval(x, level=level)
    assert found.lower < found.estimate == logconcave(x).mode() < found.upper
    assert [statistic(x, end) for end in found] == pytest.approx(
        [critical_value(level)] * 2, rel=1e-4
    )


def test_the_critical_values_are_within_the_peers_error():
    theirs = {0.8: (0.4627, 0.05), 0.9: (0.7650, 0.08), 0.95: (1.0641, 0.13), 0.99: (1.9449, 0.35)}
    for level, (value, error) in theirs.items():
        assert critical_value(level) == pytest.approx(value, abs=error)


@pytest.mark.parametrize(("law", "mode"), [("standard_normal", 0), ("standard_gamma", 2)])
def test_the_true_mode_is_rejected_about_one_time_in_twenty(law, mode):
    samples = getattr(np.random.default_rng(0), law)(*[3] * bool(mode), size=(1000, 300))
    assert 0.92 <= np.mean([statistic(x, mode) <= critical_value(0.95) for x in samples]) <= 0.98


def test_a_mode_at_the_edge_is_warned_of_with_limits_that_hold_it():
    x = np.random.default_rng(3).exponential(size=300)
    with pytest.warns(UserWarning, match="edge of the support") as caught:
        found = mode_interval(x)
    lower, upper = map(float, re.findall(r"use (\S+) to (\S+)\.$", str(caught[0].message))[0])
    assert lower < min(found.lower, 0)
    assert upper == pytest.approx(found.upper, rel=1e-5)


def test_the_interval_follows_units_and_counts():
    x = np.round(CASES["normal"]["x"], 1)
    values, counts = np.unique(x, return_counts=True)
    lower, upper = mode_interval(1.7e9 - 60 * values, weights=counts)
    assert ((1.7e9 - upper) / 60, (1.7e9 - lower) / 60) == pytest.approx(
        tuple(mode_interval(x)), abs=1e-5
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: logconcave([1, 2, 4], mode=np.inf), "mode must be finite"),
        (lambda: logconcave(np.eye(3)[:, :2], mode=0), "2 columns"),
        (lambda: logconcave([1, 2, 4], mode=2, solver="icma"), "with a known mode, solver"),
        (lambda: mode_interval([1, 2, 4], level=0.99999), "between 0.5 and 0.999"),
        (lambda: mode_interval(np.eye(3)[:, :2]), "2 columns"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("step", [1, 0.5, 0.2])
def test_the_interval_covers_on_rounded_data(step):
    rng = np.random.default_rng(0)
    modes = rng.random(40)
    limits = [mode_interval(step * np.round(rng.normal(m, 1, 3000) / step)) for m in modes]
    assert np.mean([low <= m <= high for m, (low, high) in zip(modes, limits, strict=True)]) >= 0.9
