"""How functions are compiled and cached.

Numba's own cache raises where no folder is writable, and misses a change to a callee in another
file. Here a function's cache is stamped with its module and everything of ours that it imports.
"""

import contextlib
import hashlib
import re
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_OUR_IMPORT = re.compile(rb"^from ((?:terminal_env|baselines|agents)\.[\w.]+) import", re.MULTILINE)


@cache
def _source(path: Path) -> bytes:
    return path.read_bytes() if path.is_file() else b""


@cache
def source_stamp(path: Path) -> str:
    """A digest of a file and of the modules of ours that it imports, however indirectly."""
    paths = [path]
    for current in paths:
        for module in _OUR_IMPORT.findall(_source(current)):
            imported = _ROOT / (module.decode().replace(".", "/") + ".py")
            if imported not in paths:
                paths.append(imported)
    return hashlib.sha256(b"".join(map(_source, paths))).hexdigest()


@cache
def _announce() -> None:
    print("terminal-env: compiling the simulator; later runs load it from the cache.", file=sys.stderr)


class _Cache(FunctionCache):
    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file._source_stamp = source_stamp(Path(function.__code__.co_filename))

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # Numba would first import all that it needs to compile, which takes a third of our start.
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:  # damaged, or naming types that an upgrade removed: compile it again
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        # With Numba's numbered files, processes that compile at once could load each other's, or a stale one.
        index = self._cache_file
        name = hashlib.sha256(repr((index._source_stamp, signature, result.codegen.magic_tuple())).encode())
        index._data_name = lambda number: index._data_name_pattern.format(
            number=int(name.hexdigest()[:12], 16) + number
        )
        with contextlib.suppress(OSError):
            super().save_overload(signature, result)


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
        if numba.config.DISABLE_JIT:
            return function
        build = dispatcher._compiler.compile

        def announced(*arguments: Any) -> Any:
            _announce()
            return build(*arguments)

        dispatcher._compiler.compile = announced
        # A cached function would ignore NUMBA_BOUNDSCHECK. RuntimeError: no folder is writable.
        if not numba.config.BOUNDSCHECK:
            with contextlib.suppress(RuntimeError, OSError):
                dispatcher._cache = _Cache(function)
        return dispatcher

    return decorate


# Without Numba's runtime a function cannot allocate, and so counts no references to the arrays of
# the state. Counting them would take longer than the simulation does.
kernel = _compiler(_nrt=False)
"""Compiled, and callable from Python."""

hot_kernel = _compiler(_nrt=False, forceinline=True)
"""A kernel that is also compiled into its callers, as passing the state costs a tenth of a step."""

helper = _compiler(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""Compiled into its callers, and not callable from Python."""

template = _compiler(_nrt=False, inline="always")
"""A kernel copied into its callers before typing, so a kernel that they pass it is called directly."""

routine = _compiler(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)
"""Like a helper, but too large or too rare to copy into every caller."""


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these, without the type lookup of each call.

    The caller must keep to these types. An argument may be a Numba type instead of an example.
    """
    kinds = tuple(each if isinstance(each, numba.types.Type) else numba.typeof(each) for each in arguments)
    return function.compile(kinds)
