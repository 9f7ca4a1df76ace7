"""The models' scalars at the faces: a scalar per mass is reconstructed, and rides on the density.

So a uniform scalar stays uniform across an interface, and a face's value lies between the cells'.
"""

from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import call_routine, row_routine
from vleflow.solver.mesh.layout import CARRIED, ROW, SPECIES, UPPER, Layout, density_at, row_of
from vleflow.solver.scheme.faces.reconstruction import Line


@row_routine
def reconstruct_scalars(
    layout: Layout, line: Line, cell: Pointer, scratch: Pointer, faces: Pointer
) -> None:
    """Write rho times each scalar at the faces, once the species are there."""
    own = at(scratch, 2 * ROW)  # the five rows around it hold a cell's stencil
    for plane in range(layout.energy + 1, SPECIES + layout.carried):
        for n in range(-layout.reach, layout.reach + 1):
            for i in range(line.cells):
                other = at(cell, n * line.step + i)
                rho = density_at(layout, other, layout.plane)
                own[n * ROW + i] = other[plane * layout.plane] / rho
        face = at(faces, row_of(plane))
        call_routine(layout.profile, (own, ROW, line.cells, face))
        for half in (0, UPPER):
            for i in range(half, half + line.cells):
                rho = 0.0
                for k in range(layout.species):
                    rho += faces[CARRIED + k * ROW + i]
                face[i] *= rho
