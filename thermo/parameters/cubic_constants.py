"""The constants of the cubic models, p = RT / (v - b) - a / ((v + delta1 b)(v + delta2 b))."""

import math
from collections.abc import Callable
from typing import NamedTuple

from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.species import Species


class Cubic(NamedTuple):
    """One cubic model. Omega_a and Omega_b put its critical point exactly at Tc and pc."""

    delta1: float
    delta2: float
    omega_a: float
    omega_b: float
    kappa: Callable[[float], float]  # of the acentric factor

    def constants_of(self, species: Species) -> tuple[float, float, float, float]:
        """Return a species' a at Tc in Pa m6/mol2, b in m3/mol, kappa and Tc."""
        Tc, pc, omega = species.Tc, species.pc, species.omega
        assert Tc is not None and pc is not None and omega is not None
        kappa = self.kappa(omega) if species.kappa is None else species.kappa
        return self.omega_a * (R * Tc) ** 2 / pc, self.omega_b * R * Tc / pc, kappa, Tc

    @property
    def is_peng_robinson(self) -> bool:
        """Whether it is Peng and Robinson's equation, with either rule for kappa."""
        return self[:4] == _PENG_ROBINSON


def _kappa_1976(w: float) -> float:
    return 0.37464 + 1.54226 * w - 0.26992 * w**2


def _kappa_1978(w: float) -> float:
    if w <= 0.491:
        return _kappa_1976(w)
    return 0.379642 + 1.48503 * w - 0.164423 * w**2 + 0.016666 * w**3


def _kappa_soave(w: float) -> float:
    return 0.480 + 1.574 * w - 0.176 * w**2


_PENG_ROBINSON = (1 + math.sqrt(2), 1 - math.sqrt(2), 0.4572355289213822, 0.07779607390388846)
_REDLICH_KWONG = (1.0, 0.0, 0.4274802335403414, 0.08664034996495772)

CUBICS = {
    "peng-robinson": Cubic(*_PENG_ROBINSON, _kappa_1976),
    "peng-robinson-1978": Cubic(*_PENG_ROBINSON, _kappa_1978),
    "soave-redlich-kwong": Cubic(*_REDLICH_KWONG, _kappa_soave),
}
