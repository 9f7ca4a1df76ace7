"""The compiler options and the on-disk cache of every compiled kernel.

Kernels cannot allocate: numba's runtime is off, so array views cost no reference counts. They take
their scratch space as arguments, most simply as one numpy record, which is passed as one pointer.
Division by zero gives inf or NaN, as in numpy.
"""

import dis
import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from inspect import isfunction
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
import platformdirs
from llvmlite import binding, ir
from numba.core import caching, cgutils, compiler, compiler_machinery, lowering, typed_passes, types
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin

Function = TypeVar("Function", bound=Callable[..., Any])

# One element of a structured array. Kernels reach its fields as attributes.
Record = Any

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Fused multiply-add only. The other fast-math flags would remove the checks for NaN.
    "fastmath": {"contract"},
    "_nrt": False,
}
_PACKAGE = Path(__file__).parent
_IMPORT = re.compile(r"^from (vleflow[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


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


inline = device

_ROUTINES: dict[Any, tuple[str, Any, Any]] = {}  # symbol, signature and compiler, by function


def routines(*, vectorised: Any = False, **examples: Any) -> Callable[[Function], Function]:
    """A decorator like `device`, for the large functions of a deep call tree.

    Numba copies a `device` function into every caller and optimises it again there, so the compile
    time grows with the square of the depth. A routine is compiled once. Its parameters are numbers,
    typed by their annotations, or have one of the `examples` by name: a record's dtype, or a value
    such as an array. Import routines by name: that is how `_link` finds them.
    """
    numbers = {int: numba.int64, float: numba.float64, bool: numba.boolean, None: numba.void}

    def routine(function: Function) -> Function:
        annotations = dict(function.__annotations__)
        result = numbers[annotations.pop("return")]
        arguments = [
            numbers.get(kind) or _type_of(examples[name]) for name, kind in annotations.items()
        ]
        symbol, signature = f"{function.__module__}.{function.__name__}", result(*arguments)
        compiler_class = compiler.Compiler if vectorised else _CompactCompiler
        _ROUTINES[function] = symbol, signature, compiler_class
        template = templates.make_concrete_template(symbol, function, [signature])
        templates.infer_global(function, types.Function(template))

        @lower_builtin(function, *arguments)
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            kind = context.call_conv.get_function_type(result, arguments)
            callee = cgutils.get_or_insert_function(builder.module, kind, symbol)
            return context.call_conv.call_function(builder, callee, result, arguments, values)[1]

        return function

    return routine


def _type_of(example: Any) -> Any:
    return numba.from_dtype(example) if isinstance(example, np.dtype) else numba.typeof(example)


class _CompactLower(lowering.Lower):
    """Loops over a few species run fastest as they are written, not vectorised or unrolled."""

    def pre_lower(self) -> None:
        super().pre_lower()
        self.function.attributes.add("optsize")


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CompactLowering(typed_passes.NativeLowering):
    _name = "vleflow_compact_lowering"
    lowering_class = _CompactLower


class _CompactCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_CompactLowering if step is typed_passes.NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


@cache
def _load_routine(function: Callable[..., Any]) -> Any:
    symbol, signature, compiler_class = _ROUTINES[function]
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **_OPTIONS}
    dispatcher = _cached(numba.njit(pipeline_class=compiler_class, **options), function)
    dispatcher.compile(signature)
    result = dispatcher.overloads[signature.args]
    binding.add_symbol(symbol, result.library.get_pointer_to_function(result.fndesc.mangled_name))
    return dispatcher  # it owns the machine code


@cache
def _link(function: Callable[..., Any]) -> None:
    """Load or compile the routines that a function calls, however indirectly."""
    for name in {op.argval for op in dis.get_instructions(function) if op.opname == "LOAD_GLOBAL"}:
        callee = function.__globals__.get(name)
        if isfunction(callee) and callee in _ROUTINES:
            _load_routine(callee)
        elif callee is not None and hasattr(callee, "py_func"):
            _link(callee.py_func)


@cache
def callback(function: Callable[..., Any], signature: Any) -> int:
    """Compile a plain function with the C calling convention, and return its address."""
    from numba.core.ccallback import CFunc

    compiled: Any = CFunc(
        function, (signature.args, signature.return_type), locals={}, options=_OPTIONS
    )
    compiled._cache = _SourceCache(function)
    compiled.compile()
    _CALLBACKS.append(compiled)
    return int(compiled.address)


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


# The machine code behind an address lives only as long as its owner.
_CALLBACKS: list[Any] = []


def _cached(decorator: Any, function: Callable[..., Any]) -> Any:
    dispatcher = decorator(function)
    if dispatcher is not function:
        dispatcher._cache = _SourceCache(function)
    return dispatcher


@cache
def _cache_root() -> Path | None:
    """The folder of compiled code, or None where nothing is writable and every run compiles."""
    root = Path(os.environ.get("VLEFLOW_CACHE") or platformdirs.user_cache_dir("vleflow"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        return None
    return root


@cache
def _source(module: str) -> str:
    """The text of one of the package's modules, or "" for a name that is not a module."""
    if module.partition(".")[0] != "vleflow":
        return ""
    *folders, name = module.split(".")[1:] or ["__init__"]
    # An editable install keeps the layers beside the package's own folder.
    for home in (_PACKAGE, _PACKAGE.parent):
        path = home.joinpath(*folders, name + ".py")
        if path.is_file():
            return path.read_text(encoding="utf-8")
    return ""


@cache
def _imports(module: str) -> tuple[str, ...]:
    found = []
    for parent, names in _IMPORT.findall(_source(module)):
        found += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return tuple(name for name in found if name != "vleflow" and _source(name))


@cache
def _fingerprint(module: str) -> str:
    """A hash of a module and of all that it imports from the package, however indirectly.

    Numba's own cache looks at one file only, and goes stale when a kernel's callee changes.
    """
    seen, pending = set(), [module]
    while pending:
        name = pending.pop()
        if name not in seen:
            seen.add(name)
            pending += _imports(name)
    text = "".join([numba.__version__, *(name + _source(name) for name in sorted(seen))])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


class _Locator(caching._CacheLocator):
    def __init__(self, function: Callable[..., Any]) -> None:
        self.module = function.__module__
        self.line = function.__code__.co_firstlineno
        self._py_file = function.__code__.co_filename

    def get_cache_path(self) -> str:
        return f"{_cache_root()}{os.sep}{self.module}-{_fingerprint(self.module)}"

    def get_source_stamp(self) -> str:
        return _fingerprint(self.module)

    def get_disambiguator(self) -> str:
        return str(self.line)

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function)


class _SourceCacheImpl(caching.CompileResultCacheImpl):
    _locator_classes = (_Locator,)


class _SourceCache(caching.FunctionCache):
    _impl_class = _SourceCacheImpl

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        # Outside the package, nothing would tell when the code changes.
        if _cache_root() is None or not _source(function.__module__):
            self.disable()

    def load_overload(self, signature: Any, context: Any) -> Any:
        _link(self._py_func)  # numba comes here first, whether it then loads or compiles
        return super().load_overload(signature, context)

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError:
            self.disable()  # a full disk costs a compile next time, not this run
