"""What a kernel's code refers to: other kernels, constants and types."""

import functools
import hashlib
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, cast

import numpy as np

_LIBRARIES = ("math", "numpy", "numba")


class Source:
    """A function and its numba options. To inline it, numba reads `py_func` and `targetoptions`."""

    def __init__(self, function: Any, **options: Any) -> None:
        functools.update_wrapper(cast(Any, self), function)
        self.py_func = self.interpreted_source = function
        self.targetoptions = options
        self.name = f"{function.__module__}.{function.__name__}".replace("<lambda>", "lambda")

    @functools.cached_property
    def call_tree(self) -> list["Source"]:
        """This kernel and all that it calls, directly or not."""
        found: list[Source] = [self]
        for caller in found:
            for value in _referenced_values(caller.py_func):
                if isinstance(value, Source) and value not in found:
                    found.append(value)
        return found

    @functools.cached_property
    def fingerprint(self) -> str:
        """A digest of everything that goes into the compiled code, from whichever file."""
        digests = b"".join(source.own_digest for source in self.call_tree)
        return hashlib.sha256(digests).hexdigest()[:16]

    @functools.cached_property
    def own_digest(self) -> bytes:
        function = self.py_func
        parts = self.name, self.targetoptions, function.__code__, function.__defaults__
        return hashlib.sha256(_spelled((*parts, *_referenced_values(function))).encode()).digest()


def referenced_globals(function: Any, convert: Callable[[Any], Any]) -> dict[str, Any]:
    """The global names that a function uses, with their values converted."""
    names = _names(function.__code__)

    def used(scope: dict[str, Any], seen: tuple[ModuleType, ...]) -> dict[str, Any]:
        found = {}
        for name in filter(scope.__contains__, names):
            value = scope[name]
            if not isinstance(value, ModuleType) or value.__name__.split(".")[0] in _LIBRARIES:
                found[name] = convert(value)
            elif value not in seen:
                found[name] = SimpleNamespace(**used(vars(value), (*seen, value)))
        return found

    return used(function.__globals__, ())


def _referenced_values(function: Any) -> list[Any]:
    values = [cell.cell_contents for cell in function.__closure__ or ()]
    referenced_globals(function, values.append)
    return values


def _names(code: CodeType) -> list[str]:
    return sorted({name for part in _with_nested(code) for name in part.co_names})


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _spelled(value: Any) -> str:
    """A text that changes whenever the value does, and is the same in every process."""
    match value:
        case Source():
            return value.name
        case CodeType():
            return _spelled((value.co_code, value.co_argcount, value.co_names, value.co_consts))
        case FunctionType():
            return _spelled(value.__code__)
        case ModuleType():
            return value.__name__
        case type():
            return f"{value.__module__}.{value.__qualname__}{getattr(value, '_fields', '')}"
        case np.ndarray():
            return f"{value.dtype}{value.shape}{value.tobytes().hex()}"
        case dict():
            return _spelled(tuple(value.items()))
        case set() | frozenset():
            return str(sorted(map(_spelled, value)))
        case tuple():
            return f"{_spelled(type(value))}({','.join(map(_spelled, value))})"
    return repr(value)
