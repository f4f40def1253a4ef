"""The E-step on a grid, against the integrals of each hat function by mpmath."""

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde.compilation import compiling
from medde.model.intervals import expected_masses, intervals_on
from medde.model.operators import trapezoid_weights


def area_of_hat(nodes, i, low, high):
    """By the midpoint rule on each side of the peak, which is exact for a straight line."""
    area, peak = mpmath.mpf(0), mpmath.mpf(nodes[i])
    for foot in map(mpmath.mpf, np.setdiff1d(nodes[max(i - 1, 0) : i + 2], nodes[i])):
        start, stop = max(min(foot, peak), mpmath.mpf(low)), min(max(foot, peak), mpmath.mpf(high))
        area += max(stop - start, 0) * ((start + stop) / 2 - foot) / (peak - foot)
    return area


@pytest.mark.parametrize("mode", ["always", "never"])
@given(st.integers(2, 12), st.sampled_from([1, 10, 1000]), st.integers(0, 2**32))
@mpmath.workdps(40)
def test_expected_masses_and_likelihood(mode, count, steepness, seed):
    rng = np.random.default_rng(seed)
    nodes, logs = rng.exponential(size=count).cumsum(), steepness * rng.normal(size=count)
    places = np.append(nodes, rng.uniform(nodes[0], nodes[-1], 6))
    ends = [np.sort(rng.choice(places, 2, replace=False)) for _ in range(6)]
    around_a_node = np.clip(rng.choice(nodes) + np.array([-1e-11, 1e-11]), nodes[0], nodes[-1])
    lower, upper = np.array([*ends, around_a_node]).T.copy()
    weights, exact = rng.random(7), rng.random(count)

    expected, loglik = exact.copy(), exact @ logs
    for low, high, weight in zip(lower, upper, weights, strict=True):
        terms = [area_of_hat(nodes, i, low, high) * mpmath.exp(logs[i]) for i in range(count)]
        expected += [float(weight * term / sum(terms)) for term in terms]
        loglik += weight * float(mpmath.log(sum(terms)))

    with compiling(mode):
        intervals, widths = intervals_on(nodes, lower, upper, weights), trapezoid_weights(nodes)
        masses, found, log_area = expected_masses(intervals, exact, widths, logs)
    np.testing.assert_allclose(masses, expected, atol=1e-7)
    assert found == pytest.approx(loglik, abs=1e-7)
    assert log_area == pytest.approx(np.logaddexp.reduce(logs + np.log(widths)))
