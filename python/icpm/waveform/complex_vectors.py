"""Vectors of four complex64 as values in Numba kernels, with `+`, `-` and `*`.

LLVM vectorises a loop over complex numbers by taking I and Q apart and putting them together again,
and checks on entry whether its arrays overlap. In short loops that costs more than the arithmetic.
These operations are LLVM's own portable ones, on I, Q pairs as they lie in memory.

Arrays are contiguous, and an index counts through all their axes. Bounds are checked only as
Numba's own are.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, type_callable

from icpm.compiled import inline
from icpm.vector_types import VectorType, address, call_llvm, lowering

LANES = 4
#: A vector inside compiled code.
Vector = Any

_PARTS = range(2 * LANES)
_INDEX = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), 2 * LANES)
_REALS = ir.VectorType(ir.FloatType(), LANES)
_WORDS = ir.VectorType(ir.DoubleType(), LANES)
_FUSED = ("contract",)
_vector = VectorType(_VECTOR)


def _shuffle(builder: Any, a: Any, b: Any, places: Iterable[int]) -> Any:
    chosen = list(places)
    return builder.shuffle_vector(a, b, ir.VectorType(_INDEX, len(chosen))(chosen))


def _swapped(builder: Any, a: Any) -> Any:
    return _shuffle(builder, a, a, (part ^ 1 for part in _PARTS))


def _address(context: Any, builder: Any, array_type: Any, values: Any, kind: Any) -> Any:
    """Of the item that the first two `values`, an array and an index, name."""
    return address(context, builder, array_type, values[0], values[1], kind)


def _holds(array: Any, dtype: Any) -> bool:
    return bool(array.dtype == dtype and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Items `index` onward of a complex64 array. Those of a float32 array go into both I and Q."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if array.dtype == types.complex64:
            return builder.load(_address(context, builder, array, values, _VECTOR), align=4)
        reals = builder.load(_address(context, builder, array, values, _REALS), align=4)
        return _shuffle(builder, reals, reals, (part // 2 for part in _PARTS))

    is_typed = _holds(array, types.complex64) or _holds(array, types.float32)
    return (_vector(array, types.intp), build) if is_typed else None


@intrinsic
def load_every(typing: Any, array: Any, index: Any, step: Any) -> Any:
    """Every `step`th item of a complex64 array, from `index` on."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (source, place, distance), words = values, _WORDS(None)
        for lane in range(LANES):
            item = address(context, builder, array, source, place, _WORDS.element)
            words = builder.insert_element(words, builder.load(item, align=4), _INDEX(lane))
            place = builder.add(place, distance)
        return builder.bitcast(words, _VECTOR)

    is_typed = _holds(array, types.complex64)
    return (_vector(array, types.intp, types.intp), build) if is_typed else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` to items `index` onward. A float32 array takes its real parts."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = values[2]
        if array.dtype == types.float32:
            value = _shuffle(builder, value, value, _PARTS[::2])
        builder.store(value, _address(context, builder, array, values, value.type), align=4)
        return context.get_dummy_value()

    is_typed = _holds(array, types.complex64) or _holds(array, types.float32)
    return (types.void(array, types.intp, _vector), build) if is_typed else None


@intrinsic
def vector_of(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four complex numbers side by side."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(None)
        for part in _PARTS:
            value = builder.extract_value(values[part // 2], part % 2)
            vector = builder.insert_element(vector, value, _INDEX(part))
        return vector

    return _vector(*[types.complex64] * LANES), build


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A complex number in every lane. A real one goes into both I and Q."""
    is_complex = isinstance(value, types.Complex)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = _VECTOR(None)
        for part in range(2):
            number = builder.extract_value(values[0], part) if is_complex else values[0]
            vector = builder.insert_element(vector, number, _INDEX(part))
        return _shuffle(builder, vector, vector, (part % 2 for part in _PARTS))

    return _vector(types.complex64 if is_complex else types.float32), build


@intrinsic
def sum_of(typing: Any, vector: Any) -> Any:
    """The sum of the lanes, as complex64."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a = values[0]
        for distance in (4, 2):
            a = builder.fadd(a, _shuffle(builder, a, a, (part ^ distance for part in _PARTS)))
        total = context.make_complex(builder, types.complex64)
        total.real, total.imag = (builder.extract_element(a, _INDEX(part)) for part in range(2))
        return total._getvalue()

    return types.complex64(_vector), build


@intrinsic
def largest_real(typing: Any, vector: Any) -> Any:
    """The largest real part, as float32."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a = values[0]
        for distance in (4, 2):
            b = _shuffle(builder, a, a, (part ^ distance for part in _PARTS))
            a = builder.select(builder.fcmp_ordered("<", a, b), b, a)
        return builder.extract_element(a, _INDEX(0))

    return types.float32(_vector), build


@intrinsic
def transposed(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The four columns of the matrix with these rows."""
    result = types.UniTuple(_vector, LANES)

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first, second, third, fourth = (builder.bitcast(row, _WORDS) for row in values)
        columns = []
        for column in range(LANES):
            top = _shuffle(builder, first, second, (column, LANES + column))
            bottom = _shuffle(builder, third, fourth, (column, LANES + column))
            columns.append(builder.bitcast(_shuffle(builder, top, bottom, range(LANES)), _VECTOR))
        return context.make_tuple(builder, result, columns)

    return result(*[_vector] * LANES), build


@intrinsic
def where_less(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Part by part, `then` where a is less than b, and `otherwise` elsewhere, as at a NaN."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return _vector(*[_vector] * 4), build


def _operator(symbol: Any, operation: Callable[[Any, Any, Any], Any]) -> None:
    def result_type(a: Any, b: Any) -> Any:
        return _vector if a == b == _vector else None

    type_callable(symbol)(lambda context: result_type)
    lower_builtin(symbol, _vector, _vector)(lowering(operation))


def _product(builder: Any, a: Any, b: Any) -> Any:
    real = _shuffle(builder, b, b, (part & ~1 for part in _PARTS))
    imaginary = _shuffle(builder, b, b, (part | 1 for part in _PARTS))
    straight = builder.fmul(a, real, flags=_FUSED)
    crossed = builder.fmul(_swapped(builder, a), imaginary, flags=_FUSED)
    for_i = builder.fsub(straight, crossed, flags=_FUSED)
    for_q = builder.fadd(straight, crossed, flags=_FUSED)
    return _shuffle(builder, for_i, for_q, (part + part % 2 * len(_PARTS) for part in _PARTS))


def _conjugate(builder: Any, a: Any) -> Any:
    return builder.fmul(a, _VECTOR([1.0, -1.0] * LANES))


def _power(builder: Any, a: Any) -> Any:
    squares = builder.fmul(a, a)
    return builder.fadd(squares, _swapped(builder, squares))


_operator(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=_FUSED))
_operator(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=_FUSED))
_operator(operator.mul, _product)

conjugate = _vector.unary(_conjugate)
times_minus_j = _vector.unary(lambda builder, a: _conjugate(builder, _swapped(builder, a)))
#: |a|², in both I and Q.
power = _vector.unary(_power)
#: |I| and |Q|.
sizes = _vector.unary(lambda builder, a: call_llvm(builder, f"llvm.fabs.v{len(_PARTS)}f32", a))
#: Q and I.
swapped = _vector.unary(_swapped)
#: I times I and Q times Q, which scales a complex vector by a real one.
times = _vector.binary(lambda builder, a, b: builder.fmul(a, b, flags=_FUSED))
#: I over I and Q over Q.
over = _vector.binary(lambda builder, a, b: builder.fdiv(a, b))


@inline
def store_four(
    target: Any, index: int, step: int, a: Vector, b: Vector, c: Vector, d: Vector
) -> None:
    """Write four vectors, `step` items apart."""
    store(target, index, a)
    store(target, index + step, b)
    store(target, index + 2 * step, c)
    store(target, index + 3 * step, d)
