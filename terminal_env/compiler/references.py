"""Named tuples of arrays that compiled code passes as one pointer.

Numba would pass every number of every array's header, which for the state is over a hundred arguments.
That makes calls slow, and compiling far slower.
"""

import hashlib
from functools import cache
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

Class = TypeVar("Class", bound=type)


class Reference(types.Type):
    """A pointer to the fields, end to end: the headers of arrays, and the fields of inner tuples."""

    def __init__(self, name: str, fields: dict[str, Any]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{hashlib.sha256(repr(fields).encode()).hexdigest()[:12]}")


_reference = cache(lambda name, fields, kinds: Reference(name, dict(zip(fields, kinds, strict=True))))


def by_reference(named_tuple: Class) -> Class:
    """For a NamedTuple of arrays and of others like it. Compiled code can read one, but not make one."""

    @typeof_impl.register(named_tuple)
    def _(value: Any, context: Any) -> Any:
        kinds = tuple(typeof_impl(field, context) for field in value)
        if all(isinstance(kind, types.Array | Reference) for kind in kinds):
            return _reference(named_tuple.__name__, value._fields, kinds)
        return None

    return named_tuple


@register_model(Reference)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Reference) -> None:
        super().__init__(manager, kind, cgutils.voidptr_t)
        self.fields = ir.LiteralStructType(
            [
                manager[each].fields if isinstance(each, Reference) else manager[each].get_value_type()
                for each in kind.fields.values()
            ]
        )


def _field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    fields = builder.bitcast(pointer, context.data_model_manager[kind].fields.as_pointer())
    return cgutils.gep_inbounds(builder, fields, 0, list(kind.fields).index(name))


@infer_getattr
class _Fields(AttributeTemplate):
    key = Reference

    def generic_resolve(self, kind: Reference, name: str) -> Any:
        return kind.fields.get(name)


@lower_getattr_generic(Reference)
def _read_field(context: Any, builder: Any, kind: Reference, pointer: Any, name: str) -> Any:
    field = _field(context, builder, kind, pointer, name)
    if isinstance(kind.fields[name], Reference):
        return builder.bitcast(field, cgutils.voidptr_t)
    return builder.load(field)


@unbox(Reference)
def _unbox(kind: Reference, value: Any, unboxing: Any) -> Any:
    """The headers go on the stack. The caller's tuple keeps the arrays alive, so none is counted."""
    context, builder = unboxing.context, unboxing.builder
    python = context.subtarget(enable_nrt=False).get_python_api(builder)

    def fill(kind: Reference, value: Any, pointer: Any) -> Any:
        failed = cgutils.false_bit
        for number, (name, each) in enumerate(kind.fields.items()):
            item = python.tuple_getitem(value, number)
            field = builder.bitcast(_field(context, builder, kind, pointer, name), cgutils.voidptr_t)
            if isinstance(each, Reference):
                failed = builder.or_(failed, fill(each, item, field))
            else:
                failed = builder.or_(
                    failed, cgutils.is_not_null(builder, python.numba_array_adaptor(item, field))
                )
        return failed

    pointer = builder.bitcast(
        cgutils.alloca_once(builder, context.data_model_manager[kind].fields), cgutils.voidptr_t
    )
    return NativeValue(pointer, is_error=fill(kind, value, pointer))


@intrinsic
def point_at_row(_: Any, one: Any, many: Any, index: Any) -> Any:
    """Make each array of `one` a row of that of `many`: the one at `index`, or the last if there are fewer.

    `one` must hold such rows already. Python's tuple does not change.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for name, kind in many.fields.items():
            if isinstance(kind, Reference):
                continue
            rows = context.make_array(kind)(
                context, builder, ref=_field(context, builder, many, values[1], name)
            )
            row = context.make_array(one.fields[name])(
                context, builder, ref=_field(context, builder, one, values[0], name)
            )
            last = builder.sub(builder.extract_value(rows.shape, 0), cgutils.intp_t(1))
            number = builder.select(builder.icmp_signed("<", values[2], last), values[2], last)
            offset = builder.mul(number, builder.extract_value(rows.strides, 0))
            row.data = builder.bitcast(
                builder.gep(builder.bitcast(rows.data, cgutils.voidptr_t), [offset]), row.data.type
            )
        return context.get_dummy_value()

    return types.none(one, many, types.intp), generate
