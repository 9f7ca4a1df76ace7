"""Pointers for the loops that must vectorise.

Numba tests every array index for a negative value, which hides from the compiler that a stencil
reads consecutive memory. A pointer has no such test: `cell[i - 1]` is the cell before `cell[i]`.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# The address of a number in an array. Index it like a C pointer.
Pointer = Any


@intrinsic
def at(typing: Any, base: Any, offset: Any) -> Any:
    """Return a pointer `offset` elements into a contiguous array, or past the pointer `base`."""
    if isinstance(base, types.Array) and base.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = arguments[0]
        if isinstance(base, types.Array):
            start = context.make_array(base)(context, builder, start).data
        return builder.gep(start, [arguments[1]], inbounds=True)

    return types.CPointer(base.dtype)(base, types.intp), generate


@intrinsic
def running_sum(typing: Any, total: Any, term: Any) -> Any:
    """Return `total + term`, and let the compiler add a loop's terms in another, fixed order."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(*arguments, flags=("reassoc", "nsz"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def running_max(typing: Any, largest: Any, value: Any) -> Any:
    """Return the larger of two numbers that are not NaN, in a form that vectorises."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 2)
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.maxnum.f64")
        return builder.call(function, arguments, fastmath=("nnan", "nsz"))

    return types.float64(types.float64, types.float64), generate


@intrinsic
def prefetch(typing: Any, pointer: Any) -> Any:
    """Start to load the cache line at `pointer`. Any address is safe: nothing is read from it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word, address = ir.IntType(32), builder.bitcast(arguments[0], cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        read, second_level, data = word(0), word(2), word(1)
        builder.call(function, [address, read, second_level, data])
        return context.get_dummy_value()

    return types.void(pointer), generate
