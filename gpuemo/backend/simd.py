"""Explicit vectors for Numba kernels.

Numba's auto-vectoriser gives up on short rows, bit masks and loops of unknown depth, which is all
that recurrence analysis has. These are LLVM's generic vectors: it lowers them to whatever the
processor offers, from NEON to AVX-512. Floats have `+`, `-`, `*` and `/`, and integers `&`, `|` and
`^`, with a vector or a scalar on the right. Only `fused` fuses a multiplication with an addition.

Loads and stores are unchecked. Callers pad their arrays to a whole vector past the last offset.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_jitable, register_model

from gpuemo.core.typing import Array

_CACHE_LINE = 64
_INT32 = ir.IntType(32)
_INT64 = ir.IntType(64)
#: Three steps that AVX has instructions for: which rows pair up, the first one's lanes, and how far
#: the second one's lie from those.
_TRANSPOSITION = (
    (1, (0, 8, 1, 9, 4, 12, 5, 13), 2),
    (2, (0, 1, 8, 9, 4, 5, 12, 13), 2),
    (4, (0, 1, 2, 3, 8, 9, 10, 11), 4),
)


class Vector(types.Type):
    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(name=f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _broadcast(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    scalar = context.cast(builder, value, given, vector.dtype)
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    first_lane = ir.Constant(ir.VectorType(_INT32, vector.lanes), None)
    return builder.shuffle_vector(
        builder.insert_element(blank, scalar, _INT32(0)), blank, first_lane
    )


def _address(context: Any, builder: Any, signature: Any, values: Any, vector_type: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), vector_type.as_pointer())


def _call(builder: Any, name: str, vector: Vector, result: Any, *values: Any, **flags: Any) -> Any:
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(result, [value.type for value in values]),
        f"llvm.{name}.v{vector.lanes}f{vector.dtype.bitwidth}",
    )
    return builder.call(function, values, **flags)


def _loader(is_invariant: bool) -> Any:
    def operation(typing: Any, array: Any, offset: Any, lanes: Any) -> Any:
        vector = Vector(array.dtype, lanes.literal_value)

        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            address = _address(context, builder, signature, values, context.get_value_type(vector))
            loaded = builder.load(address, align=1)
            if is_invariant:
                loaded.set_metadata("invariant.load", builder.module.add_metadata([]))
            return loaded

        return vector(array, types.intp, lanes), build

    return intrinsic(prefer_literal=True)(operation)


#: `load(array, offset, lanes)`: so many values of a C-ordered array, from a flat offset.
load = _loader(False)
#: From an array that the kernel never writes. That lets a load leave a loop which stores.
load_input = _loader(True)


@intrinsic
def load_row(typing: Any, array: Any, row: Any, like: Any) -> Any:
    """A row of a C-ordered array that is as wide as the vector `like`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flat = values[0], builder.mul(values[1], _INT64(like.lanes))
        return builder.load(_address(context, builder, signature, flat, values[2].type), align=1)

    return like(array, types.intp, like), build


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    """Write a vector at a flat offset. A byte array takes the values rounded toward zero."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        value = values[2]
        if array.dtype == types.uint8:
            whole = builder.fptosi(value, ir.VectorType(_INT32, vector.lanes))
            value = builder.trunc(whole, ir.VectorType(ir.IntType(8), vector.lanes))
        builder.store(value, _address(context, builder, signature, values, value.type), align=1)

    if array.dtype not in (vector.dtype, types.uint8):
        return None
    return types.void(array, types.intp, vector), build


@intrinsic(prefer_literal=True)
def zeros(typing: Any, lanes: Any) -> Any:
    """A float32 vector of zeros."""
    vector = Vector(types.float32, lanes.literal_value)
    return vector(lanes), lambda context, *_: ir.Constant(context.get_value_type(vector), None)


@register_jitable
def scratch(n_rows: int, lanes: int) -> Array:
    """Rows of float32 zeros that start on a cache line. Numba's own arrays may straddle them."""
    room = np.zeros(n_rows * lanes + _CACHE_LINE // 4, np.float32)
    first = (_CACHE_LINE - np.int64(room.ctypes.data) % _CACHE_LINE) // 4
    return room[first : first + n_rows * lanes].reshape(n_rows, lanes)


def _binary(emit: Callable[[Any, Any, Any], Any], result: Any = None) -> Any:
    def operation(typing: Any, left: Any, right: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return emit(builder, values[0], _broadcast(context, builder, values[1], right, left))

        return (result or left)(left, right), build

    return intrinsic(operation)


def _unary(name: str) -> Any:
    def operation(typing: Any, vector: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return _call(builder, name, vector, values[0].type, values[0])

        return vector(vector), build

    return intrinsic(operation)


def _mask_bits(builder: Any, left: Any, right: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<=", left, right), ir.IntType(left.type.count))
    return builder.zext(bits, _INT64)


sqrt = _unary("sqrt")
absolute = _unary("fabs")
floor = _unary("floor")
#: `filled(vector, scalar)`: the scalar, in as many lanes as the vector has.
filled = _binary(lambda builder, a, b: b)
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
#: A word whose bit k is set where lane k of the first argument is at most the second.
bits_at_most = _binary(_mask_bits, types.uint64)
#: 1.0 in the lanes where the first argument is at most the second, and 0.0 elsewhere.
ones_at_most = _binary(
    lambda builder, a, b: builder.uitofp(builder.fcmp_ordered("<=", a, b), a.type)
)


@intrinsic
def quick_sqrt(typing: Any, vector: Any) -> Any:
    """Of 16 float32 lanes. The last bit may differ from `sqrt`'s, and infinity may give NaN.

    With AVX-512, an estimate and one Newton step take under half the time of the instruction.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (x,), kind, mask = values, values[0].type, ir.IntType(16)
        if "+avx512f" not in context.codegen().magic_tuple()[2].split(","):
            return _call(builder, "sqrt", vector, kind, x)
        estimate = cgutils.get_or_insert_function(
            builder.module,
            ir.FunctionType(kind, [kind, kind, mask]),
            "llvm.x86.avx512.rsqrt14.ps.512",
        )
        positive = builder.bitcast(builder.fcmp_ordered(">", x, kind(None)), mask)
        inverse = builder.call(estimate, [x, kind(None), positive])
        root = builder.fmul(x, inverse)
        error = _call(builder, "fma", vector, kind, builder.fneg(root), root, x)
        half = builder.fmul(inverse, kind([0.5] * vector.lanes))
        return _call(builder, "fma", vector, kind, error, half, root)

    return (vector(vector), build) if vector == Vector(types.float32, 16) else None


@intrinsic
def splice(typing: Any, head: Any, count: Any, tail: Any) -> Any:
    """The first `count` lanes of `head`, then the other lanes of `tail` (a vector or a scalar)."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = ir.Constant(ir.VectorType(_INT32, head.lanes), list(range(head.lanes)))
        limit = _broadcast(context, builder, values[1], types.intp, Vector(types.int32, head.lanes))
        rest = _broadcast(context, builder, values[2], tail, head)
        return builder.select(builder.icmp_signed("<", lanes, limit), values[0], rest)

    return head(head, types.intp, tail), build


@intrinsic
def where_at_most(typing: Any, vector: Any, limit: Any, chosen: Any, other: Any) -> Any:
    """`chosen` where `vector <= limit`, and `other` elsewhere. The last three may be scalars."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        left, right, *choices = (_broadcast(context, builder, *pair, vector) for pair in pairs)
        return builder.select(builder.fcmp_ordered("<=", left, right), *choices)

    return vector(vector, limit, chosen, other), build


@intrinsic
def set_at_most(typing: Any, words: Any, bits: Any, vector: Any, limit: Any) -> Any:
    """Integer lanes with the scalar's bits set too, where `vector <= limit`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        added = builder.or_(values[0], _broadcast(context, builder, values[1], bits, words))
        bound = _broadcast(context, builder, values[3], limit, vector)
        return builder.select(builder.fcmp_ordered("<=", values[2], bound), added, values[0])

    return words(words, bits, vector, limit), build


@intrinsic
def one_hot(typing: Any, vector: Any, first: Any) -> Any:
    """32-bit lanes with bit `int(vector) - first` set, or with none if there is no such bit."""
    words = Vector(types.uint32, vector.lanes)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(words)
        none, one, width = (ir.Constant(kind, [value] * words.lanes) for value in (0, 1, 32))
        base = _broadcast(context, builder, values[1], types.intp, words)
        bit = builder.sub(builder.fptosi(values[0], kind), base)
        return builder.select(builder.icmp_unsigned("<", bit, width), builder.shl(one, bit), none)

    return words(vector, types.intp), build


@intrinsic
def exponent(typing: Any, vector: Any) -> Any:
    """The binary exponent of each positive float64 lane, as a float."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words, floats = ir.VectorType(_INT64, vector.lanes), values[0].type
        field = builder.lshr(builder.bitcast(values[0], words), words([52] * vector.lanes))
        # As the last bits of 2^52, the field is converted without an instruction that AVX2 lacks.
        raised = builder.bitcast(builder.or_(field, words([1075 << 52] * vector.lanes)), floats)
        return builder.fsub(raised, floats([2.0**52 + 1023] * vector.lanes))

    return vector(vector), build


@intrinsic
def fused(typing: Any, vector: Any, factor: Any, addend: Any) -> Any:
    """`vector * factor + addend`, rounded once where the processor can."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scale = _broadcast(context, builder, values[1], factor, vector)
        return _call(builder, "fmuladd", vector, values[0].type, values[0], scale, values[2])

    return vector(vector, factor, vector), build


@intrinsic
def with_bits(typing: Any, vector: Any, mask: Any, bits: Any) -> Any:
    """Each lane with the bits of its representation that are in `mask` replaced by `bits`."""
    whole = Vector(types.Integer.from_bitwidth(vector.dtype.bitwidth), vector.lanes)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kept = _broadcast(context, builder, builder.not_(values[1]), mask, whole)
        added = _broadcast(context, builder, values[2], bits, whole)
        cleared = builder.and_(builder.bitcast(values[0], kept.type), kept)
        return builder.bitcast(builder.or_(cleared, added), values[0].type)

    return vector(vector, mask, bits), build


@intrinsic(prefer_literal=True)
def shuffle(typing: Any, vector: Any, lanes: Any) -> Any:
    """The lanes that a constant string of digits names, in its order."""
    chosen = [int(digit) for digit in lanes.literal_value]
    mask = ir.Constant(ir.VectorType(_INT32, len(chosen)), chosen)
    return Vector(vector.dtype, len(chosen))(vector, lanes), (
        lambda _, builder, __, values: builder.shuffle_vector(values[0], values[0], mask)
    )


@intrinsic
def transpose(typing: Any, source: Any, target: Any) -> Any:
    """Eight rows of eight become columns. Each side is `(array, flat offset, stride of a row)`."""
    row = Vector(source[0].dtype, 8)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(side: int, index: int) -> Any:
            array, offset, stride = cgutils.unpack_tuple(builder, values[side])
            data = context.make_array(signature.args[side][0])(context, builder, array).data
            flat = builder.gep(data, [builder.add(offset, builder.mul(stride, _INT64(index)))])
            return builder.bitcast(flat, context.get_value_type(row).as_pointer())

        def mix(index: int, apart: int, lanes: tuple[int, ...], shift: int) -> Any:
            mask = ir.VectorType(_INT32, 8)([one + shift * bool(index & apart) for one in lanes])
            return builder.shuffle_vector(rows[index & ~apart], rows[index | apart], mask)

        rows = [builder.load(address(0, index), align=1) for index in range(8)]
        for step in _TRANSPOSITION:
            rows = [mix(index, *step) for index in range(8)]
        for index, column in enumerate((0, 2, 1, 3, 4, 6, 5, 7)):
            builder.store(rows[index], address(1, column), align=1)

    return types.void(source, target), build


@intrinsic
def widen(typing: Any, vector: Any) -> Any:
    """From float32 to float64."""
    wide = Vector(types.float64, vector.lanes)
    return wide(vector), lambda context, builder, _, values: builder.fpext(
        values[0], context.get_value_type(wide)
    )


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, in any order."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        scalar = values[0].type.element
        return _call(
            builder, "vector.reduce.fadd", vector, scalar, scalar(0), *values, fastmath=["reassoc"]
        )

    return vector.dtype(vector), build


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The index of the lowest set bit, or 64 for an empty word."""
    return types.int64(types.uint64), (
        lambda _, builder, __, values: builder.cttz(values[0], cgutils.false_bit)
    )


def _define_operator(instruction: str, *spellings: Any) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))

    def choose(left, right):  # type: ignore[no-untyped-def]  # Numba compares the annotations
        return (lambda left, right: operation(left, right)) if isinstance(left, Vector) else None

    for spelling in spellings:
        overload(spelling)(choose)


_define_operator("fadd", operator.add, operator.iadd)
_define_operator("fsub", operator.sub)
_define_operator("fmul", operator.mul)
_define_operator("fdiv", operator.truediv)
_define_operator("and_", operator.and_)
_define_operator("or_", operator.or_)
_define_operator("xor", operator.xor)
