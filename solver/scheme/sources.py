"""The source terms: forces and heat per volume.

Each takes a `run` of cells, its row of `problem.methods.SOURCES`' parameters, and the state at the
run's first cell. It adds to the rows MOMENTUM_X and MOMENTUM_Y of `gain`, in N/m3, and to the row
WORK all that it gives to the total energy, in W/m3. The balances count that.
"""

from vleflow._jit.decorators import row_routine
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.layout import MOMENTUM_X, MOMENTUM_Y, SPECIES, WORK, Layout, Run, U, V


@row_routine
def gravity(layout: Layout, run: Run, g: Pointer, cell: Pointer, gain: Pointer) -> None:
    """The force rho g, and its work."""
    u, v = at(cell, U * layout.plane), at(cell, V * layout.plane)
    for k in range(layout.species):
        partial = at(cell, (SPECIES + k) * layout.plane)
        for i in range(run.cells):
            gain[MOMENTUM_X + i] += partial[i] * g[0]
            gain[MOMENTUM_Y + i] += partial[i] * g[1]
            gain[WORK + i] += partial[i] * (g[0] * u[i] + g[1] * v[i])
