"""The state of single cells, read after every step."""

from collections.abc import Sequence

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow._jit.pointers import at
from vleflow.solver.mesh.decomposition import Decomposition
from vleflow.solver.mesh.layout import SPECIES, P, U, V
from vleflow.solver.problem.parts import Array, Probe
from vleflow.solver.stepping.flow import Flow

PROBE_QUANTITIES = ("rho", "u", "v", "p", "T", "beta")


class Probes:
    """All ranks read them together."""

    def __init__(self, probes: Sequence[Probe], flow: Flow, ranks: Decomposition) -> None:
        self._flow, self._ranks, block = flow, ranks, flow.block
        j = np.searchsorted(block.y_faces[1:-1], [probe.y for probe in probes], "right")
        i = np.searchsorted(block.x_faces[1:-1], [probe.x for probe in probes], "right")
        j, i = j - block.rows.start, i - block.columns.start
        own = (j >= 0) & (j < block.ny) & (i >= 0) & (i < block.nx)
        self._cells = np.where(own, block.flat(j, i), -1)

    def read(self) -> Array:
        """The `PROBE_QUANTITIES` in each probe's cell, as (probe, quantity)."""
        flow, values = self._flow, np.zeros((len(self._cells), len(PROBE_QUANTITIES)))
        if not len(values):
            return values
        _read(self._cells, flow.layout.species, flow.state, flow.cells.T, flow.cells.beta, values)
        return self._ranks.stack(values).sum(axis=0)


@kernel
def _read(cells: np.ndarray, species: int, state: Array, T: Array, beta: Array, out: Array) -> None:
    plane = T.size
    for n in range(len(cells)):
        if cells[n] >= 0:
            cell = at(state, cells[n])
            for k in range(species):
                out[n, 0] += cell[(SPECIES + k) * plane]
            out[n, 1], out[n, 2], out[n, 3] = cell[U * plane], cell[V * plane], cell[P * plane]
            out[n, 4], out[n, 5] = at(T, cells[n])[0], at(beta, cells[n])[0]
