"""The states that waves of one family can reach from a given state, in any fluid.

A real fluid's isentropes are not convex: they kink at phase boundaries, and may bend the wrong way
near a critical point. Fans and shocks then split, or join into composite waves (Menikoff and Plohr,
Rev. Mod. Phys. 61, 75). One rule finds all of these. The pressure moves away from the start in
small steps, and each step adds a wave behind those so far. If that wave is faster than the one
ahead of it, the two merge into one shock. What is left satisfies Liu's entropy condition.

Speeds are mass fluxes, in kg/m2/s, and so hold in any frame. A sound wave's is rho c.
"""

import bisect
import math
from typing import NamedTuple

from vleflow._errors import FlashError
from vleflow.thermo.fluid import Fluid
from vleflow.thermo.state import State

# The longest step, in ln p, and the most that one may change ln(rho c).
STEP = 0.02
# A phase boundary, or the end of the model's range, is found to this much in ln p.
_SHORTEST_STEP = 1e-8
# Across a smaller relative change of density, the mean sound speed gives a shock's speed better
# than the jump conditions do, which cancel. Across a phase boundary it seldom does.
_ACOUSTIC, _ACOUSTIC_AT_KINK = 1e-4, 1e-9
# Speeds that differ by less are a tie, in which an expansion spreads and a compression steepens.
_TIE = 1e-9
# Of the energy jump condition, relative to p v + c^2.
_TOLERANCE = 1e-11
_ITERATIONS = 60


class Point(NamedTuple):
    """A state on the curve, and the wave that leads to it from the point `ahead`.

    `gain` is the velocity, relative to the start, in the direction in which the waves run. `flux`
    is the speed of the shock, or of the fan's last sound wave. A fan hands on its entropy `s`
    unchanged, so that the flashes' tolerance does not add up along it.
    """

    state: State
    s: float
    gain: float
    flux: float
    ahead: "Point | None" = None
    is_shock: bool = False

    @property
    def speed(self) -> float:
        """The wave's speed, in m/s, relative to the fluid at the start. It follows from `flux`."""
        return float(self.gain + self.flux / self.state.rho)


class WaveCurve:
    """The curve through `start`. It is traced only as far as it is asked for."""

    def __init__(self, fluid: Fluid, start: State) -> None:
        self._fluid, self._X = fluid, start.X
        self.start = Point(start, start.s, 0.0, start.rho * start.c)
        # For rising and for falling pressure: the distances in ln p, and the points there.
        self._traced = {sign: ([0.0], [self.start]) for sign in (1, -1)}

    def at(self, p: float) -> Point:
        """Return the point at the pressure `p`. Raises FlashError if the model ends before it."""
        ratio = math.log(p / self.start.state.p)
        sign, distance = (1 if ratio > 0 else -1), abs(ratio)
        distances, points = self._traced[sign]
        while distances[-1] < distance:
            self._extend(sign)
        before = bisect.bisect_right(distances, distance) - 1
        return points[before] if distances[before] == distance else self._step(points[before], p)

    def _extend(self, sign: int) -> None:
        """Add a point, after the longest step over which the fluid stays smooth."""
        distances, points = self._traced[sign]
        last, previous = points[-1], distances[-2] if len(points) > 1 else -STEP
        step = min(max(2 * (distances[-1] - previous), _SHORTEST_STEP), STEP)
        while True:
            distance = distances[-1] + step
            try:
                point = self._step(last, self.start.state.p * math.exp(sign * distance))
            except FlashError:
                if step <= _SHORTEST_STEP:
                    raise
            else:
                if step <= _SHORTEST_STEP or _alike(last.state, point.state):
                    break
            step /= 2
        distances.append(distance)
        points.append(point)

    def _step(self, last: Point, p: float) -> Point:
        """Add a weak wave behind `last`, and merge it with all the waves that it overtakes."""
        if last.is_shock and _impedance(last.state) > last.flux:
            assert last.ahead is not None
            point = self._shock(last.ahead, p, last.state)
        else:
            point = self._fan(last, p)
            if point.flux <= last.flux * (1 + math.copysign(_TIE, last.state.p - p)):
                return point
            point = self._shock(last, p, point.state)
        while (base := point.ahead) and base.ahead and point.flux > base.flux * (1 - _TIE):
            point = self._shock(base.ahead, p, point.state)
        return point

    def _fan(self, ahead: Point, p: float) -> Point:
        """Follow the isentrope to `p`, with du = dp / (rho c) by Simpson's rule."""
        first = ahead.state
        middle, end = (
            self._fluid.flash(p=each, s=ahead.s, X=self._X, guess=first)
            for each in ((first.p + p) / 2, p)
        )
        slowness = (1 / _impedance(first) + 4 / _impedance(middle) + 1 / _impedance(end)) / 6
        return Point(end, ahead.s, ahead.gain + (p - first.p) * slowness, _impedance(end), ahead)

    def _shock(self, ahead: Point, p: float, guess: State) -> Point:
        first = ahead.state
        end = self._hugoniot(first, p, guess)
        squeeze = 1 / first.rho - 1 / end.rho
        weak = _ACOUSTIC if first.phases == end.phases else _ACOUSTIC_AT_KINK
        if abs(squeeze) * first.rho > weak and (p - first.p) * squeeze > 0:
            flux = math.sqrt((p - first.p) / squeeze)
        else:
            flux = (_impedance(first) + _impedance(end)) / 2
        return Point(end, end.s, ahead.gain + (p - first.p) / flux, flux, ahead, is_shock=True)

    def _hugoniot(self, first: State, p: float, state: State) -> State:
        """Solve h - h0 = (p - p0)(v + v0) / 2 by Newton's method. At fixed p, dv/dh = G v / c^2."""
        half_rise = (p - first.p) / 2
        h, low, high = state.h + (p - state.p) / state.rho, -math.inf, math.inf
        for _ in range(_ITERATIONS):
            state = self._fluid.flash(p=p, h=h, X=self._X, guess=state)
            error = h - first.h - half_rise * (1 / state.rho + 1 / first.rho)
            if abs(error) <= _TOLERANCE * (p / state.rho + state.c**2) + 4 * math.ulp(h):
                return state
            low, high = (low, h) if error > 0 else (h, high)
            h -= error / (1 - half_rise * state.G / (state.rho * state.c**2))
            if not low < h < high:  # a kink at a phase boundary can make Newton's method cycle
                h = (low + high) / 2
            if not math.isfinite(h):
                break
        raise FlashError(f"no shock leads from {first} to p = {p:.7g} Pa")


def _impedance(state: State) -> float:
    return float(state.rho * state.c)


def _alike(a: State, b: State) -> bool:
    return a.phases == b.phases and abs(math.log(_impedance(a) / _impedance(b))) <= STEP
