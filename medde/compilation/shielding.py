"""Keep Ctrl-C out of the compiler, which would swallow it or be left in a broken state."""

import atexit
import sys
import threading
from collections.abc import Callable
from typing import Any, TypeVar

_Value = TypeVar("_Value")

_WAKING_SECONDS = 0.1  # on Windows, Ctrl-C does not end a wait
_unfinished: set[threading.Event] = set()


def shielded(work: Callable[[], _Value]) -> _Value:
    """Do the work in another thread. Ctrl-C ends the wait at once, and the work goes on."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    values, errors, done = [], [], threading.Event()

    def run() -> None:
        _unfinished.add(done)
        try:
            values.append(work())
        except BaseException as error:
            errors.append(error)
        _unfinished.remove(done)
        done.set()

    try:
        threading.Thread(target=run, name="medde compiler", daemon=True).start()
    except RuntimeError:  # no more threads are allowed
        return work()
    while not done.wait(_WAKING_SECONDS):
        pass
    if errors:
        raise errors.pop()
    return values[0]


@atexit.register
def _keep_out_of_llvm() -> None:
    """Take LLVM's lock for good: a thread inside LLVM crashes when the process tears it down."""
    ffi: Any = sys.modules.get("llvmlite.binding.ffi")
    if _unfinished and (lock := getattr(getattr(ffi, "lib", None), "_lock", None)):
        lock.__enter__()
