"""The fluxes through `pressure`, `reservoir` and `mass-flow` boundaries, for one time step.

The state of the fluid that is `passing` makes the flux, with no upwinding to blur the values that
were asked for.
"""

import math
from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import Record, device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.closure import outputs
from vleflow.solver.closure.cell_flash import Flasher
from vleflow.solver.closure.delay import TRACE
from vleflow.solver.closure.key import (
    set_fractions,
)
from vleflow.solver.mesh.boundaries import MASS_FLOW, RESERVOIR
from vleflow.solver.mesh.layout import (
    FIXED_ROWS,
    NORMAL,
    PRESSURE,
    ROW,
    SPECIES,
    TANGENT,
    VOLUME,
    WORK,
    C,
    Layout,
    P,
    U,
    V,
    density_at,
)
from vleflow.solver.open_boundaries.isentrope import Delay
from vleflow.solver.open_boundaries.passing import (
    DEEPEST,
    Inside,
    Passing,
    feed,
    from_reservoir,
    leave,
    suck_in,
    wave_speed,
)
from vleflow.solver.open_boundaries.throats import (
    THROAT_FLUX,
    THROAT_LIQUID,
    THROAT_P,
    THROAT_SPEED,
    THROAT_T,
)
from vleflow.solver.scheme.faces.openings import at_opening, on_wall


class Boiling(NamedTuple):
    """What the throats need for delayed boiling."""

    plane: int  # of the unboiled share in a state, or 0
    is_duct: bool  # then a face has a bore


@device
def _look_inside(
    layout: Layout, face: Record, cell: Pointer, energy: np.ndarray, closed: Pointer
) -> Inside:
    """Read the fluid at a face. The ghost cell continues the profiles of p and u."""
    plane, rho = layout.plane, density_at(layout, cell, layout.plane)
    p, u = at(cell, P * plane), at(cell, (U if abs(face.outward) == 1 else V) * plane)
    speed = 0.5 * (u[0] + u[face.outward]) * (1.0 if face.outward > 0 else -1.0)
    e = at(energy, face.cell)[0] if energy.size else cell[layout.energy * plane] / rho
    middle, is_gas = 0.5 * (p[0] + p[face.outward]), closed[outputs.BETA * plane] == 1.0
    liquid = 0.0
    for s in range(layout.species):
        liquid += closed[(outputs.LIQUID_MASS + s) * plane]
    phases = (is_gas, liquid, liquid * closed[outputs.SOLID_MASS * plane] > 0.0)
    return Inside(middle, speed, rho, cell[C * plane], p[0], e + p[0] / rho, *phases)


@device
def _write_flux(
    layout: Layout, face: Record, passing: Passing, source: Pointer, stride: int, flux: np.ndarray
) -> None:
    """Write a face's fluxes, for the fluid of a `source`: the cell inside, or the outside.

    What leaves is counted as the cell's own fluid, and the rest of its enthalpy as work. That is
    what the cell's frozen model can follow, however far the fluid expands on its way out.
    """
    sign, across_x = 1.0 if face.outward > 0 else -1.0, abs(face.outward) == 1
    rho = density_at(layout, source, stride)
    mass, p = sign * passing.rho * passing.u, source[P * stride]
    v = source[(V if across_x else U) * stride]
    kinetic, volume = 0.5 * (passing.u**2 + v * v), mass / rho
    for k in range(layout.carried):
        flux[FIXED_ROWS + k] = volume * source[(SPECIES + k) * stride]
    work = volume * p + mass * (passing.h + kinetic)
    if passing.u < 0.0:
        volume, p = sign * passing.u, passing.p
        flux[FIXED_ROWS + layout.energy - SPECIES] = mass * passing.h - volume * p
        work = volume * p + mass * kinetic
    flux[PRESSURE // ROW], flux[VOLUME // ROW], flux[WORK // ROW] = volume * p, volume, work
    flux[NORMAL // ROW], flux[TANGENT // ROW] = passing.rho * passing.u**2 + passing.p, mass * v


@device
def _delay(
    layout: Layout, boiling: Boiling, face: Record, opening: float, source: Pointer, stride: int
) -> Delay:
    """Describe the fluid of a `source` and its throat.

    A small hole is as long as it is wide. A whole end has only the half cell before it.
    """
    y = (
        source[boiling.plane * stride] / density_at(layout, source, stride)
        if boiling.plane
        else 0.0
    )
    y = min(y, 1.0) if y > TRACE else 0.0
    half_cell = 0.5 / face.per_width
    if not boiling.is_duct:
        return Delay(y, opening * half_cell, 0.0)
    bore = math.sqrt(4.0 / math.pi * face.area * opening)
    return Delay(y, min(bore, (1.0 - opening) * bore + half_cell), 1.0 / bore)


@device
def _note_weak_throat(
    layout: Layout, face: Record, inside: Inside, passing: Passing, opening: float, closed: Pointer,
    start: np.ndarray,
) -> None:  # fmt: skip
    """Note the state in a throat that the fluid passes with hardly an expansion."""
    plane, T, liquid = layout.plane, face.T, face.liquid
    if passing.u >= 0.0:
        squeeze = (passing.p - inside.cell_p) / (inside.rho * inside.c**2)
        T = closed[outputs.TEMPERATURE * plane] * (
            1.0 + closed[outputs.GRUENEISEN * plane] * squeeze
        )
        liquid = inside.liquid
    start[THROAT_P], start[THROAT_T], start[THROAT_LIQUID] = passing.p, T, liquid
    start[THROAT_SPEED] = abs(passing.u) / opening if opening else 0.0


@kernel
def solve_faces(
    flasher: Flasher, layout: Layout, faces: np.ndarray, chosen: np.ndarray, outside: np.ndarray,
    state: np.ndarray, energy: np.ndarray, closed: np.ndarray, boiling: Boiling, starts: np.ndarray,
    key: np.ndarray, imposed: np.ndarray, rates: np.ndarray, time: float, first: int, last: int,
) -> float:  # fmt: skip
    """Write the fluxes of the `chosen` faces, and their (|u| + c) / dx. Returns the largest.

    It is infinite where no state was found. `energy` is the energy scheme's `found_energy`,
    and `closed` holds the closure's outputs.
    """
    largest = 0.0
    for n in range(first, last):
        face, beyond, start = faces[chosen[n]], outside[chosen[n]], starts[n]
        cell = at(state, face.cell)
        opening = face.opening * (time / face.opens_in if time < face.opens_in else 1.0)
        inside = _look_inside(layout, face, cell, energy, at(closed, face.cell))
        weight = 0.5 * face.at_cell * inside.rho * face.gravity / face.per_width
        inside, share = Inside(inside.p - weight, *inside[1:]), face.open_share
        u = at_opening(inside.u, inside.rho, density_at(layout, at(beyond, 0), 1), share)
        met = Inside(inside.p, u, *inside[2:])
        if face.kind == MASS_FLOW:
            leaves, back, most = face.flux <= 0.0, DEEPEST * inside.p, -face.flux * share
        else:
            back, most = beyond[P], math.inf
            at_wall = inside.p + inside.rho * wave_speed(inside, back) * met.u
            leaves = at_wall >= back or opening == 0.0
        source, stride = (cell, layout.plane) if leaves else (at(beyond, 0), 1)
        set_fractions(key, at(source, SPECIES * stride), stride, density_at(layout, source, stride))
        delay, start[THROAT_P] = _delay(layout, boiling, face, opening, source, stride), 0.0
        if leaves:  # the whole face is an orifice plate
            opening, share = opening * share, 1.0
            passing = leave(flasher, inside, back, opening, most, delay, key, start)
        elif face.kind == MASS_FLOW:
            passing = feed(flasher, layout, face, met, beyond, delay.y > 0.0, key, start)
        elif face.kind == RESERVOIR:
            passing = from_reservoir(flasher, layout, met, beyond, delay, key, start)
        else:
            passing = suck_in(flasher, layout, met, beyond, opening, delay, key, start)
        if not start[THROAT_P]:
            _note_weak_throat(layout, face, inside, passing, opening, at(closed, face.cell), start)
        start[THROAT_FLUX] = passing.rho * abs(passing.u) * (share / face.open_share)
        passing = Passing(
            passing.p + weight, passing.u, passing.rho, passing.h + weight / passing.rho
        )
        flux = imposed[face.border]
        _write_flux(layout, face, passing, source, stride, flux)
        if share < 1.0:
            for k in range(len(flux)):
                flux[k] *= share
            wall = on_wall(inside.p, inside.u, inside.rho, inside.c) + weight
            flux[NORMAL // ROW] += (1.0 - share) * wall
        rate = (abs(passing.u) + max(inside.c, source[C * stride])) * face.per_width
        rates[n] = math.inf if math.isnan(rate + passing.p) else rate
        largest = max(largest, rates[n])
    return largest
