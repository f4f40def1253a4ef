"""Tell a person who is watching why nothing seems to happen."""

import contextlib
import math
import multiprocessing
import sys
import time
from collections.abc import Iterator

from medde.compilation import cache, repetition
from medde.files import someone_is_watching

_PAUSE_SECONDS = 30.0  # compilations closer together than this count as one wait

_quiet_until = -math.inf


@contextlib.contextmanager
def announcing() -> Iterator[None]:
    """Print one line before a compilation, unless it continues one that was announced."""
    global _quiet_until
    # Among worker processes, only the one that makes the run's first call prints the notice.
    speaks = multiprocessing.parent_process() is None or repetition.position.get()[0] == 0
    if speaks and time.monotonic() > _quiet_until and someone_is_watching():
        print(f"medde: compiling, which takes some seconds. {_outlook()}", file=sys.stderr)
    _quiet_until = math.inf  # for other threads
    try:
        yield
    finally:
        keep_quiet()


def keep_quiet() -> None:
    """Announce no compilation that follows closely."""
    global _quiet_until
    _quiet_until = time.monotonic() + _PAUSE_SECONDS


def _outlook() -> str:
    if cache.writable_folder():
        return "This happens only once for each kind of fit."
    return "Set NUMBA_CACHE_DIR to a writable folder, so that it happens only once."
