"""All that a flow's cells must take along to other blocks."""

import numpy as np

from vleflow.solver.mesh.transfer.overlaps import cell_overlaps
from vleflow.solver.mesh.transfer.plan import Transfer, rules_for
from vleflow.solver.problem.parts import Array
from vleflow.solver.stepping.stepper import Stepper

_PER_RANK = 2.0**32  # a record's number means something only in its own rank's table


class Cargo:
    """A frozen state, and some `others` over its interior. It lets the rest of the flow go."""

    def __init__(self, stepper: Stepper, others: list[Array]) -> None:
        flow, self._ranks = stepper.flow, stepper.ranks
        self._mesh, self._state, planes = flow.blocks.mesh, flow.state, flow.trends()
        if (hints := stepper.closure.hints(flow.cells)) is not None:
            planes = [*planes, hints + (1.0 + self._ranks.rank * _PER_RANK)]
        self._rest = np.zeros((len(planes) + len(others), *flow.blocks.shape))
        for room, plane in zip(self._rest, planes, strict=False):
            room[:] = plane
        if others:
            self._rest[len(planes) :][flow.blocks.interior] = others
        stepper.closure.release(flow.cells)

    def unload(self, stepper: Stepper, others: list[Array]) -> np.ndarray:
        """Fill and close a new flow, and the `others`. Returns the places of cells with no state.

        If there is any on some rank, all try again with children that are copies of their parents.
        """
        flow, ranks = stepper.flow, self._ranks
        mesh, levels = flow.blocks.mesh, flow.blocks.levels
        transfer = Transfer(cell_overlaps(mesh, self._mesh, ranks.rank), mesh, self._mesh, ranks)
        rest = flow.trial[: len(self._rest)]
        rest = (
            rest
            if len(rest) == len(self._rest)
            else np.zeros((len(self._rest), *flow.blocks.shape))
        )
        transfer(self._rest, rest, rules_for(levels, slopes=False))
        planes = iter(rest)
        for trend in flow.trends():
            trend[:] = next(planes)
        if (hints := stepper.closure.hints(flow.cells)) is not None:
            number = next(planes) - ranks.rank * _PER_RANK
            hints[:] = np.where((number >= 0) & (number < _PER_RANK), number, 0.0) - 1.0
        for other in others:
            other[:] = next(planes)[flow.blocks.interior]
        rest[:] = 0.0
        for slopes in (True, False):
            transfer(self._state, flow.state, rules_for(levels, flow.layout.species, slopes))
            if not ranks.count(len(failed := stepper.close_state())):
                break
        return failed
