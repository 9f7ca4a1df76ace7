"""Solves the Rachford-Rice problem: the amounts of any number of phases for given K-values.

They maximise the concave function sum z_i ln t_i over beta >= 0 with sum beta = 1 (Michelsen,
Comput. Chem. Eng. 18, 545, 1994), so this cannot fail. At the end S = 1 for each phase that
exists, and S <= 1 for the others. Each step is an exact search along a line; two phases need one.
"""

from vleflow._jit.decorators import Record
from vleflow.thermo.equations.split import share
from vleflow.thermo.equations.workspace import routine

_TOLERANCE = 1e-12  # of S
_MAX_LINES = 60
_NEAR = 1e-2  # of S: Newton's step needs no search
TRACE_PHASE = 1e-3  # a smaller phase may be orders of magnitude off, which Newton is slow to mend


@routine
def solve_amounts(ws: Record) -> None:
    """Set `ws.split.beta`, starting from its present values."""
    split, direction = ws.split, ws.amounts.direction
    for line in range(_MAX_LINES):
        share(ws)
        worst, error, largest = 0, 0.0, 0
        for k in range(split.count):
            excess = ws.phase[k].S - 1.0
            if abs(excess) > error and (split.beta[k] > 0.0 or excess > 0.0):
                worst, error = k, abs(excess)
            largest = k if split.beta[k] > split.beta[largest] else largest
        if error < (_TOLERANCE if line else 4e-16):
            return
        trace = split.beta[worst] < TRACE_PHASE and error > 0.5
        if split.count == 2 or trace or not _newton_direction(ws):
            # Trade between the worst phase and the largest, or, if it is the largest, the next.
            other = largest if largest != worst else (worst + 1) % split.count
            for k in range(split.count):
                direction[k] = 0.0
            towards = 1.0 if ws.phase[worst].S > ws.phase[other].S else -1.0
            direction[worst], direction[other] = towards, -towards
        elif error < _NEAR and _take_whole_step(ws):
            continue
        if _search_line(ws) and split.count == 2:
            return


@routine
def saturate(ws: Record, k: int) -> None:
    """Give one phase the amount at which its S is 1, or none. The other amounts stay.

    1 / S is concave in that amount, so Newton's method from zero never passes the answer.
    """
    ws.split.beta[k] = 0.0
    for _ in range(_MAX_LINES):
        share(ws)
        phase, slope = ws.phase[k], 0.0
        if not phase.S > 1.0 + _NEAR * _NEAR:
            return
        for i in range(ws.species):
            slope += ws.z[i] * (phase.w[i] / phase.S) ** 2
        ws.split.beta[k] += (1.0 - 1.0 / phase.S) / slope


@routine
def _take_whole_step(ws: Record) -> bool:
    """Take Newton's whole step if it is feasible. A line search would see only rounding here."""
    split, direction = ws.split, ws.amounts.direction
    for k in range(split.count):
        if split.beta[k] + direction[k] < 0.0:
            return False
    for k in range(split.count):
        split.beta[k] += direction[k]
    return True


@routine
def _newton_direction(ws: Record) -> bool:
    """Set Newton's direction for the phases that exist or should. False if it is no ascent."""
    split, count, held = ws.split, ws.split.count, 0
    hessian, direction = ws.amounts.hessian, ws.amounts.direction
    for k in range(count):
        held |= (split.beta[k] == 0.0 and ws.phase[k].S <= 1.0) << k
    for _ in range(count):
        for k in range(count):
            for other in range(count):
                total = 0.0
                for i in range(ws.species):
                    total += ws.z[i] * ws.phase[k].w[i] * ws.phase[other].w[i]
                hessian[k, other] = 0.0 if (held >> k | held >> other) & 1 else total
            # With more phases than species the matrix is singular, and the step runs to a bound.
            hessian[k, k] = 1.0 if held >> k & 1 else hessian[k, k] * (1.0 + 1e-13)
            direction[k] = 0.0 if held >> k & 1 else ws.phase[k].S - 1.0
        for k in range(count):
            for row in range(count):
                if row != k:
                    multiple = hessian[row, k] / hessian[k, k]
                    for column in range(k, count):
                        hessian[row, column] -= multiple * hessian[k, column]
                    direction[row] -= multiple * direction[k]
        before, total, ascent = held, 0.0, 0.0
        for k in range(count):
            direction[k] /= hessian[k, k]
            total += direction[k]
            ascent += direction[k] * (ws.phase[k].S - 1.0)
            held |= (split.beta[k] == 0.0 and direction[k] < 0.0) << k
        if held == before:
            for k in range(count):
                direction[k] -= total * split.beta[k]
            return ascent > -1e-25
    return False


@routine
def _search_line(ws: Record) -> bool:
    """Go to the maximum along the direction. False if an amount lost its digits on the way.

    The slope is gain(s) - loss(s), sums of poles. Newton's method on 1/gain - 1/loss is exact for
    one pole on each side, and so crosses many orders of magnitude in a step.
    """
    split, blocking, longest = ws.split, -1, 1e300
    direction, t_slope = ws.amounts.direction, ws.amounts.t_slope
    for k in range(split.count):
        if direction[k] < 0.0 and split.beta[k] < -longest * direction[k]:
            blocking, longest = k, -split.beta[k] / direction[k]
    if blocking < 0:
        return True
    for i in range(ws.species):
        change = 0.0
        for k in range(split.count):
            change += direction[k] * ws.phase[k].K[i]
        t_slope[i] = change
    s, low, high, end_tried = 0.0, 0.0, longest, False
    for _ in range(100):
        gain = loss = gain_slope = loss_slope = 0.0
        for i in range(ws.species):
            ratio = t_slope[i] / max(ws.t[i] + s * t_slope[i], 1e-16 * ws.t[i])
            term = ws.z[i] * ratio
            gain += max(term, 0.0)
            loss -= min(term, 0.0)
            gain_slope += max(term, 0.0) * ratio
            loss_slope += min(term, 0.0) * ratio
        if gain >= loss:
            low = s
        else:
            high = s
        if low >= high:
            break
        step = (gain - loss) / (gain_slope * (loss / gain) + loss_slope * (gain / loss))
        s += step
        if abs(gain - loss) <= 1e-7 * gain and low <= s <= high:  # the step squares this
            break
        if not low < s < high:
            s = 0.5 * (low + high) if end_tried or high < longest else longest
            end_tried = True
    kept_digits = True
    for k in range(split.count):
        amount = 0.0 if k == blocking and s >= longest else split.beta[k] + s * direction[k]
        kept_digits &= amount >= 1e-3 * split.beta[k]
        split.beta[k] = max(amount, 0.0)
    return kept_digits
