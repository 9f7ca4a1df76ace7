"""What each cell has cost, counted in steps of a cell that nothing happens in.

Work is counted, and not timed. So a run cuts its grid in the same places each time it is repeated
or resumed, and gives the same bits. The weights are fitted to the times of ranks' kernels, and
`benchmarks/support/balance.py` holds the outcome against a clock.
"""

import numpy as np

from vleflow.solver.mesh.layout import SPECIES, TILE
from vleflow.solver.problem.parts import Array
from vleflow.solver.scheme.flow import Flow

_SEGMENT, _JUNCTION = 10.0, 2.0  # to start a segment, and for a face between two levels
_MIXING, _SAME_Y = 4.0, 1e-6  # a cell whose neighbours' compositions differ has more to reconstruct


def take_costs(flow: Flow, steps: int) -> Array:
    """Return a plane of the cells' mean costs, in the `steps` since it was last asked for."""
    blocks, places, costs = flow.blocks, flow.blocks.places(), np.zeros(flow.blocks.shape)
    nx, up = blocks.table["nx"], blocks.steps_up()
    own = (
        1.0
        + blocks.by_cell(_SEGMENT * -(-nx // TILE) / nx).ravel()
        + flow.cells.work.ravel()[places] / steps
    )
    if flow.layout.species > 1:
        partial = flow.state.reshape(len(flow.state), -1)[SPECIES : flow.layout.energy]
        with np.errstate(invalid="ignore"):  # not all ghost cells are filled
            blend = sum(k**0.5 * each for k, each in enumerate(partial)) / partial.sum(axis=0)
        jumps = (abs(blend[places + step] - blend[places - step]) for step in (1, up))
        own += _MIXING * (sum(jumps) > _SAME_Y)
    costs.ravel()[places], flow.cells.work[:] = own, 0.0
    np.add.at(costs.ravel(), flow.junctions.table["cell"], _JUNCTION)
    return costs
