"""Operations for kernels that numba has no words for."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

LANES = 4


@intrinsic
def call_address(typing_context: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, call a `callback` that returns a bool. An int64 may stand for a record."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.IntType(1), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return numba.boolean(address, arguments), generate


@intrinsic
def stack_array(typing_context: Any, like: Any) -> Any:
    """In a kernel, room for as many floats as a tuple is long. It can alias no other array."""
    kind = types.Array(numba.float64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        data = cgutils.alloca_once(builder, ir.DoubleType(), size=len(like))
        length, eight = (context.get_constant(numba.intp, n) for n in (len(like), 8))
        context.populate_array(
            array, data=data, shape=[length], strides=[eight], itemsize=eight, meminfo=None
        )
        return array._getvalue()

    return kind(like), generate


@intrinsic
def add_lanes(
    typing_context: Any, target: Any, at: Any, factor: Any, source: Any, start: Any
) -> Any:
    """target[at : at + LANES] += factor * source[start : start + LANES], as one instruction."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        lanes = ir.VectorType(ir.DoubleType(), LANES)

        def pointer(k: int) -> Any:
            data = context.make_array(signature.args[k])(context, builder, values[k]).data
            return builder.bitcast(builder.gep(data, [values[k + 1]]), lanes.as_pointer())

        into, spread = pointer(0), lanes(None)
        for lane in range(LANES):
            spread = builder.insert_element(spread, values[2], ir.IntType(32)(lane))
        product = builder.fmul(spread, builder.load(pointer(3), align=8), flags=("contract",))
        total = builder.fadd(builder.load(into, align=8), product, flags=("contract",))
        builder.store(total, into, align=8)

    return numba.void(target, numba.i8, numba.f8, source, numba.i8), generate
