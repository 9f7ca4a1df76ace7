"""Low-level operations for kernels, which numba does not offer."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.callconv import RETCODE_NONE, RETCODE_OK
from numba.extending import intrinsic

LANES = 4


@intrinsic
def call_address(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call, from a kernel, a `callback` that returns a bool. An int64 may stand for a record."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        unpacked = cgutils.unpack_tuple(builder, values[1])
        kind = ir.FunctionType(ir.IntType(1), [value.type for value in unpacked])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), unpacked)

    return numba.boolean(address, arguments), generate


@intrinsic
def stack_array(typing_context: Any, like: Any) -> Any:
    """Give a kernel room for as many floats as a tuple is long. It can alias no other array."""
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
    """Add factor * source[start : start + LANES] to target[at : at + LANES] in one instruction."""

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


def _atomic(operation: str) -> Any:
    def typed(typing_context: Any, counters: Any, at: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            data = context.make_array(counters)(context, builder, values[0]).data
            return builder.atomic_rmw(
                operation, builder.gep(data, [values[1]]), values[2], "seq_cst"
            )

        return numba.i8(counters, numba.i8, numba.i8), generate

    return intrinsic(typed)


# (counters, at, value): change one int64 at a stroke, and return what it was.
atomic_add, atomic_swap = _atomic("add"), _atomic("xchg")


@intrinsic
def stow_arguments(typing_context: Any, room: Any, arguments: Any) -> Any:
    """Copy a tuple into a record's array of bytes, and return the address of a relay.

    `relay(kernel, room, first, last, result)` takes addresses but for `first` and `last`. It calls
    kernel(*arguments, first, last), and returns False if that raised. Arrays are not copied.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        stowed, number = values[1].type.as_pointer(), ir.IntType(64)
        if context.get_abi_sizeof(values[1].type) > room.nitems:
            raise TypeError(f"no room for the arguments {arguments}")
        data = context.make_array(room)(context, builder, values[0]).data
        builder.store(values[1], builder.bitcast(data, stowed), align=8)

        name = builder.module.get_unique_name("relay")
        relay = ir.Function(builder.module, ir.FunctionType(ir.IntType(1), [number] * 5), name)
        relay.linkage, inside = "internal", ir.IRBuilder(relay.append_basic_block())
        kernel, place, first, last, result = relay.args
        given = cgutils.unpack_tuple(inside, inside.load(inside.inttoptr(place, stowed), align=8))
        kinds = (*arguments, numba.i8, numba.i8)
        flat = context.get_arg_packer(kinds).as_arguments(inside, [*given, first, last])
        callee = context.call_conv.get_function_type(numba.i8, kinds)
        exception = inside.alloca(callee.args[1].pointee)
        status = inside.call(
            inside.inttoptr(kernel, callee.as_pointer()),
            [inside.inttoptr(result, callee.args[0]), exception, *flat],
        )
        returned = (inside.icmp_signed("==", status, ok) for ok in (RETCODE_OK, RETCODE_NONE))
        inside.ret(inside.or_(*returned))
        return builder.ptrtoint(relay, number)

    return numba.i8(room, arguments), generate
