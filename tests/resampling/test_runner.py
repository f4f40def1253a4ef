import os
import signal
import threading
import time
import warnings
from functools import partial
from multiprocessing.dummy import DummyProcess

import joblib
import numpy as np
import psutil
import pytest
from hypothesis import given
from hypothesis import strategies as st

from medde.errors import AccuracyWarning, SolverError, warn_inaccurate
from medde.resampling.dispatching import Failure
from medde.resampling.runner import resample, resample_batches, resample_each


def draw(rng):
    return rng.random()


def draw_batch(size, rng):
    return rng.random(size)


def draws_of_children(seed, count):
    return [draw(np.random.default_rng(s)) for s in np.random.SeedSequence(seed).spawn(count)]


def fail_in_four_ways(item, rng):
    match item % 10:
        case 1:
            raise SolverError("no answer")
        case 3:
            raise ValueError("one distinct value")
        case 5:
            return 1 / 0
        case 7:
            warn_inaccurate("not optimal")
    return item


def assert_same_as_serial(n_jobs):
    assert resample(draw, 60, rng=5, n_jobs=n_jobs).values == draws_of_children(5, 60)
    run = partial(resample_batches, draw_batch, 1001, batch_size=100, rng=5)
    with joblib.parallel_config(backend="sequential"):
        serial = run()
    np.testing.assert_array_equal(run(n_jobs=n_jobs).values, serial.values)


def assert_failures_reported(n_jobs):
    with pytest.warns(AccuracyWarning, match="16 of 40 folds failed.*1: SolverError") as caught:
        result = resample_each(fail_in_four_ways, range(40), n_jobs=n_jobs, description="folds")
    assert [w.filename for w in caught if w.category is AccuracyWarning] == [__file__]
    assert result.values == [i for i in range(40) if i % 10 not in (1, 3, 5, 7)]
    assert result.values == np.flatnonzero(result.succeeded).tolist()
    assert result.failures[3] == Failure(7, "AccuracyWarning: not optimal")


@given(seed=st.integers(0, 2**70), count=st.integers(1, 60))
def test_each_resample_draws_from_its_own_child_of_the_seed(seed, count):
    expected = draws_of_children(seed, count)
    assert resample(draw, count, rng=seed).values == expected
    assert resample(draw, count, rng=np.random.SeedSequence(seed)).values == expected


@given(count=st.integers(1, 200), batch_size=st.integers(1, 70))
def test_batches_cover_the_count_exactly(count, batch_size):
    values = resample_batches(draw_batch, count, batch_size=batch_size, rng=1).values
    assert len(set(values)) == len(values) == count
    assert values[::batch_size].tolist() == draws_of_children(1, -(-count // batch_size))


@pytest.mark.parametrize("make", [np.random.default_rng, np.random.SeedSequence])
def test_a_stateful_seed_repeats_when_fresh_and_moves_on_when_reused(make):
    rng = make(3)
    first, second = (resample(draw, 5, rng=rng).values for _ in range(2))
    assert first == resample(draw, 5, rng=make(3)).values
    assert not set(first) & set(second)


def test_no_seed_gives_new_streams():
    assert resample(draw, 3).values != resample(draw, 3).values


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("backend", ["sequential", "threading", "loky", "multiprocessing"])
def test_values_and_failures_do_not_depend_on_the_backend(backend):
    with joblib.parallel_config(backend=backend):
        assert_same_as_serial(n_jobs=2)
        assert_failures_reported(n_jobs=2)


def test_processes_do_the_work_on_writable_arrays():
    large = np.zeros(500_000)
    seen = resample(lambda rng: (os.getpid(), large.flags.writeable), 4, n_jobs=2).values
    assert all(pid != os.getpid() and writable for pid, writable in seen)


def test_a_fit_in_another_thread_still_only_warns():
    def warn_from_a_bystander(rng):
        bystander = threading.Thread(target=warn_inaccurate, args=["elsewhere"])
        bystander.start()
        bystander.join()

    with pytest.warns(AccuracyWarning, match="elsewhere"):
        assert resample(warn_from_a_bystander, 1).failures == ()
    with pytest.warns(AccuracyWarning, match="afterwards"):
        warn_inaccurate("afterwards")


def test_ignoring_the_warning_does_not_hide_failures():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert len(resample_each(fail_in_four_ways, [0, 7]).failures) == 1


def test_all_failing_raises():
    with pytest.raises(SolverError, match=r"all 2 resamples failed.*one distinct value"):
        resample_each(fail_in_four_ways, [3, 5])
    with pytest.raises(SolverError, match=r"all 9 resamples failed.*NaN"):
        resample_batches(lambda size, rng: np.full(size, np.nan), 9)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_bug_in_the_task_is_not_a_failed_resample(n_jobs):
    with pytest.raises(KeyError, match="typo"), joblib.parallel_config(backend="threading"):
        resample(lambda rng: {}["typo"], 5, n_jobs=n_jobs)


def test_nan_fails_one_resample_and_an_exception_its_batch():
    def rows(size, rng):
        if size < 3:
            raise FloatingPointError("overflow")
        return [[1, np.inf], [2, np.nan], [3, 0]]

    with pytest.warns(AccuracyWarning, match="4 of 8"):
        result = resample_batches(rows, 8, batch_size=3)
    assert [failure.index for failure in result.failures] == [1, 4, 6, 7]
    assert result.values.tolist() == [[1, np.inf], [3, 0]] * 2


def test_a_nested_run_stays_on_its_worker():
    def inner_threads(rng):
        inner = resample(lambda rng: threading.get_ident(), 4, rng=rng, n_jobs=2)
        return set(inner.values) == {threading.get_ident()}

    with joblib.parallel_config(backend="threading"):
        assert resample(inner_threads, 3, n_jobs=2).values == [True] * 3


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (partial(resample, draw, 0), ValueError, "number of resamples must be at least 1"),
        (partial(resample, draw, 10**9), ValueError, "limit of 10,000,000"),
        (partial(resample_batches, draw_batch, 10**9), ValueError, "limit of 10,000,000"),
        (partial(resample_each, draw, []), ValueError, "at least 1"),
        (partial(resample, draw, 2, rng=-1), ValueError, "rng must be at least 0"),
        (partial(resample, draw, 2, rng=0.5), TypeError, "Generator or a SeedSequence"),
        (partial(resample, draw, 2, n_jobs=0), ValueError, "n_jobs"),
        (partial(resample, draw, 2, n_jobs=1.5), TypeError, "n_jobs"),
        (partial(resample_batches, draw_batch, 2, batch_size=0), ValueError, "batch_size"),
        (partial(resample_batches, lambda size, rng: [1.0], 2), TypeError, r"shape \(1,\)"),
    ],
)
def test_bad_arguments_are_named(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_the_bar_counts_resamples_and_is_silent_unless_watched(capsys, monkeypatch):
    resample(draw, 7)
    assert capsys.readouterr().err == ""
    steps = []
    monkeypatch.setattr("tqdm.tqdm.update", lambda bar, step: steps.append(bar.n + step))
    resample_batches(draw_batch, 999, progress=True, description="permutations")
    assert steps[:4] == [250, 500, 750, 999]
    assert "permutations" in capsys.readouterr().err


def press_ctrl_c(caller, folder, item, rng):
    """Leave a trace of each call, and interrupt the caller at the tenth."""
    (folder / f"{item}-{os.getpid()}").touch()
    if item == 10:
        os.kill(caller, signal.SIGINT)
    time.sleep(0.01)


def interrupt_a_run(folder):
    """The processes that had worked on it."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # off in background jobs
    try:
        with pytest.raises(KeyboardInterrupt):
            resample_each(partial(press_ctrl_c, os.getpid(), folder), range(2000), n_jobs=2)
    finally:
        signal.signal(signal.SIGINT, previous)
    return {int(trace.name.split("-")[1]) for trace in folder.iterdir()}


posix_only = pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")


@posix_only
def test_ctrl_c_ends_worker_processes(tmp_path):
    workers = interrupt_a_run(tmp_path)
    assert workers
    assert not any(psutil.pid_exists(pid) for pid in workers)


@posix_only
def test_ctrl_c_ends_worker_threads(tmp_path):
    before = set(threading.enumerate())
    with joblib.parallel_config(backend="threading"):
        interrupt_a_run(tmp_path)
    calls_at_interrupt = len(list(tmp_path.iterdir()))
    for thread in set(threading.enumerate()) - before:
        if isinstance(thread, DummyProcess):
            thread.join()
    assert len(list(tmp_path.iterdir())) <= calls_at_interrupt + 2  # one under way in each


@pytest.fixture(scope="class")
def client():
    dask = pytest.importorskip("dask")
    distributed = pytest.importorskip("distributed")
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


class TestOnDask:
    @pytest.fixture(autouse=True)
    def _use_the_cluster(self, client):
        with joblib.parallel_config(backend="dask"):
            yield

    def test_the_cluster_gives_the_same_values_and_failures(self, client):
        assert_same_as_serial(n_jobs=1)
        assert_failures_reported(n_jobs=1)
        pids = set(resample(lambda rng: os.getpid(), 20).values)
        assert pids <= set(client.run(os.getpid).values())

    @posix_only
    def test_ctrl_c_clears_the_cluster(self, client, tmp_path):
        interrupt_a_run(tmp_path)
        assert resample(draw, 9, rng=2).values == draws_of_children(2, 9)
        assert len(list(tmp_path.iterdir())) < 200

    def test_the_loss_of_a_worker_changes_nothing(self, tmp_path):
        data, died = np.arange(50_000.0), tmp_path / "died"

        def die_once(item, rng):
            if item == 25 and not died.exists():
                died.touch()
                os._exit(1)
            return data[1] * rng.random()

        result = resample_each(die_once, range(60), rng=8)
        assert died.exists()
        assert result.values == draws_of_children(8, 60)

    def test_a_task_that_kills_every_worker_raises(self):
        from distributed import KilledWorker

        with pytest.raises(KilledWorker):
            resample(lambda rng: os._exit(1), 1)
