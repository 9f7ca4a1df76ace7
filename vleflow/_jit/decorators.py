"""The compiler options, and the decorators of every compiled function.

Kernels cannot allocate: numba's runtime is off, so array views cost no reference counts. They take
their scratch space as arguments, most simply as one numpy record, which is passed as one pointer.
Division by zero gives inf or NaN, as in numpy.
"""

import dis
import re
from collections.abc import Callable, Iterator
from functools import cache
from inspect import isfunction
from types import CodeType
from typing import Any, NamedTuple, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba import types
from numba.core import cgutils
from numba.core.typing import templates
from numba.extending import lower_builtin

from vleflow._jit.cache import SourceCache
from vleflow._jit.loops import COMPACT, PLAIN

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Kernels reach its fields as attributes.
Record = Any

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Fused multiply-add only. The other fast-math flags would remove the checks for NaN.
    "fastmath": {"contract"},
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    return cast(
        Function, _cached(numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS), function)
    )


def device(function: Function) -> Function:
    """Compile a function that only kernels call. It has no wrapper: Python must never call it.

    It is always inlined. Otherwise each caller would carry a copy, rounded in its own way, and the
    order of loading would decide which one all of them use: a run would not repeat bit for bit.
    """
    decorator = numba.njit(
        no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS
    )
    return cast(Function, _cached(decorator, function))


def entry_point(kernel: Any, arguments: tuple) -> Callable[..., Any]:
    """Return the kernel as compiled for such arguments. It does not check later ones' types."""
    if not hasattr(kernel, "compile"):  # numba is turned off
        return kernel
    return kernel.compile(tuple(map(numba.typeof, arguments)))


class _Routine(NamedTuple):
    symbol: str
    signature: Any
    compiler: type


_ROUTINES: dict[Any, _Routine] = {}
_BY_SYMBOL: dict[bytes, Any] = {}
_NUMBERS = {int: numba.int64, float: numba.float64, bool: numba.boolean, None: numba.void}


def routines(*, vectorised: Any = False, **examples: Any) -> Callable[[Function], Function]:
    """Make a decorator like `device`, for the large functions of a deep call tree.

    Numba copies a `device` function into every caller and optimises it again there, so the compile
    time grows with the square of the depth. A routine is compiled once. Its parameters are numbers,
    typed by their annotations, or have one of the `examples` by name: a record's dtype, or a value
    such as an array. Loops are compiled for size unless `vectorised` is True. That is typed Any so
    that callers may pass `**examples`.
    """
    known = {name: _type_of(example) for name, example in examples.items()}
    return lambda function: declare(function, known, PLAIN if vectorised else COMPACT)


def declare(function: Function, known: dict[str, Any], compiler: type) -> Function:
    """Let compiled code call a function by its symbol. It is loaded with its first caller."""
    *arguments, result = (
        _NUMBERS.get(kind) or known.get(name) or _annotated_type(kind)
        for name, kind in function.__annotations__.items()
    )
    symbol, signature = f"{function.__module__}.{function.__name__}", result(*arguments)
    _ROUTINES[function] = _Routine(symbol, signature, compiler)
    _BY_SYMBOL[symbol.encode()] = function
    template = templates.make_concrete_template(symbol, function, [signature])
    templates.infer_global(function, types.Function(template))

    @lower_builtin(function, *arguments)
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        _load_routine(function)
        kind = context.call_conv.get_function_type(result, arguments)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        return context.call_conv.call_function(builder, callee, result, arguments, values)[1]

    return function


def _type_of(example: Any) -> Any:
    return numba.from_dtype(example) if isinstance(example, np.dtype) else numba.typeof(example)


def _annotated_type(kind: Any) -> Any:
    if kind is Any:
        return types.CPointer(numba.float64)
    fields = [
        _NUMBERS.get(field) or _annotated_type(field) for field in kind.__annotations__.values()
    ]
    return types.BaseTuple.from_types(fields, kind)


def routine_address(function: Callable[..., Any]) -> int:
    """Compile a routine, or take it from the cache, and return its address."""
    _load_routine(function)
    return int(binding.address_of_symbol(_ROUTINES[function].symbol))


@cache
def _load_routine(function: Callable[..., Any]) -> Any:
    symbol, signature, compiler = _ROUTINES[function]
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    dispatcher = _cached(numba.njit(pipeline_class=compiler, **options), function)
    dispatcher.compile(signature)
    result = dispatcher.overloads[signature.args]
    binding.add_symbol(symbol, result.library.get_pointer_to_function(result.fndesc.mangled_name))
    return dispatcher  # it owns the machine code


def _global_names(code: CodeType) -> Iterator[str]:
    """List the globals that a function reads, as `dis` would but much faster."""
    extended = 0
    for operation, argument in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == dis.opmap["LOAD_GLOBAL"]:
            yield code.co_names[(extended | argument) >> 1]
        extended = (extended | argument) << 8 if operation == dis.EXTENDED_ARG else 0


@cache
def _compile_callees(function: Callable[..., Any]) -> None:
    """Load the `routines` that a function calls, however indirectly, before it is compiled.

    Loading each while its caller is compiled would nest as deep as Python's stack allows.
    """
    for name in _global_names(function.__code__):
        callee = function.__globals__.get(name)
        if isfunction(callee) and callee in _ROUTINES:
            if _ROUTINES[callee].compiler in (COMPACT, PLAIN):
                _load_routine(callee)
        elif callee is not None and hasattr(callee, "py_func"):
            _compile_callees(callee.py_func)


@cache
def callback(function: Callable[..., Any], signature: Any) -> int:
    """Compile a plain function with the C calling convention, and return its address."""
    from numba.core.ccallback import CFunc

    compiled: Any = CFunc(
        function, (signature.args, signature.return_type), locals={}, options=_OPTIONS
    )
    compiled._cache = _LinkingCache(function, _link)
    compiled.compile()
    _CALLBACKS.append(compiled)
    return int(compiled.address)


# The machine code behind an address lives only as long as its owner.
_CALLBACKS: list[Any] = []


def _cached(decorator: Any, function: Callable[..., Any]) -> Any:
    dispatcher = decorator(function)
    if dispatcher is not function:
        dispatcher._cache = _LinkingCache(function, _link)
    return dispatcher


def _link(machine_code: bytes) -> None:
    """Load the routines that cached code calls. LLVM would abort the process for a missing one."""
    for symbol in re.findall(rb"(vleflow\.[\w.]+)\0", machine_code):
        if symbol in _BY_SYMBOL:
            _load_routine(_BY_SYMBOL[symbol])


class _LinkingCache(SourceCache):
    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := super().load_overload(signature, context)) is None:
            _compile_callees(self._py_func)
        return found
