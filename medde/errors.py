"""The package's own warning and error."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep

_inaccuracy_is_error = ContextVar("inaccuracy_is_error", default=False)


class AccuracyWarning(UserWarning):
    """An answer failed its check of optimality. The message names the remedy."""


class SolverError(RuntimeError):
    """A solver gave no answer at all."""


def warn_inaccurate(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the caller's line outside this package."""
    if _inaccuracy_is_error.get():
        raise AccuracyWarning(message)
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


@contextmanager
def raising_on_inaccuracy() -> Iterator[None]:
    """Make `warn_inaccurate` raise its warning, in this thread only.

    A warnings filter would do so for the whole process.
    """
    token = _inaccuracy_is_error.set(True)
    try:
        yield
    finally:
        _inaccuracy_is_error.reset(token)
