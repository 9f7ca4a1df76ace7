"""Calling a row routine that is chosen at run time, by its address."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from vleflow._jit.decorators import load_routines


def routine_address(function: Callable[..., None]) -> int:
    """Compile a row routine, or take it from the cache, and return its address."""
    load_routines(function)
    return int(binding.address_of_symbol(f"{function.__module__}.{function.__name__}"))


@intrinsic
def call_routine(typing_context: Any, address: Any, arguments: Any) -> Any:
    """In a kernel, call a row routine that returns nothing.

    Nothing is converted: the `arguments` must have the very types of its parameters.
    """
    kinds = tuple(map(types.unliteral, arguments))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.void, kinds)
        callee = builder.inttoptr(values[0], kind.as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        context.call_conv.call_function(builder, callee, types.void, kinds, given)
        return context.get_dummy_value()

    return types.void(address, types.BaseTuple.from_types(kinds)), generate
