"""Names, units and weights reach every resample, and each warning comes once."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from medde import (
    FrequencyWeights,
    MisfitWarning,
    SamplingWeights,
    bootstrap,
    confidence_band,
    datasets,
    hdr_band,
    logconcave,
    logconcavity_test,
    medde,
    mixture,
    two_sample_test,
)

X = np.random.default_rng(0).normal(size=100)
SURVEY = np.random.default_rng(1).integers(800, 3000, 100)
FEW = {"level": 0.5, "n_resamples": 3, "rng": 0}
ERUPTIONS = datasets.load_faithful()[:, 0]


def caught(call):
    with warnings.catch_warnings(record=True) as found:
        warnings.simplefilter("always")
        call()
    return found


def frame_of(library, columns):
    if library == "records":
        return np.rec.fromarrays(list(columns.values()), names=list(columns))
    return pytest.importorskip(library).DataFrame(columns)


@pytest.mark.parametrize("library", ["pandas", "polars", "records"])
@pytest.mark.parametrize(("estimator", "source"), [(logconcave, "data"), (logconcave, "fit")])
def test_column_names_reach_the_resamples(library, estimator, source):
    columns = {"a": X[:15], "b": X[15:30] + 9}
    options = {"source": source, **FEW}
    named = bootstrap(
        frame_of(library, columns), lambda f: f.marginal("b").mean(), estimator=estimator, **options
    )
    plain = bootstrap(np.column_stack(list(columns.values())), lambda f: f.mean()[1], **options)
    np.testing.assert_allclose(named.replicates, plain.replicates, atol=1e-6)


def test_an_estimator_gets_the_kind_of_container_that_was_given():
    def of_column(frame, weights):
        return logconcave(frame["b"], weights=weights)

    def name_length(fit):
        return len(fit.data.names[0])

    frame = pd.DataFrame({"a": X, "b": X**3})
    with pytest.warns(MisfitWarning):
        assert set(bootstrap(frame, name_length, estimator=of_column, **FEW).replicates) == {1}
    series = pd.Series(X, name="abc")
    assert set(bootstrap(series, name_length, estimator=logconcave, **FEW).replicates) == {3}


@pytest.mark.parametrize("estimator", [None, logconcave])
@pytest.mark.parametrize("source", ["data", "fit"])
def test_units_reach_the_resamples(estimator, source):
    units = pytest.importorskip("astropy.units")
    options = {"estimator": estimator, "source": source, **FEW}
    measured = bootstrap(X * units.km, lambda fit: fit.cdf(300 * units.m), **options)
    plain = bootstrap(X, lambda fit: fit.cdf(0.3), **options)
    np.testing.assert_allclose(measured.replicates, plain.replicates)


def test_a_tables_units_reach_the_resamples():
    table = pytest.importorskip("astropy.table").QTable({"a": X}, units=["km"])
    found = bootstrap(table, lambda fit: fit.data.units == ("km",), estimator=logconcave, **FEW)
    assert found.replicates.all()


def test_queries_and_second_samples_are_converted_and_matched():
    units = pytest.importorskip("astropy.units")
    assert confidence_band(X * units.km, 300 * units.m).at == pytest.approx(0.3)
    assert two_sample_test(X * units.km, 1000 * X * units.m, n_resamples=9).statistic < 1e-6
    frame = pd.DataFrame({"a": X[:15], "b": X[15:30] + 9})
    assert confidence_band(frame, pd.DataFrame({"b": [9], "a": [0]}), **FEW).estimate > 0
    assert hdr_band(frame, 0.9, **FEW).outer.contains(pd.DataFrame({"b": [9], "a": [0]})).all()
    assert hdr_band(X * units.km, 0.9, **FEW).outer.contains(300 * units.m)


@pytest.mark.parametrize(
    ("functional", "advice"),
    [(np.mean, "mean"), (np.median, "median"), (np.std, "std"), (lambda x: x.max(), "mean")],
)
def test_a_statistic_of_arrays_is_explained(functional, advice):
    with pytest.raises(TypeError, match=rf"takes an array.*lambda fit: fit\.{advice}\(\)"):
        bootstrap(X, functional)
    followed = bootstrap(X, lambda fit: getattr(fit, advice)(), **FEW)
    assert followed.estimate == pytest.approx(getattr(np, advice)(X), abs=0.1)


def test_a_mistake_in_a_functional_comes_through_as_it_is():
    with pytest.raises(AttributeError, match="medain"):
        bootstrap(X, lambda fit: fit.medain())


@pytest.mark.parametrize("source", ["data", "fit", "smoothed"])
@pytest.mark.parametrize("estimator", [None, logconcave])
def test_stated_weights_set_the_size_of_a_resample(source, estimator):
    small = SURVEY // 400
    for weights, size in [
        (SamplingWeights(SURVEY), SURVEY.sum() ** 2 / (SURVEY**2).sum()),
        (FrequencyWeights(small), small.sum()),
        (FrequencyWeights(small + 0.25), small.sum() + 25),
    ]:
        options = {"weights": weights, "source": source, "estimator": estimator, **FEW}
        assert set(bootstrap(X, lambda fit: fit.data.size, **options).replicates) == {round(size)}


WEIGHTED = {
    "bootstrap": lambda x, w: bootstrap(x, lambda fit: fit.mean(), weights=w, **FEW),
    "own estimator": lambda x, w: confidence_band(x, weights=w, estimator=medde, **FEW),
    "asymptotic": lambda x, w: confidence_band(x, np.median(x), weights=w),
    "region": lambda x, w: hdr_band(x, 0.5, weights=w, **FEW),
    "trace": lambda x, w: logconcavity_test(x, method="trace", weights=w, n_resamples=1),
    "universal": lambda x, w: logconcavity_test(x, method="universal", weights=w, n_resamples=1),
    "two samples": lambda x, w: two_sample_test(x, x, x_weights=w, y_weights=w, n_resamples=1),
}


@pytest.mark.parametrize("name", WEIGHTED)
def test_survey_weights_get_one_warning_unless_they_are_declared(name):
    call, weights = WEIGHTED[name], SURVEY // 50
    messages = [str(w.message) for w in caught(partial(call, X, weights))]
    assert sum("look like survey weights" in message for message in messages) == 1
    assert not caught(partial(call, X, SamplingWeights(weights)))
    declared = caught(partial(call, X, FrequencyWeights(weights)))
    assert not any("survey" in str(w.message) for w in declared)


@pytest.mark.parametrize("name", WEIGHTED)
def test_limits_warn_of_a_misfit_once_and_tests_never(name):
    found = caught(partial(WEIGHTED[name], ERUPTIONS, None))
    expected = name not in ("trace", "universal", "two samples")
    assert sum(w.category is MisfitWarning for w in found) == expected


def test_the_components_of_a_mixture_are_silent():
    assert not caught(lambda: mixture(ERUPTIONS, 2).summary())


def test_the_two_sample_test_keeps_its_level_under_sampling_weights():
    rng, pvalues = np.random.default_rng(0), []
    for x, y in rng.normal(size=(200, 2, 40)):
        weights = SamplingWeights(rng.lognormal(7, 0.7, 40).round())
        pvalues.append(two_sample_test(x, y, x_weights=weights, n_resamples=9, rng=rng).pvalue)
    assert stats.binomtest(np.sum(np.less_equal(pvalues, 0.2)), 200, 0.2).pvalue > 0.01


def test_the_two_sample_test_compares_the_weighted_laws():
    # These weights tilt a standard normal into one with mean 1.
    x, y = np.random.default_rng(0).normal(size=(2, 400))
    test = partial(two_sample_test, x, x_weights=SamplingWeights(np.exp(x)), n_resamples=99, rng=0)
    assert test(y).pvalue == 0.01
    assert test(y + 1).pvalue > 0.05
