"""The error that the table may make in each of the closure's outputs."""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import Record, routines
from vleflow.solver.closure import outputs
from vleflow.solver.problem.methods import BY_ENERGY, BY_PRESSURE
from vleflow.thermo.equations.workspace import WORKSPACE

_LOOSE = 5.0  # cv and the partial properties only scale corrections: times the tolerance `other`


class Tolerances(NamedTuple):
    """The error allowed in each output: T in K, beta absolute, and the others relative.

    A volume is held to `rho`, and to what would change the pressure by `p`.
    """

    T: float
    beta: float
    c: float
    p: float
    other: float
    rho: float = 1e-3

    def stated(self) -> dict[str, float]:
        """Return the tolerances that limit anything. A run does not state `rho` at its default."""
        implied = {"p": np.inf, **self._field_defaults}
        return {name: value for name, value in self._asdict().items() if value != implied.get(name)}


TOLERANCES = Tolerances(0.0, 0.0, 0.0, 0.0, 0.0)  # an example, for its type


@routines(ws=WORKSPACE, allowed=TOLERANCES, values=np.zeros(1), out=np.zeros(1))
def write_tolerances(
    ws: Record, query: int, allowed: Tolerances, values: np.ndarray, out: np.ndarray
) -> None:
    """Write the error allowed in each output, at a state with these values."""
    n, c, cv_at = ws.species, values[outputs.SOUND_SPEED], outputs.cv_at(ws.species)
    cv, T, p, v = ws.properties.cv / ws.M, ws.split.T, abs(ws.split.p), ws.V / ws.M
    for k in range(len(values)):
        out[k] = allowed.other * (1.0 if outputs.LIQUID_VOLUME <= k < cv_at else abs(values[k]))
    out[outputs.TEMPERATURE], out[outputs.SOUND_SPEED] = allowed.T, allowed.c * c
    if query == BY_PRESSURE:
        out[outputs.CONJUGATE] = 3.0 * allowed.T * cv
    elif query == BY_ENERGY:
        out[outputs.CONJUGATE] = allowed.p * p
    else:
        out[outputs.CONJUGATE] = v * min(allowed.rho, allowed.p * p * v / (c * c))
    out[outputs.GRUENEISEN] = allowed.other * max(abs(values[outputs.GRUENEISEN]), 0.01)
    out[outputs.BETA], out[outputs.PHASES] = allowed.beta, 0.5
    if len(values) > cv_at:
        out[cv_at] *= _LOOSE
        for s in range(n):
            enthalpy_at, swelling_at = cv_at + 1 + s, cv_at + 1 + n + s
            departure = abs(values[enthalpy_at] - ws.e_ideal[s] / ws.molar_mass[s])
            size = departure + ws.cv_ideal[s] * T / ws.molar_mass[s]
            out[enthalpy_at] = _LOOSE * allowed.other * size
            swelling = abs(values[swelling_at]) + c * c * ws.M / ws.molar_mass[s]
            out[swelling_at] = _LOOSE * allowed.other * swelling
