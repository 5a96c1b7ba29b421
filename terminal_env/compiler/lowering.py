"""Cheaper reads and writes of arrays than Numba's own.

- A record is copied whole, not byte by byte.
- In a function with `negative_indices=False`, a variable index is not tested for its sign.
"""

from functools import cache
from typing import Any

from numba import types
from numba.core import cgutils, ir

from terminal_env.compiler.numba_internals import require

_WITHOUT_NEGATIVE_INDICES: set[Any] = set()


def forbid_negative_indices(function: Any) -> None:
    _WITHOUT_NEGATIVE_INDICES.add(function)


def allows_negative_indices(function: Any) -> bool:
    return function not in _WITHOUT_NEGATIVE_INDICES


@cache
def array_lowering() -> Any:
    from numba.core.lowering import Lower

    require(Lower, "lower_getitem", "lower_setitem")

    class Lowering(Lower):
        def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
            signature = self._unsigned(signature, index)
            return super().lower_getitem(result, expression, array, index, signature)

        def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
            signature = self._unsigned(signature, index)
            kind, index_kind, record = signature.args
            if not (isinstance(record, types.Record) and _picks_one(kind, index_kind)):
                return super().lower_setitem(array, index, value, signature)
            target = self.lower_getitem(record, None, array, index, record(kind, index_kind))
            return cgutils.raw_memmove(
                self.builder, target, self.loadvar(value.name), cgutils.intp_t(record.size), 1
            )

        def _unsigned(self, signature: Any, index: Any) -> Any:
            """Numba tests the sign only of an index whose type is signed."""
            array, index_kind, *value = signature.args
            if allows_negative_indices(self.func_ir.func_id.func) or not isinstance(array, types.Array):
                return signature
            if _has_negative_constant(self.func_ir, index):
                return signature
            return signature.return_type(array, _unsigned(index_kind), *value)

    return Lowering


def _has_negative_constant(function_ir: Any, index: Any) -> bool:
    try:
        definition = function_ir.get_definition(index)
    except KeyError:  # it is assigned in several places, and so is no constant
        return False
    if isinstance(definition, ir.Const | ir.Global | ir.FreeVar):
        axes = definition.value if isinstance(definition.value, tuple) else [definition.value]
        return any(isinstance(axis, int) and axis < 0 for axis in axes)
    if isinstance(definition, ir.Expr) and definition.op == "build_tuple":
        return any(_has_negative_constant(function_ir, axis) for axis in definition.items)
    return False


def _picks_one(array: Any, index: Any) -> bool:
    axes = index if isinstance(index, types.BaseTuple) else [index]
    return len(axes) == getattr(array, "ndim", 0) and all(isinstance(axis, types.Integer) for axis in axes)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.UniTuple):
        return types.UniTuple(_unsigned(index.dtype), index.count)
    return types.uintp if isinstance(index, types.Integer) and not isinstance(index, types.Literal) else index
