"""Vectors of 32 bytes as values in Numba kernels, with saturating arithmetic.

Numba widens integers to 64 bits, and LLVM seldom finds its way back to byte instructions. These
operations are LLVM's own portable ones: each is one AVX2 instruction, or two of SSE2 or NEON, and
gives the same result on any processor. Loads and stores check bounds only as Numba's own do.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from icpm.vector_types import VectorType, address, call_llvm

LANES = 32
#: A vector inside compiled code.
Vector = Any

_BYTE = ir.IntType(8)
_VECTOR = ir.VectorType(_BYTE, LANES)
_vector = VectorType(_VECTOR)


def _constant(value: int) -> Any:
    return ir.Constant(_VECTOR, [value] * LANES)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Bytes `index` onward of a contiguous array of bytes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(
            address(context, builder, array, values[0], values[1], _VECTOR), align=1
        )

    return _vector(array, types.intp), build


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` to bytes `index` onward."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        target = address(context, builder, array, values[0], values[1], _VECTOR)
        builder.store(values[2], target, align=1)
        return context.get_dummy_value()

    return types.void(array, types.intp, _vector), build


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """The low byte of `value` in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        index = ir.IntType(32)
        first = builder.insert_element(_constant(0), builder.trunc(values[0], _BYTE), index(0))
        return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)([0] * LANES))

    return _vector(types.intp), build


@intrinsic
def any_negative(typing: Any, vector: Any) -> Any:
    """Whether any lane has its top bit set."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        mask = builder.bitcast(_negative(builder, values[0]), ir.IntType(LANES))
        return builder.icmp_unsigned("!=", mask, mask.type(0))

    return types.boolean(_vector), build


@intrinsic
def where_equal(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a equals b, and `otherwise` in the rest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.icmp_unsigned("==", *values[:2]), *values[2:])

    return _vector(_vector, _vector, _vector, _vector), build


@intrinsic
def where_negative(typing: Any, a: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where a has its top bit set, and `otherwise` in the rest."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(_negative(builder, values[0]), *values[1:])

    return _vector(_vector, _vector, _vector), build


def _saturating(name: str) -> Any:
    full_name = f"llvm.{name}.sat.v{LANES}i8"
    return _vector.binary(lambda builder, a, b: call_llvm(builder, full_name, a, b))


def _negative(builder: Any, a: Any) -> Any:
    return builder.icmp_signed("<", a, _constant(0))


def _negate_where(builder: Any, a: Any, sign: Any) -> Any:
    return builder.select(_negative(builder, sign), builder.sub(_constant(0), a), a)


def _first_if(builder: Any, comparison: str, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_unsigned(comparison, a, b), a, b)


xor = _vector.binary(lambda builder, a, b: builder.xor(a, b))
either = _vector.binary(lambda builder, a, b: builder.or_(a, b))
subtract = _vector.binary(lambda builder, a, b: builder.sub(a, b))

# Lanes as signed numbers, which stop at −128 and 127.
add_signed = _saturating("sadd")
subtract_signed = _saturating("ssub")
magnitude = _vector.unary(lambda builder, a: _negate_where(builder, a, a))
#: The first vector, negated in the lanes where the second is negative.
with_sign = _vector.binary(_negate_where)

# Lanes as unsigned numbers, which stop at 0 and 255.
add_unsigned = _saturating("uadd")
subtract_unsigned = _saturating("usub")
smaller = _vector.binary(lambda builder, a, b: _first_if(builder, "<", a, b))
larger = _vector.binary(lambda builder, a, b: _first_if(builder, ">", a, b))
quarter = _vector.unary(lambda builder, a: builder.lshr(a, _constant(2)))
