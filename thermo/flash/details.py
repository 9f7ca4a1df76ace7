"""The properties of solved states that are worked out only when someone asks for them."""

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow.thermo.equations.labels import label
from vleflow.thermo.equations.properties import is_invariant
from vleflow.thermo.equations.sensitivity import differentiate, frozen_properties, partial_molar
from vleflow.thermo.equations.split import restore_phases
from vleflow.thermo.equations.workspace import FIXED_E
from vleflow.thermo.flash.batch import load_row
from vleflow.thermo.flash.equilibrium import on_true_roots
from vleflow.thermo.flash.stability import find_instability
from vleflow.thermo.models.contract import FUGACITY

# A row holds these, then the partial molar volumes, then the partial molar enthalpies.
COLUMNS = ("dbeta_dT", "dbeta_dp", "cp_frozen", "cv_frozen", "c_frozen", "c_wood")
_DBETA_DT, _DBETA_DP, _CP, _CV, _C_FROZEN, _C_WOOD, _PARTIALS = range(len(COLUMNS) + 1)


@kernel
def detail_rows(workspace: np.ndarray, rows: np.ndarray, details: np.ndarray) -> None:
    """Fill the `details` of the solved ones among the `rows` of a batch."""
    ws = workspace[0]
    for n in range(len(rows)):
        out = details[n]
        if not (load_row(ws, rows[n]) and differentiate(ws, FIXED_E)):
            continue
        label(ws)
        out[_DBETA_DT] = out[_DBETA_DP] = 0.0
        if ws.has_vapor and ws.split.count > 1:
            one, two, k = ws.rates[0], ws.rates[1], ws.order[0]
            T_p = 0.0 if is_invariant(ws) else one.T * two.p - two.T * one.p
            out[_DBETA_DT] = (one.beta[k] * two.p - two.beta[k] * one.p) / T_p
            out[_DBETA_DP] = (one.T * two.beta[k] - two.T * one.beta[k]) / T_p
            if is_invariant(ws):  # heat at fixed p raises beta, and a higher p condenses
                out[_DBETA_DT], out[_DBETA_DP] = np.inf, -np.inf
        cp, cv, out[_C_FROZEN], out[_C_WOOD] = frozen_properties(ws)
        out[_CP], out[_CV] = cp / ws.M, cv / ws.M
        for i in range(ws.species):
            out[_PARTIALS + i], out[_PARTIALS + ws.species + i] = partial_molar(ws, i)


@kernel
def stable_rows(workspace: np.ndarray, rows: np.ndarray, stable: np.ndarray) -> None:
    """Test the lone phases that a fluid with `max_phases` 1 has given."""
    ws = workspace[0]
    for n in range(len(rows)):
        solved = load_row(ws, rows[n])
        ws.residual_norm = 0.0
        solved = solved and restore_phases(ws, FUGACITY) and on_true_roots(ws)
        stable[n] = solved and not find_instability(ws, False)
