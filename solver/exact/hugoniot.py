"""The state behind a plane shock in a real fluid."""

import math

from scipy.optimize import brentq

from vleflow._errors import InputError
from vleflow.solver.exact.wave_curve import STEP, Point, WaveCurve
from vleflow.thermo.fluid import Fluid
from vleflow.thermo.state import State

# A wave that changes the pressure by a smaller share is rounding.
NO_WAVE = 1e-7


def behind_shock(
    fluid: Fluid, state: State, mach: float | None = None, p: float | None = None
) -> tuple[State, float, float]:
    """Return the state behind a shock into `state`, the fluid's velocity, and the shock's.

    Give the Mach number, on the equilibrium sound speed, or the pressure behind the shock. Both
    velocities are in m/s, relative to the fluid ahead. A shock that would split is refused.
    """
    if (mach is None) == (p is None):
        raise InputError("shock: give mach or p, and not both")
    if mach is not None and not 1 <= mach < math.inf:
        raise InputError(f"shock: mach must be 1 or more, not {mach:g}")
    if p is not None and not state.p * (1 - NO_WAVE) <= p < math.inf:
        raise InputError(f"shock: p = {p:g} Pa must exceed the {state.p:g} Pa ahead of the shock")
    curve = WaveCurve(fluid, state)
    behind = curve.at(_pressure(curve, mach) if mach is not None else float(p or 0))
    front = _front(behind)
    if behind.state.p > state.p * (1 + NO_WAVE) and not (front is behind and front.is_shock):
        raise InputError(
            f"shock: no single shock takes this fluid to {behind.state.p:.6g} Pa: it would split or"
            f" spread at {front.state.p:.6g} Pa. Set up a shock tube instead"
        )
    return behind.state, behind.gain, behind.speed


def _pressure(curve: WaveCurve, mach: float) -> float:
    """Find the lowest pressure at which the leading wave has this Mach number."""

    def excess(p: float) -> float:
        return _front(curve.at(p)).flux / curve.start.flux - mach

    low = high = float(curve.start.state.p)
    while excess(high) < 0:
        low, high = high, high * math.exp(STEP)
    return low if low == high else float(brentq(excess, low, high, xtol=1e-13 * low))


def _front(point: Point) -> Point:
    """Return the point behind the first wave."""
    while point.ahead and point.ahead.ahead:
        point = point.ahead
    return point
