"""Run the calls of a task in this process, on joblib's workers or on a Dask cluster."""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from numpy.random import Generator, SeedSequence

from medde.compilation import as_repetition
from medde.errors import AccuracyWarning, SolverError, is_resampling, raising_on_inaccuracy

# What an unlucky resample can cause. Anything else is a bug, and ends the run.
_RESAMPLE_ERRORS = (SolverError, AccuracyWarning, ValueError, ArithmeticError)
# The share of a run in progress at once on Dask. It is small, since Ctrl-C cannot stop those tasks.
_SHARE_UNDER_WAY = 0.02

_Call = tuple[int, Any, SeedSequence]  # its index, its item and its seed


@dataclass(frozen=True)
class Failure:
    """A resample that gave no value: its position in the run, and why."""

    index: int
    reason: str


@dataclass(frozen=True)
class _Job:
    """What a worker needs to make any call of a run."""

    task: Callable[[Any, Generator], Any]
    count: int

    def attempt(self, index: int, item: Any, seed: SeedSequence) -> Any:
        try:
            with raising_on_inaccuracy(), as_repetition(index, self.count):
                return self.task(item, np.random.default_rng(seed))
        except _RESAMPLE_ERRORS as error:
            return Failure(index, f"{type(error).__name__}: {error}")


def dispatch(
    task: Callable[[Any, Generator], Any],
    items: Sequence[Any],
    root: SeedSequence,
    n_jobs: int | None,
    on_progress: Callable[[int], object],
) -> list[Any]:
    """A value or a `Failure` for each item. `on_progress` is told how many are done so far."""
    job = _Job(task, len(items))
    calls = ((index, item, root.spawn(1)[0]) for index, item in enumerate(items))
    n_jobs = None if n_jobs is None else _as_jobs(n_jobs)
    # A nested run stays on its worker. Until joblib is imported, no backend can be configured.
    if is_resampling() or (n_jobs in (None, 1) and "joblib" not in sys.modules):
        outcomes = []
        for call in calls:
            outcomes.append(job.attempt(*call))
            on_progress(len(outcomes))
        return outcomes
    import joblib

    backend, _ = joblib.parallel.get_active_backend()
    if type(backend).__name__ == "DaskDistributedBackend":
        return _run_on_dask(job, calls, backend, on_progress)
    # Share large arrays copy-on-write, since numba would compile kernels again for read-only ones.
    pool = joblib.Parallel(n_jobs, mmap_mode="c")
    pool.print_progress = lambda: on_progress(pool.n_completed_tasks)  # called after each batch
    return pool(joblib.delayed(job.attempt)(*call) for call in calls)


def _as_jobs(n_jobs: int) -> int:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer):
        raise TypeError(f"n_jobs must be a whole number, not {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0. Pass the number of workers, or -1 for all cores.")
    return int(n_jobs)


def _run_on_dask(
    job: _Job, calls: Iterator[_Call], backend: Any, on_progress: Callable[[int], object]
) -> list[Any]:
    """Use the client of joblib's Dask backend directly.

    The backend itself waits for ever on a task that the scheduler has abandoned. It also lets
    queued tasks run after an interrupt.
    """
    from distributed import as_completed

    submit = partial(backend.client.submit, **(backend.submit_kwargs | {"pure": False}))
    size = math.ceil(job.count * _SHARE_UNDER_WAY / max(backend.effective_n_jobs(-1), 1))
    # Send the job once, as a task. Unlike scattered data, a task survives the loss of its worker.
    shared_job = submit(partial(replace, job))
    futures, results, done = [], {}, 0
    try:
        with backend.retrieval_context():
            while batch := list(islice(calls, size)):
                futures.append(submit(partial(_attempt_all, batch), shared_job))
            for future in as_completed(futures, loop=backend.client.loop):
                results[future] = future.result()
                on_progress(done := done + len(results[future]))
        return [outcome for future in futures for outcome in results[future]]
    finally:
        backend.client.cancel([shared_job, *futures])


def _attempt_all(calls: list[_Call], job: _Job) -> list[Any]:
    return [job.attempt(*call) for call in calls]
