"""Compressible flow of real fluid mixtures that change phase.

The names in `__all__` are the public API. The subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vleflow._errors import FlashError, InputError, RunError, VleflowError, VleflowWarning
from vleflow._jit.threads import set_threads
from vleflow._version import __version__

if TYPE_CHECKING:
    from vleflow._plot import plot
    from vleflow._run import run
    from vleflow._sweep import sweep
    from vleflow._table import Table
    from vleflow.postprocess.figures.own_axes import draw_diagram, draw_field, draw_line
    from vleflow.postprocess.result import Result, open
    from vleflow.postprocess.studies.study import Study
    from vleflow.thermo.fluid import Fluid

# Imported on first use, so that `vleflow --help` does not wait for numba.
_HOMES = {
    "Fluid": "vleflow.thermo.fluid",
    "Result": "vleflow.postprocess.result",
    "Study": "vleflow.postprocess.studies.study",
    "draw_diagram": "vleflow.postprocess.figures.own_axes",
    "draw_field": "vleflow.postprocess.figures.own_axes",
    "draw_line": "vleflow.postprocess.figures.own_axes",
    "Table": "vleflow._table",
    "open": "vleflow.postprocess.result",
    "plot": "vleflow._plot",
    "run": "vleflow._run",
    "sweep": "vleflow._sweep",
}

__all__ = [
    "FlashError",
    "Fluid",
    "InputError",
    "Result",
    "RunError",
    "Study",
    "Table",
    "VleflowError",
    "VleflowWarning",
    "__version__",
    "draw_diagram",
    "draw_field",
    "draw_line",
    "open",
    "plot",
    "run",
    "set_threads",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vleflow' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted(__all__)
