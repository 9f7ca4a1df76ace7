"""Finds the density of a multi-fluid model at a given T, p and composition.

Below its critical point such a model's isotherm has several loops, and rises steeply in the middle,
where it has false roots. Only the outermost branches are real (Gernert, Jaeger and Span, Fluid
Phase Equilib. 375 (2014) 209): the vapour's, from zero density to the first maximum, and the
liquid's, from the last minimum on. A root is sought only in those brackets.

The paper tests a root by checking the slope at many densities between it and the branch's far end.
Here all those tests come first, as one product of a fixed table with the isotherm's coefficients.
Pressures are P = p v_r / (R T), and slopes dP/d(delta), which is 1 for an ideal gas.
"""

import math

import numpy as np

from vleflow._jit.decorators import Record
from vleflow.thermo.models.contract import DENSE, LIGHT
from vleflow.thermo.models.multifluid.record import NODE_COUNT, NODES, routine
from vleflow.thermo.models.multifluid.terms import near_critical, on_isotherm, set_isotherm

_LAST = NODE_COUNT - 1
# An isotherm may turn over again at extreme density. A branch that ends before this is no liquid's.
_FIRST_LIQUID = int(np.searchsorted(NODES, 2.55))
# It may then even rise once more, as helium's does. No liquid's branch starts beyond this.
_LAST_LIQUID = int(np.searchsorted(NODES, 4.7))
_FLAT = 0.1  # a larger slope cannot be reversed between nodes, or by the non-analytic terms
_DIP = 1.0  # between two densities, the slope dips by less than this times their distance squared
_NARROWEST = 1e-5  # a loop so narrow is within 1e-10 of the critical temperature
_LEVEL, _REBOUND = 0.5, 0.1  # slopes: a branch levels off below one, and steepens by the other
_MILD_LOOPS = 1.25  # up to this tau, the middle of an isotherm has a plausible Gibbs energy
_ROOT_STEP = 1e-8  # Newton's method squares this last relative step
_CURVED_STEP, _NEARBY = 1e-6, 2e-5  # as good, with the curvature from within 100 times _NEARBY
_MAX_STEPS = 100  # enough to halve any bracket down to rounding
_GOLDEN = 0.381966


@routine
def _pressure(model: Record, k: int) -> float:
    """Return the reduced pressure P at node k."""
    if model.exact[k]:
        return on_isotherm(model, model.node[k])
    c, table = model.coefficient, model.node_pressures
    first, second = NODES[k], 0.0
    for m in range(0, model.shape_count, 4):
        first += c[m] * table[k, m] + c[m + 1] * table[k, m + 1]
        second += c[m + 2] * table[k, m + 2] + c[m + 3] * table[k, m + 3]
    return first + second


@routine
def _scan(model: Record) -> None:
    """Set the slope at every node. If there is a loop, some node falls in it."""
    slope, c, table = model.slope, model.coefficient, model.node_slopes
    for k in range(NODE_COUNT):
        model.node[k], slope[k], model.exact[k] = NODES[k], 1.0, False
    for block in range((model.shape_count + 3) // 4):
        m = 4 * block
        c0, c1, c2, c3 = c[m], c[m + 1], c[m + 2], c[m + 3]
        for k in range(NODE_COUNT):
            slope[k] += (c0 * table[m, k] + c1 * table[m + 1, k]) + (
                c2 * table[m + 2, k] + c3 * table[m + 3, k]
            )
    if near_critical(model):
        for k in range(1, _LAST):
            model.exact[k] = True
            if abs(slope[k]) < _FLAT:
                on_isotherm(model, NODES[k])
                slope[k] = model.last_slope
    flat = 0
    for k in range(NODE_COUNT):
        flat += (0.0 < slope[k]) & (slope[k] < _FLAT)
    if flat:
        _find_narrow_loop(model)


@routine
def _find_narrow_loop(model: Record) -> None:
    """Where no node has a falling pressure, move the flattest to where one may."""
    slope = model.slope
    least, lowest = 1, slope[1]
    for k in range(2, _FIRST_LIQUID):
        if slope[k] < lowest:
            least, lowest = k, slope[k]
        if lowest <= 0.0:
            return
    # A golden-section search for the least slope, which ends at once if that is negative.
    low, high = NODES[least - 1], NODES[least + 1]
    while 0.0 < slope[least] < _DIP * (high - low) ** 2 and high - low > _NARROWEST:
        best = model.node[least]
        far = low if best - low > high - best else high
        delta = best + _GOLDEN * (far - best)
        on_isotherm(model, delta)
        there = model.last_slope
        if there < slope[least]:
            model.node[least], slope[least], model.exact[least] = delta, there, True
            low, high = min(best, far), max(best, far)
        elif delta < best:
            low = delta
        else:
            high = delta


@routine
def _newton(model: Record, P: float, low: float, high: float, delta: float) -> float:
    """Return the root in a bracket where P rises, or zero. It also sets `gibbs`."""
    last, last_slope = np.inf, 0.0
    for _ in range(_MAX_STEPS):
        found = on_isotherm(model, delta)
        slope = model.last_slope
        step, limit = (P - found) / slope, _ROOT_STEP
        if abs(step) < 0.01 * abs(delta - last) < _NEARBY * delta:
            # The last slope gives the curvature, and with it one more order.
            step -= 0.5 * step * step * (1.0 - last_slope / slope) / (delta - last)
            limit = _CURVED_STEP
        last, last_slope = delta, slope
        close = abs(step) <= limit * delta and slope > 0.0
        if close or (high - low <= 1e-15 * delta and abs(P - found) <= 1e-12 * delta):
            model.gibbs = math.log(delta) + model.last_alpha + P / delta
            return delta + step if close else delta
        if found < P:
            low = delta
        else:
            high = delta
        delta += step
        if not low < delta < high:
            delta = 0.5 * (low + high)
    return 0.0


@routine
def _before_turn(model: Record, P: float, gap: float, end: int, beyond: int) -> float:
    """Find the root between a branch's end node and the stationary point before the next.

    `gap` is P less the pressure at the end node.
    """
    inner, outer, slope = model.node[end], model.node[beyond], model.slope[end]
    for _ in range(_MAX_STEPS):
        # The slope falls towards the turn, so the tangent bounds how far the pressure can go.
        if abs(gap) > 2.0 * slope * abs(outer - inner) or abs(outer - inner) < 1e-14:
            break
        middle = 0.5 * (inner + outer)
        found = on_isotherm(model, middle)
        there = model.last_slope
        if (P - found) * gap <= 0.0:
            return _newton(model, P, min(inner, middle), max(inner, middle), inner)
        if there > 0.0:
            inner, gap, slope = middle, P - found, there
        else:
            outer = middle
    return 0.0


@routine
def _on_branch(model: Record, P: float, first: int, last: int) -> float:
    """Return the root on the branch that rises through these nodes, or zero if it has none."""
    node, low, high = model.node, first, last
    below = _pressure(model, first) if first else 0.0
    if P < below:
        return _before_turn(model, P, P - below, first, first - 1)
    above = _pressure(model, last)
    if P > above or first == last:
        return _before_turn(model, P, P - above, last, last + 1) if last < _LAST else 0.0
    while high - low > 1:
        middle = (low + high) // 2
        found = _pressure(model, middle)
        if found < P:
            low, below = middle, found
        else:
            high, above = middle, found
    # Cubic Hermite interpolation of delta(P), unless a slope is too flat for it.
    width, rise, t = node[high] - node[low], above - below, (P - below) / (above - below)
    lead = min(rise / (model.slope[low] * width), 3.0) - 1.0
    trail = min(rise / (model.slope[high] * width), 3.0) - 1.0
    start = node[low] + width * t * (1.0 + (1.0 - t) * ((1.0 - t) * lead - t * trail))
    return _newton(model, P, node[low], node[high], start)


@routine
def _before_rebound(model: Record, start: int, end: int, direction: int) -> int:
    """Return where a branch ends by the paper's curvature test: it levels off, then steepens."""
    flattest = start
    for k in range(start, end, direction):
        if model.slope[k] < model.slope[flattest]:
            flattest = k
        if model.slope[k + direction] > model.slope[flattest] + _REBOUND:
            return flattest
    return end


@routine
def _branches(model: Record) -> bool:
    """Set `ends`. False if there is no liquid's branch apart from the vapour's."""
    slope = model.slope
    # These loops have no early exit, so that they vectorise.
    vapor_end, first_dip, liquid_end = _LAST, _LAST, 0
    turn = NODE_COUNT
    for k in range(_LAST_LIQUID, NODE_COUNT):
        turn = min(turn, NODE_COUNT if slope[k] > 0.0 else k)
    for k in range(NODE_COUNT):
        vapor_end = min(vapor_end, _LAST if slope[k] > 0.0 else k - 1)
        first_dip = min(first_dip, k if (slope[k] < _LEVEL) & (slope[k + 1] > slope[k]) else _LAST)
        liquid_end = max(liquid_end, k if (slope[k] > 0.0) & (k < turn) else 0)
    if liquid_end <= vapor_end or liquid_end < _FIRST_LIQUID:
        model.ends[0] = vapor_end
        return False
    liquid_start = last_dip = 0
    for k in range(NODE_COUNT):
        liquid_start = max(liquid_start, k + 1 if (k < liquid_end) & ~(slope[k] > 0.0) else 0)
        dips = (k < _FIRST_LIQUID) & (slope[k + 1] < _LEVEL) & (slope[k] > slope[k + 1])
        last_dip = max(last_dip, k + 1 if dips else 0)
    model.ends[0] = _before_rebound(model, first_dip, vapor_end, 1)
    model.ends[1], model.ends[2] = _before_rebound(model, last_dip, liquid_start, -1), liquid_end
    return True


@routine
def solve_density(model: Record, P: float, root: int) -> float:
    """Return delta at the reduced pressure P, after `set_powers`, or zero if P is too high."""
    set_isotherm(model)
    _scan(model)
    has_liquid = _branches(model)
    vapor_end, liquid_start, liquid_end = model.ends[0], model.ends[1], model.ends[2]
    dense = _on_branch(model, P, liquid_start, liquid_end) if has_liquid and root != LIGHT else 0.0
    if root == DENSE and dense > 0.0:
        return dense
    dense_gibbs = model.gibbs
    light = _on_branch(model, P, 0, vapor_end)
    if light > 0.0 or not has_liquid:
        return dense if dense > 0.0 and dense_gibbs < model.gibbs else light
    if root == LIGHT:
        dense = _on_branch(model, P, liquid_start, liquid_end)
    if dense == 0.0 and P < _pressure(model, liquid_end):
        return _in_gap(model, P, model.node[vapor_end], model.node[liquid_start])
    return dense


@routine
def _in_gap(model: Record, P: float, vapor_end: float, liquid_start: float) -> float:
    """Return a density where the liquid's branch starts above the vapour's end (N2 with CO2).

    No phase exists in between, but a flash may pass there on its way. It gets the liquid's first
    density, whose pressure and Gibbs energy are too high, so that it moves on. The root in the
    middle would look stable; it serves only a fluid that may not split.
    """
    if model.splits:
        return liquid_start
    if model.tau > _MILD_LOOPS:
        return 0.0
    return _newton(model, P, vapor_end, liquid_start, 0.5 * (vapor_end + liquid_start))
