"""Viscous stress, heat conduction and species diffusion, by central differences.

    tau = mu (grad u + grad u' - 2/3 div u I)
    J_k = -rho D_k grad Y_k + Y_k sum(rho D_j grad Y_j)
    q = -lambda grad T + sum(h_k J_k)

A face's coefficient is the harmonic mean of its two cells', as for layers in series.
"""

from typing import NamedTuple

from vleflow._jit import device, inline
from vleflow.solver.layout import (
    BY_SPECIES,
    CARRIED,
    CONDUCTIVITY,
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
    WORK,
    Layout,
    U,
    V,
    larger,
    smaller,
)
from vleflow.solver.pointers import Pointer, at
from vleflow.solver.update import Stage, at_mid_step

_TINY = 1e-300  # so that the harmonic mean of two zeros is zero
# Offsets in the scratch block.
_VOLUME_LEFT, _VOLUME_RIGHT, _DRIFT, _SLOWEST = (k * ROW for k in range(4))


class Stencil(NamedTuple):
    """Differences at a row of faces. Each inverse distance (1/m) is a row times a number."""

    along_y: bool
    normal_row: Pointer  # between the two cells of a face
    normal: float
    tangent_row: Pointer  # between the cells on either side of those
    tangent: float
    per_radius: float  # 0 in a plane and on the axis


@inline
def _harmonic(a: float, b: float) -> float:
    return 2.0 * a * b / (a + b + _TINY)


@device
def diffusive_fluxes(
    layout: Layout, stencil: Stencil, lead: float, cell: Pointer, medium: Pointer, count: int,
    scratch: Pointer, flux: Pointer,
) -> None:  # fmt: skip
    """-tau, q - tau u (as WORK) and J through the faces before `count` cells in a row."""
    plane, along_y = layout.plane, stencil.along_y
    back = layout.row if along_y else 1
    side = 1 if along_y else (layout.row if layout.ghosts_y else 0)
    u, v = at(cell, (V if along_y else U) * plane), at(cell, (U if along_y else V) * plane)
    mu, conductivity = at(medium, VISCOSITY * plane), at(medium, CONDUCTIVITY * plane)
    T, trend = at(medium, TEMPERATURE * plane), at(medium, TEMPERATURE_TREND * plane)
    for i in range(count):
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
    for i in range(count):
        rise = T[i] - T[i - back] + lead * (trend[i] - trend[i - back])
        gradient = rise * stencil.normal_row[i] * stencil.normal
        flux[WORK + i] -= _harmonic(conductivity[i], conductivity[i - back]) * gradient
    if layout.species > 1:
        _species_fluxes(layout, stencil, back, cell, medium, count, scratch, flux)


@inline
def _species_fluxes(
    layout: Layout, stencil: Stencil, back: int, cell: Pointer, medium: Pointer, count: int,
    scratch: Pointer, flux: Pointer,
) -> None:  # fmt: skip
    plane, species = layout.plane, layout.species
    for i in range(count):
        scratch[_VOLUME_LEFT + i] = scratch[_VOLUME_RIGHT + i] = scratch[_DRIFT + i] = 0.0
        scratch[_SLOWEST + i] = 1.0 / _TINY
    for k in range(species):
        partial = at(cell, (SPECIES + k) * plane)
        for i in range(count):
            scratch[_VOLUME_LEFT + i] += partial[i - back]
            scratch[_VOLUME_RIGHT + i] += partial[i]
    for i in range(count):
        scratch[_VOLUME_LEFT + i] = 1.0 / scratch[_VOLUME_LEFT + i]
        scratch[_VOLUME_RIGHT + i] = 1.0 / scratch[_VOLUME_RIGHT + i]
    for k in range(species):
        partial, J = at(cell, (SPECIES + k) * plane), at(flux, CARRIED + k * ROW)
        rho_D = at(medium, (BY_SPECIES + k) * plane)
        for i in range(count):
            left, right = scratch[_VOLUME_LEFT + i], scratch[_VOLUME_RIGHT + i]
            # Y_right - Y_left, in a form that is exactly 0 between equal cells.
            rise = (partial[i] - partial[i - back]) * right + partial[i - back] * (right - left)
            coefficient = _harmonic(rho_D[i], rho_D[i - back])
            J[i] = -coefficient * rise
            scratch[_DRIFT + i] += coefficient * rise
            scratch[_SLOWEST + i] = smaller(scratch[_SLOWEST + i], coefficient)
    for i in range(count):
        # The drift carries the mean Y, unless that would take from a cell what it does not hold.
        drift = scratch[_DRIFT + i]
        upwind = smaller(0.5, scratch[_SLOWEST + i] / larger(abs(drift), _TINY))
        share = upwind if drift > 0.0 else 1.0 - upwind  # of the right cell
        scratch[_VOLUME_LEFT + i] *= drift * (1.0 - share)
        scratch[_VOLUME_RIGHT + i] *= drift * share
    for k in range(species):
        partial, J = at(cell, (SPECIES + k) * plane), at(flux, CARRIED + k * ROW)
        h = at(medium, (BY_SPECIES + species + k) * plane)
        for i in range(count):
            left, right = scratch[_VOLUME_LEFT + i], scratch[_VOLUME_RIGHT + i]
            total = J[i] + partial[i - back] * left + partial[i] * right
            total *= stencil.normal_row[i] * stencil.normal
            J[i] = total
            flux[WORK + i] += 0.5 * (h[i] + h[i - back]) * total


@device
def add_hoop_stress(
    layout: Layout, stencil: Stencil, dt: float, cell: Pointer, medium: Pointer, count: int,
    change: Pointer,
) -> None:  # fmt: skip
    """The source -tau_theta / r of radial momentum. The stencil spans the cell's neighbours."""
    u, v = at(cell, U * layout.plane), at(cell, V * layout.plane)
    mu, row = at(medium, VISCOSITY * layout.plane), layout.row
    for i in range(count):
        stretch = v[i] * stencil.per_radius
        du_dx = (u[i + 1] - u[i - 1]) * stencil.tangent_row[i]
        dv_dr = (v[i + row] - v[i - row]) * stencil.normal
        hoop = mu[i] * (2.0 * stretch - 2 / 3 * (du_dx + dv_dr + stretch))
        change[MOMENTUM_Y + i] -= dt * hoop * stencil.per_radius


@device
def add_diffusion(
    layout: Layout, stage: Stage, cell: Pointer, frozen: Pointer, medium: Pointer,
    grueneisen: Pointer, swelling: Pointer, count: int, diffused: Pointer, change: Pointer,
) -> None:  # fmt: skip
    """Add what has `diffused` into a row of cells to their `change`.

    At fixed volume the real fluid answers with dp = G (d(rho e) - sum h_k d rho_k) +
    sum s_k d rho_k, where s_k is rho c^2 times the partial volume. That G is the closure's, also
    where the frozen model has another.
    """
    plane, species = layout.plane, layout.species
    u, v = at(cell, U * plane), at(cell, V * plane)
    for i in range(count):
        push_x, push_y = diffused[MOMENTUM_X + i], diffused[MOMENTUM_Y + i]
        heat = diffused[WORK + i] - (u[i] * push_x + v[i] * push_y)
        frozen_G, _ = at_mid_step(frozen, plane, stage.lead, i)
        change[PRESSURE + i] += (grueneisen[i] - frozen_G) * heat
        change[MOMENTUM_X + i] += push_x
        change[MOMENTUM_Y + i] += push_y
        change[WORK + i] += diffused[WORK + i]
    for k in range(species if species > 1 else 0):
        h, s = at(medium, (BY_SPECIES + species + k) * plane), at(swelling, k * plane)
        gain, total = at(diffused, CARRIED + k * ROW), at(change, CARRIED + k * ROW)
        for i in range(count):
            total[i] += gain[i]
            change[PRESSURE + i] += (s[i] - grueneisen[i] * h[i]) * gain[i]
