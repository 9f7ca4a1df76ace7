"""The density of a multi-fluid model at a given T, p and composition.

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

from vleflow._jit import Record, device, inline
from vleflow.thermo.model import DENSE, LIGHT
from vleflow.thermo.multifluid_record import NODE_COUNT, NODES
from vleflow.thermo.multifluid_terms import near_critical, on_isotherm, set_isotherm

_SLOPE = NODE_COUNT  # where the slopes start in `scanned`
_LAST = NODE_COUNT - 1
# An isotherm may turn over again at extreme density. A branch that ends below this is no liquid's.
_LIQUID_REACH = 2.5
_FLAT = 0.1  # the non-analytic terms, which the table lacks, cannot reverse a larger slope
_DIP = 1.0  # between two densities, the slope dips by less than this times their distance squared
_NARROWEST = 1e-5  # a loop so narrow is within 1e-10 of the critical temperature
_LEVEL, _REBOUND = 0.5, 0.1  # slopes: a branch levels off below one, and steepens by the other
_MILD_LOOPS = 1.25  # up to this tau, the middle of an isotherm has a plausible Gibbs energy
_ROOT_STEP = 1e-9  # Newton's method squares this last relative step
_MAX_STEPS = 100  # enough to halve any bracket down to rounding
_GOLDEN = 0.381966


@inline
def _set_node(model: Record, k: int, delta: float) -> None:
    model.node[k] = delta
    _, model.scanned[k], model.scanned[_SLOPE + k] = on_isotherm(model, delta)


@device
def _scan(model: Record) -> None:
    """Set the pressure and the slope at every node. If there is a loop, some node falls in it."""
    scanned = model.scanned
    for k in range(NODE_COUNT):
        model.node[k] = scanned[k] = NODES[k]
        scanned[_SLOPE + k] = 1.0
    for m in range(model.shape_count):
        coefficient = model.coefficient[m]
        if coefficient != 0.0:
            for k in range(2 * NODE_COUNT):
                scanned[k] += coefficient * model.scan[m, k]
    critical, least = near_critical(model), 1
    for k in range(1, _LAST):
        if critical and abs(scanned[_SLOPE + k]) < _FLAT:
            _set_node(model, k, NODES[k])
        if scanned[_SLOPE + k] < scanned[_SLOPE + least] and NODES[k] < _LIQUID_REACH:
            least = k
    # A golden-section search for the least slope, which ends at once if that is negative.
    low, high = NODES[least - 1], NODES[least + 1]
    while 0.0 < scanned[_SLOPE + least] < _DIP * (high - low) ** 2 and high - low > _NARROWEST:
        best = model.node[least]
        far = low if best - low > high - best else high
        delta = best + _GOLDEN * (far - best)
        _, P, slope = on_isotherm(model, delta)
        if slope < scanned[_SLOPE + least]:
            model.node[least], scanned[least], scanned[_SLOPE + least] = delta, P, slope
            low, high = min(best, far), max(best, far)
        elif delta < best:
            low = delta
        else:
            high = delta


@device
def _newton(model: Record, P: float, low: float, high: float, delta: float) -> tuple[float, float]:
    """A rising root in a bracket, and its Gibbs energy over R T less a constant."""
    for _ in range(_MAX_STEPS):
        alpha, found, slope = on_isotherm(model, delta)
        step = (P - found) / slope
        close = abs(step) <= _ROOT_STEP * delta and slope > 0.0
        if close or (high - low <= 1e-15 * delta and abs(P - found) <= 1e-12 * delta):
            return delta + step if close else delta, math.log(delta) + alpha + P / delta
        if found < P:
            low = delta
        else:
            high = delta
        delta += step
        if not low < delta < high:
            delta = 0.5 * (low + high)
    return 0.0, np.inf


@device
def _before_turn(model: Record, P: float, end: int, beyond: int) -> tuple[float, float]:
    """The root between a branch's end node and the stationary point on the way to the next."""
    inner, outer = model.node[end], model.node[beyond]
    gap, slope = P - model.scanned[end], model.scanned[_SLOPE + end]
    for _ in range(_MAX_STEPS):
        # The slope falls towards the turn, so the tangent bounds how far the pressure can go.
        if abs(gap) > 2.0 * slope * abs(outer - inner) or abs(outer - inner) < 1e-14:
            break
        middle = 0.5 * (inner + outer)
        _, found, there = on_isotherm(model, middle)
        if (P - found) * gap <= 0.0:
            return _newton(model, P, min(inner, middle), max(inner, middle), inner)
        if there > 0.0:
            inner, gap, slope = middle, P - found, there
        else:
            outer = middle
    return 0.0, np.inf


@device
def _on_branch(model: Record, P: float, first: int, last: int) -> tuple[float, float]:
    """The root on the branch that rises through these nodes, as `_newton`. Zero if it has none."""
    scanned, node = model.scanned, model.node
    if near_critical(model):
        _set_node(model, first, node[first])
        _set_node(model, last, node[last])
    if P < scanned[first]:
        return _before_turn(model, P, first, first - 1)
    if P > scanned[last] or first == last:
        return _before_turn(model, P, last, last + 1) if last < _LAST else (0.0, np.inf)
    k = first
    while k + 1 < last and scanned[k + 1] < P:
        k += 1
    # Cubic Hermite interpolation of delta(P), unless a slope is too flat for it.
    width, rise = node[k + 1] - node[k], scanned[k + 1] - scanned[k]
    t = min(max((P - scanned[k]) / rise, 0.0), 1.0)
    lead = min(rise / (scanned[_SLOPE + k] * width), 3.0) - 1.0
    trail = min(rise / (scanned[_SLOPE + k + 1] * width), 3.0) - 1.0
    start = node[k] + width * t * (1.0 + (1.0 - t) * ((1.0 - t) * lead - t * trail))
    return _newton(model, P, node[first], node[last], start)


@device
def _before_rebound(model: Record, start: int, end: int, direction: int) -> int:
    """The paper's test of curvature: a branch also ends where it levels off and steepens again."""
    slopes, flattest = model.scanned[_SLOPE:], end
    for k in range(start, end, direction):
        if slopes[k] < _LEVEL and (flattest == end or slopes[k] < slopes[flattest]):
            flattest = k if NODES[k] < _LIQUID_REACH else end
        if flattest != end and slopes[k + direction] > slopes[flattest] + _REBOUND:
            return flattest
    return end


@device
def solve_density(model: Record, P: float, root: int) -> float:
    """delta at the reduced pressure P, after `set_powers`. Zero where no real branch reaches P."""
    set_isotherm(model)
    _scan(model)
    slopes = model.scanned[_SLOPE:]
    vapor_end = 0
    while vapor_end < _LAST and slopes[vapor_end + 1] > 0.0:
        vapor_end += 1
    liquid_end = _LAST
    while liquid_end > vapor_end and not slopes[liquid_end] > 0.0:
        liquid_end -= 1
    liquid_start = liquid_end
    while liquid_start > vapor_end and slopes[liquid_start - 1] > 0.0:
        liquid_start -= 1
    if not (liquid_end > vapor_end and NODES[liquid_end] > _LIQUID_REACH):
        return _on_branch(model, P, 0, vapor_end)[0]
    vapor_end = _before_rebound(model, 0, vapor_end, 1)
    liquid_start = _before_rebound(model, liquid_end, liquid_start, -1)

    light, light_gibbs = 0.0, np.inf
    if root != DENSE:
        light, light_gibbs = _on_branch(model, P, 0, vapor_end)
        if root == LIGHT and light > 0.0:
            return light
    dense, dense_gibbs = _on_branch(model, P, liquid_start, liquid_end)
    if root == DENSE and dense == 0.0:
        light, light_gibbs = _on_branch(model, P, 0, vapor_end)
    if light == 0.0 and dense == 0.0 and model.tau < _MILD_LOOPS and P < model.scanned[liquid_end]:
        # In some mixtures, such as N2 with CO2, the liquid's branch starts above the vapour's end.
        low, high = model.node[vapor_end], model.node[liquid_start]
        return _newton(model, P, low, high, 0.5 * (low + high))[0]
    return dense if dense_gibbs < light_gibbs else light
