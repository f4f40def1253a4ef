import numpy as np
import pytest
from scipy import stats

from medde import logconcave, medde
from tests.cases import sample

X = sample("exponential_200")


@pytest.fixture(params=["exact", "grid", "smoothed"])
def fit(request):
    fits = {
        "exact": logconcave(X),
        "grid": medde(X, 0.5, 0.01, 0),
        "smoothed": logconcave(X).smoothed(),
    }
    return fits[request.param]


def test_it_is_the_same_distribution(fit):
    variable, x = fit.to_scipy(), np.append(fit.ppf([0, 0.1, 0.5, 0.99, 1]), -50)
    np.testing.assert_allclose(variable.pdf(x), fit.pdf(x))
    np.testing.assert_allclose(variable.ccdf(x), fit.sf(x))
    assert variable.icdf(0.3) == fit.ppf(0.3)
    found = variable.mean(), variable.variance(), variable.entropy(), variable.mode()
    assert found == pytest.approx((fit.mean(), fit.var(), fit.entropy(), fit.mode()))
    third = fit.expect(lambda x: ((x - fit.mean()) / fit.std()) ** 3)
    assert variable.skewness() == pytest.approx(third)
    assert stats.kstest(variable.sample(500, rng=1), fit.cdf).pvalue > 1e-3


def test_shifting_scaling_truncation_and_order_statistics(fit):
    variable = fit.to_scipy()
    assert (-2 * variable + 3).cdf(1) == pytest.approx(fit.sf(1))
    truncated, mass = stats.truncate(variable, 0.5, 2), fit.cdf(2) - fit.cdf(0.5)
    assert truncated.pdf(1) == pytest.approx(fit.pdf(1) / mass)
    # SciPy integrates a truncated density numerically, without knowing of its jumps.
    assert truncated.cdf(1) == pytest.approx((fit.cdf(1) - fit.cdf(0.5)) / mass, abs=1e-3)
    assert stats.order_statistic(variable, r=5, n=5).cdf(1) == pytest.approx(fit.cdf(1) ** 5)
