"""Run permutations, bootstraps, cross-validation folds and simulations, in parallel if asked.

Call i of a task draws from child i of the seed, however the calls are divided among the workers.
So results depend neither on `n_jobs` nor on joblib's backend.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.random import Generator, SeedSequence
from numpy.typing import ArrayLike

from medde.arguments import Seed, as_count, as_generator
from medde.arrays import BoolArray, FloatArray
from medde.errors import SolverError, warn_inaccurate
from medde.progress import Progress, progress_bar
from medde.resampling.dispatching import Failure, dispatch

_Item = TypeVar("_Item")
_Value = TypeVar("_Value")

MOST_RESAMPLES = 10_000_000  # every result is kept in memory
# Large enough to amortise a call's overhead of about 20 µs, and small enough to split 999
# permutations among four workers.
_DEFAULT_BATCH_SIZE = 250


@dataclass(frozen=True, eq=False)
class Resamples(Generic[_Value]):
    """The results of a resampling run.

    Attributes
    ----------
    values
        The results of the resamples that succeeded, in order.
    failures
        The resamples that failed, in order.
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
        The function to call. It must not change objects that it shares with other calls. If it
        resamples in turn, the inner run uses the same worker, and any inner failure fails the call.
    count
        The number of resamples.
    rng
        The same int, or a new `SeedSequence` with the same seed, gives the same results. A
        `Generator` or `SeedSequence` is advanced, so passing it again gives an independent run.
    n_jobs
        As in joblib. Under ``joblib.parallel_config(backend="dask")`` the whole cluster is used,
        whatever the value.
    progress
        Whether to show a progress bar. "auto" shows one for long runs in interactive use.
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
        range(as_resample_count(count, f"the number of {description}")),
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
    listed = items if isinstance(items, Sequence) else list(items)
    count = as_resample_count(len(listed), f"the number of {description}")
    with progress_bar(count, description, progress) as bar:
        outcomes = dispatch(
            task, listed, as_seed_sequence(rng), n_jobs, lambda done: bar.update(done - bar.n)
        )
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
    resample as failed, and an exception fails the whole batch. A batch shares one random stream,
    so the results depend on `batch_size` as well as on the seed.

    Examples
    --------
    >>> maxima = resample_batches(lambda size, rng: rng.random((size, 5)).max(axis=1), 999, rng=0)
    >>> maxima.values.shape
    (999,)
    """
    count = as_resample_count(count, f"the number of {description}")
    starts = range(0, count, as_count(batch_size, "batch_size"))
    sizes = [min(starts.step, count - start) for start in starts]
    with progress_bar(count, description, progress) as bar:
        outcomes = dispatch(
            task,
            sizes,
            as_seed_sequence(rng),
            n_jobs,
            lambda done: bar.update(min(done * starts.step, count) - bar.n),
        )
    batches = [_sift_batch(*batch) for batch in zip(outcomes, starts, sizes, strict=True)]
    failures = tuple(failure for _, failed in batches for failure in failed)
    _announce(failures, count, description)
    return Resamples(np.concatenate([rows for rows, _ in batches if len(rows)]), failures, count)


def as_resample_count(count: object, name: str = "n_resamples") -> int:
    """A caller's number of resamples, checked against the limit."""
    if (checked := as_count(count, name)) > MOST_RESAMPLES:
        raise ValueError(
            f"{name} is {checked:,}, beyond the limit of {MOST_RESAMPLES:,}. "
            "9,999 is enough for most purposes."
        )
    return checked


def as_seed_sequence(rng: Seed) -> SeedSequence:
    """The root from which a run's streams are spawned."""
    if isinstance(rng, SeedSequence):
        return rng
    if isinstance(rng, Generator | np.random.RandomState):
        # `Generator.spawn` ignores the generator's state, so restoring that would not repeat a run.
        return SeedSequence(as_generator(rng).integers(2**32, size=4).tolist())
    if rng is None:
        return SeedSequence()
    if not isinstance(rng, int | np.integer):
        raise TypeError(
            f"rng must be None, an int, a RandomState, a Generator or a SeedSequence, not {rng!r}."
        )
    return SeedSequence(as_count(rng, "rng", least=0))


def _without_item(task: Callable[[Generator], _Value], _: object, rng: Generator) -> _Value:
    return task(rng)


def _sift_batch(outcome: Any, start: int, size: int) -> tuple[FloatArray, list[Failure]]:
    """The rows of a batch that succeeded, and a failure for each of the others."""
    if isinstance(outcome, Failure):
        return np.empty(0), [Failure(start + i, outcome.reason) for i in range(size)]
    rows = np.asarray(outcome, dtype=np.float64)
    if rows.shape[:1] != (size,):
        raise TypeError(
            f"the task must return {size} rows, one per resample, not shape {rows.shape}."
        )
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
