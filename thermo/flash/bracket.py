"""Starts for Newton's method, by bracketing T or p.

At fixed p, h, s and v rise with T; at fixed T, v falls with p; at fixed v, e rises with T. Where a
quantity jumps, as in boiling, the phases on both sides of the jump coexist.

With the composition `frozen` the mixture boils like a pure fluid. That costs one call of the model
for each point, and gives the usual start. With a PT flash at each point instead, the search closes
in on the answer itself, and cannot fail: this is the last resort.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.properties import measure_lone
from vleflow.thermo.equations.split import entropy, evaluate_phases, make_lone
from vleflow.thermo.equations.workspace import (
    ABOVE,
    BELOW,
    FIXED_H,
    FIXED_S,
    FIXED_V,
    SLOTS,
    copy_split,
    routine,
)
from vleflow.thermo.flash.equilibrium import equilibrate_at
from vleflow.thermo.models.contract import CALORIC, STABLE

LOST, SMOOTH, JUMP, OUT_OF_REACH = range(4)

_P_LIMITS = (1e-100, 1e13)  # Pa
_LONGEST_LN_T, _LONGEST_LN_P = 0.7, 4.0
_MAX_POINTS = 200
_TWINS = 0.05  # phases on the two sides of a jump that differ by less in psi and ln v are one


@routine
def _visit(ws: Record, T: float, p: float, frozen: bool) -> bool:
    """Set V, E and the properties that give the slopes."""
    if not frozen:
        return equilibrate_at(ws, T, p)
    ws.split.count, ws.split.T, ws.split.p, ws.split.beta[0] = 1, T, p, 1.0
    if not evaluate_phases(ws, STABLE, CALORIC):
        return False
    measure_lone(ws)
    return True


@routine
def _keep_end(ws: Record, end: Record) -> None:
    """Keep the split, with -psi in the place of eta, so that two ends can be compared."""
    copy_split(ws, ws.split, end)
    for k in range(end.count):
        for a in range(ws.size):
            end.eta[k, a] = -ws.phase[k].psi[a]


@routine
def mix_ends(ws: Record, weight: float) -> None:
    """Make the split the phases of both ends of a jump, with `weight` on the upper one."""
    split = ws.split
    split.count = 0
    for side in range(2):
        end, part = (ws.kept[ABOVE], weight) if side else (ws.kept[BELOW], 1.0 - weight)
        earlier = split.count
        for k in range(end.count if part > 0.0 else 0):
            place = split.count
            for other in range(earlier):
                distance = abs(end.free[k] / split.free[other] - 1.0)
                for a in range(ws.size):
                    distance = max(distance, abs(end.eta[k, a] - split.eta[other, a]))
                place = other if distance < _TWINS and max(earlier, end.count) > 1 else place
            if place < split.count:
                split.beta[place] += part * end.beta[k]
            elif place < SLOTS:
                split.count += 1
                split.beta[place], split.free[place] = part * end.beta[k], end.free[k]
                for a in range(ws.size):
                    split.eta[place, a] = end.eta[k, a]
    for k in range(split.count - 1, -1, -1):
        for a in range(ws.size):
            split.eta[k, a] -= split.eta[0, a]
    split.T = math.sqrt(ws.kept[BELOW].T * ws.kept[ABOVE].T)
    split.p = math.sqrt(ws.kept[BELOW].p * ws.kept[ABOVE].p)


@routine
def search(
    ws: Record,
    kind: int,
    target: float,
    vary_T: bool,
    T: float,
    p: float,
    frozen: bool,
    width: float,
) -> int:
    """Meet a target for h, s or v by varying T or p from these values, to a relative `width`.

    The variable is x = ln T or -ln p. Afterwards `ws.E` is the energy of the state found.
    """
    if frozen:
        make_lone(ws, T, p)
    lowest, highest = -math.log(_P_LIMITS[1]), -math.log(_P_LIMITS[0])
    if vary_T:
        lowest, highest = math.log(ws.T_min) + 1e-14, math.log(ws.T_max) - 1e-14
    x, longest = (math.log(T), _LONGEST_LN_T) if vary_T else (-math.log(p), _LONGEST_LN_P)
    low, high, last_step = -np.inf, np.inf, np.inf
    miss_low = miss_high = slope_low = slope_high = E_low = E_high = 0.0
    for _ in range(_MAX_POINTS):
        x = min(max(x, lowest), highest)
        T, p = (math.exp(x), p) if vary_T else (T, math.exp(-x))
        if not _visit(ws, T, p, frozen):
            # Far below its freezing point a model may have no state. The answer is warmer.
            if not vary_T or low > -np.inf or high - x < 0.02:
                return LOST
            lowest, x = x, min(0.5 * (x + high), x + 0.3)
            continue
        out = ws.properties
        if kind == FIXED_H:
            miss, slope = ws.E + p * ws.V - target, out.cp * T
        elif kind == FIXED_S:
            miss, slope = entropy(ws) - target, out.cp
        else:
            miss, slope = ws.V - target, ws.V * (out.alpha_p * T if vary_T else out.kappa_T * p)
        step = -miss / abs(slope)
        if abs(step) < (1e-11 if frozen else 0.1 * width):
            return SMOOTH
        if miss < 0.0:
            low, miss_low, slope_low, E_low = x, miss, slope, ws.E
        else:
            high, miss_high, slope_high, E_high = x, miss, slope, ws.E
        _keep_end(ws, ws.kept[BELOW if miss < 0.0 else ABOVE])
        if low >= highest or high <= lowest:
            return OUT_OF_REACH
        span, gap = high - low, miss_high - miss_low
        steepest = max(abs(slope_low), abs(slope_high))
        if span < 1e-14 or (span < width and span * steepest < 4.0 * width * gap):
            mix_ends(ws, -miss_low / gap)
            ws.E = E_low - miss_low / gap * (E_high - E_low)
            return JUMP
        if kind != FIXED_S:  # these are nearer linear in T, or in p or 1/p, than in a logarithm
            sign = -1.0 if kind == FIXED_V and not vary_T and out.kappa_T * p < 0.5 else 1.0
            step = sign * math.log1p(sign * step) if sign * step > -1.0 else -sign * longest
        step = min(max(step, -longest), longest)
        if span < np.inf and not (low < x + step < high and abs(step) < 0.7 * last_step):
            step = 0.5 * (low + high) - x
        x, last_step = x + step, abs(step)
    return LOST


@routine
def search_energy(ws: Record, E: float, V: float, T: float, frozen: bool, width: float) -> int:
    """Meet targets for e and v: vary T from this value, with a search for p at each."""
    low, high, p, last_T, last_miss, last_step = 0.0, np.inf, ws.R * T / V, np.nan, np.nan, np.inf
    for _ in range(_MAX_POINTS):
        outcome = search(ws, FIXED_V, V, False, T, p, frozen, width)
        miss, p = ws.E - E, ws.split.p
        if outcome == LOST:
            if low > 0.0 or min(high, ws.T_max) < 1.02 * T:
                return LOST
            T = min(0.5 * (T + high), 1.3 * T)  # too cold for the model, as in `search`
            continue
        if outcome == OUT_OF_REACH:  # too cold for any vapour, or too hot for so small a volume
            miss = math.copysign(ws.R * T, p - 1.0)
        secant = (miss - last_miss) / (T - last_T)
        step = -miss / (secant if secant > 0.0 and outcome != SMOOTH else ws.properties.cv)
        low, high = (T, high) if miss < 0.0 else (low, T)
        if abs(step) < 0.1 * width * T or high - low < 0.01 * width * T:
            return outcome
        if low >= ws.T_max or high <= ws.T_min:
            return OUT_OF_REACH
        step = min(max(step, -0.3 * T), 0.6 * T)
        if (
            0.0 < low
            and high < np.inf
            and not (low < T + step < high and abs(step) < 0.7 * last_step)
        ):
            step = 0.5 * (low + high) - T
        last_T, last_miss, last_step = T, miss, abs(step)
        T = min(max(T + step, ws.T_min), ws.T_max)
    return LOST
