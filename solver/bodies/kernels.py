"""What the bodies do to a stage: the cut cells' changes, and the walls' pressure, stress and heat.

The sweep takes its fluxes as if there were no body, and calls the four row routines by address.
They weigh each flux by the open area of its face. No mass crosses a wall, and it does no work.
"""

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.bodies.table import (
    ABOVE,
    AREA,
    BELOW,
    BODY,
    CELL_SIZE,
    CELL_VOLUME,
    COLUMN,
    CONDUCTANCE,
    DAMPING,
    ENTRY_COLUMN,
    ENTRY_SIZE,
    FIRST_CELL,
    FIRST_WALL,
    GIVEN,
    HAS_SOLID,
    HEAD,
    LAST_WALL,
    LEFT,
    LIFT_X,
    LIFT_Y,
    LOWER_MIDDLE,
    NORMAL_X,
    NORMAL_Y,
    OFFSET_X,
    OFFSET_Y,
    PLACE,
    RIGHT,
    SEGMENT_SIZE,
    UPPER_MIDDLE,
    WALL_SIZE,
    WALL_T,
)
from vleflow.solver.mesh.layout import (
    CARRIED,
    CONDUCTIVITY,
    LEFT_WEIGHT,
    MOMENTUM_X,
    MOMENTUM_Y,
    NORMAL,
    ROW,
    TANGENT,
    TEMPERATURE,
    TEMPERATURE_TREND,
    TILE,
    UPPER,
    VISCOSITY,
    WORK,
    C,
    Layout,
    P,
    Segment,
    U,
    V,
    density_at,
    in_block,
    larger,
    smaller,
    within,
)
from vleflow.solver.scheme.segments import cut_entries
from vleflow.solver.scheme.update import Stage

# Columns of what a body takes from the fluid: N, N and W.
FORCE_X, FORCE_Y, HEAT, LOADS = range(4)

# A solid cell that mirrors the fluid. The first three are places in a plane.
MIRROR = np.dtype(
    [
        ("cell", np.int64),
        ("source", np.int64),
        ("twin", np.int64),
        ("xx", np.float64),  # the symmetric matrix that turns the velocity
        ("xy", np.float64),
        ("yy", np.float64),
        ("head", np.float64),  # gravity's work from the source to the cell, in m2/s2
    ]
)


@device
def _segment_in(table: Pointer, layout: Layout, segment: Segment) -> Pointer:
    tiles = (layout.nx + TILE - 1) // TILE
    return at(table, SEGMENT_SIZE * (segment.j * tiles + segment.i // TILE))


@device
def _slope(value: Pointer, step: int) -> float:
    """Return the minmod slope, per cell."""
    below, above = value[0] - value[-step], value[step] - value[0]
    return larger(smaller(below, above), 0.0) + smaller(larger(below, above), 0.0)


@device
def _reaction(layout: Layout, wall: Pointer, state: Pointer, rho: float) -> float:
    """Return the wall's pressure less the cell's, in Pa, by HLLC against the mirror image."""
    towards = slide = 0.0
    for plane, normal in ((U, wall[NORMAL_X]), (V, wall[NORMAL_Y])):
        u = at(state, plane * layout.plane)
        towards += normal * u[0]
        slide += normal * (wall[OFFSET_X] * _slope(u, 1) + wall[OFFSET_Y] * _slope(u, layout.row))
    # A wall that pushed harder than the cell's own speed asks, or against it, could be unstable.
    speed = smaller(larger(towards + slide, smaller(towards, 0.0)), larger(towards, 0.0))
    return wall[DAMPING] * rho * speed * (state[C * layout.plane] + 2.0 * larger(speed, 0.0))


@device
def _heating(layout: Layout, wall: Pointer, medium: Pointer, lead: float) -> float:
    """Return the heat that a wall gives to its cell, in W/m3."""
    T = medium[TEMPERATURE * layout.plane] + lead * medium[TEMPERATURE_TREND * layout.plane]
    heat = wall[CONDUCTANCE] * medium[CONDUCTIVITY * layout.plane] * (wall[WALL_T] - T)
    return heat if wall[WALL_T] > 0.0 else 0.0


@device
def _divergence(
    layout: Layout, cell: Pointer, dt: float, across: Pointer, below: Pointer, above: Pointer,
    change: Pointer,
) -> None:  # fmt: skip
    """Take the divergence of the fluxes through one cut cell's open faces."""
    left, right, low, high = cell[LEFT], cell[RIGHT], cell[BELOW], cell[ABOVE]
    for offset in range(0, CARRIED + layout.carried * ROW, ROW):
        if not LEFT_WEIGHT <= offset < CARRIED:
            turned = TANGENT if offset == NORMAL else NORMAL if offset == TANGENT else offset
            along_x = right * across[offset + 1] - left * across[offset]
            change[offset] = -dt * (along_x + (high * above[turned] - low * below[turned]))


@row_routine
def slide(
    layout: Layout, cut_faces: Pointer, segment: Segment, step: int, cell: Pointer, faces: Pointer
) -> None:
    """Move the velocity at each cut face along it, to the middle of its open part.

    That at the whole face's middle would seem to cross the wall, and dent a small cell's pressure.
    """
    along_x = step == 1
    first, last = cut_entries(layout, cut_faces, segment, along_x)
    for offset in range(first, last, ENTRY_SIZE):
        entry = at(cut_faces, offset)
        i = int(entry[ENTRY_COLUMN]) - segment.i
        for plane in (U, V):
            slope = _slope(at(cell, plane * layout.plane + i), layout.row if along_x else 1)
            face = at(faces, i + (NORMAL if (plane == U) == along_x else TANGENT))
            face[0] += entry[LOWER_MIDDLE] * slope
            face[UPPER] += entry[UPPER_MIDDLE] * slope


@row_routine
def convect(
    layout: Layout, stage: Stage, table: Pointer, segment: Segment, last: Pointer, across: Pointer,
    below: Pointer, above: Pointer, change: Pointer,
) -> None:  # fmt: skip
    """Make the `change` of the segment's cut cells that of the inviscid fluxes and the walls.

    The cell's own pressure is taken from every face and wall. On a closed surface it adds up to
    nothing, or in a ring to the hoop force. So a fluid at rest stays so, to the last bit.
    """
    own, dt = _segment_in(table, layout, segment), stage.dt
    for offset in range(int(own[FIRST_CELL]), int(own[SEGMENT_SIZE + FIRST_CELL]), CELL_SIZE):
        cell = at(table, offset)
        i = int(cell[COLUMN])
        x, low, high, result = at(across, i), at(below, i), at(above, i), at(change, i)
        _divergence(layout, cell, dt, x, low, high, result)
        state = at(last, layout.cell + int(cell[PLACE]))
        p, rho = state[P * layout.plane], density_at(layout, state, layout.plane)
        lose_x = cell[RIGHT] * (x[NORMAL + 1] - p) - cell[LEFT] * (x[NORMAL] - p)
        lose_x += cell[ABOVE] * high[TANGENT] - cell[BELOW] * low[TANGENT]
        lose_y = cell[ABOVE] * (high[NORMAL] - p) - cell[BELOW] * (low[NORMAL] - p)
        lose_y += cell[RIGHT] * x[TANGENT + 1] - cell[LEFT] * x[TANGENT]
        for start in range(int(cell[FIRST_WALL]), int(cell[LAST_WALL]), WALL_SIZE):
            wall = at(table, start)
            push = wall[AREA] * _reaction(layout, wall, state, rho)
            lose_x += push * wall[NORMAL_X]
            lose_y += push * wall[NORMAL_Y]
        lift_x, lift_y = rho * cell[LIFT_X], rho * cell[LIFT_Y]
        result[MOMENTUM_X], result[MOMENTUM_Y] = dt * (lift_x - lose_x), dt * (lift_y - lose_y)
        work = dt * (lift_x * state[U * layout.plane] + lift_y * state[V * layout.plane])
        result[WORK] += work
        cell[GIVEN] = stage.weight * (cell[GIVEN] + work * cell[CELL_VOLUME])


@row_routine
def diffuse(
    layout: Layout, stage: Stage, table: Pointer, segment: Segment, last: Pointer, media: Pointer,
    across: Pointer, below: Pointer, above: Pointer, gain: Pointer,
) -> None:  # fmt: skip
    """Make the `gain` of the segment's cut cells that of the diffusive fluxes and the walls."""
    own, dt = _segment_in(table, layout, segment), stage.dt
    for offset in range(int(own[FIRST_CELL]), int(own[SEGMENT_SIZE + FIRST_CELL]), CELL_SIZE):
        cell = at(table, offset)
        i, place = int(cell[COLUMN]), layout.cell + int(cell[PLACE])
        result, state, medium = at(gain, i), at(last, place), at(media, place)
        _divergence(layout, cell, dt, at(across, i), at(below, i), at(above, i), result)
        for start in range(int(cell[FIRST_WALL]), int(cell[LAST_WALL]), WALL_SIZE):
            wall = at(table, start)
            drag = dt * wall[CONDUCTANCE] * medium[VISCOSITY * layout.plane]
            heat = dt * _heating(layout, wall, medium, stage.lead)
            result[MOMENTUM_X] -= drag * state[U * layout.plane]
            result[MOMENTUM_Y] -= drag * state[V * layout.plane]
            result[WORK] += heat
            cell[GIVEN] += stage.weight * heat * cell[CELL_VOLUME]


@row_routine
def hold(
    layout: Layout, table: Pointer, segment: Segment, volume: Pointer, change: Pointer
) -> None:
    """Take back the `change` of the segment's solid cells, which have no `volume`."""
    if _segment_in(table, layout, segment)[HAS_SOLID]:
        for offset in range(0, CARRIED + layout.carried * ROW, ROW):
            row = at(change, offset)
            for i in lanes(segment.cells):
                row[i] = row[i] if volume[i] > 0.0 else 0.0


@kernel
def fill_mirrors(layout: Layout, mirrors: np.ndarray, state: np.ndarray) -> None:
    """Give each solid cell near a wall the state of its source, with the velocity turned."""
    plane = layout.plane
    for n in range(len(mirrors)):
        each = mirrors[n]
        cell, source, twin = at(state, each.cell), at(state, each.source), at(state, each.twin)
        for offset in range(0, len(state) * plane, plane):
            cell[offset] = source[offset]
        p, rho = source[P * plane], density_at(layout, source, plane)
        cell[P * plane] = p + within(each.head * rho, 0.5 * abs(p))
        u = 0.5 * (source[U * plane] + twin[U * plane])
        v = 0.5 * (source[V * plane] + twin[V * plane])
        cell[U * plane], cell[V * plane] = each.xx * u + each.xy * v, each.xy * u + each.yy * v


@kernel
def add_loads(
    common: Layout, blocks: np.ndarray, tables: np.ndarray, states: np.ndarray, media: np.ndarray,
    loads: np.ndarray,
) -> None:  # fmt: skip
    """Add what the walls take from the fluid to the `loads` of their bodies.

    Without transport the `media` are empty.
    """
    for n in range(len(blocks)):
        if blocks[n].table < 0:
            continue
        layout, table = in_block(common, blocks[n]), at(tables, blocks[n].table)
        end = _segment_in(table, layout, Segment(layout.ny, 0, 0))[FIRST_CELL]
        for offset in range(int(table[FIRST_CELL]), int(end), CELL_SIZE):
            cell = at(table, offset)
            place = layout.cell + int(cell[PLACE])
            state, medium = at(states, place), at(media, place)
            rho, volume = density_at(layout, state, layout.plane), cell[CELL_VOLUME]
            for start in range(int(cell[FIRST_WALL]), int(cell[LAST_WALL]), WALL_SIZE):
                wall = at(table, start)
                p = state[P * layout.plane] + rho * wall[HEAD] + _reaction(layout, wall, state, rho)
                load, push, drag = at(loads, int(wall[BODY]) * LOADS), p * wall[AREA], 0.0
                if media.size:
                    drag = wall[CONDUCTANCE] * medium[VISCOSITY * layout.plane]
                    load[HEAT] -= volume * _heating(layout, wall, medium, 0.0)
                load[FORCE_X] += volume * (push * wall[NORMAL_X] + drag * state[U * layout.plane])
                load[FORCE_Y] += volume * (push * wall[NORMAL_Y] + drag * state[V * layout.plane])
