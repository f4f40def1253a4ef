"""The package's own warnings and error."""

import inspect
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep

_inaccuracy_is_error = ContextVar("inaccuracy_is_error", default=False)
_is_silent = ContextVar("is_silent", default=False)


class AccuracyWarning(UserWarning):
    """An answer failed its check of optimality. The message names the remedy."""


class MisfitWarning(UserWarning):
    """The data contradict the shape that was assumed. The message suggests an alternative."""


class SolverError(RuntimeError):
    """A solver gave no answer at all."""


def warn_inaccurate(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the caller's line outside this package."""
    if _inaccuracy_is_error.get():
        raise AccuracyWarning(message)
    _warn(message, AccuracyWarning)


def advise(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn about the caller's data. Nothing is issued while fitting a resample or a fold."""
    if is_advising():
        _warn(message, category)


def is_advising() -> bool:
    """Whether `advise` would warn. If not, callers can skip the checks behind their warnings."""
    return not (_is_silent.get() or _inaccuracy_is_error.get())


@contextmanager
def without_advice() -> Iterator[None]:
    """Silence `advise` in this thread, for fits that are only a step towards the answer."""
    token = _is_silent.set(True)
    try:
        yield
    finally:
        _is_silent.reset(token)


def is_resampling() -> bool:
    """Whether this thread is within `raising_on_inaccuracy`, as every resample and fold is."""
    return _inaccuracy_is_error.get()


def _warn(message: str, category: type[Warning]) -> None:
    frame: FrameType | None = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def raising_on_inaccuracy() -> Iterator[None]:
    """Make `warn_inaccurate` raise its warning, in this thread only.

    A warnings filter would affect every thread.
    """
    token = _inaccuracy_is_error.set(True)
    try:
        yield
    finally:
        _inaccuracy_is_error.reset(token)
