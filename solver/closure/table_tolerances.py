"""The error that the table may make in each of the closure's outputs."""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import Record, routines
from vleflow.solver.closure import cells as planes
from vleflow.solver.closure.cell_flash import phases_at
from vleflow.solver.closure.cells import BASIC_PLANES, PARTIAL_ENTHALPY
from vleflow.thermo.equations.workspace import WORKSPACE

_LOOSE = 5.0  # cv and the partial properties only scale corrections: times the tolerance `other`


class Tolerances(NamedTuple):
    """As in the settings: T in K, beta absolute, and the others relative."""

    T: float
    beta: float
    c: float
    p: float
    other: float


TOLERANCES = Tolerances(0.0, 0.0, 0.0, 0.0, 0.0)  # an example, for its type


@routines(ws=WORKSPACE, allowed=TOLERANCES, values=np.zeros(1), out=np.zeros(1))
def write_tolerances(
    ws: Record, given: int, allowed: Tolerances, values: np.ndarray, out: np.ndarray
) -> None:
    """The error allowed in each output, at a state with these values."""
    n, c = ws.species, values[planes.SOUND_SPEED]
    cv, T = ws.properties.cv / ws.M, ws.split.T
    for k in range(len(values)):
        out[k] = allowed.other * abs(values[k])
    out[planes.TEMPERATURE], out[planes.SOUND_SPEED] = allowed.T, allowed.c * c
    out[planes.PRESSURE] = allowed.p * abs(ws.split.p)
    out[planes.ENERGY] = 3.0 * allowed.T * cv
    out[planes.GRUENEISEN] = allowed.other * max(abs(values[planes.GRUENEISEN]), 0.01)
    out[planes.BETA] = allowed.beta
    out[planes.LIQUID_MASS] = out[planes.LIQUID_VOLUME] = allowed.other
    out[phases_at(given)] = 0.5
    if len(values) > BASIC_PLANES:
        out[planes.CV] *= _LOOSE
        for s in range(n):
            departure = abs(values[PARTIAL_ENTHALPY + s] - ws.e_ideal[s] / ws.molar_mass[s])
            size = departure + ws.cv_ideal[s] * T / ws.molar_mass[s]
            out[PARTIAL_ENTHALPY + s] = _LOOSE * allowed.other * size
            swelling = abs(values[PARTIAL_ENTHALPY + n + s]) + c * c * ws.M / ws.molar_mass[s]
            out[PARTIAL_ENTHALPY + n + s] = _LOOSE * allowed.other * swelling
