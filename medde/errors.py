"""The package's own warning and error."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE_FOLDER = os.path.dirname(__file__) + os.sep


class AccuracyWarning(UserWarning):
    """An answer failed its check of optimality. The message names the remedy."""


class SolverError(RuntimeError):
    """A solver gave no answer at all."""


def warn_inaccurate(message: str) -> None:
    """Issue an `AccuracyWarning` that points at the caller's line outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)
