import warnings

import numpy as np
import pytest
from scipy import stats

from medde import confidence_band, logconcave
from medde.inference.confidence.asymptotic import pilot_at

AT = np.array([-1.0, 0.0, 1.0])
NORMAL = np.random.default_rng(0).normal(size=1000)


def warning_for(x, at=None, **options):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        confidence_band(x, at, **options)
    return " ".join(str(warning.message) for warning in found)


def test_the_pilot_tends_to_the_density_and_the_limit_laws_constant():
    size = 200_000
    pilot = pilot_at(logconcave(stats.logistic.rvs(size=size, random_state=0)), AT)
    f = stats.logistic.pdf(AT)  # its log has the second derivative -2f
    np.testing.assert_allclose(pilot.density, f, rtol=0.02)
    np.testing.assert_allclose(pilot.error, (2 * f**4 / 24 / size**2) ** 0.2, rtol=0.05)


@pytest.mark.parametrize(
    ("level", "below", "above"),
    [(0.8, 1.7421, 1.6440), (0.9, 2.2653, 2.0574), (0.95, 2.7536, 2.4157), (0.99, 3.6881, 3.0905)],
)
def test_the_limits_are_at_the_published_quantiles(level, below, above):
    # The fit's error has the longer tail upwards, so the band has it downwards.
    band, error = confidence_band(NORMAL, AT, level=level), pilot_at(logconcave(NORMAL), AT).error
    np.testing.assert_allclose((band.estimate - band.lower) / error, below)
    np.testing.assert_allclose((band.upper - band.estimate) / error, above)


@pytest.mark.filterwarnings("ignore:the asymptotic band")
@pytest.mark.parametrize("level", [0.8, 0.95])
def test_each_limit_is_passed_about_as_often_as_the_level_says(level):
    truth, samples = stats.norm.pdf(AT), np.random.default_rng(0).normal(size=(300, 1000))
    lower, upper = np.transpose(
        [list(confidence_band(x, AT, level=level)) for x in samples], (1, 0, 2)
    )
    for misses in (lower > truth, upper < truth):
        assert 0.4 < misses.mean() / ((1 - level) / 2) < 1.4


@pytest.mark.parametrize(
    ("law", "quantile", "reason"),
    [
        (stats.expon, 0.95, "nearly straight"),
        (stats.expon, 0.05, "sharp peak or edge"),
        (stats.laplace, 0.5, "sharp peak or edge"),
        (stats.norm, 0.9999, "hardly any data"),
    ],
)
def test_it_warns_where_it_does_not_cover(law, quantile, reason):
    found = [warning_for(x, law.ppf(quantile)) for x in law.rvs(size=(20, 1000), random_state=0)]
    assert sum(reason in message and 'method="bootstrap"' in message for message in found) >= 15


def test_it_is_silent_where_the_theory_holds():
    samples = np.random.default_rng(0).normal(size=(40, 300))
    assert sum(bool(warning_for(x)) for x in samples) <= 2


def test_the_warning_says_where_and_its_remedy_covers():
    x, at = np.random.default_rng(0).exponential(size=1000), [0.7, 30, 40, np.inf, np.nan]
    assert "at 2 of 5 points" in warning_for(x, at)
    assert "hardly any data at 30 to 40." in warning_for(x, at)
    samples = np.random.default_rng(1).exponential(size=(30, 1000))
    bands = [confidence_band(x, 3, method="bootstrap", n_resamples=39, rng=0) for x in samples]
    assert sum(band.lower < np.exp(-3) < band.upper for band in bands) >= 27
