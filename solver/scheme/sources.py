"""The source terms: forces and heat per volume.

Each takes a `segment` of cells, its row of `problem.methods.SOURCES`' parameters, and the state at
the first cell. The segment's `i` counts all the rank's cells. It adds to the rows MOMENTUM_X and
MOMENTUM_Y of `gain`, in N/m3, and to the row WORK all that it gives to the total energy, in W/m3.
"""

from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import MOMENTUM_X, MOMENTUM_Y, SPECIES, WORK, Layout, Segment, U, V


@row_routine
def gravity(layout: Layout, segment: Segment, g: Pointer, cell: Pointer, gain: Pointer) -> None:
    """The force rho g, and its work."""
    u, v = at(cell, U * layout.plane), at(cell, V * layout.plane)
    for k in range(layout.species):
        partial = at(cell, (SPECIES + k) * layout.plane)
        for i in lanes(segment.cells):
            gain[MOMENTUM_X + i] += partial[i] * g[0]
            gain[MOMENTUM_Y + i] += partial[i] * g[1]
            gain[WORK + i] += partial[i] * (g[0] * u[i] + g[1] * v[i])


@row_routine
def pipe_wall(
    layout: Layout, segment: Segment, wall: Pointer, cell: Pointer, gain: Pointer
) -> None:
    """Friction, which turns motion into heat, and the wall's heat. See `physics.pipe`.

    `wall` holds for each cell its rate of braking, in 1/s, and its heat, in W/m3.
    """
    u, braking, heat = (
        at(cell, U * layout.plane),
        at(wall, 2 * segment.i),
        at(wall, 2 * segment.i + 1),
    )
    for k in range(layout.species):
        partial = at(cell, (SPECIES + k) * layout.plane)
        for i in lanes(segment.cells):
            gain[MOMENTUM_X + i] -= braking[2 * i] * partial[i] * u[i]
    for i in lanes(segment.cells):
        gain[WORK + i] += heat[2 * i]
