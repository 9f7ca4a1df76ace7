"""After the closure: each cell's model for the next step, the step's limit, and the totals.

The frozen model is tangent to the real fluid: G is its Grueneisen coefficient, and
K = rho c^2 - (G + 1) p. With two parameters it is G = rho c^2 / p - 1 and K = 0.
"""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at, running_max, running_sum
from vleflow.solver.mesh.grid import MEASURE, PER_WIDTH
from vleflow.solver.mesh.layout import (
    CONDUCTIVITY,
    GRUENEISEN,
    GRUENEISEN_TREND,
    ROW,
    SPECIES,
    STIFFNESS,
    STIFFNESS_TREND,
    TEMPERATURE,
    TEMPERATURE_TREND,
    TILE,
    VISCOSITY,
    C,
    Layout,
    P,
    U,
    V,
    larger,
    smaller,
)
from vleflow.solver.scheme.diffusion import Transport
from vleflow.solver.scheme.sweep import Arrays

# A resolved flow changes G + 1, rho c^2 and T by less than this share in a step. More is a shock
# or a phase boundary, and says nothing about the next step.
_SMOOTH_CHANGE = 0.01
# Diffusivity / dx^2 counts this many times in the step's limit. Half is the explicit limit; the
# rest allows for the harmonic mean of the coefficients, and for carrying T to mid-step.
_DIFFUSION_WEIGHT = 4.0

# Columns of the sums over a row: the largest dt^-1 at a CFL number of 1, then J, J, kg and the
# mass of each species. The energy is sensible and kinetic.
RATE, ENERGY, PRESSURE_VOLUME, LIQUID, MASSES = range(5)

# Offsets in the scratch block. The first rows are the new frozen planes.
_RHO, _DIFFUSIVITY = 4 * ROW, 5 * ROW


class Closed(NamedTuple):
    """The closure's outputs, and each species' datum of sensible energy in J/kg."""

    p: np.ndarray
    e: np.ndarray
    c: np.ndarray
    G: np.ndarray
    liquid: np.ndarray
    datum: np.ndarray


@device
def _trust(one: float, other: float) -> float:
    """1 where two relative changes are both smooth, falling to 0 at twice that limit."""
    return larger(smaller(2.0 - larger(abs(one), abs(other)) / _SMOOTH_CHANGE, 1.0), 0.0)


@device
def _freeze_model(
    layout: Layout, p: Pointer, c: Pointer, grueneisen: Pointer, count: int, trends: bool,
    scratch: Pointer, frozen: Pointer,
) -> None:  # fmt: skip
    plane = layout.plane
    for i in range(count):
        modulus = scratch[_RHO + i] * c[i] * c[i]
        G = modulus / p[i] - 1.0 if layout.two_parameters else grueneisen[i]
        K = 0.0 if layout.two_parameters else modulus - (G + 1.0) * p[i]
        rise = G - frozen[GRUENEISEN * plane + i]
        hardening = K - frozen[STIFFNESS * plane + i]
        trust = _trust((rise * p[i] + hardening) / modulus, rise / (G + 1.0))
        scratch[GRUENEISEN * ROW + i], scratch[STIFFNESS * ROW + i] = G, K
        scratch[GRUENEISEN_TREND * ROW + i] = trust * rise
        scratch[STIFFNESS_TREND * ROW + i] = trust * hardening
    for k in range(STIFFNESS_TREND + 1 if trends else GRUENEISEN_TREND):
        result, row = at(frozen, k * plane), at(scratch, k * ROW)
        for i in range(count):
            result[i] = row[i]


@device
def _freeze_medium(
    layout: Layout, given: Transport, cell: int, count: int, trends: bool,
    scratch: Pointer,
) -> None:  # fmt: skip
    plane, species, medium = layout.plane, layout.species, at(given.medium, cell)
    T, old = at(given.T, cell), at(medium, TEMPERATURE * plane)
    trend = at(medium, TEMPERATURE_TREND * plane)
    for i in range(count):
        if trends:
            trend[i] = _trust(1.0 - old[i] / T[i], 0.0) * (T[i] - old[i])
        old[i] = T[i]
    mu, conductivity = at(given.viscosity, cell), at(given.conductivity, cell)
    cv = at(given.cv, cell)
    for i in range(count):
        medium[VISCOSITY * plane + i], medium[CONDUCTIVITY * plane + i] = mu[i], conductivity[i]
    for i in range(count):
        fastest = larger(4 / 3 * mu[i], conductivity[i] / cv[i])
        scratch[_DIFFUSIVITY + i] = fastest / scratch[_RHO + i]
    for k in range(species if species > 1 else 0):
        D = at(given.diffusivity, k * plane + cell)
        for i in range(count):
            scratch[_DIFFUSIVITY + i] = larger(scratch[_DIFFUSIVITY + i], D[i])


@kernel
def freeze(
    layout: Layout, arrays: Arrays, closed: Closed, transport: Transport | None,
    state: np.ndarray, trends: bool, sums: np.ndarray, work: np.ndarray, bottom: int, top: int,
) -> None:  # fmt: skip
    """Take the closure's answer into the `state`, the frozen model and the medium.

    With `trends`, note how they have changed. `sums` gets a line for each row of cells.
    """
    plane, scratch = layout.plane, at(work, 0)
    for j in range(bottom, top):
        line, total = layout.ghosts_y + j, at(sums, j * sums.shape[1])
        per_dy, depth = arrays.y[PER_WIDTH, line], arrays.y[MEASURE, line]
        for k in range(sums.shape[1]):
            total[k] = 0.0
        for column in range(layout.ghosts_x, layout.ghosts_x + layout.nx, TILE):
            count = min(TILE, layout.ghosts_x + layout.nx - column)
            cell = line * layout.row + column
            width = at(arrays.x, MEASURE * layout.row + column)
            per_dx = at(arrays.x, PER_WIDTH * layout.row + column)
            p, c = at(state, P * plane + cell), at(state, C * plane + cell)
            u, v = at(state, U * plane + cell), at(state, V * plane + cell)
            closed_p, closed_c = at(closed.p, cell), at(closed.c, cell)
            for i in range(count):
                c[i] = closed_c[i]
                scratch[_RHO + i] = scratch[_DIFFUSIVITY + i] = 0.0
            for i in range(count if layout.conservative else 0):
                p[i] = closed_p[i]
            internal = 0.0
            for k in range(layout.species):
                partial, mass = at(state, (SPECIES + k) * plane + cell), 0.0
                for i in range(count):
                    scratch[_RHO + i] += partial[i]
                    mass = running_sum(mass, partial[i] * width[i])
                total[MASSES + k] += mass * depth
                internal -= mass * closed.datum[k]

            frozen = at(arrays.frozen, cell)
            _freeze_model(layout, p, c, at(closed.G, cell), count, trends, scratch, frozen)
            if transport is not None:
                _freeze_medium(layout, transport, cell, count, trends, scratch)

            e, share = at(closed.e, cell), at(closed.liquid, cell)
            rate, kinetic, pressure, liquid = total[RATE], 0.0, 0.0, 0.0
            for i in range(count):
                own = (abs(u[i]) + c[i]) * per_dx[i] + (abs(v[i]) + c[i]) * per_dy
                own += _DIFFUSION_WEIGHT * scratch[_DIFFUSIVITY + i] * (per_dx[i] ** 2 + per_dy**2)
                rate, mass = running_max(rate, own), scratch[_RHO + i] * width[i]
                internal = running_sum(internal, mass * e[i])
                kinetic = running_sum(kinetic, 0.5 * mass * (u[i] * u[i] + v[i] * v[i]))
                pressure = running_sum(pressure, p[i] * width[i])
                liquid = running_sum(liquid, mass * share[i])
            if layout.conservative:  # the same energy, but without the rounding of the datum
                internal, sensible = 0.0, at(state, (SPECIES + layout.species) * plane + cell)
                for i in range(count):
                    internal = running_sum(internal, sensible[i] * width[i])
            total[RATE] = rate
            total[ENERGY] += (internal + kinetic) * depth
            total[PRESSURE_VOLUME] += pressure * depth
            total[LIQUID] += liquid * depth
