"""Inner loops that run as plain Python while the work is small, and compiled once that pays.

Write a kernel in the subset of Python that numba compiles. Either way its arithmetic is IEEE's:
overflow and division by zero give infinities, never an exception or a warning.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from medde.compilation.interpreting import allow_interrupt
from medde.compilation.repetition import as_repetition
from medde.compilation.switching import Kernel, compiling

__all__ = [
    "allow_interrupt",
    "as_repetition",
    "borrowing_kernel",
    "compiling",
    "inlined_kernel",
    "interpreted_for",
    "kernel",
    "summing_kernel",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Make a function a kernel. Its compiled code is cached on disk, and releases the GIL."""
    return cast(_Function, Kernel(function))


def summing_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums may be reordered, so that they vectorise. Infinities stay valid."""
    return cast(_Function, Kernel(function, fastmath={"reassoc", "contract", "nsz"}))


def borrowing_kernel(function: _Function) -> _Function:
    """A `kernel` that neither makes nor returns an array, and so need not count references.

    For a small kernel that takes many arrays, counting them can cost more than its own work.
    """
    return cast(_Function, Kernel(function, _nrt=False))


def inlined_kernel(function: _Function) -> _Function:
    """A `kernel` that becomes part of its caller.

    This shortens compilation, because numba optimises a callee again at each level of calls.
    """
    return cast(_Function, Kernel(function, inline="always"))


def interpreted_for(loop: _Function) -> Callable[[_Function], _Function]:
    """Decorate a NumPy version of a kernel, to run in its place until the kernel is compiled."""

    def register(vectorised: _Function) -> _Function:
        cast(Kernel, loop).interpreted_source = vectorised
        return vectorised

    return register
