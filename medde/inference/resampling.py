"""The one runner for permutations, bootstraps, cross-validation folds and simulations.

Call i of a task draws from child i of the seed, whichever worker makes the call and whatever
travels with it. So results depend neither on `n_jobs` nor on joblib's backend.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Generic, TypeVar

import joblib
import numpy as np
from joblib.parallel import get_active_backend
from numpy.random import Generator, SeedSequence
from numpy.typing import ArrayLike

from medde.arrays import BoolArray, FloatArray, Seed
from medde.errors import AccuracyWarning, SolverError, raising_on_inaccuracy, warn_inaccurate
from medde.progress import Progress, progress_bar
from medde.sample.conversion import as_count

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

# What an unlucky resample can cause. Anything else is a bug, and ends the run.
_RESAMPLE_ERRORS = (SolverError, AccuracyWarning, ValueError, ArithmeticError)
# Long enough to hide the cost of sending work, short enough for the bar and for Ctrl-C.
_PARCEL_SECONDS = 0.2
# A few quick calls say little about the rest, so parcels grow by at most this factor.
_PARCEL_GROWTH = 4
# One to work on and one waiting, so that no worker idles during a round trip.
_PARCELS_PER_WORKER = 2
# Spreads the 20 µs or so that a call costs, yet splits 999 permutations among four workers.
_DEFAULT_BATCH_SIZE = 250


@dataclass(frozen=True)
class Failure:
    """A resample that gave no value: its position in the run, and why."""

    index: int
    reason: str


@dataclass(frozen=True, eq=False)
class Resamples(Generic[_Value]):
    """What a run gave.

    Attributes
    ----------
    values
        Those of the resamples that succeeded, in order.
    failures
        All the others, in order.
    count
        How many were tried.
    """

    values: _Value
    failures: tuple[Failure, ...]
    count: int

    @property
    def succeeded(self) -> BoolArray:
        """For each resample tried, whether it is among `values`."""
        mask = np.ones(self.count, dtype=bool)
        mask[[failure.index for failure in self.failures]] = False
        return mask


def resample(
    task: Callable[[Generator], _Value],
    count: int,
    *,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
    description: str = "resamples",
) -> Resamples[list[_Value]]:
    """Call `task(generator)` `count` times, each with a random stream of its own.

    A call fails if it raises `SolverError`, `ValueError` or `ArithmeticError`, or if a fit in it
    would issue an `AccuracyWarning`. Failures are listed on the result and announced by one
    `AccuracyWarning`. Any other exception, and Ctrl-C, stops the workers and propagates.

    Parameters
    ----------
    task
        It must not change what it shares with other calls. A run started inside it stays on its
        worker, and fails the call if any of the inner resamples fails.
    count
        The number of resamples.
    rng
        An int, or an equal fresh `SeedSequence`, repeats a run. A `Generator` or `SeedSequence`
        is advanced, so that its next run is independent.
    n_jobs
        As in joblib. Under ``joblib.parallel_config(backend="dask")`` the whole cluster works,
        whatever the value.
    progress
        Whether to show a bar. "auto" does when the work is long and a person is watching.
    description
        A plural noun for the bar and the messages.

    Raises
    ------
    SolverError
        If every resample fails.

    Examples
    --------
    >>> x = np.array([1.0, 2.0, 4.0, 8.0])
    >>> means = resample(lambda rng: rng.choice(x, len(x)).mean(), 200, rng=0)
    >>> len(means.values), means.failures
    (200, ())
    """
    return resample_each(
        partial(_without_item, task),
        range(as_count(count, f"the number of {description}")),
        rng=rng,
        n_jobs=n_jobs,
        progress=progress,
        description=description,
    )


def resample_each(
    task: Callable[[_Item, Generator], _Value],
    items: Iterable[_Item],
    *,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
    description: str = "resamples",
) -> Resamples[list[_Value]]:
    """Like `resample`, but call `task(item, generator)` for each item, such as a fold.

    Examples
    --------
    >>> resample_each(lambda size, rng: len(rng.random(size)), [3, 1, 2]).values
    [3, 1, 2]
    """
    listed = list(items)
    count = as_count(len(listed), f"the number of {description}")
    with progress_bar(count, description, progress) as bar:
        outcomes = _run(task, listed, rng, n_jobs, lambda done: bar.update(len(done)))
    values = [outcome for outcome in outcomes if not isinstance(outcome, Failure)]
    failures = tuple(outcome for outcome in outcomes if isinstance(outcome, Failure))
    _announce(failures, count, description)
    return Resamples(values, failures, count)


def resample_batches(
    task: Callable[[int, Generator], ArrayLike],
    count: int,
    *,
    batch_size: int = _DEFAULT_BATCH_SIZE,
    rng: Seed = None,
    n_jobs: int | None = 1,
    progress: Progress = "auto",
    description: str = "resamples",
) -> Resamples[FloatArray]:
    """Like `resample`, but `task(size, generator)` does `size` resamples in one call.

    The task returns an array with one number, or one row, for each resample. A NaN marks that
    resample as failed, and an exception the whole batch. A batch shares one random stream, so
    `batch_size` is part of the seed. A compiled loop cannot be interrupted: keep a batch under a
    second.

    Examples
    --------
    >>> maxima = resample_batches(lambda size, rng: rng.random((size, 5)).max(axis=1), 999, rng=0)
    >>> maxima.values.shape
    (999,)
    """
    count = as_count(count, f"the number of {description}")
    starts = range(0, count, as_count(batch_size, "batch_size"))
    sizes = [min(starts.step, count - start) for start in starts]
    with progress_bar(count, description, progress) as bar:
        outcomes = _run(task, sizes, rng, n_jobs, lambda done: bar.update(sum(done)))
    batches = [_sift_batch(*batch) for batch in zip(outcomes, starts, sizes, strict=True)]
    failures = tuple(failure for _, failed in batches for failure in failed)
    _announce(failures, count, description)
    return Resamples(np.concatenate([rows for rows, _ in batches if len(rows)]), failures, count)


def as_seed_sequence(rng: Seed) -> SeedSequence:
    """The root from which a run's streams are spawned."""
    if isinstance(rng, SeedSequence):
        return rng
    if isinstance(rng, Generator):
        # Its own `spawn` ignores its state, so a restored generator would not repeat a run.
        return SeedSequence(rng.integers(2**32, size=4).tolist())
    if rng is None:
        return SeedSequence()
    if not isinstance(rng, int | np.integer):
        raise TypeError(f"rng must be None, an int, a Generator or a SeedSequence, not {rng!r}.")
    return SeedSequence(as_count(rng, "rng", least=0))


def _without_item(task: Callable[[Generator], _Value], _: object, rng: Generator) -> _Value:
    return task(rng)


def _sift_batch(outcome: Any, start: int, size: int) -> tuple[FloatArray, list[Failure]]:
    """The rows of a batch that succeeded, and a failure for each of the others."""
    if isinstance(outcome, Failure):
        return np.empty(0), [Failure(start + i, outcome.reason) for i in range(size)]
    rows = np.asarray(outcome, dtype=np.float64)
    if rows.shape[:1] != (size,):
        raise TypeError(f"a task asked for {size} resamples returned the shape {rows.shape}.")
    failed = np.isnan(rows).reshape(size, -1).any(axis=1)
    indices = (start + np.flatnonzero(failed)).tolist()
    return rows[~failed], [Failure(index, "the result is NaN.") for index in indices]


def _announce(failures: Sequence[Failure], count: int, description: str) -> None:
    if not failures:
        return
    first = f"The first, at index {failures[0].index}: {failures[0].reason}"
    if len(failures) == count:
        raise SolverError(f"all {count} {description} failed. {first}")
    warn_inaccurate(
        f"{len(failures)} of {count} {description} failed and are left out, "
        f"which may bias the result. {first}"
    )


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


def _run(
    task: Callable[[Any, Generator], Any],
    items: list[Any],
    rng: Seed,
    n_jobs: int | None,
    on_done: Callable[[list[Any]], object],
) -> list[Any]:
    """A value or a `Failure` for each item."""
    backend, configured_jobs = get_active_backend()
    workers = backend.effective_n_jobs(configured_jobs if n_jobs is None else _as_jobs(n_jobs))
    job, ledger = _Job(task), _Ledger(items, on_done)
    parcels = ledger.parcels(as_seed_sequence(rng), max(workers, 1))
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
