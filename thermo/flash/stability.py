"""The tangent-plane test (Michelsen, Fluid Phase Equilib. 9, 1, 1982): where its searches start.

If any composition lies below the tangent plane of the present phases, they are not the equilibrium.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.split import LOWEST_LN_K, ln_wilson_pressure
from vleflow.thermo.equations.workspace import (
    MAX_ABSENT,
    TRIAL,
    evaluate,
    expand,
    project,
    routine,
)
from vleflow.thermo.flash.trial import (
    descend_trial,
    distance,
    factor_curvature,
    is_negative,
    trial_sum,
)
from vleflow.thermo.models.contract import DENSE, FUGACITY, LIGHT, STABLE

# Just inside a spinodal there is a shallow minimum beside the phase itself, and a split from there
# crawls. So a tpd above this is used only if no other start finds a lower one.
_SHALLOW = -1e-5
_SAME_ABSENT = 1e-3  # two searches that end this close in v and in S have found the same phase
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


@routine
def convexity(ws: Record) -> float:
    """1 for ideal solutions, and 0 where a phase reaches its spinodal. The Jacobian is lost.

    It is the product of the determinants of the phases' Hessians of G, evaluated to ALL.
    """
    product = 1.0
    for k in range(ws.split.count):
        product *= factor_curvature(ws, ws.phase[k], 0.0)
        for a in range(ws.size):
            product /= abs(ws.jacobian[a, a])  # the factors hold the pivots' inverses
    return product


@routine
def _search(ws: Record, root: int, survey: bool) -> bool:
    """Descend from the trial's eta. True if that reaches a tpd well below zero."""
    tpd, trial = descend_trial(ws, root, survey), ws.trial
    if survey and tpd < np.inf:
        _remember_absent(ws, math.exp(-tpd), root)
    if _SHALLOW < tpd < trial.shallow_tpd and is_negative(ws, tpd):
        trial.shallow_tpd, trial.shallow_root = tpd, root
        for a in range(ws.size):
            trial.shallow_eta[a] = trial.eta[a]
    return tpd <= _SHALLOW


@routine
def _remember_absent(ws: Record, S: float, root: int) -> None:
    """Keep the trial if it is new, and among the absent phases closest to forming."""
    trial, place = ws.phase[TRIAL], ws.absent
    for k in range(ws.absent):
        if max(abs(ws.absent_v[k] / trial.v - 1.0), abs(ws.absent_S[k] / S - 1.0)) < _SAME_ABSENT:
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
        ws.trial.eta[a] = ws.phase[0].psi[a] - trial.psi[a]
    return True


@routine
def absent_sum(ws: Record, k: int) -> float:
    """The sum S of an absent phase that a survey found at a nearby state. It forms at S = 1.

    S is stationary in the phase's composition, so the old one serves to first order.
    """
    for a in range(ws.size):
        ws.phase[TRIAL].q[a] = ws.absent_q[k, a]
    return trial_sum(ws) if _start_at_q(ws, ws.absent_root[k]) else 0.0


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
    ln_K = min(expand(ws, ws.trial.eta, i) - ws.shift[i], -LOWEST_LN_K)
    return math.exp(ln_K) / ws.t[i]


@routine
def _promise(ws: Record, i: int) -> float:
    """The activity of a species that might gather in a phase of its own, and otherwise 0."""
    dissolved = 0.0
    for k in range(ws.split.count):
        dissolved = max(dissolved, ws.phase[k].x[i]) if ws.trial.expansion[k] < 1.0 else dissolved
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
    activities = ws.trial.activity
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
        ws.trial.expansion[k] = ws.phase[k].v / vc
        lightest = max(lightest, ws.trial.expansion[k])
    may_boil = lightest < _THIN_GAS * (2.0 if split.count == 1 else 1.0)
    if may_boil:
        ln_v = math.log(ws.R * split.T / split.p)  # of an ideal gas
        for a in range(ws.size):
            ws.trial.eta[a] = first.psi[a] + ws.unit[a] * ln_v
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
    ws.absent, ws.trial.shallow_tpd = 0, 0.0
    if ws.splits and _try_starts(ws, survey):
        return True
    if ws.trial.shallow_tpd == 0.0:
        return False
    for a in range(ws.size):
        ws.trial.eta[a] = ws.trial.shallow_eta[a]
    return distance(ws, ws.trial.shallow_root, FUGACITY) < 0.0
