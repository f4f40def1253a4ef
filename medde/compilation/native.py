"""Compile a kernel with numba. Everything that relies on numba's internals is in this file."""

import ctypes
import functools
import pickle
import sys
import threading
import zlib
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, compiler, serialize, sigutils, types
from numba.core.caching import NullCache
from numba.core.pythonapi import PythonAPI
from numba.core.registry import CPUDispatcher
from numba.core.types.containers import BaseTuple
from numba.extending import intrinsic, overload

from medde.compilation import cache
from medde.compilation.interpreting import allow_interrupt
from medde.compilation.notice import announcing
from medde.compilation.references import Source
from medde.compilation.shielding import shielded

_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_OPTIONS["_nrt"] = True  # or a kernel would inherit the setting of a `borrowing_kernel` caller
_THIS_FILE = zlib.crc32(globals()["__loader__"].get_data(__file__))

_dispatchers: dict[tuple[Source, bool], "_Dispatcher"] = {}
_making = threading.Lock()


def dispatcher_for(source: Source, from_python: bool) -> "_Dispatcher":
    """The numba function that Python calls, or the one that other kernels call.

    The second needs no code to convert Python's objects, which is often most of a kernel's code.
    """
    with _making:
        if (source, from_python) not in _dispatchers:
            _dispatchers[source, from_python] = _Dispatcher(source, from_python)
        return _dispatchers[source, from_python]


class _Dispatcher(CPUDispatcher):
    def __init__(self, source: Source, from_python: bool) -> None:
        old, name = source.py_func, cache.name_of(source, from_python)
        function = FunctionType(
            old.__code__, old.__globals__, None, old.__defaults__, old.__closure__
        )
        function.__qualname__ = name.replace("-", "_")  # it names the symbols in the code
        options = _OPTIONS | source.targetoptions | {"no_cpython_wrapper": not from_python}
        super().__init__(function, {}, options, _Compiler)
        self._cache = _Cache(name)

    def is_cached_for(self, arguments: tuple[Any, ...]) -> bool:
        signature = tuple(map(numba.typeof, arguments))
        return shielded(lambda: self._cache.read(signature, self.targetctx)) is not None

    def _compile_for_args(self, *arguments: Any) -> Any:
        """numba calls this when Python passes types that it has no code for."""
        work = functools.partial(super()._compile_for_args, *arguments)
        if self.is_cached_for(arguments):
            return shielded(work)
        with announcing():
            return shielded(work)


class _Cache(NullCache):
    """Stands in for numba's cache of one function."""

    def __init__(self, name: str) -> None:
        self.name = name

    def read(self, signature: Any, context: Any) -> bytes | None:
        return cache.read(self.name, _variant(signature, context.codegen()))

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (code := self.read(signature, context)) is None:
            return None
        context.refresh()
        try:
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))  # noqa: SLF001
        except Exception:  # it names a class that has since moved, say
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses are valid in this process only
            code = serialize.dumps(result._reduce())  # noqa: SLF001
            cache.write(self.name, _variant(signature, result.codegen), code)


def _variant(signature: Any, codegen: Any) -> str:
    """All that compiled code depends on, besides the kernel's source."""
    arguments, _ = sigutils.normalize_signature(signature)
    tools = sys.implementation.cache_tag, numba.__version__, numba.config.BOUNDSCHECK, _THIS_FILE
    return str(([_spelled(kind) for kind in arguments], codegen.magic_tuple(), tools))


def _spelled(kind: Any) -> Any:
    if isinstance(kind, BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return str(named), getattr(named, "_fields", ()), [_spelled(part) for part in kind]
    return str(kind)


class _Compiler(compiler.Compiler):
    """numba's compiler, with `_Converting` between Python and the kernel."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        context = self.state.targetctx = self.state.targetctx.subtarget()
        context.get_python_api = functools.partial(_Converting, context)


class _Converting(PythonAPI):
    """Converts a kernel's arguments and results without running any Python code.

    numba calls Python functions to find the class of each array or named tuple that it returns,
    and the addresses in a random generator. A pending Ctrl-C is raised in there, and numba does not
    check: it goes on with a null pointer, to a SystemError or a crash. Here each of those functions
    is replaced by a constant, or by a function written in C.
    """

    def __init__(self, context: Any, builder: Any) -> None:
        super().__init__(context, builder)
        self._constants: Any = None
        self._calls: dict[int, Callable[[Any], Any]] = {}  # by the id of the callee's LLVM value

    def get_env_manager(self, *arguments: Any) -> Any:
        self._constants = super().get_env_manager(*arguments)
        return self._constants

    def serialize_object(self, value: Any) -> Any:
        is_class = self._constants and isinstance(value, type)
        return value if is_class else super().serialize_object(value)

    def unserialize(self, value: Any) -> Any:
        if not isinstance(value, type):
            return super().unserialize(value)
        if not issubclass(value, tuple):
            return self._constant(value)
        make = self._constant(functools.partial(tuple.__new__, value))
        self._calls[id(make)] = lambda fields: self.call_function_objargs(make, [fields])
        return make

    def object_getattr_string(self, owner: Any, name: str) -> Any:
        if not (self._constants and name == "cast"):  # of ctypes, from a function to its address
            return super().object_getattr_string(owner, name)
        cast = self._constant(ctypes.c_void_p.from_buffer)
        self._calls[id(cast)] = lambda pair: self.call_function_objargs(
            cast, [self.tuple_getitem(pair, 0)]
        )
        return cast

    def call(self, callee: Any, args: Any = None, kws: Any = None) -> Any:
        if id(callee) in self._calls:
            return self._calls[id(callee)](args)
        return super().call(callee, args, kws)

    def _constant(self, value: Any) -> Any:
        found = self._constants.read_const(self._constants.add_const(value))
        self.incref(found)
        return found


@intrinsic
def _run_signal_handlers(_: Any) -> Any:
    """Once a second, take the GIL and run Python's handlers. What they raise ends the kernel."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        def call(name: str, result: Any, *arguments: Any) -> Any:
            kind = ir.FunctionType(result, [argument.type for argument in arguments])
            return builder.call(
                cgutils.get_or_insert_function(builder.module, kind, name), arguments
            )

        second = call("time", cgutils.int32_t, cgutils.get_null_value(cgutils.voidptr_t))
        last = cgutils.add_global_variable(builder.module, second.type, "second_of_last_check")
        last.linkage, last.initializer = "internal", second.type(0)
        with cgutils.if_unlikely(builder, builder.icmp_signed("!=", second, builder.load(last))):
            builder.store(second, last)
            python = context.get_python_api(builder)
            gil = python.gil_ensure()
            status = call("PyErr_CheckSignals", cgutils.int32_t)
            python.gil_release(gil)
            with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, status)):
                context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return types.none(), generate


# Not inline="always": numba then removes writes to arrays that it wrongly takes for dead.
@overload(allow_interrupt)
def _compiled_allow_interrupt():  # type: ignore[no-untyped-def]  # noqa: ANN202
    return lambda: _run_signal_handlers()
