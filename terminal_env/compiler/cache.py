"""The cache of compiled code.

Numba's own cache raises where no folder is writable, misses a change to a callee in another file, and runs
damaged machine code. Here an entry is valid while its function's stamp and its own checksum are.
"""

import contextlib
import hashlib
import pickle
import re
from functools import cache
from typing import Any

import numba

from terminal_env.compiler.calls import packed_calls
from terminal_env.compiler.numba_internals import fall_back, require
from terminal_env.compiler.progress import note_no_cache
from terminal_env.compiler.stamps import field_names, stamp


@cache
def _files_class() -> Any:
    from numba.core.caching import IndexDataCacheFile
    from numba.core.serialize import dumps

    require(IndexDataCacheFile, "save", "load", "_data_name")

    class CheckedFiles(IndexDataCacheFile):
        """One function's index, and a file of machine code for each signature."""

        def save(self, key: Any, data: Any) -> None:
            # With Numba's numbered files, processes that compile at once could load each other's,
            # or a stale one.
            identity = repr((self._source_stamp, key)).encode()
            self._first_number = int(hashlib.sha256(identity).hexdigest()[:12], 16)
            content = dumps(data)
            super().save(key, (hashlib.sha256(content).digest(), content))

        def load(self, key: Any) -> Any:
            entry = super().load(key)
            if entry is None:
                return None
            checksum, content = entry
            return pickle.loads(content) if hashlib.sha256(content).digest() == checksum else None

        def _data_name(self, number: int) -> str:
            return super()._data_name(self._first_number + number)

    return CheckedFiles


@cache
def _cache_class() -> Any:
    from numba.core.caching import CompileResultCacheImpl, FunctionCache
    from numba.core.codegen import CPUCodegen
    from numba.core.runtime import rtsys

    require(FunctionCache, "load_overload", "_load_overload", "save_overload", "_index_key", "flush")
    require(FunctionCache, "_impl_class")
    require(CPUCodegen, "magic_tuple")
    require(rtsys, "initialize")
    files_class = _files_class()

    class ResultWithCalls(CompileResultCacheImpl):
        def reduce(self, result: Any) -> Any:
            return super().reduce(result), packed_calls(result)

        def rebuild(self, context: Any, payload: Any) -> Any:
            reduced, calls = payload
            result = super().rebuild(context, reduced)
            result.library.packed_calls = calls
            return result

    class StampedCache(FunctionCache):
        _impl_class = ResultWithCalls
        _cache_file: Any

        def __init__(self, function: Any, options: dict[str, Any]) -> None:
            super().__init__(function)
            require(self._cache_file, "_source_stamp")
            self._function, self._options = function, options
            # Without the line number, so that an edit further up in the file keeps the entry.
            self._base_name = re.sub(r"-\d+(?=\.py\d)", "", self._impl.filename_base)
            if numba.config.BOUNDSCHECK:
                self._base_name += ".checked"

        def load_overload(self, signature: Any, context: Any) -> Any:
            # Numba asks this before it compiles. Only now are all the function's globals sure to exist.
            current = stamp(self._function, self._options)
            self._cache_file = files_class(self.cache_path, self._base_name, current)
            try:
                # Numba would first import all that it needs to compile, which takes a third of our start.
                rtsys.initialize(context)
                return self._load_overload(signature, context)
            except Exception:  # damaged, or naming types that an upgrade removed: compile it again
                with contextlib.suppress(OSError):
                    self.flush()
                return None

        def save_overload(self, signature: Any, result: Any) -> None:
            with contextlib.suppress(OSError):
                super().save_overload(signature, result)

        def _index_key(self, signature: Any, codegen: Any) -> Any:
            return super()._index_key(signature, codegen), field_names(signature)

    return StampedCache


def add_cache(dispatcher: Any, function: Any, options: dict[str, Any]) -> None:
    """`options` are those with which the dispatcher compiles."""
    try:
        require(dispatcher, "_cache")
        dispatcher._cache = _cache_class()(function, options)
    except (RuntimeError, OSError):  # RuntimeError: no folder is writable
        note_no_cache("to keep it, set NUMBA_CACHE_DIR to a writable folder")
    except (ImportError, AttributeError, TypeError) as error:
        # Numba's public cache would serve stale code after an upgrade, so there is none.
        fall_back("it compiles at every start", str(error))
        note_no_cache("this Numba cannot keep it")
