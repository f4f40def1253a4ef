"""Run a kernel as plain Python, with the arithmetic of compiled code and a limit on its time.

Python's floats raise on overflow and on division by zero, where NumPy's give infinities. So the
interpreter runs a copy of the function in which every float is NumPy's. The copy's `range` also
watches the clock, because a kernel's arguments do not show how long it will take.
"""

import builtins
import functools
import itertools
import math
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from types import CellType, CodeType, FunctionType, SimpleNamespace
from typing import Any

import numpy as np

from medde.compilation.references import Source, referenced_globals

_STEPS_PER_LOOK = 1024  # loop iterations between two checks of the clock
_ONE = np.float64(1)  # multiplying by it is the quickest conversion

_copies: dict[Source, Any] = {}
_copying = threading.RLock()


class OutOfTime(Exception):
    """The call was given up, and its arguments are as they were before it."""


class _Clock(threading.local):
    deadline = math.inf
    steps = 0


_clock = _Clock()


def allow_interrupt() -> None:
    """In compiled code, let Ctrl-C through. Call it in any loop that may last over a second."""


def interpret(source: Source, arguments: tuple[Any, ...], seconds: float) -> Any:
    """The kernel's result, or `OutOfTime` after this much processor time."""
    with _copying:
        function = _copy_of(source)
    undo = [_undoer(leaf) for leaf in _mutable_leaves(arguments)] if seconds < math.inf else []
    _clock.deadline = time.thread_time() + seconds
    try:
        with np.errstate(all="ignore"):
            return _to_python(function(*_for_interpreter(arguments)))
    except OutOfTime:
        for restore in undo:
            restore()
        raise


def count_elements(arguments: tuple[Any, ...]) -> int:
    """The size of the largest array among the arguments."""
    return max((getattr(leaf, "size", 0) for leaf in _mutable_leaves(arguments)), default=0)


def is_generator(value: object) -> bool:
    """Whether it is a NumPy random generator. Asking `isinstance` would import `numpy.random`."""
    return hasattr(value, "bit_generator")


def _copy_of(source: Source) -> Any:
    if source not in _copies:
        original = source.interpreted_source
        scope = {"__builtins__": builtins, "range": _watched_range, "float": np.float64}
        cells = tuple(
            CellType(_for_interpreter(c.cell_contents)) for c in original.__closure__ or ()
        )
        code, defaults = _for_interpreter((original.__code__, original.__defaults__))
        _copies[source] = FunctionType(code, scope, None, defaults, cells)
        try:  # only now, since a kernel may call itself
            scope |= referenced_globals(original, _for_interpreter)
        except BaseException:
            _copies.clear()
            raise
    return _copies[source]


def _for_interpreter(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_for_interpreter, value))
    if isinstance(value, Source):
        return _copy_of(value)
    if isinstance(value, CodeType):
        return value.replace(co_consts=_for_interpreter(value.co_consts))
    return _ieee_math() if value is math else value


def _to_python(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple.__new__(type(value), map(_to_python, value))
    return value.item() if isinstance(value, np.generic) else value


def _mutable_leaves(arguments: tuple[Any, ...]) -> Iterator[Any]:
    for value in arguments:
        if isinstance(value, tuple):
            yield from _mutable_leaves(value)
        elif isinstance(value, np.ndarray) or is_generator(value):
            yield value


def _undoer(leaf: Any) -> Callable[[], object]:
    """A function that puts an array, or a random generator, back as it is now."""
    if not isinstance(leaf, np.ndarray):
        return functools.partial(setattr, leaf.bit_generator, "state", leaf.bit_generator.state)
    before = leaf.copy()
    return lambda: None if before.tobytes() == leaf.tobytes() else np.copyto(leaf, before)


def _watched_range(*bounds: Any) -> Iterable[int]:
    steps = range(*bounds)
    count = len(steps)
    if count > _STEPS_PER_LOOK:
        starts = range(0, count, _STEPS_PER_LOOK)
        return itertools.chain.from_iterable(
            _look_at_clock() or steps[start : start + _STEPS_PER_LOOK] for start in starts
        )
    _clock.steps += count + 1
    if _clock.steps > _STEPS_PER_LOOK:
        _look_at_clock()
    return steps


def _look_at_clock() -> Any:
    _clock.steps = 0
    if time.thread_time() > _clock.deadline:
        raise OutOfTime


@functools.cache
def _ieee_math() -> SimpleNamespace:
    """The `math` module, with functions that return an infinity or NaN where they would raise."""
    shared = "exp exp2 expm1 log log2 log10 log1p sqrt pow sin cos tan sinh cosh tanh asin acos"
    shared += " atan atan2 asinh acosh atanh hypot ldexp fmod fabs copysign"
    fallbacks = {name: getattr(np, name) for name in shared.split()}
    fallbacks |= dict.fromkeys(["erf", "erfc", "gamma", "lgamma"], lambda x: _ONE * math.inf)
    functions = {name: _never_raising(getattr(math, name), f) for name, f in fallbacks.items()}
    return SimpleNamespace(**{k: _for_interpreter(v) for k, v in vars(math).items()} | functions)


def _never_raising(exact: Callable[..., float], fallback: Any) -> Callable[..., Any]:
    # NumPy's own functions would do, but their last digit can differ from the C library's.
    def function(*arguments: Any) -> Any:
        try:
            return _ONE * exact(*arguments)
        except (OverflowError, ValueError):
            return fallback(*arguments)

    return function
