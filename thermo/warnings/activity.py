"""Computes a species' activity relative to its own pure liquid, for solved states."""

import math

import numpy as np

from vleflow._jit.decorators import kernel
from vleflow.thermo.equations.split import restore_phases
from vleflow.thermo.equations.workspace import TRIAL, evaluate, expand, reduce
from vleflow.thermo.flash.batch import load_row
from vleflow.thermo.models.contract import DENSE, FUGACITY


@kernel
def pure_activities(workspace: np.ndarray, rows: np.ndarray, ln_activity: np.ndarray) -> None:
    """Fill the zeros of ln_activity[state, species]; with -inf if there is no pure liquid."""
    ws = workspace[0]
    pure = ws.phase[TRIAL]
    for n in range(len(rows)):
        wanted = False
        for i in range(ws.species):
            wanted |= ln_activity[n, i] == 0.0
        solved = wanted and load_row(ws, rows[n]) and restore_phases(ws, FUGACITY)
        for i in range(ws.species):
            if ln_activity[n, i] != 0.0:
                continue
            ln_activity[n, i] = -np.inf
            for j in range(ws.species):
                pure.x[j] = i == j
            reduce(ws, pure)
            found = solved and evaluate(ws, pure, ws.split.T, ws.split.p, DENSE, FUGACITY)
            if found and pure.v < ws.vc[i]:
                own = ws.phase[0]
                ln_activity[n, i] = math.log(own.x[i]) + expand(ws, own.psi, i)
                ln_activity[n, i] -= expand(ws, pure.psi, i)
