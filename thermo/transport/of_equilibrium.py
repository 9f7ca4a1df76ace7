"""The transport properties of an equilibrium."""

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow.thermo.equations.split import restore_phases
from vleflow.thermo.equations.workspace import SLOTS
from vleflow.thermo.flash.batch import load_row
from vleflow.thermo.models.contract import FUGACITY
from vleflow.thermo.transport import mixture as transport

_VOLUMES = SLOTS  # the row of `ws.work` after those that hold the phases' compositions


def find_transport(ws: Record, record: Record) -> bool:
    """For the evaluated phases. Row 0 of `ws.work` gets the diffusivities, and row 1 the viscosity
    and the conductivity. Flow runs call this by address, so that only those with it compile it.
    """
    split = ws.split
    for k in range(split.count):
        ws.work[_VOLUMES, k] = ws.phase[k].v
        for i in range(ws.species):
            ws.work[k, i] = ws.phase[k].x[i]
    transport.evaluate(
        record, split.T, split.p, split.count, split.beta, ws.work[_VOLUMES], ws.work
    )
    ws.work[1, 0], ws.work[1, 1] = record.viscosity, record.conductivity
    for i in range(ws.species):
        ws.work[0, i] = record.diffusivity[i]
    return True


_find_transport = device(find_transport)


@kernel
def transport_rows(
    workspace: np.ndarray, record: np.ndarray, rows: np.ndarray, values: np.ndarray
) -> None:
    """Fill `values` for the solved ones among the `rows` of a batch."""
    ws = workspace[0]
    for n in range(len(rows)):
        if load_row(ws, rows[n]) and restore_phases(ws, FUGACITY):
            _find_transport(ws, record[0])
            values[n, 0], values[n, 1] = ws.work[1, 0], ws.work[1, 1]
            for i in range(ws.species):
                values[n, 2 + i] = ws.work[0, i]
