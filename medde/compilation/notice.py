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

_last_ended = -math.inf


@contextlib.contextmanager
def announcing() -> Iterator[None]:
    """Print one line before a compilation, unless it continues one that was announced."""
    global _last_ended
    # Of a run's worker processes, the one with the first call speaks for all.
    speaks = multiprocessing.parent_process() is None or repetition.position.get()[0] == 0
    if speaks and time.monotonic() - _last_ended > _PAUSE_SECONDS and someone_is_watching():
        print(f"medde: compiling, which takes some seconds. {_outlook()}", file=sys.stderr)
    _last_ended = math.inf  # for other threads
    try:
        yield
    finally:
        _last_ended = time.monotonic()


def _outlook() -> str:
    if cache.writable_folder():
        return "This happens only once for each kind of fit."
    return "Set NUMBA_CACHE_DIR to a writable folder, so that it happens only once."
