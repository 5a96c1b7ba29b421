"""Cheaper reads and writes of arrays and records than Numba's own.

- LLVM is told, as C tells it, that numbers of different types and different fields of records never overlap.
  Otherwise it must load everything anew after every store. Do not view an array as another type of number.
- A record is copied whole, not byte by byte.
- In the simulator's core only a constant index may be negative, which spares a test at every other.
  `NUMBA_BOUNDSCHECK=1` finds an index that breaks this rule.
"""

from functools import cache
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core import ir as typed

from terminal_env.compiler.numba_internals import require
from terminal_env.compiler.references import Reference

_NO_NEGATIVE_INDICES = "terminal_env.core."


@cache
def memory_lowering() -> Any:
    from numba.core.lowering import Lower

    require(Lower, "lower_inst", "lower_getitem", "lower_setitem")

    class Lowering(Lower):
        def lower_inst(self, statement: Any) -> None:
            block = self.builder.block
            first = len(block.instructions)
            super().lower_inst(statement)
            if region := _region(statement, self.typeof):
                for instruction in block.instructions[first:]:
                    _tag(instruction, region)

        def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
            return super().lower_getitem(result, expression, array, index, self._unsigned(signature))

        def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
            signature = self._unsigned(signature)
            kind, index_kind, record = signature.args
            if not (isinstance(record, types.Record) and _picks_one(kind, index_kind)):
                return super().lower_setitem(array, index, value, signature)
            target = self.lower_getitem(record, None, array, index, record(kind, index_kind))
            return cgutils.raw_memmove(
                self.builder, target, self.loadvar(value.name), cgutils.intp_t(record.size), 1
            )

        def _unsigned(self, signature: Any) -> Any:
            array, index, *value = signature.args
            if self.fndesc.modname.startswith(_NO_NEGATIVE_INDICES) and isinstance(array, types.Array):
                return signature.return_type(array, _unsigned(index), *value)
            return signature

    return Lowering


def _picks_one(array: Any, index: Any) -> bool:
    axes = index if isinstance(index, types.BaseTuple) else [index]
    return len(axes) == getattr(array, "ndim", 0) and all(isinstance(axis, types.Integer) for axis in axes)


def _unsigned(index: Any) -> Any:
    if isinstance(index, types.UniTuple):
        return types.UniTuple(_unsigned(index.dtype), index.count)
    return types.uintp if isinstance(index, types.Integer) and not isinstance(index, types.Literal) else index


def _region(statement: Any, typeof: Any) -> tuple[str, ...]:
    """The memory that a statement reads or writes, as a path. Two overlap if one path begins the other."""
    access = statement.value if isinstance(statement, typed.Assign) else statement
    if isinstance(access, typed.SetAttr | typed.SetItem | typed.StaticSetItem):
        owner = typeof(access.target.name)
    elif isinstance(access, typed.Expr) and access.op in ("getattr", "getitem", "static_getitem"):
        owner = typeof(access.value.name)
    else:
        return ()
    if isinstance(owner, Reference):
        return ("headers",)
    if isinstance(owner, types.Array) and isinstance(owner.dtype, types.Number | types.Boolean):
        return (str(owner.dtype),)
    if isinstance(owner, types.Record) and hasattr(access, "attr"):
        # By place, not by name, since two kinds of record may name the same numbers.
        return str(owner.typeof(access.attr)), f"{owner.offset(access.attr)} of {owner.size}"
    return ()


def _tag(instruction: Any, region: tuple[str, ...]) -> None:
    if not isinstance(instruction, ir.LoadInstr | ir.StoreInstr):
        return
    base = instruction.operands[-1]
    while isinstance(base, ir.GEPInstr | ir.CastInstr):
        base = base.operands[0]
    if not isinstance(base, ir.AllocaInstr):  # those are the function's own variables
        module, start = instruction.module, cgutils.intp_t(0)
        node = module.add_metadata(["terminal-env"])
        for name in region:
            node = module.add_metadata([name, node, start])
        instruction.set_metadata("tbaa", module.add_metadata([node, node, start]))
