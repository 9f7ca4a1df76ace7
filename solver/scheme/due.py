"""Which cells the closure must visit: those whose inputs have changed since it last did."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.closure.cells import DONE, DUE
from vleflow.solver.mesh.layout import SPECIES, TILE, Layout, P
from vleflow.solver.problem.methods import BY_ENERGY, BY_PRESSURE


@kernel
def mark_changed(
    layout: Layout, closed: np.ndarray, state: np.ndarray, marks: np.ndarray, work: np.ndarray,
    bottom: int, top: int,
) -> None:  # fmt: skip
    """Mark the cells in which a `state` differs from the one that was `closed` last."""
    first_input = layout.energy if layout.query == BY_ENERGY else P
    last_input = SPECIES + layout.species + (layout.query != BY_PRESSURE)
    change = at(work, 0)
    for j in range(bottom, top):
        for column in range(layout.ghosts_x, layout.ghosts_x + layout.nx, TILE):
            count = min(TILE, layout.ghosts_x + layout.nx - column)
            cell = (layout.ghosts_y + j) * layout.row + column
            old, new = at(closed, cell), at(state, cell)
            offset = first_input * layout.plane
            for i in range(count):
                change[i] = abs(new[offset + i] - old[offset + i])
            for offset in range(SPECIES * layout.plane, last_input * layout.plane, layout.plane):
                for i in range(count):
                    change[i] += abs(new[offset + i] - old[offset + i])
            mark = at(marks, cell)
            for i in range(count):
                mark[i] = DONE if change[i] == 0.0 else DUE
