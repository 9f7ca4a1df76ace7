"""The compiler options, and the decorators of every compiled function.

Kernels cannot allocate: numba's runtime is off, so array views cost no reference counts. They take
their scratch space as arguments, most simply as one numpy record, which is passed as one pointer.
Division by zero gives inf or NaN, as in numpy.
"""

import copy
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import _dynfunc, types
from numba.core import cgutils, compiler, sigutils
from numba.core.compiler_lock import global_compiler_lock
from numba.core.environment import Environment
from numba.core.registry import CPUDispatcher
from numba.core.typing import templates
from numba.extending import lower_builtin
from numba.np import numpy_support

from vleflow._jit.cache import Entry
from vleflow._jit.compiler import (
    CALLBACK,
    DEVICE,
    KERNEL,
    OPTIONS,
    ROUTINE_PREFIX,
    Code,
    CompactLower,
    Lower,
    compile_function,
)
from vleflow._jit.linking import ROUTINES, Library, Routine, address_of, gather, load

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Kernels reach its fields as attributes.
Record = Any

_NUMBERS = {int: numba.int64, float: numba.float64, bool: numba.boolean, None: numba.void}
_SYMBOLS: dict[Any, str] = {}  # by routine

# Numba works out a record's type anew for each array of it, in 5 ms for a flash's workspace.
_record_type = cache(lambda dtype, _, find=numpy_support.from_struct_dtype: find(dtype))
numpy_support.from_struct_dtype = lambda dtype: _record_type(dtype, dtype.isalignedstruct)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL."""
    return function if numba.config.DISABLE_JIT else cast(Function, Kernel(function))


def device(function: Function) -> Function:
    """Compile a function that only kernels call. It is always inlined."""
    return function if numba.config.DISABLE_JIT else cast(Function, _Device(function))


def _code(function: Callable[..., Any], role: int, arguments: tuple, result: Any) -> Code:
    entry = Entry(function, " ".join(map(str, (role, result, *arguments))))
    return entry.get(compile_function, function, role, arguments, result)


class Kernel(CPUDispatcher):
    """Numba's dispatcher among a function's versions, with this package's compiler and cache."""

    ROLE = KERNEL

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function, targetoptions=OPTIONS)

    @global_compiler_lock
    def compile(self, signature: Any) -> Any:
        """Return the version for these types, which is loaded or compiled if it is new."""
        arguments, result = sigutils.normalize_signature(signature)
        if arguments not in self.overloads:
            library = Library(_code(self.py_func, self.ROLE, arguments, result))
            descriptor = copy.copy(library.code.descriptor)
            descriptor.argtypes = arguments
            call = self._callable(library, descriptor)
            self.targetctx.insert_user_function(call, descriptor, [library])
            version = compiler.compile_result(
                entry_point=call, signature=descriptor.restype(*arguments), fndesc=descriptor,
                library=library, objectmode=False, lifted=(), metadata={},
            )  # fmt: skip
            self.add_overload(version)
        return self.overloads[arguments].entry_point

    def _callable(self, library: Library, descriptor: Any) -> Any:
        address = library.get_pointer_to_function(descriptor.llvm_cpython_wrapper_name)
        module, environment = descriptor.lookup_module(), Environment.from_fndesc(descriptor)
        return _dynfunc.make_function(module, self.__name__, "", address, environment, (library,))


class _Device(Kernel):
    ROLE = DEVICE

    def _callable(self, library: Library, descriptor: Any) -> Any:
        def refuse(*arguments: Any) -> None:
            raise TypeError(f"only compiled code can call {descriptor.qualname}")

        return refuse

    def add_overload(self, version: Any) -> None:
        self.overloads[version.signature.args] = version


def entry_point(kernel: Any, arguments: tuple) -> Callable[..., Any]:
    """Return the kernel as compiled for such arguments. It does not check later ones' types."""
    if not hasattr(kernel, "compile"):  # numba is turned off
        return kernel
    return kernel.compile(tuple(map(numba.typeof, arguments)))


def routines(*, vectorised: Any = False, **examples: Any) -> Callable[[Function], Function]:
    """Make a decorator like `device`, for the large functions of a deep call tree.

    Numba copies a `device` function into every caller and optimises it again there, so the compile
    time grows with the square of the depth. A routine is compiled once. Its parameters are numbers,
    typed by their annotations, or have one of the `examples` by name: a record's dtype, or a value
    such as an array. Loops are compiled for size unless `vectorised` is True. That is typed Any so
    that callers may pass `**examples`.
    """
    return lambda function: declare(function, examples, Lower if vectorised else CompactLower)


def declare(function: Function, examples: dict[str, Any], lower: type) -> Function:
    """Let compiled code call a function by its symbol. It is loaded with its first caller."""
    symbol = f"{ROUTINE_PREFIX}{function.__module__}.{function.__name__}"
    while symbol in ROUTINES:  # a user's function may be defined again
        symbol += "'"
    signature = cache(partial(_signature, function, examples))
    _SYMBOLS[function], ROUTINES[symbol] = symbol, Routine(function, signature, lower)

    class Template(templates.ConcreteTemplate):
        key = function

        @cached_property
        def cases(self) -> list[Any]:
            return [signature()]

    templates.infer_global(function, types.Function(Template))

    @lower_builtin(function, types.VarArg(types.Any))
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        if not hasattr(context.active_code_library, "lower"):  # numba loads this caller by itself
            load([symbol])
        result, arguments = signature().return_type, signature().args
        kind = context.call_conv.get_function_type(result, arguments)
        callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
        return context.call_conv.call_function(builder, callee, result, arguments, values)[1]

    return function


def _signature(function: Callable[..., Any], examples: dict[str, Any]) -> Any:
    """Find a routine's types. Only a compile needs them, and those of large records take long."""
    *arguments, result = (
        _NUMBERS.get(kind)
        or (_type_of(examples[name]) if name in examples else _annotated_type(kind))
        for name, kind in function.__annotations__.items()
    )
    return result(*arguments)


def _type_of(example: Any) -> Any:
    return numba.from_dtype(example) if isinstance(example, np.dtype) else numba.typeof(example)


def _annotated_type(kind: Any) -> Any:
    if kind is Any:
        return types.CPointer(numba.float64)
    fields = [
        _NUMBERS.get(field) or _annotated_type(field) for field in kind.__annotations__.values()
    ]
    return types.BaseTuple.from_types(fields, kind)


@cache
def routine_address(function: Callable[..., Any]) -> int:
    """Compile a routine, or take it from the cache, and return its address."""
    load([_SYMBOLS[function]])
    return address_of(_SYMBOLS[function])


def compile_routines(*functions: Callable[..., Any]) -> None:
    """See that the cache holds these routines, and all that they call."""
    gather(_SYMBOLS[function] for function in functions)


@cache
@global_compiler_lock
def callback(function: Callable[..., Any], signature: Any) -> int:
    """Compile a plain function with the C calling convention, and return its address."""
    code = _code(function, CALLBACK, signature.args, signature.return_type)
    load(code.callees, code)
    return address_of(code.descriptor.llvm_cfunc_wrapper_name)
