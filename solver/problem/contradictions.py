"""Settings that are each valid alone but cannot hold together."""

from collections.abc import Iterator, Sequence

import numpy as np

from vleflow.solver.problem.parts import (
    SIDES,
    Axis,
    Boundaries,
    Boundary,
    Box,
    ConstantTransport,
    FlowState,
    GridSettings,
    Interval,
    Probe,
    Region,
)

# A dotted key of the case file, such as "initial.2.box", and the cause.
Fault = tuple[str, str]
Transport = ConstantTransport | str | None


def contradictions(
    grid: GridSettings,
    initial: Sequence[Region],
    boundaries: Boundaries,
    transport: Transport,
    probes: Sequence[Probe],
) -> list[Fault]:
    """Every contradiction between these parts of a run's settings."""
    return [
        *_grid_faults(grid),
        *_region_faults(grid, initial),
        *_side_faults(grid, boundaries, transport),
        *_probe_faults(grid, probes),
    ]


def _grid_faults(grid: GridSettings) -> Iterator[Fault]:
    for name, axis in (("x", grid.x), ("y", grid.y)):
        if axis is None:
            continue
        if not axis.start < axis.end:
            yield f"grid.{name}", f"ends at {axis.end:g} m, not beyond its start, {axis.start:g} m"
        elif axis.stretch:
            low, high = axis.stretch.fine
            if not axis.start <= low <= high <= axis.end:
                yield f"grid.{name}.stretch", f"the fine part must lie within {_extent(axis)}"
    if grid.geometry == "axisymmetric":
        if grid.y is None:
            yield "grid.geometry", "an axisymmetric grid needs y, the radius"
        elif grid.y.start < 0:
            yield "grid.y.from", f"is a radius, and cannot be {grid.y.start:g} m"


def _region_faults(grid: GridSettings, initial: Sequence[Region]) -> Iterator[Fault]:
    if not initial or initial[0].shape is not None:
        yield "initial", "the first entry fills the grid, so it must be there and have no shape"
    for number, region in enumerate(initial):
        key, shape = f"initial.{number}", region.shape
        yield from _shock_faults(key, region.state, grid)
        if shape is None:
            if region.smooth:
                yield f"{key}.smooth", "needs a shape whose edge it smooths"
            continue
        if isinstance(shape, Box):
            x, y = shape.x, shape.y
            if y is not None and grid.y is None:
                yield key, "the box has a y range, but the grid has no y"
        else:
            a, b = shape.diameters[0] / 2, shape.diameters[1] / 2
            cos, sin = np.cos(shape.angle), np.sin(shape.angle)
            reach_x, reach_y = np.hypot(a * cos, b * sin), np.hypot(a * sin, b * cos)
            x = (shape.center[0] - reach_x, shape.center[0] + reach_x)
            y = (shape.center[1] - reach_y, shape.center[1] + reach_y)
        for name, span, axis in (("x", x, grid.x), ("y", y, grid.y)):
            if span and axis and not _overlaps(span, axis):
                yield key, f"the shape lies outside the grid, whose {name} is {_extent(axis)}"


def _shock_faults(key: str, state: FlowState, grid: GridSettings) -> Iterator[Fault]:
    if state.shock is None:
        return
    if (state.shock.mach is None) == (state.shock.p is None):
        yield f"{key}.shock", "give either mach or p"
    if grid.y is None and "y" in state.shock.direction:
        yield f"{key}.shock", "runs along y, but the grid has no y"
    if not state.is_uniform():
        yield f"{key}.shock", "the state ahead of a shock must be numbers, not arrays or functions"


def _side_faults(grid: GridSettings, sides: Boundaries, transport: Transport) -> Iterator[Fault]:
    for first, second in (SIDES[:2], SIDES[2:]):
        for one, other in ((first, second), (second, first)):
            if getattr(sides, one).kind == "periodic" != getattr(sides, other).kind:
                yield f"boundaries.{one}", f"is periodic, so {other} must be periodic too"
    for name in SIDES:
        key, side = f"boundaries.{name}", getattr(sides, name)
        if grid.y is None and name in SIDES[2:]:
            if side != Boundary():
                yield key, "the grid has no y, and so no such side"
            continue
        yield from _condition_faults(key, side, grid, transport)
        along = grid.y if name in SIDES[:2] else grid.x
        for number, patch in enumerate(side.patches):
            where = f"{key}.patches.{number}"
            yield from _condition_faults(where, patch, grid, transport)
            if "periodic" in (side.kind, patch.kind):
                yield where, "a periodic side is periodic as a whole"
            elif along is None:
                yield where, "a side of a 1D grid is a single face, and has no parts"
            elif patch.span is None or not _overlaps(patch.span, along):
                yield where, f"needs a span that meets the side, which is {_extent(along)}"
    if grid.geometry == "axisymmetric" and grid.y is not None:
        mirrors = (Boundary(), Boundary("symmetry"), Boundary("wall"))
        if grid.y.start == 0 and sides.bottom not in mirrors:
            yield "boundaries.bottom", "is the axis r = 0, which can only be symmetry"
        elif sides.bottom.kind == "periodic":
            yield "boundaries.bottom", "a radius cannot be periodic"
        elif grid.y.start > 0 and sides.bottom.kind == "symmetry":
            cause = f"the axis of symmetry is r = 0, but grid.y starts at {grid.y.start:g} m"
            yield "boundaries.bottom", f"{cause}; an inner cylinder is a wall"


def _condition_faults(
    key: str, condition: Boundary, grid: GridSettings, transport: Transport
) -> Iterator[Fault]:
    owners = (("p", "outflow"), ("T", "no-slip"), ("velocity", "no-slip"), ("state", "inflow"))
    for name, kind in owners:
        if getattr(condition, name) and condition.kind != kind:
            yield key, f"{name} belongs to {kind}, not to {condition.kind}"
    if condition.kind == "inflow":
        if condition.state is None or not condition.state.is_uniform():
            yield key, "an inflow needs a state, given as numbers"
        else:
            yield from _shock_faults(key, condition.state, grid)
    if condition.kind == "no-slip":
        constant = isinstance(transport, ConstantTransport)
        if transport is None:
            yield key, "a no-slip wall needs transport; without it, use wall"
        elif constant and condition.T is not None and not getattr(transport, "conductivity", 0):
            yield key, "a wall temperature has no effect while transport.conductivity is 0"
        elif constant and condition.velocity and not getattr(transport, "viscosity", 0):
            yield key, "a sliding wall has no effect while transport.viscosity is 0"


def _probe_faults(grid: GridSettings, probes: Sequence[Probe]) -> Iterator[Fault]:
    names = set()
    for probe in probes:
        key = f"probes.{probe.name}"
        if probe.name in names:
            yield key, "two probes have this name"
        names.add(probe.name)
        for name, value, axis in (("x", probe.x, grid.x), ("y", probe.y, grid.y)):
            if axis and not axis.start <= value <= axis.end:
                yield key, f"{name} = {value:g} m lies outside the grid, {_extent(axis)}"


def _overlaps(span: Interval, axis: Axis) -> bool:
    return span[0] < axis.end and span[1] > axis.start


def _extent(axis: Axis) -> str:
    return f"{axis.start:g} to {axis.end:g} m"
