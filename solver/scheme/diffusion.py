"""Viscous stress, heat conduction and species diffusion, by central differences.

    tau = mu (grad u + grad u' - 2/3 div u I)
    J_k = -rho D_k grad Y_k + Y_k sum(rho D_j grad Y_j)
    q = -lambda grad T + sum(h_k J_k)

A face's coefficient is the harmonic mean of its two cells', as for layers in series.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at, running_sum
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import (
    CARRIED,
    CONDUCTIVITY,
    DENSITY,
    MOMENTUM_X,
    MOMENTUM_Y,
    NORMAL,
    PRESSURE,
    ROW,
    SPECIES,
    TANGENT,
    TEMPERATURE,
    TEMPERATURE_TREND,
    VISCOSITY,
    VOLUME,
    WORK,
    Layout,
    U,
    V,
    larger,
    smaller,
    span,
)
from vleflow.solver.scheme.update import Stage, at_mid_step

_TINY = 1e-300  # so that the harmonic mean of two zeros is zero
# Mass fractions this close differ by their rounding, and drive no diffusion.
_SAME_Y = 1e-12
# Offsets in the scratch rows.
_CONTRAST, _PER_GAP, _DRIFT, _SLOWEST, _RIGHT_SHARE = (k * ROW for k in range(5))


class Transport(NamedTuple):
    """The medium, the closure's outputs that transport needs, and the datum of sensible energy.

    The ghost cells of the medium, the enthalpy and the diffusivity are filled.
    """

    medium: np.ndarray
    T: np.ndarray
    cv: np.ndarray
    grueneisen: np.ndarray
    viscosity: np.ndarray
    conductivity: np.ndarray
    enthalpy: np.ndarray
    swelling: np.ndarray
    diffusivity: np.ndarray
    datum: np.ndarray


class Partials(NamedTuple):
    """The planes of `Transport` that the species need, from one cell on."""

    grueneisen: Pointer
    enthalpy: Pointer
    swelling: Pointer
    diffusivity: Pointer
    datum: Pointer  # by species


class Stencil(NamedTuple):
    """Differences at a row of faces. Each inverse distance (1/m) is a row times a number."""

    along_y: bool
    normal_row: Pointer  # between the two cells of a face
    normal: float
    tangent_row: Pointer  # between the cells on either side of those
    tangent: float
    per_radius: float  # 0 in a plane and on the axis


@device
def partials_at(transport: Transport, cell: int) -> Partials:
    """Point at a cell, given by its place in a plane."""
    h, s, D = (
        at(transport.enthalpy, cell),
        at(transport.swelling, cell),
        at(transport.diffusivity, cell),
    )
    return Partials(at(transport.grueneisen, cell), h, s, D, at(transport.datum, 0))


@device
def _harmonic(a: float, b: float) -> float:
    return 2.0 * a * b / (a + b + _TINY)


@row_routine
def stress_and_heat(
    layout: Layout, stencil: Stencil, lead: float, cell: Pointer, medium: Pointer, count: int,
    flux: Pointer,
) -> None:  # fmt: skip
    """Write -tau, and as WORK -lambda grad T - tau u, for the faces before `count` cells."""
    plane, along_y = layout.plane, stencil.along_y
    back = layout.row if along_y else 1
    side = 1 if along_y else (layout.row if layout.ghosts_y else 0)
    u, v = at(cell, (V if along_y else U) * plane), at(cell, (U if along_y else V) * plane)
    mu, conductivity = at(medium, VISCOSITY * plane), at(medium, CONDUCTIVITY * plane)
    T, trend = at(medium, TEMPERATURE * plane), at(medium, TEMPERATURE_TREND * plane)
    for i in lanes(count):
        normal = stencil.normal_row[i] * stencil.normal
        tangent = 0.5 * stencil.tangent_row[i] * stencil.tangent
        left = i - back
        du_dn, dv_dn = (u[i] - u[left]) * normal, (v[i] - v[left]) * normal
        du_dt = ((u[i + side] - u[i - side]) + (u[left + side] - u[left - side])) * tangent
        dv_dt = ((v[i + side] - v[i - side]) + (v[left + side] - v[left - side])) * tangent
        u_face, v_face = 0.5 * (u[i] + u[left]), 0.5 * (v[i] + v[left])
        expansion = du_dn + dv_dt + (u_face if along_y else v_face) * stencil.per_radius
        viscosity = _harmonic(mu[i], mu[left])
        pull = viscosity * (2.0 * du_dn - 2 / 3 * expansion)
        shear = viscosity * (dv_dn + du_dt)
        flux[NORMAL + i], flux[TANGENT + i] = -pull, -shear
        flux[WORK + i] = -(pull * u_face + shear * v_face)
    for i in lanes(count):
        rise = T[i] - T[i - back] + lead * (trend[i] - trend[i - back])
        gradient = rise * stencil.normal_row[i] * stencil.normal
        flux[WORK + i] -= _harmonic(conductivity[i], conductivity[i - back]) * gradient


@row_routine
def mass_fractions(layout: Layout, cell: Pointer, count: int, fractions: Pointer) -> None:
    """Put the Y of `count` cells in the CARRIED rows of `fractions`."""
    for i in lanes(count):
        fractions[DENSITY + i] = cell[SPECIES * layout.plane + i]
    for k in range(1, layout.species):
        for i in lanes(count):
            fractions[DENSITY + i] += cell[(SPECIES + k) * layout.plane + i]
    for i in lanes(count):
        fractions[VOLUME + i] = 1.0 / fractions[DENSITY + i]
    for k in range(layout.species):
        partial, Y = at(cell, (SPECIES + k) * layout.plane), at(fractions, CARRIED + k * ROW)
        for i in lanes(count):
            Y[i] = partial[i] * fractions[VOLUME + i]


@row_routine
def add_species_fluxes(
    layout: Layout, partials: Partials, stencil: Stencil, left: Pointer, right: Pointer,
    count: int, scratch: Pointer, flux: Pointer,
) -> None:  # fmt: skip
    """Add J and the enthalpy that it carries, between two rows of `mass_fractions`."""
    plane, species, back = layout.plane, layout.species, layout.row if stencil.along_y else 1
    for i in lanes(count):
        scratch[_CONTRAST + i] = 0.0
    for offset in range(CARRIED, CARRIED + species * ROW, ROW):
        for i in lanes(count):
            scratch[_CONTRAST + i] += abs(right[offset + i] - left[offset + i])
            flux[offset + i] = 0.0
    for i in lanes(count):
        scratch[_CONTRAST + i] = scratch[_CONTRAST + i] if scratch[_CONTRAST + i] > _SAME_Y else 0.0
    first, count = span(at(scratch, _CONTRAST), count)
    if not count:
        return
    left, right = at(left, first), at(right, first)
    scratch, flux, normal_row = at(scratch, first), at(flux, first), at(stencil.normal_row, first)

    for i in lanes(count):
        scratch[_DRIFT + i], scratch[_SLOWEST + i] = 0.0, 1.0 / _TINY
        mixing = scratch[_CONTRAST + i] > 0.0
        scratch[_PER_GAP + i] = normal_row[i] * stencil.normal if mixing else 0.0
    for k in range(species):
        offset, D = CARRIED + k * ROW, at(partials.diffusivity, k * plane + first)
        for i in lanes(count):
            coefficient = _harmonic(right[DENSITY + i] * D[i], left[DENSITY + i] * D[i - back])
            against = coefficient * (right[offset + i] - left[offset + i])
            flux[offset + i] = -against
            scratch[_DRIFT + i] += against
            scratch[_SLOWEST + i] = smaller(scratch[_SLOWEST + i], coefficient)
    for i in lanes(count):
        # The drift carries the mean Y, unless that would take from a cell what it does not hold.
        upwind = smaller(0.5, scratch[_SLOWEST + i] / larger(abs(scratch[_DRIFT + i]), _TINY))
        scratch[_RIGHT_SHARE + i] = upwind if scratch[_DRIFT + i] > 0.0 else 1.0 - upwind
    for k in range(species):
        YL, YR = at(left, CARRIED + k * ROW), at(right, CARRIED + k * ROW)
        J, h = at(flux, CARRIED + k * ROW), at(partials.enthalpy, k * plane + first)
        datum = partials.datum[k]
        for i in lanes(count):
            Y = YL[i] + scratch[_RIGHT_SHARE + i] * (YR[i] - YL[i])
            total = (J[i] + Y * scratch[_DRIFT + i]) * scratch[_PER_GAP + i]
            J[i] = total
            flux[WORK + i] += (0.5 * (h[i] + h[i - back]) - datum) * total


@row_routine
def add_hoop_stress(
    layout: Layout, stencil: Stencil, dt: float, cell: Pointer, medium: Pointer, count: int,
    change: Pointer,
) -> None:  # fmt: skip
    """Add the source -tau_theta / r of radial momentum. The stencil spans both neighbours."""
    u, v = at(cell, U * layout.plane), at(cell, V * layout.plane)
    mu, row = at(medium, VISCOSITY * layout.plane), layout.row
    for i in lanes(count):
        stretch = v[i] * stencil.per_radius
        du_dx = (u[i + 1] - u[i - 1]) * stencil.tangent_row[i]
        dv_dr = (v[i + row] - v[i - row]) * stencil.normal
        hoop = mu[i] * (2.0 * stretch - 2 / 3 * (du_dx + dv_dr + stretch))
        change[MOMENTUM_Y + i] -= dt * hoop * stencil.per_radius


@row_routine
def add_diffusion(
    layout: Layout, stage: Stage, partials: Partials, state: Pointer, frozen: Pointer,
    count: int, diffused: Pointer, change: Pointer,
) -> None:  # fmt: skip
    """Add what has `diffused` into a row of cells to their `change`.

    At fixed volume the real fluid answers with dp = G (d(rho e) - sum h_k d rho_k) +
    sum s_k d rho_k, where s_k is rho c^2 times the partial volume. That G is the closure's, also
    where the frozen model has another.
    """
    plane, species = layout.plane, layout.species
    u, v, grueneisen = at(state, U * plane), at(state, V * plane), partials.grueneisen
    for i in lanes(count):
        push_x, push_y = diffused[MOMENTUM_X + i], diffused[MOMENTUM_Y + i]
        heat = diffused[WORK + i] - (u[i] * push_x + v[i] * push_y)
        frozen_G, _ = at_mid_step(frozen, plane, stage.lead, i)
        change[PRESSURE + i] += (grueneisen[i] - frozen_G) * heat
        change[MOMENTUM_X + i] += push_x
        change[MOMENTUM_Y + i] += push_y
        change[WORK + i] += diffused[WORK + i]
    if species == 1:
        return
    for k in range(species):
        h, s = at(partials.enthalpy, k * plane), at(partials.swelling, k * plane)
        gain, total = at(diffused, CARRIED + k * ROW), at(change, CARRIED + k * ROW)
        moved, datum = 0.0, partials.datum[k]
        for i in lanes(count):
            moved = running_sum(moved, abs(gain[i]))
        if moved == 0.0:
            continue
        for i in lanes(count):
            total[i] += gain[i]
            change[PRESSURE + i] += (s[i] - grueneisen[i] * (h[i] - datum)) * gain[i]
