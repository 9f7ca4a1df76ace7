"""Keeps what is known of a faulty grid, to check shapes, boundaries and probes against it."""

import math
from typing import Any

from vleflow.cases.keys import schema
from vleflow.cases.keys.section import BROKEN
from vleflow.cases.reading.document import Document, Fault
from vleflow.solver.problem import parts

_ENDLESS = parts.Axis(-math.inf, math.inf, 1)
_OPPOSITE = {"left": "right", "right": "left", "bottom": "top", "top": "bottom"}


def outline(grid: Any) -> parts.GridSettings:
    """Return the grid's extent and geometry, with each unknown end at infinity."""
    if grid is BROKEN:
        return parts.GridSettings(_ENDLESS, _ENDLESS)
    y = None if grid.y is None else _extent(grid.y)
    geometry: Any = "planar" if grid.geometry is BROKEN else grid.geometry
    diameter = 1.0 if geometry == "duct" else None
    return parts.GridSettings(_extent(grid.x), y, geometry, diameter)


def _extent(axis: Any) -> parts.Axis:
    if axis is BROKEN:
        return _ENDLESS
    start = _ENDLESS.start if axis.start is BROKEN else axis.start
    return parts.Axis(start, _ENDLESS.end if axis.to is BROKEN else axis.to, 1)


def follows_from_a_fault(fault: Fault, case: schema.CaseFile, document: Document) -> bool:
    """Return whether a contradiction may come only from the stand-in for a faulty value."""
    path, cause = fault
    section, name = path[0], str(path[1]) if len(path) > 1 else ""
    if section == "boundaries":
        across = "periodic" in cause and document.has_fault_under(section, _OPPOSITE.get(name, ""))
        return case.boundaries is BROKEN or across or document.has_fault_under(section, name)
    if section in ("initial", "probes") or not document.has_fault_under("grid"):
        return False
    # Of a faulty grid, the outline holds only the ends of the axes.
    axis = getattr(case.grid, name, BROKEN) if name in ("x", "y") else BROKEN
    return axis is BROKEN or BROKEN in (axis.start, axis.to)
