"""How functions are compiled and cached.

Numba's own cache raises where no folder is writable, and misses a change to a callee in another
file. Here a function's cache is stamped with its module and everything of ours that it imports.
That takes private names of Numba. Where one is gone, public Numba does the work, with a warning.
"""

import contextlib
import hashlib
import re
import sys
import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NoReturn, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[2]
_OUR_IMPORT = re.compile(rb"^from ((?:terminal_env|baselines|agents)\.[\w.]+) import", re.MULTILINE)
_PUBLIC_OPTIONS = ("inline",)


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


def _require(owner: Any, *names: str) -> None:
    """Setting a private name that Numba no longer reads would pass unseen, so look for it first."""
    for name in names:
        getattr(owner, name)


@cache
def _fall_back(consequence: str, why: str) -> None:
    warnings.warn(
        f"terminal-env does not know the insides of Numba {numba.__version__} ({why}), so {consequence}. "
        "Results are the same. Install a Numba in the range that terminal-env declares.",
        RuntimeWarning,
        stacklevel=1,
    )


@cache
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache
    from numba.core.codegen import CPUCodegen
    from numba.core.runtime import rtsys

    _require(FunctionCache, "load_overload", "_load_overload", "save_overload", "flush")
    _require(CPUCodegen, "magic_tuple")
    _require(rtsys, "initialize")

    class StampedCache(FunctionCache):
        def __init__(self, function: Any) -> None:
            super().__init__(function)
            _require(self._cache_file, "_source_stamp", "_data_name", "_data_name_pattern")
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
            # With Numba's numbered files, processes that compile at once could load each other's,
            # or a stale one.
            index = self._cache_file
            identity = repr((index._source_stamp, signature, result.codegen.magic_tuple()))
            first = int(hashlib.sha256(identity.encode()).hexdigest()[:12], 16)
            index._data_name = lambda number: index._data_name_pattern.format(number=first + number)
            with contextlib.suppress(OSError):
                super().save_overload(signature, result)

    return StampedCache


def _add_cache(dispatcher: Any, function: Any) -> None:
    try:
        _require(dispatcher, "_cache")
        with contextlib.suppress(RuntimeError, OSError):  # RuntimeError: no folder is writable
            dispatcher._cache = _cache_class()(function)
    except (ImportError, AttributeError, TypeError) as error:
        # Numba's public cache would serve stale code after an upgrade, so there is none.
        _fall_back("it compiles at every start", str(error))


def _add_announcement(dispatcher: Any) -> None:
    with contextlib.suppress(AttributeError):  # only the notice is lost
        build = dispatcher._compiler.compile

        def announced(*arguments: Any, **options: Any) -> Any:
            _announce()
            return build(*arguments, **options)

        dispatcher._compiler.compile = announced


def _known_options(options: dict[str, Any]) -> dict[str, Any]:
    """Numba refuses an unknown option only when it compiles. Each of ours serves speed alone."""
    try:
        from numba.core.cpu import CPUTargetOptions

        _require(CPUTargetOptions, *(name for name in options if name not in _PUBLIC_OPTIONS))
    except (ImportError, AttributeError) as error:
        _fall_back("it runs several times slower", str(error))
        return {name: value for name, value in options.items() if name in _PUBLIC_OPTIONS}
    return options


def _refuse_disabled_jit(*_: Any) -> NoReturn:
    from terminal_env.errors import InputError  # here, to keep that file out of every stamp

    raise InputError("terminal-env's simulator runs only as compiled code; unset NUMBA_DISABLE_JIT")


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if numba.config.DISABLE_JIT:
            return cast(Function, _refuse_disabled_jit)
        dispatcher = numba.njit(nogil=True, error_model="numpy", **_known_options(options))(function)
        _add_announcement(dispatcher)
        if not numba.config.BOUNDSCHECK:  # a cached function would ignore it
            _add_cache(dispatcher, function)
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

allocating_kernel = _compiler(_nrt=True)
"""A kernel with Numba's runtime, so that it can make arrays for its own use."""


def entry_point(function: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of a kernel for arguments like these, without the type lookup of each call.

    The caller must keep to these types. An argument may be a Numba type instead of an example.
    """
    if numba.config.DISABLE_JIT:
        _refuse_disabled_jit()
    kinds = tuple(each if isinstance(each, numba.types.Type) else numba.typeof(each) for each in arguments)
    compiled = function.compile(kinds)  # that this returns the code is not promised
    return compiled if callable(compiled) else function
