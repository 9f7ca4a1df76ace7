"""What each cell has cost, counted in steps of a cell that nothing happens in.

Work is counted, and not timed. So a run cuts its grid in the same places each time it is repeated
or resumed, and gives the same bits. `benchmarks/speed/balance.py` holds the counts against a clock.
"""

import numpy as np

from vleflow.solver.mesh.layout import SPECIES, TILE
from vleflow.solver.problem.parts import Array
from vleflow.solver.stepping.flow import Flow

_RUN = 20.0  # to start a run of cells
_MIXING, _SAME_Y = 0.5, 1e-6  # a cell whose neighbours' compositions differ has more to reconstruct


def take_costs(flow: Flow, steps: int) -> Array:
    """A plane with the interior cells' mean costs, in the `steps` since it was last asked for."""
    blocks, places, costs = flow.blocks, flow.blocks.places(), np.zeros(flow.blocks.shape)
    nx, up = blocks.table["nx"], blocks.steps_up()
    own = (
        1.0
        + blocks.by_cell(_RUN * -(-nx // TILE) / nx).ravel()
        + flow.cells.work.ravel()[places] / steps
    )
    if flow.layout.species > 1:
        partial = flow.state.reshape(len(flow.state), -1)[SPECIES : flow.layout.energy]
        with np.errstate(invalid="ignore"):  # not all ghost cells are filled
            Y = partial[0] / partial.sum(axis=0)
        jumps = abs(Y[places + 1] - Y[places - 1]) + abs(Y[places + up] - Y[places - up])
        own += _MIXING * (jumps > _SAME_Y)
    costs.ravel()[places], flow.cells.work[:] = own, 0.0
    return costs
