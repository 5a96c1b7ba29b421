"""The processor's cache: arrays that begin with one of its lines, and hints to fill it."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LINE_BYTES = 64
_INT = ir.IntType(32)
_PREFETCH = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
_FOR_READING, _KEEP_CLOSE, _DATA = _INT(0), _INT(3), _INT(1)


def aligned_zeros(shape: tuple[int, ...], kind: Any) -> np.ndarray[Any, Any]:
    memory = np.zeros(math.prod(shape) * np.dtype(kind).itemsize + LINE_BYTES, np.uint8)
    return np.ndarray(shape, kind, memory, -memory.ctypes.data % LINE_BYTES)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Fetch the line in which array[index] begins. It changes no result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        start = builder.bitcast(builder.gep(parts.data, [values[1]]), cgutils.voidptr_t)
        hint = cgutils.get_or_insert_function(builder.module, _PREFETCH, "llvm.prefetch.p0")
        builder.call(hint, [start, _FOR_READING, _KEEP_CLOSE, _DATA])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate
