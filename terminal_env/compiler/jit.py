"""The three kinds of compiled function: kernels, routines and helpers."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba

from terminal_env.compiler.cache import add_cache
from terminal_env.compiler.calls import call_by_address, copy_into_callers
from terminal_env.compiler.interrupts import holding_interrupts
from terminal_env.compiler.lowering import forbid_negative_indices
from terminal_env.compiler.numba_internals import fall_back
from terminal_env.compiler.pipeline import NO_RUNTIME, NO_WRAPPERS, kernel_compiler
from terminal_env.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])

_PUBLIC_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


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

    @functools.cached_property
    def dispatcher(self) -> Any:
        if numba.config.DISABLE_JIT:
            raise InputError("terminal-env's simulator runs only as compiled code; unset NUMBA_DISABLE_JIT")
        if _own_pipeline():
            options = _PUBLIC_OPTIONS | self._options | {"pipeline_class": kernel_compiler()}
        else:
            options = _PUBLIC_OPTIONS
        dispatcher = numba.njit(**options)(self._function)
        add_cache(dispatcher, self._function, options)
        dispatcher.compile = holding_interrupts()(dispatcher.compile)
        return dispatcher

    def __call__(self, *arguments: Any) -> Any:
        return self.dispatcher(*arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__

    def compiled(self, kinds: tuple[Any, ...]) -> Any:
        self.dispatcher.compile(kinds)
        return self.dispatcher.overloads[kinds]


class _Decorator:
    """Used bare, as `@helper`, or with the index mode, as `@helper(negative_indices=False)`.

    `compiler/nonnegative.py` explains that mode. It holds for the function's own code, not for what it calls.
    """

    def __init__(self, make: Callable[[Any], Any], negative_indices: bool = True) -> None:
        self._make, self._negative_indices = make, negative_indices

    @overload
    def __call__(self, function: Function, /) -> Function: ...

    @overload
    def __call__(self, /, *, negative_indices: bool) -> "_Decorator": ...

    def __call__(self, function: Any = None, /, *, negative_indices: bool = True) -> Any:
        if function is None:
            return _Decorator(self._make, negative_indices)
        if not self._negative_indices:
            forbid_negative_indices(function)
        return self._make(function)


def _compiled_apart(options: dict[str, Any], function: Any) -> Any:
    compiled = _Compiled(function, options)
    if not (_own_pipeline() or numba.config.DISABLE_JIT):
        return compiled.dispatcher
    call_by_address(compiled, function)
    return compiled


def _compiled_into_callers(function: Any) -> Any:
    if not _own_pipeline():
        return numba.njit(**_PUBLIC_OPTIONS)(function)
    copy_into_callers(function)
    return function


kernel = _Decorator(functools.partial(_compiled_apart, NO_RUNTIME))
"""Compiled at its first call, once for all callers, and callable from Python."""

routine = _Decorator(functools.partial(_compiled_apart, NO_RUNTIME | NO_WRAPPERS))
"""A kernel that only compiled code calls. For what is large, has many callers, or serves few scenarios."""

allocating_kernel = _Decorator(functools.partial(_compiled_apart, {}))
"""A kernel with Numba's runtime, so that it can make arrays for its own use."""

helper = _Decorator(_compiled_into_callers)
"""Compiled into each of its callers."""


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
