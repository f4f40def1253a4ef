"""The one decorator that compiles inner loops."""

import functools
import sys
import zlib
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import is_jitted

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile on first use, cached on disk, with IEEE arithmetic and without the GIL."""
    return _compile(function)


def summing_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums may be reordered, so that they vectorise. Infinities stay valid."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz"})


def inlined_kernel(function: _Function) -> _Function:
    """A `kernel` that becomes part of its caller.

    Every level of calls optimises all the code beneath it again, so this shortens compilation.
    """
    return _compile(function, inline="always")


def _compile(function: _Function, **options: Any) -> _Function:
    # numba's cache sees edits to a kernel's own file only. It files entries by qualified name,
    # so a name that reflects the other files also retires an entry when a callee changes.
    function.__qualname__ += f"_{_callee_fingerprint(function.__module__):08x}"
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no writable cache folder
        return numba.njit(**options)(function)


@functools.cache
def _callee_fingerprint(module_name: str) -> int:
    """A checksum of every file from which the module imports kernels, directly or not."""
    imported = {
        value.py_func.__module__
        for value in vars(sys.modules[module_name]).values()
        if is_jitted(value)
    }
    checksum = 0
    for name in sorted(imported - {module_name}):
        module: Any = sys.modules[name]
        source = module.__loader__.get_data(module.__file__)
        checksum = zlib.crc32(source, checksum ^ _callee_fingerprint(name))
    return checksum
