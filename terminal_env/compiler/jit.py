"""The three kinds of compiled function: kernels, routines and helpers."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from terminal_env.compiler.cache import add_cache, source_stamp
from terminal_env.compiler.calls import call_by_address, copy_into_callers
from terminal_env.compiler.numba_internals import fall_back
from terminal_env.compiler.pipeline import NO_RUNTIME, NO_WRAPPERS, kernel_compiler

Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy"}


@functools.cache
def _own_pipeline() -> bool:
    try:
        kernel_compiler()
    except (ImportError, AttributeError) as error:
        fall_back("it runs several times slower", str(error))
        return False
    return True


class _Compiled:
    """A function with machine code of its own, which is made or loaded at the first call."""

    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        functools.update_wrapper(self, function)
        self._function, self._options = function, options
        # Now, since the files may be upgraded before the first call.
        self._stamp = source_stamp(Path(function.__code__.co_filename))

    @functools.cached_property
    def dispatcher(self) -> Any:
        if numba.config.DISABLE_JIT:
            from terminal_env.errors import InputError  # here, to keep that file out of every stamp

            raise InputError("terminal-env's simulator runs only as compiled code; unset NUMBA_DISABLE_JIT")
        options = self._options | {"pipeline_class": kernel_compiler()} if _own_pipeline() else {}
        dispatcher = numba.njit(**_PUBLIC_OPTIONS, **options)(self._function)
        if not numba.config.BOUNDSCHECK:  # a cached function would ignore it
            add_cache(dispatcher, self._function, self._stamp)
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    def compiled(self, kinds: tuple[Any, ...]) -> Any:
        self.dispatcher.compile(kinds)
        return self.dispatcher.overloads[kinds]


def _apart(options: dict[str, Any]) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        compiled = _Compiled(function, options)
        if not (_own_pipeline() or numba.config.DISABLE_JIT):
            return compiled.dispatcher
        call_by_address(compiled, function)
        return cast(Function, compiled)

    return decorate


kernel = _apart(NO_RUNTIME)
"""Compiled at its first call, once for all callers, and callable from Python."""

routine = _apart(NO_RUNTIME | NO_WRAPPERS)
"""A kernel that only compiled code calls. For what is large, has many callers, or serves few scenarios."""

allocating_kernel = _apart({})
"""A kernel with Numba's runtime, so that it can make arrays for its own use."""


def helper(function: Function) -> Function:
    """Compiled into each of its callers."""
    if not _own_pipeline():
        return numba.njit(**_PUBLIC_OPTIONS)(function)
    copy_into_callers(function)
    return function


def dispatcher_of(function: Any) -> Any:
    """A kernel as Numba takes it for an argument of a function type."""
    return getattr(function, "dispatcher", function)


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these, without the type lookup of each call.

    The caller must keep to these types. An argument may be a Numba type instead of an example.
    """
    dispatcher = dispatcher_of(function)
    kinds = tuple(each if isinstance(each, numba.types.Type) else numba.typeof(each) for each in arguments)
    compiled = dispatcher.compile(kinds)  # that this returns the code is not promised
    return compiled if callable(compiled) else dispatcher
