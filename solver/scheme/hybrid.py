"""The hybrid scheme: double flux, but with the conserved energy in shocks."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.closure.cells import DUE
from vleflow.solver.mesh.layout import SPECIES, C, Layout, P, Rows, U, V, nth_row, within
from vleflow.solver.scheme.freeze import Closed

# There is a shock where the flow converges, and the pressures of a cell's neighbours differ by more
# than this share of its rho c^2. The error of double flux grows with that ratio.
_SHOCK_STRENGTH = 0.005
# Newton's step changes p by no more than this share. The energy keeps the rest for the next step.
_LARGEST_CORRECTION = 0.5


@kernel
def conserve_at_shocks(
    common: Layout, rows: Rows, closed: Closed, start: np.ndarray, state: np.ndarray,
    reset: np.ndarray, marks: np.ndarray, bottom: int, top: int,
) -> int:  # fmt: skip
    """Correct a `state` that is closed at its double-flux pressure.

    A cell that was in a shock at the step's `start` keeps the conserved energy, and its pressure
    takes one Newton step towards it. It is marked to be closed again, and counted. Any other cell
    takes the closure's energy, and notes the difference in the plane `reset`.
    """
    plane, energy, count = common.plane, common.energy * common.plane, 0
    for n in range(bottom, top):
        layout, j = nth_row(common, rows, n)
        first, row = layout.cell + j * layout.row, layout.row if layout.ghosts_y else 0
        for place in range(first, first + layout.nx):
            cell, rho = at(state, place), 0.0
            p, c = at(start, P * plane + place), at(start, C * plane + place)
            u, v = at(start, U * plane + place), at(start, V * plane + place)
            for k in range(layout.species):
                rho += cell[(SPECIES + k) * plane]
            real = rho * at(closed.conjugate, place)[0]
            jump = abs(p[1] - p[-1]) + abs(p[row] - p[-row])
            converging = u[1] - u[-1] + v[row] - v[-row] <= 0.0
            if converging and jump > _SHOCK_STRENGTH * rho * c[0] * c[0]:
                rise = at(closed.G, place)[0] * (cell[energy] - real)
                cell[P * plane] += within(rise, _LARGEST_CORRECTION * cell[P * plane])
                at(marks, place)[0] = DUE
                count += 1
            else:
                at(reset, place)[0] += real - cell[energy]
                cell[energy] = real
    return count
