"""Minimise the Gibbs energy of the present phases at fixed T and p.

Successive substitution comes first, then Newton's method. Where the Hessian is not positive, or a
step would raise G, a shift of the diagonal turns Newton's step towards substitution's, which
always descends. So G falls at every step, and a split cannot slide back to the feed.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.linear import factor
from vleflow.thermo.equations.newton import converged, newton_step, reuse_matrix
from vleflow.thermo.equations.solids import evaluate_slot
from vleflow.thermo.equations.split import (
    LOWEST_LN_K,
    SAME_PHASE,
    compose,
    distribute,
    evaluate_phases,
    gibbs,
    is_gas_like,
    ln_wilson_pressure,
    merge_twins,
    remove_phase,
)
from vleflow.thermo.equations.system import assemble, beta_at, eta_at, unknowns
from vleflow.thermo.equations.workspace import FLUID, LAST_STEP, copy_split, covolume, routine
from vleflow.thermo.flash.rachford_rice import TRACE_PHASE, saturate, solve_amounts
from vleflow.thermo.models.contract import ALL, DENSE, FUGACITY, GIVEN, LIGHT, STABLE

# Substitution is a third of the cost of a Newton step: it is worth going on while it gains this.
_SUBSTITUTION_GAIN = 0.25
_MAX_SUBSTITUTIONS = 10
_NEWTON_RANGE = 0.1  # the change of eta below which Newton's method takes over
_MAX_STEPS, _ROUGH_STEPS = 200, 30
# If so many steps raise G / (R T) by this much, a phase is stuck at the end of its root.
_MAX_JUMPS, _JUMP = 20, 1e-6
_CAREFUL_FACTOR = 10  # with care, so many times the steps are taken
_SATURATED = 1e-5  # of S: such a phase keeps its volume, as near a critical point roots are alike
_DAMPING = 0.3  # of a careful substitution, which would else swing between species that attract
_LONGEST_ETA = 5.0
_ROUNDING = 2e-15  # of G / (R T), relative to its terms
_SMALLEST_SHIFT = 1e-9
# Between two nearly critical phases G has a curved valley, which Newton's own step leaves. After so
# many rejected steps, the shift no longer drops to 0 at once.
_IN_A_VALLEY = 4
_ROUGH = 0.3  # of Newton's step
ON_ROOT = 1e-7  # of the pressure; a model without a root may answer with a nearby volume


@routine
def _settle(ws: Record, order: int, new_amounts: bool) -> bool:
    """From eta, find the amounts, the compositions and the volumes."""
    distribute(ws)
    if new_amounts:
        solve_amounts(ws)
    compose(ws)
    return evaluate_phases(ws, STABLE, order)


@routine
def _remove_empty(ws: Record) -> bool:
    for k in range(ws.split.count):
        if ws.split.beta[k] == 0.0:
            remove_phase(ws, k)
            return True
    return False


@routine
def split_by_wilson(ws: Record) -> bool:
    """Start two phases from Wilson's K-values, if those say that there are two."""
    split, liquid, vapor = ws.split, ws.phase[0], ws.phase[1]
    ln_p, boiling, condensing = math.log(split.p), 0.0, 0.0
    for i in range(ws.species):
        K = math.exp(max(ln_wilson_pressure(ws, i) - ln_p, LOWEST_LN_K))
        liquid.K[i], vapor.K[i] = 1.0, K
        boiling, condensing = boiling + ws.z[i] * K, condensing + ws.z[i] / K
    if not (boiling > 1.0 and condensing > 1.0):
        return False
    split.count, split.beta[0], split.beta[1] = 2, 0.5, 0.5
    split.solid[0] = split.solid[1] = FLUID
    solve_amounts(ws)
    compose(ws)
    if not evaluate_phases(ws, STABLE, FUGACITY):
        return False
    for a in range(ws.size):
        split.eta[0, a], split.eta[1, a] = 0.0, liquid.psi[a] - vapor.psi[a]
    return True


@routine
def substitute(ws: Record, enough: float) -> bool:
    """Do successive substitution until it slows or eta moves under `enough`. Drop empty phases."""
    split, last_change = ws.split, np.inf
    for _ in range(_MAX_SUBSTITUTIONS):
        if not _settle(ws, FUGACITY, True):
            return False
        change = 0.0
        for k in range(1, split.count):
            for a in range(ws.size):
                eta = ws.phase[0].psi[a] - ws.phase[k].psi[a]
                change = max(change, abs(eta - split.eta[k, a]))
                split.eta[k, a] = eta
        empty = min(split.beta[0], split.beta[split.count - 1]) == 0.0
        slow = change > _SUBSTITUTION_GAIN * last_change and change < 5.0 * enough
        if change < enough or slow or (empty and last_change < np.inf):
            break
        last_change = change
    while _remove_empty(ws):
        pass
    return True


@routine
def grow_new_phase(ws: Record) -> None:
    """Substitute after a phase is added, but let no phase boil away or change its root.

    The new phase and the traces of liquids take what they can hold. The others keep what is left.
    """
    split, new, times = ws.split, ws.split.count - 1, _CAREFUL_FACTOR if ws.careful else 1
    for _ in range(_MAX_SUBSTITUTIONS * times):
        distribute(ws)
        for k in range(new, -1, -1):
            small = split.beta[k] < TRACE_PHASE
            if small and (k == new or not is_gas_like(ws, split.free[k])):
                saturate(ws, k)
        compose(ws)
        change = 0.0
        for k in range(split.count):
            phase, root = ws.phase[k], LIGHT if is_gas_like(ws, split.free[k]) else DENSE
            if split.beta[k] > TRACE_PHASE and abs(phase.S - 1.0) < _SATURATED:
                root, phase.v = GIVEN, covolume(ws, phase.q) + split.free[k]
            if not evaluate_slot(ws, k, root, FUGACITY):
                return
            split.free[k] = phase.v - covolume(ws, phase.q)
            split.beta[k] *= phase.S
            for a in range(ws.size):
                step = ws.phase[0].psi[a] - phase.psi[a] - split.eta[k, a]
                change = max(change, abs(step))
                split.eta[k, a] += step * (_DAMPING if ws.careful else 1.0)
        if change < _NEWTON_RANGE / times**2:
            break


@routine
def _move(ws: Record, length: float) -> bool:
    """Take this part of the step in eta, and in the amounts if that is safe. Return if it was."""
    split, inside = ws.split, True
    for k in range(split.count):
        inside &= abs(length * ws.step[beta_at(split.count, k)]) < 0.9 * split.beta[k]
        for a in range(ws.size if k else 0):
            split.eta[k, a] += length * ws.step[eta_at(ws, split.count, k) + a]
    for k in range(split.count if inside else 0):
        split.beta[k] += length * ws.step[beta_at(split.count, k)]
    return inside


@routine
def descend(ws: Record, roughly: bool) -> bool:
    """Minimise G, and leave the matrix factored. The specifications must be T, then p.

    `roughly` stops as soon as Newton's method could go on unaided.
    """
    split, before = ws.split, ws.kept[LAST_STEP]
    if split.count > 1 and not ws.careful and not substitute(ws, 0.1 if roughly else _NEWTON_RANGE):
        return False
    shift, last_size, G, rejections = 0.0, np.inf, np.nan, 0
    # A phase that was added with care lowers G: a step that empties it has gone too far.
    last_longest, jumps, is_new = 0.0, 0, ws.careful and split.beta[split.count - 1] == 0.0
    for _ in range(
        _ROUGH_STEPS if roughly else _MAX_STEPS * (_CAREFUL_FACTOR if ws.careful else 1)
    ):
        if np.isnan(G):
            if not _settle(ws, ALL, True):
                return False
            G = gibbs(ws)
        if _remove_empty(ws) or merge_twins(ws, SAME_PHASE):
            shift, last_size, G, is_new = 0.0, np.inf, np.nan, False
            continue
        assemble(ws, False)
        n, first = unknowns(ws), eta_at(ws, split.count, 1)
        for row in range(first, n):
            ws.jacobian[row, row] += shift
        # The determinant is positive at a minimum of G.
        if factor(ws, n) <= 0.0:
            if split.count == 1 or shift > 1e6:
                return False
            shift = max(4.0 * shift, _SMALLEST_SHIFT, ws.residual_norm)
            continue
        size = newton_step(ws)
        if split.count == 1:
            return ws.residual_norm < ON_ROOT
        if shift == 0.0 and (converged(ws, size, last_size) or (roughly and size < _ROUGH)):
            return True
        if not size < np.inf:
            return False
        copy_split(ws, split, before)
        longest, rounding = 0.0, 1.0 + abs(G)
        for row in range(first, n):
            longest = max(longest, abs(ws.step[row]))
        for i in range(ws.species):
            rounding += ws.z[i] * abs(ws.shift[i])
        length = min(1.0, _LONGEST_ETA / longest)
        inside = _move(ws, length)
        # Close to the solution, Newton's own amounts are as good as new ones.
        close = inside and shift == 0.0 and reuse_matrix(ws, longest, STABLE)
        split.T, split.p = before.T, before.p
        # Close to the solution G changes by less than its rounding, and tells nothing.
        slack = _ROUNDING * rounding * (50.0 if longest < 1e-4 else 2.0)
        new_G = gibbs(ws) if _settle(ws, ALL, not close) else np.nan
        if new_G <= G + slack and not (is_new and split.beta[split.count - 1] == 0.0):
            escaping = longest > min(1e-2, last_longest)  # from a region where G is concave
            last_size, last_longest = size if shift == 0.0 else np.inf, longest
            eases = shift > _SMALLEST_SHIFT and (escaping or rejections >= _IN_A_VALLEY)
            shift, G = 0.2 * shift if eases else 0.0, new_G
        else:
            copy_split(ws, before, split)
            rejections, jumps = rejections + 1, jumps + (not new_G < G + _JUMP)
            if jumps > _MAX_JUMPS:
                break
            shift, G = max(4.0 * shift, _SMALLEST_SHIFT, ws.residual_norm / longest), np.nan
    return False
