"""Decide, call by call, whether a kernel is interpreted or compiled.

A kernel is interpreted until that has taken a fair share of what compiling it would take. So small
work never waits for the compiler, and large work loses only that share.
"""

import contextlib
import inspect
import math
import os
import time
from collections.abc import Iterator
from typing import Any, Literal, get_args

from medde.compilation import cache, repetition
from medde.compilation.interpreting import OutOfTime, count_elements, interpret, is_generator
from medde.compilation.references import Source
from medde.compilation.shielding import shielded

Mode = Literal["auto", "always", "never"]

_VARIABLE = "MEDDE_COMPILE"
_SECONDS_PER_BYTE = 2.5e-4  # about half the time that compiling a byte of bytecode takes
# About half of what numba takes to start: for loading cached code, and for compiling.
_SECONDS_BEFORE_LOADING, _SECONDS_BEFORE_COMPILING = 0.25, 0.5
# Once numba is loaded, an interpreted call counts as at least this many seconds. Otherwise a busy
# process would go on interpreting its quickest kernels for thousands of calls.
_LEAST_CHARGE = 0.003
_SECONDS_PER_ELEMENT = 1e-6  # for an interpreted pass over an array

_kernels: list["Kernel"] = []


class _Process:
    """What the kernels of a process share."""

    forced: Mode | None = None
    seconds_interpreted = 0.0
    has_numba = False


class Kernel(Source):
    """A function that is interpreted at first, and compiled when that pays."""

    def __init__(self, function: Any, **options: Any) -> None:
        super().__init__(function, **options)
        self.is_compiled = False
        self._dispatcher: Any = None
        self._compiled: Any = None
        self._seconds_interpreted = 0.0
        self._cache_has_missed = False
        _kernels.append(self)

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.is_compiled:
            return self._compiled(*arguments, **keywords)
        if keywords:
            bound = inspect.signature(self.py_func).bind(*arguments, **keywords)
            bound.apply_defaults()
            arguments = bound.args
        while (seconds := self._seconds_left(arguments)) > 0:
            began = time.thread_time()
            try:
                return interpret(self, arguments, seconds)
            except OutOfTime:
                pass
            finally:
                spent = time.thread_time() - began
                self._seconds_interpreted += max(spent, _LEAST_CHARGE * _Process.has_numba)
                _Process.seconds_interpreted += spent
        dispatcher = self.dispatcher
        self._compiled = self._with_generators if any(map(is_generator, arguments)) else dispatcher
        self.is_compiled = True
        return self._compiled(*arguments)

    def __reduce__(self) -> str:
        return self.py_func.__qualname__

    @property
    def dispatcher(self) -> Any:
        """numba's function, which compiles or loads the code when it is first called."""
        if self._dispatcher is None:
            self._dispatcher = shielded(self._make_dispatcher)
            _Process.has_numba = True
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """Lets numba compile a call from another kernel."""
        from numba import typeof

        from medde.compilation.native import dispatcher_for

        return typeof(dispatcher_for(self, from_python=False))

    def _with_generators(self, *arguments: Any, **keywords: Any) -> Any:
        # The first use of `ctypes` runs Python code, in which numba would crash on a Ctrl-C.
        for generator in filter(is_generator, (*arguments, *keywords.values())):
            _ = generator.bit_generator.ctypes
        return self._dispatcher(*arguments, **keywords)

    def _make_dispatcher(self) -> Any:
        from medde.compilation.native import dispatcher_for

        return dispatcher_for(self, from_python=True)

    def _seconds_left(self, arguments: tuple[Any, ...]) -> float:
        """For how long this call may be interpreted."""
        mode = current_mode()
        # The compiler's thread would wait for ever for a module that is still being imported.
        is_importing = getattr(self.py_func.__globals__.get("__spec__"), "_initializing", False)
        if mode == "never" or is_importing:
            return math.inf
        if mode == "always":
            return 0.0
        one_pass = count_elements(arguments) * _SECONDS_PER_ELEMENT
        if not self._cache_has_missed and cache.may_hold(cache.name_of(self, from_python=True)):
            left = _SECONDS_BEFORE_LOADING - _Process.seconds_interpreted
            if left > one_pass and not _Process.has_numba:
                return left
            if self.dispatcher.is_cached_for(arguments):
                return 0.0
        self._cache_has_missed = True
        left = self._budget() - self._seconds_interpreted
        return left if left > one_pass else 0.0

    def _budget(self) -> float:
        """The seconds of interpreting after which the kernel is compiled."""
        start = 0.0 if _Process.has_numba else _SECONDS_BEFORE_COMPILING
        size = sum(len(source.py_func.__code__.co_code) for source in self.call_tree)
        index, count = repetition.position.get()  # a run's budget is shared among its calls
        return (start + size * _SECONDS_PER_BYTE) * (index + 1) / count


def current_mode() -> Mode:
    """What `compiling`, or else the environment, asks for."""
    if os.environ.get("NUMBA_DISABLE_JIT", "0") != "0":
        return "never"
    mode: Any = _Process.forced or os.environ.get(_VARIABLE) or "auto"
    if mode not in get_args(Mode):
        raise ValueError(
            f"the environment variable {_VARIABLE} must be auto, always or never, not {mode!r}."
        )
    return mode


@contextlib.contextmanager
def compiling(mode: Mode) -> Iterator[None]:
    """Override the environment's `MEDDE_COMPILE` within a block, in all threads of this process."""

    def force(forced: Mode | None) -> None:
        _Process.forced = forced
        for each in _kernels:
            each.is_compiled = False

    before = _Process.forced
    force(mode)
    try:
        yield
    finally:
        force(before)
