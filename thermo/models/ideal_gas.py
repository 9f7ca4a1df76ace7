"""A mixture of ideal gases: p v = R T, with no residual Helmholtz energy."""

from typing import TYPE_CHECKING

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.thermo.models.contract import GIVEN, Model
from vleflow.thermo.parameters.cp_fit import R

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

# Wide, because test problems in units of one have temperatures far from any real gas's.
_T_LIMITS = (1e-12, 1e12)


def build(definition: "FluidDefinition") -> Model:
    """Build the model, whose only composition variable is the total amount."""
    n = len(definition.species)
    basis = np.full((1, n), n**-0.5)
    return Model(
        evaluate, np.zeros(1, [("none", "f8")]), np.zeros(n), _T_LIMITS, basis, splits=False
    )


def evaluate(data: Record, phase: Record, T: float, p: float, root: int, order: int) -> bool:
    """Fill a phase's residual Helmholtz energy, which is zero, as `contract` describes."""
    if root != GIVEN:
        phase.v = R * T / p
    phase.F = phase.F_V = phase.F_VV = phase.F_T = phase.F_TT = phase.F_VT = 0.0
    phase.F_q[0] = phase.F_qV[0] = phase.F_qT[0] = phase.F_qq[0, 0] = 0.0
    return bool(phase.v > 0.0)
