"""A real fluid's expansion through an opening, as far as it can go.

Along the isentrope the speed is u^2 = u0^2 + 2 (h0 - h). The mass flux rho u is greatest where u
first reaches the sound speed. At a saturation line c jumps, and a flashing flow often chokes
just there, with no state at which u = c. So the search keeps a bracket, and asks whether u >= c.
"""

import math
from typing import NamedTuple

from vleflow._jit.decorators import Record, device
from vleflow.thermo.equations.split import entropy
from vleflow.thermo.equations.system import specify
from vleflow.thermo.equations.workspace import FIXED_P, FIXED_S
from vleflow.thermo.flash.flash import flash, is_solved

# The bracket closes to this share of the pressure drop. A new search first steps by as much from
# the last one's answer, and then by _STRIDE times more each time.
_WIDTH, _STRIDE = 3e-4, 4.0
_FIRST_DROP, _LEAST_DROP = 0.3, 1e-10  # as shares of the origin's pressure
# While v changes by less than this share, the drop of h is its mean times that of p. The
# difference of two flashes' h would be their rounding.
_INCOMPRESSIBLE = 1e-3
# At its greatest the mass flux is flat: so far from Mach 1, it is short by a few in a million.
_NEARLY_SONIC = 2e-3
_SMOOTH = 0.02  # a larger change of the residual within the bracket is a jump


class Stream(NamedTuple):
    """A state on the isentrope, per mass. `drop` is how far h has fallen from the origin."""

    p: float
    v: float
    drop: float
    residual: float  # below 0 short of the end, and NaN where the flash has failed


@device
def _try(
    ws: Record, origin: Stream, h: float, s: float, squared: float, speed: tuple[float, float],
    fall: float,
) -> Stream:  # fmt: skip
    p = origin.p - fall
    specify(ws, FIXED_P, p, FIXED_S, s)
    if not is_solved(flash(ws, ws.split.count > 0)):
        ws.split.count = 0
        return Stream(p, origin.v, 0.0, math.nan)
    v, c = ws.V / ws.M, ws.properties.c
    drop = h - (ws.E + p * ws.V) / ws.M
    if abs(v - origin.v) < _INCOMPRESSIBLE * v:
        drop = 0.5 * (v + origin.v) * fall
    u = math.sqrt(max(squared + 2.0 * drop, 0.0))
    return Stream(p, v, drop, max(u - c, u - (speed[0] - speed[1] * fall)) / c)


@device
def expand(
    ws: Record, squared: float, lowest: float, speed: tuple[float, float], last_fall: float
) -> Stream:
    """Expand the state in the workspace, which has the speed sqrt(`squared`), until it must stop.

    That is at the `lowest` pressure, at the choke, or where its speed meets that of the fluid
    beyond: `speed[0] - speed[1] * fall`, after a fall of p. `last_fall` is a guess, or 0. The
    answer's residual is NaN if the model has no states that far.
    """
    origin = Stream(ws.split.p, ws.V / ws.M, 0.0, -1.0)
    h, s, most = (ws.E + origin.p * ws.V) / ws.M, entropy(ws), origin.p - lowest
    if most <= 0.0 or squared >= ws.properties.c**2:
        return origin
    short, beyond, near = origin, origin, _NEARLY_SONIC if speed[0] == math.inf else 0.0
    low, high, stride = 0.0, math.inf, _WIDTH if last_fall > 0.0 else 1.0
    fall = min(last_fall if last_fall > 0.0 else _FIRST_DROP * origin.p, most)
    while high > low * (1.0 + 1.01 * _WIDTH) and high > _LEAST_DROP * origin.p:
        found = _try(ws, origin, h, s, squared, speed, fall)
        if (found.residual < 0.0 and fall == most) or abs(found.residual) < near:
            return found
        if found.residual < 0.0:
            short, low = found, fall
        else:
            beyond, high = found, fall
        if high == math.inf:
            fall = min(low * (1.0 + stride), most)
        else:
            fall = high / (1.0 + stride) if low == 0.0 else math.sqrt(low * high)
        stride *= _STRIDE
    if math.isnan(beyond.residual):
        return beyond
    rise = beyond.residual - short.residual
    share = -short.residual / rise if rise < _SMOOTH else 0.0
    return Stream(
        short.p + share * (beyond.p - short.p),
        short.v + share * (beyond.v - short.v),
        short.drop + share * (beyond.drop - short.drop),
        0.0,
    )
