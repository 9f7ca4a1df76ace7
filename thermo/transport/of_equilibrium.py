"""The transport properties of an equilibrium."""

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow.thermo.equations.split import restore_phases
from vleflow.thermo.flash.batch import load_row
from vleflow.thermo.models.contract import FUGACITY
from vleflow.thermo.transport import mixture as transport


def find_transport(ws: Record, record: Record) -> bool:
    """Fill `ws.transport` for the evaluated phases.

    Flow runs call this by address, so that only those with transport compile it.
    """
    split, out = ws.split, ws.transport
    for k in range(split.count):
        out.v[k] = ws.phase[k].v
        for i in range(ws.species):
            out.x[k, i] = ws.phase[k].x[i]
    transport.evaluate(record, split.T, split.p, split.count, split.beta, out.v, out.x)
    out.viscosity, out.conductivity = record.viscosity, record.conductivity
    for i in range(ws.species):
        out.diffusivity[i] = record.diffusivity[i]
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
            values[n, 0], values[n, 1] = ws.transport.viscosity, ws.transport.conductivity
            for i in range(ws.species):
                values[n, 2 + i] = ws.transport.diffusivity[i]
