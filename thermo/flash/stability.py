"""The tangent-plane test (Michelsen, Fluid Phase Equilib. 9, 1, 1982).

A trial phase is one more phase, of no amount, with its own eta. With r = eta + psi - psi_0, its
distance from the tangent plane is tpd = q.r - ln S per mole. If that is negative anywhere, the
present phases are not the equilibrium. Each search keeps to the light or to the dense root, which
stops it from jumping to a phase that exists already.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record, device
from vleflow.thermo.equations.linear import factor, solve
from vleflow.thermo.equations.split import LOWEST_LN_K, ln_wilson_pressure, stiffness
from vleflow.thermo.equations.workspace import (
    MAX_ABSENT,
    TRIAL,
    TRIAL_ETA,
    evaluate,
    expand,
    project,
    project_diagonal,
    routine,
)
from vleflow.thermo.models.contract import ALL, DENSE, FUGACITY, LIGHT, STABLE

_ROUNDING = 5e-13  # of tpd. Real splits near a critical point reach -3e-9.
# Just inside a spinodal there is a shallow minimum beside the phase itself, and a split from there
# crawls. So a tpd above this is used only if no other start finds a lower one.
_SHALLOW = -1e-5
_MAX_STEPS = 60
_LONGEST_ETA = 3.0
# A species that is less active than this is not the main part of any absent phase that the other
# starts miss. Only the most active few are tried.
_LEAST_ACTIVITY, SURVEYED_ACTIVITY = 0.1, 0.02
_NEAR_PURE_STARTS = 3
# Nor is a species that would be a gas by itself: its T/Tc - 1 exceeds the first, and p is below its
# critical isochore, whose reduced slope is the second.
_TOO_HOT, _CRITICAL_ISOCHORE = 0.1, 6.0
# A start would only end in a liquid that exists, if that is nearly the pure species, or if the
# species has an activity coefficient there below the second, and an activity below the third.
_NEARLY_PURE, _ILL_AT_EASE, _MAIN_PART = 0.98, 1.4, 0.4
_THIN_GAS = 1.5  # v / vc. Beside such a phase, or a lone one twice as thin, is no second gas.
_R, _LAST_ETA, _ACTIVITY, _SHALLOW_ETA = range(
    TRIAL_ETA + 1, TRIAL_ETA + 5
)  # more rows of `ws.work`


@device
def _is_negative(ws: Record, tpd: float) -> bool:
    """Beyond doubt: the tangent plane is only as good as the present phases' equilibrium."""
    return tpd < -_ROUNDING - 2.0 * ws.residual_norm


@routine
def _trial_sum(ws: Record) -> float:
    """Set the trial's x, not yet normalised, from its eta; return the sum S."""
    trial, eta, S = ws.phase[TRIAL], ws.work[TRIAL_ETA], 0.0
    for i in range(ws.species):
        ln_K = min(expand(ws, eta, i) - ws.shift[i], -LOWEST_LN_K)
        trial.x[i] = ws.z[i] / ws.t[i] * math.exp(max(ln_K, LOWEST_LN_K))
        S += trial.x[i]
    return S


@routine
def _distance(ws: Record, root: int, order: int) -> float:
    """Evaluate the trial at its eta. Sets r, and returns tpd."""
    trial, eta, r = ws.phase[TRIAL], ws.work[TRIAL_ETA], ws.work[_R]
    trial.S = _trial_sum(ws)
    inverse = 1.0 / trial.S
    for i in range(ws.species):
        trial.x[i] *= inverse
    project(ws, trial.x, trial.q)
    if not evaluate(ws, trial, ws.split.T, ws.split.p, root, order):
        return np.nan
    tpd = -math.log(trial.S)
    for a in range(ws.size):
        r[a] = eta[a] + trial.psi[a] - ws.phase[0].psi[a]
        tpd += trial.q[a] * r[a]
    return tpd


@routine
def _joins_a_phase(ws: Record, tpd: float) -> bool:
    """Whether the trial is in the quadratic bowl around a phase that exists, and so ends there."""
    trial = ws.phase[TRIAL]
    for k in range(ws.split.count):
        phase = ws.phase[k]
        gap, slope = abs(trial.v - phase.v) / min(trial.v, phase.v), 0.0
        for a in range(ws.size):
            gap = max(gap, abs(trial.psi[a] - phase.psi[a]))
            slope += (trial.q[a] - phase.q[a]) * ws.work[_R, a]
        if gap < 1e-5 or (gap < 0.3 and tpd < 0.03 and abs(2.0 * tpd - slope) < 0.15 * slope):
            return True
    return False


@routine
def _factor_curvature(ws: Record, phase: Record, shift: float) -> float:
    """Factor (1 + shift) I + d psi/d eta of a phase at fixed T and p. Returns `factor`'s sign."""
    m, psi_v, spread = ws.size, ws.work[0], ws.dq  # spread is d q / d eta
    for a in range(m):
        psi_v[a] = phase.F_qV[a] - ws.unit[a] / phase.v
        for b in range(a + 1):
            total = project_diagonal(ws, phase.x, a, b)
            spread[a, b] = spread[b, a] = total - phase.q[a] * phase.q[b]
    softness = 1.0 / stiffness(phase)
    for b in range(m):
        swelling = 0.0
        for c in range(m):
            swelling += psi_v[c] * spread[b, c]
        for a in range(m):
            total = (1.0 + shift) * (a == b) - psi_v[a] * swelling * softness
            for c in range(m):
                total += phase.F_qq[a, c] * spread[b, c]
            ws.jacobian[a, b] = total
    return factor(ws, m)


@routine
def convexity(ws: Record) -> float:
    """1 for ideal solutions, and 0 where a phase reaches its spinodal. The Jacobian is lost.

    It is the product of the determinants of the phases' Hessians of G, evaluated to ALL.
    """
    product = 1.0
    for k in range(ws.split.count):
        product *= _factor_curvature(ws, ws.phase[k], 0.0)
        for a in range(ws.size):
            product /= abs(ws.jacobian[a, a])  # the factors hold the pivots' inverses
    return product


@routine
def _newton_step(ws: Record, shift: float) -> float:
    """Find the trial's step in eta, with the shift raised until it descends. Returns the shift."""
    for _ in range(40):
        if _factor_curvature(ws, ws.phase[TRIAL], shift) > 0.0:
            break
        shift = max(4.0 * shift, 1e-3)
    for a in range(ws.size):
        ws.step[a] = -ws.work[_R, a]
    solve(ws, ws.size)
    return shift


@routine
def _search(ws: Record, root: int, survey: bool) -> bool:
    """Descend from the trial's eta. True if that reaches a tpd well below zero."""
    eta, r, last_eta = ws.work[TRIAL_ETA], ws.work[_R], ws.work[_LAST_ETA]
    tpd, last_tpd, last_change, shift, second_order = np.inf, np.inf, np.inf, 0.0, False
    length = 1.0
    for left in range(_MAX_STEPS, -1, -1):
        tpd = _distance(ws, root, ALL if second_order else FUGACITY)
        if not left:
            break
        if not tpd <= last_tpd + 1e-13:
            if last_tpd == np.inf or length < 1e-3:
                break
            # Too far: go half as far from the last point.
            length, shift = 0.5 * length, max(2.0 * shift, 1e-3)
            for a in range(ws.size):
                eta[a] = 0.5 * (eta[a] + last_eta[a])
            continue
        if not _is_negative(ws, tpd) and _joins_a_phase(ws, tpd):
            return False
        change = 0.0
        for a in range(ws.size):
            change = max(change, abs(r[a]))
        deep = last_tpd - tpd < -0.5 * tpd or tpd < -0.1
        if _is_negative(ws, tpd) and deep and not ws.careful:
            break  # good enough to start a split from
        if change < max(1e-10, (1e-4 if survey else 0.02) * min(tpd, 1.0)):
            break
        stepped = second_order
        second_order |= change > 0.3 * last_change
        if stepped:
            shift = _newton_step(ws, 0.1 * shift if shift > 1e-6 else 0.0)
        longest = 0.0
        for a in range(ws.size):
            ws.step[a] = ws.step[a] if stepped else -r[a]
            longest = max(longest, abs(ws.step[a]))
        scale = min(1.0, max(_LONGEST_ETA, change) / longest)
        for a in range(ws.size):
            last_eta[a] = eta[a]
            eta[a] += scale * ws.step[a]
        last_tpd, last_change, length = tpd, change, 1.0
    if survey and tpd < np.inf:
        _remember_absent(ws, math.exp(-tpd), root)
    if _SHALLOW < tpd < ws.shallow_tpd and _is_negative(ws, tpd):
        ws.shallow_tpd, ws.shallow_root = tpd, root
        for a in range(ws.size):
            ws.work[_SHALLOW_ETA, a] = eta[a]
    return tpd <= _SHALLOW


@routine
def _remember_absent(ws: Record, S: float, root: int) -> None:
    """Keep the trial if it is new, and among the absent phases closest to forming."""
    trial, place = ws.phase[TRIAL], ws.absent
    for k in range(ws.absent):
        if abs(ws.absent_v[k] / trial.v - 1.0) < 1e-3 and abs(ws.absent_S[k] / S - 1.0) < 1e-3:
            return
        if ws.absent == MAX_ABSENT and (k == 0 or ws.absent_S[k] < ws.absent_S[place]):
            place = k
    if ws.absent < MAX_ABSENT:
        ws.absent += 1
    elif ws.absent_S[place] > S:
        return
    ws.absent_S[place], ws.absent_v[place], ws.absent_root[place] = S, trial.v, root
    for a in range(ws.size):
        ws.absent_q[place, a] = trial.q[a]


@routine
def _start_at_q(ws: Record, root: int) -> bool:
    """Set the trial's eta by one substitution from its q."""
    trial = ws.phase[TRIAL]
    if not evaluate(ws, trial, ws.split.T, ws.split.p, root, FUGACITY):
        return False
    for a in range(ws.size):
        ws.work[TRIAL_ETA, a] = ws.phase[0].psi[a] - trial.psi[a]
    return True


@routine
def absent_sum(ws: Record, k: int) -> float:
    """The sum S of an absent phase that a survey found at a nearby state. It forms at S = 1.

    S is stationary in the phase's composition, so the old one serves to first order.
    """
    for a in range(ws.size):
        ws.phase[TRIAL].q[a] = ws.absent_q[k, a]
    return _trial_sum(ws) if _start_at_q(ws, ws.absent_root[k]) else 0.0


@routine
def _start_from_wilson(ws: Record, power: float, raoult: bool, root: int) -> bool:
    """Start at x_0 K^power with Wilson's K, or at the ideal solution with phase 0's fugacities."""
    trial, first, largest = ws.phase[TRIAL], ws.phase[0], -np.inf
    for i in range(ws.species):
        ln_x = power * ln_wilson_pressure(ws, i)
        trial.x[i] = ln_x + expand(ws, first.psi, i) if raoult else ln_x
        largest = max(largest, trial.x[i]) if first.x[i] > 0.0 else largest
    total = 0.0
    for i in range(ws.species):
        trial.x[i] = first.x[i] * math.exp(min(trial.x[i] - largest, 0.0))
        total += trial.x[i]
    for i in range(ws.species):
        trial.x[i] /= total
    project(ws, trial.x, trial.q)
    return _start_at_q(ws, root)


@routine
def _start_pure(ws: Record, i: int, root: int) -> bool:
    for a in range(ws.size):
        ws.phase[TRIAL].q[a] = ws.basis[a, i]
    return _start_at_q(ws, root)


@routine
def activity_coefficient(ws: Record, i: int) -> float:
    """A species' fugacity over that of the pure species at the same T and p, and over z."""
    if not _start_pure(ws, i, STABLE):
        return 0.0
    ln_K = min(expand(ws, ws.work[TRIAL_ETA], i) - ws.shift[i], -LOWEST_LN_K)
    return math.exp(ln_K) / ws.t[i]


@routine
def _promise(ws: Record, i: int) -> float:
    """The activity of a species that might gather in a phase of its own, and otherwise 0."""
    dissolved = 0.0
    for k in range(ws.split.count):
        dissolved = max(dissolved, ws.phase[k].x[i]) if ws.small[k, 0] < 1.0 else dissolved
    if ws.z[i] == 0.0 or dissolved > _NEARLY_PURE:
        return 0.0
    excess = ws.split.T / ws.Tc[i] - 1.0
    if excess > _TOO_HOT and ws.split.p < ws.pc[i] * (1.0 + _CRITICAL_ISOCHORE * excess):
        return 0.0
    activity = ws.z[i] * activity_coefficient(ws, i)
    return activity if activity > min(_ILL_AT_EASE * dissolved, _MAIN_PART) else 0.0


@routine
def _near_pure(ws: Record, survey: bool) -> bool:
    """Search from the most active species. These starts find a water phase."""
    activities = ws.work[_ACTIVITY]
    for i in range(ws.species):
        activities[i] = _promise(ws, i)
    for _ in range(ws.species if survey else _NEAR_PURE_STARTS):
        best = 0
        for i in range(ws.species):
            best = i if activities[i] > activities[best] else best
        if activities[best] < (SURVEYED_ACTIVITY if survey else _LEAST_ACTIVITY):
            break
        activities[best] = 0.0
        if _start_pure(ws, best, DENSE) and _search(ws, DENSE, survey):
            return True
    return False


@routine
def _try_starts(ws: Record, survey: bool) -> bool:
    split, trial, first = ws.split, ws.phase[TRIAL], ws.phase[0]
    lightest = 0.0
    for k in range(split.count):
        vc = 0.0
        for i in range(ws.species):
            vc += ws.phase[k].x[i] * ws.vc[i]
        ws.small[k, 0] = ws.phase[k].v / vc
        lightest = max(lightest, ws.small[k, 0])
    may_boil = lightest < _THIN_GAS * (2.0 if split.count == 1 else 1.0)
    if may_boil:
        ln_v = math.log(ws.R * split.T / split.p)  # of an ideal gas
        for a in range(ws.size):
            ws.work[TRIAL_ETA, a] = first.psi[a] + ws.unit[a] * ln_v
        if _search(ws, LIGHT, survey):
            return True
    if _start_from_wilson(ws, -1.0, True, DENSE) and _search(ws, DENSE, survey):
        return True
    if ws.present == 1 and not survey:
        return False
    for k in range(1, split.count):
        for other in range(k):
            for a in range(ws.size):
                trial.q[a] = 0.5 * (ws.phase[k].q[a] + ws.phase[other].q[a])
            if _start_at_q(ws, DENSE) and _search(ws, DENSE, survey):
                return True
    for start in range(2 if split.count == 1 and may_boil else 0):
        power, root = (1.0, LIGHT) if start else (-1.0, DENSE)
        if _start_from_wilson(ws, power, False, root) and _search(ws, root, survey):
            return True
    return _near_pure(ws, survey)


@routine
def find_instability(ws: Record, survey: bool) -> bool:
    """Whether a new phase would lower G. If so it is in the slot TRIAL.

    The phases must be evaluated, and in equilibrium with each other. The Jacobian is lost. A
    `survey` also lists the absent phases that are closest to forming, in `ws.absent_*`.
    """
    ws.absent, ws.shallow_tpd = 0, 0.0
    if ws.splits and _try_starts(ws, survey):
        return True
    if ws.shallow_tpd == 0.0:
        return False
    for a in range(ws.size):
        ws.work[TRIAL_ETA, a] = ws.work[_SHALLOW_ETA, a]
    return _distance(ws, ws.shallow_root, FUGACITY) < 0.0
