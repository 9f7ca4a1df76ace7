"""Computes the derivatives of an equilibrium from the factored matrix of its equations.

A tangent is the change of all unknowns with one specification, or with one species' amount. Any
derivative is a ratio of Jacobians of two tangents, (da/db) at fixed c = [a, c] / [b, c]. So the
formulas hold for every specification and any number of phases, and the sound speed stays finite
where cp is infinite.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record, device
from vleflow.thermo.equations.linear import solve
from vleflow.thermo.equations.split import add_up, own_pressure, stiffness
from vleflow.thermo.equations.system import beta_at, ln_T_at, pressure_unit, unknowns
from vleflow.thermo.equations.workspace import routine

FEED = 2  # the direction of the first species' amount; 0 and 1 are the specifications'


@routine
def find_tangent(ws: Record, direction: int) -> None:
    """Set `ws.tangent` and `ws.rates` for a direction. Those of the feed need its columns."""
    split, n = ws.split, unknowns(ws)
    tangent, rates, at_T = ws.step, ws.rates[direction], ln_T_at(split.count)
    V = E = 0.0
    if direction < FEED:
        for row in range(n):
            tangent[row] = row == at_T + direction
    else:
        column = n + direction - FEED
        V, E = ws.dV[column], ws.dE[column]
        for row in range(n):
            tangent[row] = -ws.jacobian[row, column]
    solve(ws, n)
    for row in range(n):
        ws.tangent[direction, row] = tangent[row]
        V += ws.dV[row] * tangent[row]
        E += ws.dE[row] * tangent[row]
    rates.T, rates.p = split.T * tangent[at_T], pressure_unit(ws) * tangent[at_T + 1]
    rates.V, rates.E = V, E
    for k in range(split.count):
        rates.beta[k] = tangent[beta_at(split.count, k)]


@device
def is_invariant(ws: Record) -> bool:
    """Return whether p fixes T, as in a boiling pure fluid."""
    return ws.split.count > ws.present


@routine
def measure_lone(ws: Record) -> bool:
    """Set `ws.properties`, V and E of one phase evaluated to CALORIC. It needs no matrix."""
    add_up(ws)
    phase, out, T = ws.phase[0], ws.properties, ws.split.T
    RT, v = ws.R * T, phase.v
    p_T = own_pressure(ws, phase) / T - RT * phase.F_VT
    modulus = v * RT * stiffness(phase)
    out.cv = ws.ideal_cv - RT * (2.0 * phase.F_T + T * phase.F_TT)
    out.G = v * p_T / out.cv
    adiabatic_modulus = modulus + T * p_T * out.G
    out.kappa_T, out.alpha_p = 1.0 / modulus, p_T / modulus
    out.cp = out.cv * adiabatic_modulus * out.kappa_T
    out.joule_thomson = v * (T * out.alpha_p - 1.0) / out.cp
    out.c = math.sqrt(v * adiabatic_modulus / ws.M) if adiabatic_modulus > 0.0 else np.nan
    return 0.0 < out.c < np.inf and out.cv > 0.0


@routine
def measure(ws: Record) -> bool:
    """Set `ws.properties`. False if the state has no positive cv or no real sound speed."""
    find_tangent(ws, 0)
    find_tangent(ws, 1)
    one, two, out, p, V = ws.rates[0], ws.rates[1], ws.properties, ws.split.p, ws.V
    heat_one, heat_two = one.E + p * one.V, two.E + p * two.V  # T dS
    T_p = one.T * two.p - two.T * one.p
    T_V = one.T * two.V - two.T * one.V
    p_V = one.p * two.V - two.p * one.V
    E_V = one.E * two.V - two.E * one.V
    heat_p = heat_one * two.p - heat_two * one.p
    T_H = one.T * heat_two - two.T * heat_one + V * T_p
    out.cv = E_V / T_V
    out.G = V * p_V / E_V
    out.joule_thomson = -T_H / heat_p
    squared = -V * V * heat_p / (E_V * ws.M)
    out.c = math.sqrt(squared) if squared > 0.0 else np.nan
    if is_invariant(ws):
        out.cp = out.kappa_T = np.inf
        out.alpha_p = math.copysign(np.inf, out.G)
    else:
        out.cp, out.alpha_p, out.kappa_T = heat_p / T_p, -p_V / (V * T_p), -T_V / (V * T_p)
    return 0.0 < squared < np.inf and out.cv > 0.0
