"""What each cell has cost, in units of the time in which a plain cell takes a step.

Work is counted, and not timed. So a run cuts its grid in the same places each time it is repeated
or resumed, and gives the same bits. The weights are fitted to the times of ranks' kernels, and
`benchmarks/support/balance.py` holds the outcome against a clock.
"""

import numpy as np

from vleflow.solver.mesh.layout import SPECIES, TILE
from vleflow.solver.problem.parts import Array
from vleflow.solver.scheme.flow import Flow

_CELL, _SEGMENT = 0.5, 14.0  # of any cell, which may be calm, and to start a segment
_BORDER, _JUNCTION = 3.0, 6.0  # of a face on a block's bottom or top, and of one between two levels
_MIXING, _SAME_Y = 1.5, 1e-6  # a cell whose neighbours' compositions differ has more to reconstruct


def take_costs(flow: Flow, steps: int) -> Array:
    """Return a plane of the cells' mean costs, in the `steps` since it was last asked for."""
    blocks, places, costs = flow.blocks, flow.blocks.places(), np.zeros(flow.blocks.shape)
    nx, ny, up = blocks.table["nx"], blocks.table["ny"], blocks.steps_up()
    borders = 2 * _BORDER / ny * bool(flow.layout.ghosts_y)
    own = blocks.by_cell(_CELL + _SEGMENT * -(-nx // TILE) / nx + borders).ravel()
    own = own + flow.cells.work.ravel()[places] / steps
    if flow.layout.species > 1:
        partial = flow.state.reshape(len(flow.state), -1)[SPECIES : flow.layout.energy]
        with np.errstate(invalid="ignore"):  # not all ghost cells are filled
            blend = sum(k**0.5 * each for k, each in enumerate(partial)) / partial.sum(axis=0)
        jumps = (abs(blend[places + step] - blend[places - step]) for step in (1, up))
        own += _MIXING * (sum(jumps) > _SAME_Y)
    costs.ravel()[places], flow.cells.work[:] = own, 0.0
    np.add.at(costs.ravel(), flow.junctions.table["cell"], _JUNCTION)
    return costs
