"""The one system of equations behind every flash, and its Jacobian.

For P phases and m composition variables:

    unknowns                    equations
    ln(v_k - b_k)   P           p_k(T, v_k, x_k) = p
    ln T, p         2           the two specifications
    beta_k          P           ln S_k = 0
    eta_k           (P - 1) m   eta_k + psi_k - psi_0 = 0: equal fugacities

The volumes are unknowns, so no density is solved for along the way. At a solution the same matrix
gives every first derivative of the equilibrium (Tudisco and Menon, Phys. Fluids 32, 087116, 2020).
"""

import math

from vleflow._jit import Record, inline
from vleflow.thermo.split import add_up, entropy, stiffness
from vleflow.thermo.workspace import (
    ENERGY,
    ENTHALPY,
    ENTROPY,
    FRACTION,
    PRESSURE,
    TEMPERATURE,
    VOLUME,
    expand,
    routine,
)


@inline
def ln_T_at(count: int) -> int:
    """The column of ln T, and the row of the first specification. p and the second come next."""
    return count


@inline
def beta_at(count: int, k: int) -> int:
    """The column of beta_k, and the row of ln S_k."""
    return count + 2 + k


@inline
def eta_at(ws: Record, count: int, k: int) -> int:
    """The first column of eta_k, k >= 1, and the first row of its fugacities."""
    return 2 * count + 2 + (k - 1) * ws.size


@inline
def unknowns(ws: Record) -> int:
    """The size of the system."""
    return eta_at(ws, ws.split.count, ws.split.count)


@inline
def pressure_unit(ws: Record) -> float:
    """The unit of the unknown p: the change that compresses the softest phase by about itself."""
    split, free = ws.split, 0.0
    for k in range(split.count):
        free = max(free, split.free[k])
    return ws.R * split.T / free


@routine
def _composition_slopes(ws: Record, k: int, with_feed: bool) -> None:
    """Row c of `ws.dq` becomes d(S_k q_k)/dc, for the columns of beta, eta and perhaps z."""
    split, phase, m = ws.split, ws.phase[k], ws.size
    count = split.count
    for other in range(count):
        slope = ws.dq[beta_at(count, other)]
        first = eta_at(ws, count, other)
        for a in range(m):
            slope[a] = 0.0
            for b in range(m if other else 0):
                ws.dq[first + a, b] = 0.0
        for i in range(ws.species):
            amount, share = ws.z[i] * phase.w[i], ws.phase[other].w[i]
            # 1 - beta_k w_ik, without the cancellation
            rest = -split.beta[other] * share
            if other == k:
                rest = 0.0
                for third in range(count):
                    rest += split.beta[third] * ws.phase[third].w[i] if third != k else 0.0
            if not ws.reduced:
                slope[i] = -amount * share
                if other:
                    ws.dq[first + i, i] = amount * rest
                continue
            for a in range(m):
                weight = amount * ws.basis[a, i]
                slope[a] -= weight * share
                for b in range(m if other else 0):
                    ws.dq[first + a, b] += weight * rest * ws.basis[b, i]
    first = unknowns(ws)
    for i in range(ws.species if with_feed else 0):
        for a in range(m):
            ws.dq[first + i, a] = ws.basis[a, i] * phase.w[i]


@routine
def _add_phase(ws: Record, k: int, columns: int, p_unit: float) -> None:
    """Phase k's part of the equations, and of the gradients of V and E."""
    split, phase, m = ws.split, ws.phase[k], ws.size
    count, T, free, v = split.count, split.T, split.free[k], phase.v
    RT, at_T, at_beta = ws.R * T, ln_T_at(count), beta_at(count, k)
    amount, inverse_v, inverse_S = split.beta[k] * phase.S, 1.0 / v, 1.0 / phase.S
    p_v, e, e_v = -stiffness(phase), -RT * T * phase.F_T, -RT * T * phase.F_VT
    ws.residual[k] = (inverse_v - phase.F_V - split.p / RT) * free
    ws.jacobian[k, k] = p_v * free * free
    ws.jacobian[k, at_T] = (inverse_v - phase.F_V - T * phase.F_VT) * free
    ws.jacobian[k, at_T + 1] = -p_unit * free / RT
    ws.residual[at_beta] = math.log(phase.S)
    ws.dV[k], ws.dE[k] = amount * free, amount * e_v * free
    ws.dE[at_T] += amount * (2.0 * e - RT * T * T * phase.F_TT)
    ws.dV[at_beta] += phase.S * v
    ws.dE[at_beta] += phase.S * e

    # Phase 0 enters every other phase's fugacity rows, and each of those its own.
    first, last, sign = max(k, 1), k + 1 if k else count, 1.0 if k else -1.0
    psi_v, psi_c = ws.work[0], ws.work[1]
    for a in range(m):
        psi_v[a] = phase.F_qV[a] - ws.unit[a] * inverse_v
        for other in range(first, last):
            row = eta_at(ws, count, other) + a
            ws.jacobian[row, k] = sign * psi_v[a] * free
            ws.jacobian[row, at_T] += sign * T * phase.F_qT[a]
        if k:
            row = eta_at(ws, count, k) + a
            ws.residual[row] = split.eta[k, a] + phase.psi[a] - ws.phase[0].psi[a]
            ws.jacobian[row, row] += 1.0
    for column in range(beta_at(count, 0), columns):
        dq = ws.dq[column]
        dS = dv = p_q = F_T_q = 0.0
        for a in range(m):
            dS += ws.unit[a] * dq[a]
        for a in range(m):
            dq[a] = (dq[a] - phase.q[a] * dS) * inverse_S
            dv += ws.covolume[a] * dq[a]
            p_q -= phase.F_qV[a] * dq[a]
            F_T_q += phase.F_qT[a] * dq[a]
        ws.jacobian[k, column] = (p_v * dv + p_q) * free
        ws.jacobian[at_beta, column] = dS * inverse_S
        ws.dV[column] += split.beta[k] * dS * v + amount * dv
        ws.dE[column] += split.beta[k] * dS * e + amount * (e_v * dv - RT * T * F_T_q)
        for a in range(m if count > 1 else 0):
            total = psi_v[a] * dv
            for b in range(m):
                total += phase.F_qq[a, b] * dq[b]
            psi_c[a] = sign * total
        for other in range(first, last):
            row = eta_at(ws, count, other)
            for a in range(m):
                ws.jacobian[row + a, column] += psi_c[a]


@routine
def _add_specification(ws: Record, which: int, columns: int, p_unit: float) -> None:
    split, kind, target = ws.split, ws.kind[which], ws.target[which]
    at_T, RT = ln_T_at(split.count), ws.R * split.T
    row, per_E, per_V = at_T + which, 0.0, 0.0
    if kind == TEMPERATURE:
        ws.residual[row], ws.jacobian[row, at_T] = math.log(split.T / target), 1.0
    elif kind == PRESSURE:
        ws.residual[row], ws.jacobian[row, at_T + 1] = (split.p - target) / p_unit, 1.0
    elif kind == VOLUME:
        ws.residual[row], per_V = math.log(ws.V / target), 1.0 / ws.V
    elif kind == ENERGY:
        ws.residual[row], per_E = (ws.E - target) / RT, 1.0 / RT
    elif kind == ENTHALPY:
        ws.residual[row], per_E, per_V = (ws.E + split.p * ws.V - target) / RT, 1 / RT, split.p / RT
        ws.jacobian[row, at_T + 1] = ws.V * p_unit / RT
    elif kind == ENTROPY:
        # T dS = dE + p dV holds at equilibrium, which is all that quadratic convergence needs.
        ws.residual[row], per_E, per_V = (entropy(ws) - target) / ws.R, 1.0 / RT, split.p / RT
    elif kind == FRACTION:
        ws.residual[row], ws.jacobian[row, beta_at(split.count, 1)] = split.beta[1] - target, 1.0
    else:
        ws.residual[row] = expand(ws, split.eta[1], ws.pivot) - target
        for a in range(ws.size):
            ws.jacobian[row, eta_at(ws, split.count, 1) + a] = ws.basis[a, ws.pivot]
    if per_E != 0.0 or per_V != 0.0:
        for column in range(columns):
            ws.jacobian[row, column] += per_E * ws.dE[column] + per_V * ws.dV[column]


@routine
def assemble(ws: Record, with_feed: bool) -> None:
    """Set the residuals, the Jacobian and the gradients of V and E, for phases evaluated to ALL.

    `with_feed` adds a column for each species' amount in the feed, after those of the unknowns.
    """
    n = unknowns(ws)
    columns = n + ws.species * with_feed
    for column in range(columns):
        ws.dV[column] = ws.dE[column] = 0.0
        for row in range(n):
            ws.jacobian[row, column] = 0.0
    add_up(ws)
    ws.dE[ln_T_at(ws.split.count)] = ws.ideal_cv * ws.split.T
    for column in range(n, columns):
        ws.dE[column] = ws.e_ideal[column - n]
    p_unit = pressure_unit(ws)
    for k in range(ws.split.count):
        _composition_slopes(ws, k, with_feed)
        _add_phase(ws, k, columns, p_unit)
    for which in range(2):
        _add_specification(ws, which, columns, p_unit)
    norm = 0.0
    for row in range(n):
        norm += ws.residual[row] * ws.residual[row]
    ws.residual_norm = math.sqrt(norm)


@routine
def specify(ws: Record, kind0: int, target0: float, kind1: int, target1: float) -> None:
    """Set the two specifications."""
    ws.kind[0], ws.target[0], ws.kind[1], ws.target[1] = kind0, target0, kind1, target1


@inline
def specified(ws: Record, kind: int, otherwise: float) -> float:
    """The target of this kind, if it is specified."""
    if ws.kind[0] == kind:
        return ws.target[0]
    return ws.target[1] if ws.kind[1] == kind else otherwise
