"""A stamp is a digest of all that a function's machine code is made from.

It covers the function's bytecode, the constants that it reads, the helpers that are copied into it, and this
folder's code generators. It is taken from the objects in memory, so the form of an import does not matter.
Neither do comments, line numbers, the file's other functions, or files that change under a running process.
"""

import enum
import hashlib
import inspect
import numbers
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import types

from terminal_env.compiler.calls import is_called_by_address
from terminal_env.compiler.lowering import allows_negative_indices
from terminal_env.compiler.pipeline import declared_result

_GENERATORS = ("calls", "jit", "lowering", "pipeline", "prefetch", "references", "simd")
_LIBRARIES = {"numpy", "numba", "llvmlite", *sys.stdlib_module_names}  # their functions are known by name
_PRINTABLE = (numbers.Number, str, bytes, slice, range, enum.Enum, np.dtype, types.Type)


def _generators_digest() -> str:
    paths = (Path(__file__).with_name(f"{name}.py") for name in _GENERATORS)
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths if path.is_file())).hexdigest()


_GENERATORS_DIGEST = _generators_digest()  # at import, since the files may be upgraded before the first call


def stamp(function: FunctionType, options: dict[str, Any]) -> str:
    """For `function`, compiled with Numba's `options`."""
    digest = hashlib.sha256(repr((_GENERATORS_DIGEST, options)).encode())
    functions = [function]
    for each in functions:  # the list grows meanwhile
        reading = _read(each)
        digest.update(reading.digest)
        functions += [callee for callee in reading.callees if callee not in functions]
    return digest.hexdigest()


def field_names(kinds: Any) -> tuple[Any, ...]:
    """Of the named tuples among a call's argument types. Numba misses that two fields changed places."""
    return tuple(
        (getattr(kind, "fields", ()), field_names(kind.types))
        for kind in getattr(kinds, "args", kinds)
        if isinstance(kind, types.BaseTuple)
    )


class _Reading:
    """One function's own `digest`, and the `callees` whose code goes into its machine code too."""

    def __init__(self, function: FunctionType) -> None:
        self.callees: list[FunctionType] = []
        self._docstring = function.__doc__
        # Bytecode keeps the names of globals and of attributes in one list, so a few are read in vain.
        self._names = sorted(set(_names_in(function.__code__)))
        self._modules: set[ModuleType] = set()
        parts = (
            self._interface(function),
            allows_negative_indices(function),
            self._describe(function.__code__),
            self._members(function.__globals__),
            [self._describe(cell.cell_contents) for cell in function.__closure__ or ()],
        )
        self.digest = hashlib.sha256(repr(parts).encode()).digest()

    def _interface(self, function: FunctionType) -> Any:
        """What a caller is compiled against."""
        code = function.__code__
        parameters = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
        defaults = self._describe((function.__defaults__, tuple((function.__kwdefaults__ or {}).items())))
        return _name(function), parameters, defaults, str(declared_result(function))

    def _members(self, namespace: dict[str, Any]) -> Any:
        return [(name, self._describe(namespace[name])) for name in self._names if name in namespace]

    def _describe(self, value: Any) -> Any:
        """Plain data that is the same in every process, and differs if compiled code could tell."""
        if isinstance(value, np.ndarray | np.generic):
            return repr(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
        if value is None or isinstance(value, _PRINTABLE):
            return repr(value)
        if isinstance(value, tuple):
            return self._describe(type(value)), [self._describe(item) for item in value]
        if isinstance(value, frozenset):
            return sorted(repr(self._describe(item)) for item in value)
        if isinstance(value, CodeType):
            return self._code(value)
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, enum.EnumMeta):
            return _name(value), repr(dict(value.__members__))
        if isinstance(value, type):
            defaults = tuple(getattr(value, "_field_defaults", {}).values())
            return _name(value), getattr(value, "_fields", ()), [self._describe(each) for each in defaults]
        return self._callable(value) if callable(value) else _name(type(value))

    def _code(self, code: CodeType) -> Any:
        constants = [
            None if isinstance(each, str) and each == self._docstring else self._describe(each)
            for each in code.co_consts
        ]
        return code.co_code, code.co_exceptiontable, code.co_names, code.co_varnames, constants

    def _module(self, module: ModuleType) -> Any:
        if module in self._modules or _is_library(module.__name__):
            return module.__name__
        self._modules.add(module)
        return self._members(vars(module))

    def _callable(self, value: Any) -> Any:
        function = inspect.unwrap(value)  # of a kernel, a routine, an intrinsic or one of Numba's dispatchers
        if not isinstance(function, FunctionType) or _is_library(function.__module__):
            return _name(function)
        by_address = value is not function and is_called_by_address(value)
        # Of a routine, the caller knows only the result's type. If undeclared, it follows from the code.
        if not by_address or declared_result(function) is None:
            self.callees.append(function)
        return by_address, self._interface(function)


_read = cache(_Reading)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _name(value: Any) -> str:
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", type(value).__name__)
    return f"{getattr(value, '__module__', '')}.{name}"


def _is_library(module_name: str | None) -> bool:
    return (module_name or "").partition(".")[0] in _LIBRARIES
