"""A hint to the processor to bring a record into its cache. For compiled code only."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_INT = ir.IntType(32)
_PREFETCH = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
_FOR_READING, _KEEP_CLOSE, _DATA = _INT(0), _INT(3), _INT(1)


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Fetch both ends of array[index], which may lie in two cache lines. It changes no result."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        start = builder.bitcast(builder.gep(parts.data, [values[1]]), cgutils.voidptr_t)
        hint = cgutils.get_or_insert_function(builder.module, _PREFETCH, "llvm.prefetch.p0")
        for address in (start, builder.gep(start, [_INT(array.dtype.size - 1)])):
            builder.call(hint, [address, _FOR_READING, _KEEP_CLOSE, _DATA])
        return context.get_dummy_value()

    return types.none(array, types.intp), generate
