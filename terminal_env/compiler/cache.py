"""The cache of compiled code.

Numba's own cache raises where no folder is writable, and misses a change to a callee in another
file. Here a function's cache is stamped with its module and everything of ours that it imports.
"""

import contextlib
import hashlib
import re
from functools import cache
from pathlib import Path
from typing import Any

from terminal_env.compiler.numba_internals import fall_back, require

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
def _cache_class() -> Any:
    from numba.core.caching import FunctionCache
    from numba.core.codegen import CPUCodegen
    from numba.core.runtime import rtsys

    require(FunctionCache, "load_overload", "_load_overload", "save_overload", "flush")
    require(CPUCodegen, "magic_tuple")
    require(rtsys, "initialize")

    class StampedCache(FunctionCache):
        def __init__(self, function: Any, stamp: str) -> None:
            super().__init__(function)
            require(self._cache_file, "_source_stamp", "_data_name", "_data_name_pattern")
            self._cache_file._source_stamp = stamp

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


def add_cache(dispatcher: Any, function: Any, stamp: str) -> None:
    try:
        require(dispatcher, "_cache")
        with contextlib.suppress(RuntimeError, OSError):  # RuntimeError: no folder is writable
            dispatcher._cache = _cache_class()(function, stamp)
    except (ImportError, AttributeError, TypeError) as error:
        # Numba's public cache would serve stale code after an upgrade, so there is none.
        fall_back("it compiles at every start", str(error))
