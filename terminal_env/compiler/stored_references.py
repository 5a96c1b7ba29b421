"""Keeping `by_reference` tuples in the rows of an array, so that one compiled call can go through many.

The tuples must have one type, but their arrays may differ in size. A row holds only the arrays' headers,
so Python must keep the arrays alive, and must store the row anew in a copy or in another process.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from terminal_env.compiler.references import Reference

_ROWS = types.int64[:, ::1]
_HEADER_WORDS = 5  # of an array, before its shape and its strides


def _words(kind: Any) -> int:
    if isinstance(kind, Reference):
        return sum(map(_words, kind.fields.values()))
    return _HEADER_WORDS + 2 * kind.ndim


def new_reference_rows(count: int, example: Any) -> np.ndarray[Any, Any]:
    """Room for so many tuples of the example's type."""
    return np.zeros((count, _words(numba.typeof(example))), np.int64)


def _row_address(context: Any, builder: Any, rows: Any, index: Any) -> Any:
    parts = context.make_array(_ROWS)(context, builder, rows)
    offset = builder.mul(index, builder.extract_value(parts.shape, 1))
    return builder.bitcast(builder.gep(parts.data, [offset]), cgutils.voidptr_t)


@intrinsic
def store_reference(_: Any, rows: Any, index: Any, reference: Any) -> Any:
    """Write a tuple into rows[index]."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        size = context.get_abi_sizeof(context.data_model_manager[reference].fields)
        if size > 8 * _words(reference):
            raise TypeError("this Numba's array headers are larger than terminal-env allows for")
        row = _row_address(context, builder, values[0], values[1])
        cgutils.raw_memcpy(builder, row, values[2], cgutils.intp_t(size), 1)
        return context.get_dummy_value()

    return types.none(_ROWS, types.intp, reference), generate


@intrinsic
def stored_reference(_: Any, rows: Any, index: Any, example: Any) -> Any:
    """The tuple in rows[index]. The example gives its type."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _row_address(context, builder, values[0], values[1])

    return example(_ROWS, types.intp, example), generate
