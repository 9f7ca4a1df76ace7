"""Which cells the closure must visit: those whose inputs have changed since it last did."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.closure.cells import DONE, DUE
from vleflow.solver.mesh.layout import SPECIES, TILE, Layout, P, Rows, nth_row
from vleflow.solver.problem.methods import BY_ENERGY, BY_PRESSURE


@kernel
def mark_changed(
    common: Layout, rows: Rows, closed: np.ndarray, state: np.ndarray, marks: np.ndarray,
    work: np.ndarray, bottom: int, top: int,
) -> None:  # fmt: skip
    """Mark the cells in which a `state` differs from the one that was `closed` last."""
    first_input = common.energy if common.query == BY_ENERGY else P
    last_input = SPECIES + common.species + (common.query != BY_PRESSURE)
    change = at(work, 0)
    for n in range(bottom, top):
        layout, j = nth_row(common, rows, n)
        for column in range(0, layout.nx, TILE):
            count, cell = min(TILE, layout.nx - column), layout.cell + j * layout.row + column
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
