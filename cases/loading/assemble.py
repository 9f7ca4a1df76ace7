"""From a case whose values are each valid to the solver's settings, with the checks across keys."""

from decimal import Decimal
from typing import Any

import numpy as np

from vleflow._errors import InputError
from vleflow.cases.keys import schema
from vleflow.cases.keys.block import BROKEN, whole
from vleflow.cases.loading.states import States
from vleflow.cases.reading.document import AlreadyNoted, Document, KeyPath
from vleflow.cases.reading.limits import MAX_SNAPSHOTS
from vleflow.solver.problem import settings
from vleflow.solver.problem.contradictions import contradictions
from vleflow.thermo.parameters.definition import FluidDefinition, define_fluid

# Snapshots closer than this share of the run's length are one.
_SAME_TIME = 1e-12
# A cell must span this share of its coordinate, or rounding would spoil its width.
_THINNEST_CELL = 1e-12
_SHAPES = ("box", "circle", "ellipse")
# Takes the place of a faulty state, so that shapes and sides can still be held against the grid.
_ANY_STATE = settings.FlowState({}, ())


def assemble_fluid(block: Any, document: Document) -> FluidDefinition:
    """The fluid, or `BROKEN`."""
    if block is BROKEN or block.species is BROKEN:
        return BROKEN
    # An ideal gas asks least of its species, so it shows the faults that hold under any model.
    keys = {name: value for name, value in block if value is not BROKEN}
    if block.eos is BROKEN:
        keys = {"species": block.species, "eos": "ideal-gas"}
    try:
        return define_fluid(**keys)
    except InputError as error:
        for line in str(error).splitlines():
            key, _, cause = line.partition(": ")
            document.add_faults([(("fluid", *key.split(".")), cause)])
        return BROKEN


def assemble(case: schema.CaseFile, document: Document) -> settings.Settings:
    """The settings. Raises one InputError with the document's faults, these included."""
    fluid = assemble_fluid(case.fluid, document)
    states = States(document, fluid, solve=False)
    parts = _checked_parts(case, states)
    if states.unsolved:
        parts = _checked_parts(case, States(document, fluid, solve=True))
    tolerance = settings.Tolerance(**dict(case.isat.tolerance))
    return settings.Settings(
        fluid=fluid,
        end_time=case.time.end,
        numerics=settings.Numerics(**dict(case.numerics)),
        isat=settings.IsatSettings(case.isat.enabled, tolerance, round(case.isat.max_memory)),
        **parts,
    )


def _checked_parts(case: schema.CaseFile, states: States) -> dict[str, Any]:
    document = states.document
    grid = times = transport = BROKEN
    with document.checking(("grid",)):
        grid = _grid(whole(case.grid), document)
    with document.checking(("output",)):
        times = _output_times(whole(case.output), whole(case.time).end)
    with document.checking(("transport",)):
        transport = _transport(whole(case.transport))
    with document.checking(("isat",)):
        if not whole(case.isat).enabled and (case.isat.load or case.isat.save):
            raise InputError("is not enabled, so there is no table to load or save")
    flat = grid is BROKEN or grid.y is None
    initial = _regions(case.initial, states, flat)
    sides = _boundaries(case.boundaries, states)
    probes = _probes(case.probes, document, flat)
    if grid is not BROKEN:
        found = contradictions(grid, initial, sides, transport, probes)
        paths = [(tuple(key.split(".")), cause) for key, cause in found]
        # A faulty side has a stand-in, which must not be blamed on its opposite.
        if document.has_fault_under("boundaries"):
            paths = [(path, cause) for path, cause in paths if path[0] != "boundaries"]
        document.add_faults(paths)
    document.refuse_faults()
    return {
        "grid": grid,
        "initial": initial,
        "boundaries": sides,
        "transport": transport,
        "output_times": times,
        "probes": probes,
    }


def _grid(block: schema.Grid, document: Document) -> settings.GridSettings:
    grid = block.as_settings()
    for name, axis in (("x", grid.x), ("y", grid.y)):
        if axis is not None and axis.start < axis.end:
            width = (
                (axis.end - axis.start) / axis.cells / (axis.stretch.ratio if axis.stretch else 1)
            )
            if width < max(_THINNEST_CELL * max(-axis.start, axis.end), _THINNEST_CELL**2):
                cause = f"cells of {width:.3g} m are too thin to tell apart in double precision"
                document.add_faults([(("grid", name), cause)])
    return grid


def _transport(given: Any) -> Any:
    if isinstance(given, str):
        return None if given == "none" else given
    return settings.ConstantTransport(**dict(given))


def _output_times(output: schema.Output, end: float) -> tuple[float, ...]:
    times = list(output.times or ())
    count = end / output.every if output.every else 0
    if count + len(times) > MAX_SNAPSHOTS:
        raise InputError(
            f"asks for {count + len(times):,.0f} snapshots, and the limit is {MAX_SNAPSHOTS:,}"
        )
    # In decimals, so that the third of `every: 20 us` has the bits of `60 us`.
    times += [float(k * Decimal(repr(output.every))) for k in range(1, int(count) + 1)]
    kept = [0.0]
    for time in sorted(times):
        if time - kept[-1] > _SAME_TIME * time and end - time > _SAME_TIME * end:
            kept.append(time)
    return tuple(kept[1:])


def _state(entry: schema.State, path: KeyPath, states: States) -> settings.FlowState:
    state = states.read(entry, path)
    try:
        whole(list(vars(state).values()))
    except AlreadyNoted:
        return _ANY_STATE
    return state


def _regions(entries: Any, states: States, flat: bool) -> tuple[settings.Region, ...]:
    if entries is BROKEN:
        states.first = settings.FlowState(BROKEN, BROKEN)
        return (settings.Region(_ANY_STATE),)
    regions = []
    for number, entry in enumerate(entries):
        path = ("initial", number)
        state = _state(entry, path, states)
        region = settings.Region(state)
        with states.document.checking(path):
            region = settings.Region(state, _shape(entry, flat), whole(entry.smooth) or 0.0)
        regions.append(region)
    return tuple(regions)


def _shape(entry: schema.Region, flat: bool) -> settings.Box | settings.Ellipse | None:
    given = [name for name in _SHAPES if getattr(entry, name) is not None]
    if len(given) > 1:
        raise InputError(f"has a {' and a '.join(given)}: give each shape an entry of its own")
    if not given:
        return None
    shape = whole(getattr(entry, given[0]))
    if isinstance(shape, schema.Box):
        if shape.x is None and shape.y is None:
            raise InputError(f"the box needs a range, as in {shape.example}")
        return settings.Box(shape.x, shape.y)
    if len(shape.center) == 1 and not flat:
        raise InputError(f"the center of the {given[0]} needs both x and y")
    center = (shape.center[0], shape.center[1] if len(shape.center) == 2 else 0.5)
    if isinstance(shape, schema.Ellipse):
        return settings.Ellipse(center, shape.diameters, shape.angle)
    if (shape.diameter is None) == (shape.radius is None):
        raise InputError("the circle needs either a diameter or a radius")
    diameter = shape.diameter or 2 * shape.radius
    return settings.Ellipse(center, (diameter, diameter))


def _boundaries(block: schema.Boundaries, states: States) -> settings.Boundaries:
    sides = {}
    for name, side in () if block is BROKEN else block:
        with states.document.checking(("boundaries", name)):
            sides[name] = _condition(whole(side), ("boundaries", name), states)
    return settings.Boundaries(**sides)


def _condition(given: schema.Condition, path: KeyPath, states: States) -> settings.Boundary:
    patches = tuple(
        _condition(patch, (*path, "patches", number), states)
        for number, patch in enumerate(getattr(given, "patches", None) or ())
    )
    shared: dict[str, Any] = {
        "span": getattr(given, "span", None),
        "velocity": given.velocity or 0.0,
    }
    if given.type == "inflow":
        state = _state(given, path, states)
        return settings.Boundary("inflow", state=state, patches=patches, **shared)
    for name in schema.State.model_fields:
        value = getattr(given, name)
        with states.document.checking((*path, name)):
            if value is not None and name not in ("p", "T"):
                hint = "; a wall slides at `velocity`" if name in ("u", "v") else ""
                raise InputError(f"belongs to inflow, not to {given.type}{hint}")
            if np.ndim(value):
                raise InputError("needs one number for the side")
    if np.ndim(given.p) or np.ndim(given.T):
        raise AlreadyNoted
    return settings.Boundary(given.type, given.p, given.T, patches=patches, **shared)


def _probes(given: Any, document: Document, flat: bool) -> tuple[settings.Probe, ...]:
    probes = []
    for name, point in () if given is BROKEN or given is None else given.items():
        with document.checking(("probes", name)):
            if whole(point).y is None and not flat:
                raise InputError("needs both x and y")
            probes.append(settings.Probe(name, point.x, 0.5 if point.y is None else point.y))
    return tuple(probes)
