"""Arithmetic on short float32 vectors, kept in registers, and copying. For compiled code only.

Loops this short are too short for the compiler to vectorise, and for a call to BLAS to pay.
Each arithmetic function works on the first `width` elements of contiguous arrays; sizes are constants.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_FLOAT, _INDEX = ir.FloatType(), ir.IntType(32)


class _Vectors:
    """Emits the instructions of one call."""

    def __init__(self, builder: Any, width: int) -> None:
        self.builder, self.width, self.kind = builder, width, ir.VectorType(_FLOAT, width)

    def address(self, array: Any, offset: Any) -> Any:
        return self.builder.gep(array.data, [cgutils.intp_t(offset) if isinstance(offset, int) else offset])

    def load(self, array: Any, offset: Any = 0) -> Any:
        return self.builder.load(
            self.builder.bitcast(self.address(array, offset), self.kind.as_pointer()), align=4
        )

    def store(self, vector: Any, array: Any, offset: Any = 0) -> None:
        self.builder.store(
            vector, self.builder.bitcast(self.address(array, offset), self.kind.as_pointer()), align=4
        )

    def row(self, matrix: Any, number: int) -> Any:
        """The offset of a matrix's row."""
        return self.builder.mul(self.builder.extract_value(matrix.shape, 1), cgutils.intp_t(number))

    def pick(self, vector: Any, lanes: list[int]) -> Any:
        mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), lanes)
        return self.builder.shuffle_vector(vector, ir.Constant(vector.type, None), mask)

    def spread(self, array: Any, offset: Any) -> Any:
        value = self.builder.load(self.address(array, offset))
        return self.pick(
            self.builder.insert_element(ir.Constant(self.kind, None), value, _INDEX(0)), [0] * self.width
        )

    def maximum(self, first: Any, second: Any) -> Any:
        return self.builder.select(self.builder.fcmp_ordered(">", first, second), first, second)


def _typed(result: Any, emit: Callable[..., Any], *kinds: Any) -> Any:
    """The signature and code of an intrinsic. `emit` is given its arrays and its constants."""
    if not all(
        isinstance(kind, types.Literal) or kind in (types.float32[::1], types.float32[:, ::1])
        for kind in kinds
    ):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *arguments, width = (
            kind.literal_value
            if isinstance(kind, types.Literal)
            else context.make_array(kind)(context, builder, value)
            for kind, value in zip(kinds, values, strict=True)
        )
        return emit(_Vectors(builder, width), builder, *arguments) or context.get_dummy_value()

    return result(*kinds), generate


@intrinsic(prefer_literal=True)
def layer(
    _: Any, out: Any, bias: Any, inputs: Any, weights: Any, rectified: Any, rows: Any, depth: Any, width: Any
) -> Any:
    """out[:rows] = bias + inputs[:rows, :depth] @ weights, then max(out, 0) if `rectified`.

    `weights` is flat. Several rows at once keep the processor's multipliers busy.
    """

    def emit(
        vectors: _Vectors,
        builder: Any,
        out: Any,
        bias: Any,
        inputs: Any,
        weights: Any,
        rectified: bool,
        rows: int,
        depth: int,
    ) -> None:
        totals = [cgutils.alloca_once_value(builder, vectors.load(bias)) for _ in range(rows)]
        with cgutils.for_range(builder, cgutils.intp_t(depth)) as loop:
            factors = vectors.load(weights, builder.mul(loop.index, cgutils.intp_t(vectors.width)))
            for row, total in enumerate(totals):
                term = builder.fmul(
                    vectors.spread(inputs, builder.add(vectors.row(inputs, row), loop.index)), factors
                )
                builder.store(builder.fadd(builder.load(total), term), total)
        for row, total in enumerate(totals):
            value = builder.load(total)
            value = vectors.maximum(value, ir.Constant(vectors.kind, None)) if rectified else value
            vectors.store(value, out, vectors.row(out, row))

    return _typed(types.none, emit, out, bias, inputs, weights, rectified, rows, depth, width)


@intrinsic(prefer_literal=True)
def pool(_: Any, values: Any, total: Any, largest: Any, width: Any) -> Any:
    """total += values, and largest = max(largest, values)"""

    def emit(vectors: _Vectors, builder: Any, values: Any, total: Any, largest: Any) -> None:
        vectors.store(builder.fadd(vectors.load(total), vectors.load(values)), total)
        vectors.store(vectors.maximum(vectors.load(largest), vectors.load(values)), largest)

    return _typed(types.none, emit, values, total, largest, width)


@intrinsic(prefer_literal=True)
def dot(_: Any, first: Any, second: Any, width: Any) -> Any:
    """first @ second, summed in halves, so that every processor gives the same bits."""

    def emit(vectors: _Vectors, builder: Any, first: Any, second: Any) -> Any:
        lanes = 1 << (vectors.width - 1).bit_length()
        product = builder.fmul(vectors.load(first), vectors.load(second))
        terms = vectors.pick(
            product, [min(lane, vectors.width) for lane in range(lanes)]
        )  # padded with zeros
        while lanes > 1:
            lanes //= 2
            halves = (vectors.pick(terms, list(range(start, start + lanes))) for start in (0, lanes))
            terms = builder.fadd(*halves)
        return builder.extract_element(terms, _INDEX(0))

    return _typed(types.float32, emit, first, second, width)


@intrinsic
def copy_numbers(_: Any, origin: Any, target: Any) -> Any:
    """target[:] = origin, for contiguous arrays of one type and size."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second = (context.make_array(origin)(context, builder, value) for value in values)
        cgutils.raw_memmove(builder, second.data, first.data, first.nitems, first.itemsize)
        return context.get_dummy_value()

    return (types.none(origin, target), generate) if origin == target and origin.layout == "C" else None
