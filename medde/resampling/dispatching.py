"""Send the calls of a task to joblib's workers in parcels, and collect what they return."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import joblib
import numpy as np
from joblib.parallel import get_active_backend
from numpy.random import Generator, SeedSequence

from medde.errors import AccuracyWarning, SolverError, raising_on_inaccuracy

# What an unlucky resample can cause. Anything else is a bug, and ends the run.
_RESAMPLE_ERRORS = (SolverError, AccuracyWarning, ValueError, ArithmeticError)
# Long enough to hide the cost of sending work, short enough for the bar and for Ctrl-C.
_PARCEL_SECONDS = 0.2
# A few quick calls say little about the rest, so parcels grow by at most this factor.
_PARCEL_GROWTH = 4
# One to work on and one waiting, so that no worker idles during a round trip.
_PARCELS_PER_WORKER = 2


@dataclass(frozen=True)
class Failure:
    """A resample that gave no value: its position in the run, and why."""

    index: int
    reason: str


@dataclass(frozen=True)
class _Parcel:
    """Consecutive calls that travel to a worker together."""

    start: int
    items: Sequence[Any]
    seeds: Sequence[SeedSequence]


@dataclass(frozen=True)
class _Receipt:
    """A value or a `Failure` for each call of a parcel."""

    start: int
    outcomes: list[Any]
    seconds: float


class _Job:
    """The workers' side of a run."""

    def __init__(self, task: Callable[[Any, Generator], Any]) -> None:
        self.task = task
        self.abandoned = False  # threads cannot be killed, so they watch this

    def __call__(self, parcel: _Parcel) -> _Receipt:
        began = time.perf_counter()
        outcomes = []
        with raising_on_inaccuracy(), joblib.parallel_config(backend="sequential"):
            for offset, (item, seed) in enumerate(zip(parcel.items, parcel.seeds, strict=True)):
                if self.abandoned:
                    break
                outcomes.append(self._attempt(parcel.start + offset, item, seed))
        return _Receipt(parcel.start, outcomes, time.perf_counter() - began)

    def _attempt(self, index: int, item: Any, seed: SeedSequence) -> Any:
        try:
            return self.task(item, np.random.default_rng(seed))
        except _RESAMPLE_ERRORS as error:
            return Failure(index, f"{type(error).__name__}: {error}")

    def itself(self) -> "_Job":
        return self


class _Ledger:
    """The caller's side of a run: cuts parcels to suit the task's speed, and files the receipts."""

    def __init__(self, items: list[Any], on_done: Callable[[list[Any]], object]) -> None:
        self.items = items
        self.on_done = on_done
        self.outcomes: list[Any] = [None] * len(items)
        self.parcel_size = 1

    def parcels(self, root: SeedSequence, workers: int) -> Iterator[_Parcel]:
        start = 0
        while start < len(self.items):
            # Parcels shrink towards the end, so that the workers finish together.
            share = (len(self.items) - start) // workers
            size = max(1, min(self.parcel_size, share))
            yield _Parcel(start, self.items[start : start + size], root.spawn(size))
            start += size

    def receive(self, receipt: _Receipt) -> None:
        size = len(receipt.outcomes)
        span = slice(receipt.start, receipt.start + size)
        self.outcomes[span] = receipt.outcomes
        seconds = max(receipt.seconds, _PARCEL_SECONDS / _PARCEL_GROWTH)
        self.parcel_size = round(size * _PARCEL_SECONDS / seconds)
        self.on_done(self.items[span])


def dispatch(
    task: Callable[[Any, Generator], Any],
    items: list[Any],
    root: SeedSequence,
    n_jobs: int | None,
    on_done: Callable[[list[Any]], object],
) -> list[Any]:
    """A value or a `Failure` for each item."""
    backend, configured_jobs = get_active_backend()
    workers = backend.effective_n_jobs(configured_jobs if n_jobs is None else _as_jobs(n_jobs))
    job, ledger = _Job(task), _Ledger(items, on_done)
    parcels = ledger.parcels(root, max(workers, 1))
    try:
        if type(backend).__name__ == "DaskDistributedBackend":
            _run_on_dask(job, parcels, ledger, max(workers, 1), backend)
        elif workers == 1:
            for parcel in parcels:
                ledger.receive(job(parcel))
        elif backend.supports_return_generator:
            _run_streaming(job, parcels, ledger, workers)
        else:
            _run_in_rounds(job, parcels, ledger, workers)
    finally:
        job.abandoned = True
    return ledger.outcomes


def _as_jobs(n_jobs: int) -> int:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer):
        raise TypeError(f"n_jobs must be a whole number, not {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs must not be 0. Pass the number of workers, or -1 for all cores.")
    return int(n_jobs)


def _pool(workers: int, return_as: str) -> joblib.Parallel:
    # Large arrays are shared copy-on-write: for read-only ones, kernels would be compiled anew.
    return joblib.Parallel(workers, return_as=return_as, batch_size=1, mmap_mode="c")


def _run_streaming(job: _Job, parcels: Iterator[_Parcel], ledger: _Ledger, workers: int) -> None:
    receipts = _pool(workers, "generator_unordered")(map(joblib.delayed(job), parcels))
    try:
        for receipt in receipts:
            ledger.receive(receipt)
    except BaseException as error:
        receipts.throw(error)  # joblib stops its workers only if the exception passes through it
        raise


def _run_in_rounds(job: _Job, parcels: Iterator[_Parcel], ledger: _Ledger, workers: int) -> None:
    """For backends, such as "multiprocessing", that return nothing until all is done."""
    with _pool(workers, "list") as pool:
        while this_round := list(islice(parcels, _PARCELS_PER_WORKER * workers)):
            for receipt in pool(map(joblib.delayed(job), this_round)):
                ledger.receive(receipt)


def _run_on_dask(
    job: _Job, parcels: Iterator[_Parcel], ledger: _Ledger, workers: int, backend: Any
) -> None:
    """Use the client of joblib's Dask backend directly.

    The backend itself waits for ever on a task that the scheduler has given up, and leaves queued
    tasks to run after an interrupt.
    """
    from distributed import as_completed

    submit = partial(backend.client.submit, **(backend.submit_kwargs | {"pure": False}))
    # Sent once, and as a task: unlike scattered data, it survives the loss of its worker.
    shared_job = submit(job.itself)
    pending: set[Any] = set()
    finished = as_completed(loop=backend.client.loop)

    def send(count: int) -> None:
        for parcel in islice(parcels, count):
            future = submit(partial(_Job.__call__, parcel=parcel), shared_job)
            pending.add(future)
            finished.add(future)

    try:
        with backend.retrieval_context():
            send(_PARCELS_PER_WORKER * workers)
            for future in finished:
                ledger.receive(future.result())
                pending.remove(future)
                send(1)
    finally:
        backend.client.cancel([shared_job, *pending])
