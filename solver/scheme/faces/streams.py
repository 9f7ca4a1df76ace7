"""The energy at a face, where streams of different composition mix.

Limiting the energy apart from the species would take a mixing layer off its adiabatic mixing line.
So each cell's stencil is fitted as rho e = sum(a_k rho Y_k) + rest, and only the rest is limited.
Where two streams mix, the rest is -p. Where Y is uniform, the a_k are 0.
"""

from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import CARRIED, ROW, SPECIES, UPPER, Layout, P, row_of

# Mass fractions that differ by less than this are no interface: the fit fades out.
UNIFORM_Y = 1e-3
# Below this difference it has faded to a millionth, and is not made.
_SAME_Y = 1e-6

# Offsets in the scratch rows. The five rows around REST hold a cell's stencil: the rest in their
# first halves, and 1 / rho in their second. The a_k are at CARRIED, and h in the second halves of
# the two rows that follow the stencil.
REST, _SPREAD, _OWN_PART = 2 * ROW, 5 * ROW, 6 * ROW
_VOLUME = UPPER
_OWN_H, _H_RISE = _SPREAD + UPPER, _OWN_PART + UPPER


@row_routine
def find_mixing(
    layout: Layout, cell: Pointer, step: int, count: int, scratch: Pointer, mixing: Pointer
) -> None:
    """Write 1 for each cell whose two neighbours' mass fractions differ, and 0 for the others."""
    below, above, difference = scratch, at(scratch, ROW), at(scratch, 2 * ROW)
    partial = at(cell, SPECIES * layout.plane)
    for i in lanes(count):
        below[i], above[i], difference[i] = partial[i - step], partial[i + step], 0.0
    for k in range(1, layout.species):
        partial = at(cell, (SPECIES + k) * layout.plane)
        for i in lanes(count):
            below[i], above[i] = below[i] + partial[i - step], above[i] + partial[i + step]
    for k in range(1, layout.species):
        partial = at(cell, (SPECIES + k) * layout.plane)
        for i in lanes(count):
            difference[i] += abs(partial[i + step] * below[i] - partial[i - step] * above[i])
    for i in lanes(count):
        mixing[i] = 1.0 if difference[i] > _SAME_Y * below[i] * above[i] else 0.0


@row_routine
def fit_streams(
    layout: Layout, cell: Pointer, step: int, count: int, mixing: Pointer, scratch: Pointer
) -> None:
    """Find the a_k of the `mixing` cells, by least squares in h and Y, and the rest."""
    plane, species, reach = layout.plane, layout.species, layout.reach
    own, p = at(scratch, REST), at(cell, P * plane)
    for n in range(-reach, reach + 1):
        other, row = at(cell, n * step), at(own, n * ROW)
        for i in lanes(count):
            row[i], row[_VOLUME + i] = other[layout.energy * plane + i], 0.0
        for k in range(species):
            for i in lanes(count):
                row[_VOLUME + i] += other[(SPECIES + k) * plane + i]
        for i in lanes(count):
            row[_VOLUME + i] = 1.0 / row[_VOLUME + i]

    # The normal equations, as if the mass fractions varied along one line.
    for i in lanes(count):
        scratch[_OWN_H + i] = (own[i] + p[i]) * own[_VOLUME + i]
        scratch[_SPREAD + i] = scratch[_OWN_PART + i] = 0.0
    for k in range(species):
        for i in lanes(count):
            scratch[CARRIED + k * ROW + i] = 0.0
    for n in range(-reach, reach + 1):
        if n == 0:
            continue
        row = at(own, n * ROW)
        for i in lanes(count):
            enthalpy = row[i] + p[i + n * step]
            scratch[_H_RISE + i] = enthalpy * row[_VOLUME + i] - scratch[_OWN_H + i]
        for k in range(species):
            partial, a = at(cell, (SPECIES + k) * plane), at(scratch, CARRIED + k * ROW)
            for i in lanes(count):
                Y = partial[i] * own[_VOLUME + i]
                dY = partial[i + n * step] * row[_VOLUME + i] - Y
                a[i] += dY * scratch[_H_RISE + i]
                scratch[_SPREAD + i] += dY * dY
                scratch[_OWN_PART + i] += dY * scratch[_H_RISE + i] * Y
    for i in lanes(count):
        spread = scratch[_SPREAD + i]
        scratch[_OWN_PART + i] -= spread * scratch[_OWN_H + i]
        scratch[_SPREAD + i] = mixing[i] / (spread + UNIFORM_Y**2)

    for k in range(species):
        partial, a = at(cell, (SPECIES + k) * plane), at(scratch, CARRIED + k * ROW)
        for i in lanes(count):
            a[i] = (a[i] - scratch[_OWN_PART + i]) * scratch[_SPREAD + i]
        for n in range(-reach, reach + 1):
            row = at(own, n * ROW)
            for i in lanes(count):
                row[i] -= a[i] * partial[i + n * step]


@row_routine
def add_streams(layout: Layout, count: int, scratch: Pointer, faces: Pointer) -> None:
    """Add the species' parts to the rest at the faces, which gives the energy there."""
    for half in range(0, ROW, UPPER):
        energy = at(faces, half + row_of(layout.energy))
        for k in range(layout.species):
            a, partial = at(scratch, CARRIED + k * ROW), at(faces, half + CARRIED + k * ROW)
            for i in lanes(count):
                energy[i] += a[i] * partial[i]
