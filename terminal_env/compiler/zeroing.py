"""Clearing an array of numbers or records in one go. For compiled code only."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


def _filling(array: Any, byte: int) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        cgutils.memset(builder, parts.data, builder.mul(parts.nitems, parts.itemsize), byte)
        return context.get_dummy_value()

    return (types.none(array), generate) if array.layout == "C" else None


@intrinsic
def set_to_zero(_: Any, array: Any) -> Any:
    """array[...] = 0, for a contiguous array."""
    return _filling(array, 0)


@intrinsic
def set_all_bits(_: Any, array: Any) -> Any:
    """array[...] = -1, for a contiguous array of signed integers."""
    return _filling(array, 0xFF)
