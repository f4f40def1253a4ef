import pickle

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

from medde import medde

X = np.sort(np.random.default_rng(0).standard_t(4, 20_000)) + 1e6
WEIGHTS = np.append(np.zeros(5000), np.random.default_rng(1).random(15_000))


def assert_same_fit(chunked, in_memory):
    np.testing.assert_array_equal(chunked.grid, in_memory.grid)
    np.testing.assert_allclose(chunked.values, in_memory.values, rtol=1e-9)
    assert chunked.loglik == pytest.approx(in_memory.loglik, rel=1e-11)
    assert chunked.data.std == pytest.approx(in_memory.data.std, rel=1e-9)
    assert chunked.data.size == pytest.approx(in_memory.data.size)


def test_on_a_cluster_a_given_grid_gives_the_fit_in_memory():
    settings = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**settings) as cluster, Client(cluster):
        fit = medde(da.from_array(X, 3000), 0.5, grid=200)
    assert_same_fit(fit, medde(X, 0.5, grid=200))
    assert len(pickle.dumps(fit)) < X.nbytes / 4


@pytest.mark.parametrize("problem", [{}, {"alpha": 0}, {"lam": 0.01, "order": 0}])
@pytest.mark.parametrize("weights", [None, WEIGHTS * 1e-200, np.round(WEIGHTS * 3)])
def test_arrays_and_series_with_weights(problem, weights):
    expected = medde(X, weights=weights, grid=100, **problem)
    series = dd.from_pandas(pd.Series(X, name="gain"), npartitions=3)
    lazy_weights = None if weights is None else da.from_array(weights, 7000)
    for x, given in [(da.from_array(X[:, None], 4000), weights), (series, lazy_weights)]:
        assert_same_fit(medde(x, weights=given, grid=100, **problem), expected)


def test_the_default_grid_with_empty_chunks_of_unknown_length():
    x = da.from_array(X, 1000)
    fit, expected = medde(x[x > 1e6], 0.5), medde(X[X > 1e6], 0.5)
    at = expected.ppf(np.linspace(0.01, 0.99, 50))
    np.testing.assert_allclose(fit.pdf(at), expected.pdf(at), rtol=5e-3)
    assert fit.plot().get_xlabel() == "x"


@pytest.mark.parametrize(
    ("x", "arguments", "message"),
    [
        ([1, 2, 3, np.nan, np.inf], {}, r"2 missing or infinite.*index 3"),
        ([1, 2, 3], {"weights": [1, 1, -1]}, r"negative.*index 2"),
        ([1, 2, 3], {"weights": [1, 1]}, "length"),
        ([2, 2, 2], {}, "two distinct values"),
        ([1, 2, 3], {"weights": [0, 0, 0]}, "two distinct values"),
        ([[1, 2], [3, 4], [5, 7]], {}, "one column"),
        ([1, 2, 3], {"grid": "exact"}, "in memory"),
        ([1, 2, 3], {"support": (0, 2)}, "outside the support"),
    ],
)
def test_bad_collections(x, arguments, message):
    with pytest.raises(ValueError, match=message):
        medde(da.from_array(np.array(x), 2), **arguments)
