"""What it takes to make one of LLVM's vectors a value in Numba kernels."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model


class VectorType(types.Type):
    """The Numba type of the LLVM vector `llvm_type`.

    An `operation` takes an LLVM builder and vectors, and returns the vector that it has built.
    """

    def __init__(self, llvm_type: ir.VectorType) -> None:
        super().__init__(f"icpm_vector({llvm_type})")
        self.llvm_type = llvm_type

    def unary(self, operation: Callable[[Any, Any], Any]) -> Any:
        """`operation` as a function of one vector, for kernels to call."""
        return intrinsic(lambda typing, a: (self(self), lowering(operation)))

    def binary(self, operation: Callable[[Any, Any, Any], Any]) -> Any:
        """`operation` as a function of two vectors, for kernels to call."""
        return intrinsic(lambda typing, a, b: (self(self, self), lowering(operation)))


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: VectorType) -> None:
        super().__init__(manager, numba_type, numba_type.llvm_type)


def lowering(operation: Callable[..., Any]) -> Callable[..., Any]:
    """An operation in the form in which Numba takes an implementation."""
    return lambda context, builder, signature, values: operation(builder, *values)


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Call one of LLVM's own functions, whose result has the type of its arguments."""
    kind = ir.FunctionType(vectors[0].type, [vector.type for vector in vectors])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), vectors)


def address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, kind: Any) -> Any:
    """A pointer to a value of the LLVM type `kind`, at item `index` of a contiguous array.

    Like Numba's own indexing, it checks bounds only under NUMBA_BOUNDSCHECK=1.
    """
    fields = context.make_array(array_type)(context, builder, array)
    if context.enable_boundscheck:
        items = context.get_abi_sizeof(kind) // (array_type.dtype.bitwidth // 8)
        last = builder.add(index, index.type(items - 1))
        for end in (index, last):
            cgutils.do_boundscheck(context, builder, end, fields.nitems)
    return builder.bitcast(builder.gep(fields.data, [index]), kind.as_pointer())
