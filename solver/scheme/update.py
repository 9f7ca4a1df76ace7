"""One Runge-Kutta stage for a row of cells, from the fluxes through their faces.

A stage is U = U0 + b (U1 - U0 + dt L(U1)), where U0 is the step's start and U1 the last stage
(Shu and Osher, J. Comput. Phys. 77, 439). All is written as increments of U0, so a cell that
nothing disturbs keeps its bits, and the closure skips it.

Pressure follows the cell's frozen model, rho e = (p + K) / G + rho e0. With k the kinetic energy
per volume, e0 drops out of the double-flux energy equation:

    d(p + G k)/dt = -div F[p] - K div F[1] - G div (F[k] + p u).
"""

import math
from typing import NamedTuple

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import (
    CARRIED,
    GRUENEISEN,
    GRUENEISEN_TREND,
    LEFT_WEIGHT,
    MOMENTUM_X,
    MOMENTUM_Y,
    NORMAL,
    PRESSURE,
    ROW,
    SPECIES,
    STIFFNESS,
    STIFFNESS_TREND,
    TANGENT,
    VOLUME,
    WORK,
    C,
    Layout,
    P,
    Spacing,
    U,
    V,
    larger,
    row_of,
)

# Numerical diffusion spreads ever smaller traces, down to denormal numbers, which are slow and
# would make the closure visit every cell. Below this (kg/m3 or m/s) a value is zero.
TRACE = 1e-30
# Where the frozen model has no sound speed left, rho c^2 / p is this in the wave speeds.
_SOFTEST = 1e-6

# Offsets in the scratch rows. The first four rows are the new planes P, U, V and C.
_NEW_P, _NEW_U, _NEW_V, _NEW_C = (plane * ROW for plane in (P, U, V, C))
_RHO, _LAST_GAIN, _GAIN, _ENERGY_GAIN = (k * ROW for k in range(4, 8))


class Stage(NamedTuple):
    """dt in s, the weight b, and the share of the last step's trends that reaches mid-step."""

    dt: float
    weight: float
    lead: float


@row_routine
def divergence(
    layout: Layout, across: Pointer, below: Pointer, above: Pointer, spacing: Spacing, dt: float,
    count: int, change: Pointer,
) -> None:  # fmt: skip
    """Write change = -dt div F, from the fluxes `across` x and `below` and `above` the row."""
    per_dx, per_dy, curvature = spacing.per_dx, spacing.per_dy, 0.5 * spacing.per_radius
    for offset in range(0, CARRIED + layout.carried * ROW, ROW):
        if LEFT_WEIGHT <= offset < CARRIED:
            continue
        turned = TANGENT if offset == NORMAL else NORMAL if offset == TANGENT else offset
        x, low, high = at(across, offset), at(below, turned), at(above, turned)
        result = at(change, offset)
        for i in lanes(count):
            radial = (high[i] - low[i]) * per_dy + (high[i] + low[i]) * curvature
            result[i] = -dt * ((x[i + 1] - x[i]) * per_dx[i] + radial)


@row_routine
def add_hoop_pressure(
    p: Pointer, below: Pointer, above: Pointer, spacing: Spacing, dt: float, count: int,
    across: Pointer, change: Pointer,
) -> None:  # fmt: skip
    """Add the source p / r to the flux of radial momentum, so that rest stays exactly rest."""
    for i in lanes(count):
        low, high = below[NORMAL + i], above[NORMAL + i]
        radial = (high - low) * spacing.per_dy + (0.5 * (high + low) - p[i]) * spacing.per_radius
        axial = (across[TANGENT + i + 1] - across[TANGENT + i]) * spacing.per_dx[i]
        change[MOMENTUM_Y + i] = -dt * (axial + radial)


@device
def at_mid_step(frozen: Pointer, plane: int, lead: float, i: int) -> tuple[float, float]:
    """Extrapolate G and K of a cell's frozen model to the middle of the step."""
    G = frozen[GRUENEISEN * plane + i] + lead * frozen[GRUENEISEN_TREND * plane + i]
    return G, frozen[STIFFNESS * plane + i] + lead * frozen[STIFFNESS_TREND * plane + i]


@device
def _without_trace(value: float) -> float:
    return 0.0 if abs(value) < TRACE else value


@device
def _kinetic_gain(rho: float, gain: float, u0: float, v0: float, u: float, v: float) -> float:
    """Return the rise of rho |u|^2 / 2, where the density has risen by `gain` to `rho`."""
    return 0.5 * (gain * (u0 * u0 + v0 * v0) + rho * ((u - u0) * (u + u0) + (v - v0) * (v + v0)))


@row_routine
def update(
    layout: Layout, stage: Stage, start: Pointer, last: Pointer, frozen: Pointer, change: Pointer,
    count: int, scratch: Pointer, new: Pointer,
) -> int:  # fmt: skip
    """Write the stage's state. Returns how many cells are unphysical: their sound speed is NaN."""
    plane, b = layout.plane, stage.weight
    for i in lanes(count):
        scratch[_RHO + i] = scratch[_LAST_GAIN + i] = scratch[_GAIN + i] = 0.0
    for k in range(layout.species):
        offset, step = (SPECIES + k) * plane, at(change, CARRIED + k * ROW)
        rho0, rho1, result = at(start, offset), at(last, offset), at(new, offset)
        for i in lanes(count):
            before, last_gain = rho0[i], rho1[i] - rho0[i]
            partial = _without_trace(before + b * (last_gain + step[i]))
            result[i] = partial
            scratch[_RHO + i] += partial if partial >= 0.0 else math.nan
            scratch[_LAST_GAIN + i] += last_gain
            scratch[_GAIN + i] += partial - before

    lowest, unphysical = layout.least_p_share, 0
    for i in lanes(count):
        p0, u0, v0 = start[P * plane + i], start[U * plane + i], start[V * plane + i]
        p1, u1, v1 = last[P * plane + i], last[U * plane + i], last[V * plane + i]
        rho, gain, last_gain = scratch[_RHO + i], scratch[_GAIN + i], scratch[_LAST_GAIN + i]
        last_rho, volume = rho - gain + last_gain, 1.0 / rho
        push_x = b * (last_rho * (u1 - u0) + u0 * last_gain + change[MOMENTUM_X + i])
        push_y = b * (last_rho * (v1 - v0) + v0 * last_gain + change[MOMENTUM_Y + i])
        u = _without_trace(u0 + (push_x - u0 * gain) * volume)
        v = _without_trace(v0 + (push_y - v0 * gain) * volume)
        heating = b * (_kinetic_gain(last_rho, last_gain, u0, v0, u1, v1) + change[WORK + i])
        heating -= _kinetic_gain(rho, gain, u0, v0, u, v)
        G, K = at_mid_step(frozen, plane, stage.lead, i)
        p = p0 + (b * (p1 - p0 + change[PRESSURE + i] + K * change[VOLUME + i]) + G * heating)
        p = larger(lowest * p0, p)
        # A liquid's frozen model bears tension, until the energy scheme lets it boil.
        modulus = larger(_SOFTEST * p, (G + 1.0) * p + K)
        c = math.sqrt(modulus * volume)
        sound = (modulus > 0.0) & (c + abs(u) + abs(v) < math.inf)
        unphysical += not sound
        scratch[_NEW_P + i], scratch[_NEW_U + i], scratch[_NEW_V + i] = p, u, v
        scratch[_NEW_C + i] = c if sound else math.nan
        scratch[_ENERGY_GAIN + i] = heating
    for k in range(SPECIES):
        result, row = at(new, k * plane), at(scratch, k * ROW)
        for i in lanes(count):
            result[i] = row[i]

    for k in range(layout.energy, SPECIES + layout.carried):
        q0, q1, result = at(start, k * plane), at(last, k * plane), at(new, k * plane)
        step, heated = at(change, row_of(k)), 1.0 if k == layout.energy else 0.0
        for i in lanes(count):
            rise = b * (q1[i] - q0[i] + step[i]) + heated * scratch[_ENERGY_GAIN + i]
            result[i] = _without_trace(q0[i] + rise)
    return unphysical
