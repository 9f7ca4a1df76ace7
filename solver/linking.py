"""Row functions that are compiled once, and that kernels call by name.

Numba copies a `device` function into each caller and optimises it again there, which for the sweep
took three times as long as all its parts. The thermodynamics has `routines` for this, but they take
records and are compiled for size. These take pointers and named tuples, and vectorise.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin

from vleflow._jit import Function, callback
from vleflow.solver.pointers import Pointer

_TYPES = {
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    None: types.void,
    Pointer: types.CPointer(types.float64),
}


def linked(function: Function) -> Function:
    """Make a function callable from kernels. `load` it before the first of them runs."""
    signature = _signature(function)
    template = templates.make_concrete_template(_symbol(function), function, [signature])
    templates.infer_global(function, types.Function(template))

    @lower_builtin(function, *signature.args)
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = context.get_value_type(signature.return_type)
        kind = cgutils.ir.FunctionType(result, [value.type for value in values])
        callee = cgutils.get_or_insert_function(builder.module, kind, _symbol(function))
        return builder.call(callee, values)

    return function


def load(*functions: Callable[..., Any]) -> None:
    """Compile `linked` functions, or take them from the cache. Name callees before callers."""
    for function in functions:
        binding.add_symbol(_symbol(function), callback(function, _signature(function)))


def _symbol(function: Callable[..., Any]) -> str:
    return f"{function.__module__}.{function.__name__}"


def _signature(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_type, function.__annotations__.values())
    return result(*arguments)


def _type(annotation: Any) -> Any:
    if annotation in _TYPES:
        return _TYPES[annotation]
    fields = [_type(field) for field in annotation.__annotations__.values()]
    return types.BaseTuple.from_types(fields, annotation)
