import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import medde as md
from medde.compilation import as_repetition, cache, compiling, kernel, notice
from medde.resampling.runner import resample
from medde.sample.censored.spreading import spread_rows
from tests.compilation import kernels

X = np.random.default_rng(0).gamma(3, size=120)


def both_ways(work):
    with compiling("never"):
        interpreted = work()
    with compiling("always"):
        return interpreted, work()


@pytest.fixture
def fresh(monkeypatch):
    """Makes a copy of a kernel that has never run, and is taken to be missing from the cache."""
    monkeypatch.setattr(cache, "may_hold", lambda name: False)
    with compiling("auto"):
        yield lambda original: kernel(original.py_func)


def test_arithmetic_is_the_same_at_every_edge():
    edges = [0.0, -0.0, -1.0, 0.5, 800.0, -800.0, 1e308, math.inf, -math.inf, math.nan]
    pairs = list(itertools.product(edges, repeat=2))
    np.testing.assert_array_equal(*both_ways(lambda: [kernels.awkward(*pair) for pair in pairs]))


def test_results_have_the_same_types():
    interpreted, compiled = both_ways(lambda: kernels.nested(values=np.ones(2)))
    assert repr(interpreted) == repr(compiled)
    assert type(compiled[0]) is kernels.Pair


@pytest.mark.filterwarnings("ignore::medde.errors.MisfitWarning")
@pytest.mark.parametrize(
    "fit",
    [
        lambda: md.medde(X, grid=200),
        lambda: md.medde(X, -1, 0.01, 2, grid=60),
        lambda: md.medde(X, 2, 0.01, 0, grid=60),
        lambda: md.medde(X, 0.5, order=2, grid=120).smoothed(0.2),
        lambda: md.logconcave(X).smoothed(),
        lambda: md.logconcave(X, mode=1),
        lambda: md.logconcave(md.Censored.right(np.minimum(X[:30], 4), X[:30] < 4)),
        lambda: md.density(X),
        lambda: md.density((2 * X).round() / 2),
    ],
)
def test_fits_agree_to_rounding(fit):
    def numbers():
        found, at = fit(), np.linspace(1, 6, 5)
        return [*found.logpdf(at), *found.cdf(at), *found.ppf([0.1, 0.9]), found.std()]

    np.testing.assert_allclose(*both_ways(numbers), rtol=1e-9)


@given(st.integers(1, 40), st.integers(0, 2**32))
def test_spreading_rows_agrees_for_any_number_of_cells(count, seed):
    rng = np.random.default_rng(seed)
    logs, ends = rng.normal(size=count) * rng.choice([1, 1000]), rng.integers(count, size=(2, 9))
    rows = ends.min(axis=0), ends.max(axis=0) + 1, rng.random(9)
    for interpreted, compiled in zip(*both_ways(lambda: spread_rows(logs, *rows)), strict=True):
        np.testing.assert_allclose(interpreted, compiled, rtol=1e-12, atol=1e-300)


def mean_of_a_fit(rng):
    return md.logconcave(rng.gamma(3, size=50)).mean()


def test_threads_and_worker_processes_agree_when_they_interpret(monkeypatch):
    from joblib import parallel_config

    with compiling("always"):
        expected = resample(mean_of_a_fit, 4, rng=0).values
    for backend in ("threading", "multiprocessing"):
        monkeypatch.setenv("MEDDE_COMPILE", "never")
        with compiling("never"), parallel_config(backend):
            found = resample(mean_of_a_fit, 4, rng=0, n_jobs=2).values
        np.testing.assert_allclose(found, expected, rtol=1e-12)


def test_small_work_is_interpreted_and_a_long_call_starts_again_compiled(fresh):
    accumulate, totals, rng = fresh(kernels.accumulate), np.zeros(1), np.random.default_rng(0)
    accumulate(totals, 10, rng)
    assert not accumulate.is_compiled
    accumulate(totals, 10**7, rng)
    assert accumulate.is_compiled
    # Neither the array nor the generator keeps anything from the attempt that was given up.
    assert totals[0] == np.cumsum(np.random.default_rng(0).random(10**7 + 10))[-1]


def test_threads_can_cross_the_switch_together(fresh):
    spin = fresh(kernels.spin)
    with ThreadPoolExecutor(3) as pool:
        results = set(pool.map(spin, [30_000] * 60))
    assert spin.is_compiled
    assert len(results) == 1


def test_large_arrays_and_long_runs_are_compiled_at_once(fresh):
    nested, spin = fresh(kernels.nested), fresh(kernels.spin)
    nested(np.zeros(2 * 10**6))
    with as_repetition(0, 10**6):
        spin(5000)
    assert nested.is_compiled
    assert spin.is_compiled


def test_a_wrong_setting_is_named(monkeypatch):
    monkeypatch.setenv("MEDDE_COMPILE", "yes")
    with pytest.raises(ValueError, match="MEDDE_COMPILE must be auto, always or never"):
        kernel(kernels.spin.py_func)(1)


def test_a_kernel_is_pickled_by_name():
    assert pickle.loads(pickle.dumps(kernels.spin)) is kernels.spin


@pytest.mark.parametrize("is_watched", [True, False])
def test_one_line_tells_a_watcher_of_compilation(is_watched, monkeypatch, capsys, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_watched)
    lines = []
    for _ in ("compiled", "loaded"):
        monkeypatch.setattr(notice, "_quiet_until", -math.inf)
        with compiling("always"):
            double = kernel(lambda x: 2 * x)
            assert (double(1), double(1.5)) == (2, 3)
        lines.append(capsys.readouterr().err.splitlines())
    assert ["only once" in line for line in lines[0]] == [True] * is_watched
    assert lines[1] == []
