"""From cell averages to the values at each cell's two faces along one direction.

Pressure, velocity and the partial densities are reconstructed, so that a contact leaves p and u
uniform, and the mass fractions at a face lie in [0, 1] and sum to 1. The formulas work on cell
indices: a stretched grid is a smooth map of a uniform one.

Limiting the energy apart from the species would take a mixing layer off its adiabatic mixing line.
So only the part of rho h that the partial densities do not explain is limited.
"""

from vleflow._jit.decorators import device, row_routine
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.layout import (
    CARRIED,
    DENSITY,
    FIRST_ORDER,
    MC,
    MINMOD,
    NORMAL,
    PRESSURE,
    ROW,
    SOUND,
    SPECIES,
    TANGENT,
    UPPER,
    VAN_LEER,
    WENO5,
    C,
    Layout,
    P,
    U,
    larger,
    smaller,
    within,
)

# Keeps WENO's weights finite where a field is constant. It is relative, so units do not matter.
_SMOOTHNESS_FLOOR = 1e-40
_TINY = 1e-150  # the same where the field is zero
# Mass fractions that differ by less than this are no interface.
_UNIFORM_Y = 1e-3
# A species that leaves its bounds by less than this mass fraction is stopped alone.
_TRACE_Y = 1e-6

# Offsets in the scratch block. The five rows around _REST hold a cell's stencil: rho h, and then
# the rest, in their first halves, and 1 / rho in their second. The a_k are at CARRIED.
_REST, _SPREAD, _OWN_PART = 2 * ROW, 5 * ROW, 6 * ROW
_SLACK, _FACTOR = 0, ROW  # before that, in `_bound_species`


@device
def minmod(below: float, above: float) -> float:
    """The step from a cell to its upper face, given the differences to its neighbours."""
    return 0.5 * (larger(smaller(below, above), 0.0) + smaller(larger(below, above), 0.0))


@device
def van_leer(below: float, above: float) -> float:
    """Half the harmonic mean (van Leer, J. Comput. Phys. 14, 361)."""
    product = below * above
    # Rounding must not carry a face past the neighbour, which may hold none of a species.
    step = within(product / (below + above), smaller(abs(below), abs(above)))
    return step if product > 0.0 else 0.0


@device
def monotonised_central(below: float, above: float) -> float:
    """Half the central slope, limited to either difference (van Leer, J. Comput. Phys. 23, 276)."""
    return within(0.25 * (below + above), 2.0 * abs(minmod(below, above)))


@device
def weno5(a: float, b: float, c: float, d: float, floor: float) -> tuple[float, float]:
    """The steps to a cell's lower and upper face, from the four differences around it.

    The weights are WENO-Z's (Borges, Carmona, Costa and Don, J. Comput. Phys. 227, 3191).
    """
    rough_below = 13 / 3 * (b - a) ** 2 + (3.0 * b - a) ** 2 + floor
    rough_centre = 13 / 3 * (c - b) ** 2 + (b + c) ** 2 + floor
    rough_above = 13 / 3 * (d - c) ** 2 + (3.0 * c - d) ** 2 + floor
    tau = abs(rough_below - rough_above)
    below, above = 1.0 + tau / rough_below, 1.0 + tau / rough_above
    centre = 6.0 + 6.0 * tau / rough_centre
    lower = above * (2.0 * d - 5.0 * c) - centre * (c + 2.0 * b) + 3.0 * below * (a - 4.0 * b)
    upper = below * (5.0 * b - 2.0 * a) + centre * (b + 2.0 * c) + 3.0 * above * (4.0 * c - d)
    return (
        lower / (6.0 * (above + centre + 3.0 * below)),
        upper / (6.0 * (below + centre + 3.0 * above)),
    )


@device
def _profile(
    method: int, cell: Pointer, step: int, count: int, positive: bool, face: Pointer
) -> None:
    """One quantity. If it is `positive`, its face values stay between 0 and twice the cell's."""
    if method == VAN_LEER:
        for i in range(count):
            change = van_leer(cell[i] - cell[i - step], cell[i + step] - cell[i])
            face[i], face[UPPER + i] = cell[i] - change, cell[i] + change
    elif method == MINMOD:
        for i in range(count):
            change = minmod(cell[i] - cell[i - step], cell[i + step] - cell[i])
            face[i], face[UPPER + i] = cell[i] - change, cell[i] + change
    elif method == MC:
        for i in range(count):
            change = monotonised_central(cell[i] - cell[i - step], cell[i + step] - cell[i])
            face[i], face[UPPER + i] = cell[i] - change, cell[i] + change
    elif method == FIRST_ORDER:
        for i in range(count):
            face[i] = face[UPPER + i] = cell[i]
    else:
        for i in range(count):
            before, own, after = cell[i - step], cell[i], cell[i + step]
            a, b = before - cell[i - 2 * step], own - before
            c, d = after - own, cell[i + 2 * step] - after
            floor = _SMOOTHNESS_FLOOR * (own * own + a * a + b * b + c * c + d * d) + _TINY
            lower, upper = weno5(a, b, c, d, floor)
            if positive:
                lower, upper = within(lower, abs(own)), within(upper, abs(own))
            face[i], face[UPPER + i] = own + lower, own + upper


@device
def _bound_species(
    layout: Layout, cell: Pointer, count: int, scratch: Pointer, faces: Pointer
) -> None:
    """Bring the partial densities at the faces to between 0 and twice the cell's.

    All shrink by one factor (Zhang and Shu, J. Comput. Phys. 229, 8918). Stopping only the gas's
    undershoot would let the liquid overshoot, to a density that only a far colder liquid has.
    """
    plane = layout.plane
    for i in range(count):
        scratch[_SLACK + i], scratch[_FACTOR + i] = 0.0, 1.0
    for k in range(layout.species):
        for i in range(count):
            scratch[_SLACK + i] += _TRACE_Y * cell[(SPECIES + k) * plane + i]
    for k in range(layout.species):
        own, face = at(cell, (SPECIES + k) * plane), at(faces, CARRIED + k * ROW)
        for i in range(count):
            reach = larger(abs(face[i] - own[i]), abs(face[UPPER + i] - own[i]))
            room = (own[i] + scratch[_SLACK + i]) / reach
            scratch[_FACTOR + i] = smaller(room, scratch[_FACTOR + i])
    for k in range(layout.species):
        own, face = at(cell, (SPECIES + k) * plane), at(faces, CARRIED + k * ROW)
        for i in range(count):
            partial, factor = own[i], scratch[_FACTOR + i]
            face[i] = partial + within(factor * (face[i] - partial), partial)
            face[UPPER + i] = partial + within(factor * (face[UPPER + i] - partial), partial)


@row_routine
def fit_streams(layout: Layout, cell: Pointer, step: int, count: int, scratch: Pointer) -> None:
    """Fit rho h = sum(a_k rho Y_k) + rest to each cell's stencil, by least squares in h and Y.

    Where two streams mix the rest is 0, and where Y is uniform the a_k are.
    """
    plane, species = layout.plane, layout.species
    reach = 2 if layout.reconstruction == WENO5 else 1
    for n in range(-reach, reach + 1):
        other, row = at(cell, n * step), at(scratch, _REST + n * ROW)
        for i in range(count):
            row[UPPER + i] = 0.0
        for k in range(species):
            for i in range(count):
                row[UPPER + i] += other[(SPECIES + k) * plane + i]
        for i in range(count):
            row[UPPER + i] = 1.0 / row[UPPER + i]
            row[i] = other[(SPECIES + species) * plane + i] + other[P * plane + i]
    for i in range(count):
        scratch[_SPREAD + i] = scratch[_OWN_PART + i] = 0.0
    own = at(scratch, _REST)
    for k in range(species):
        partial, a = at(cell, (SPECIES + k) * plane), at(scratch, CARRIED + k * ROW)
        for i in range(count):
            a[i] = 0.0
        for n in range(-reach, reach + 1):
            row = at(own, n * ROW)
            for i in range(count if n else 0):
                Y = partial[i] * own[UPPER + i]
                dY = partial[i + n * step] * row[UPPER + i] - Y
                product = dY * (row[i] * row[UPPER + i] - own[i] * own[UPPER + i])
                a[i] += product
                scratch[_SPREAD + i] += dY * dY
                scratch[_OWN_PART + i] += product * Y
    for i in range(count):
        spread = scratch[_SPREAD + i]
        scratch[_OWN_PART + i] -= spread * own[i] * own[UPPER + i]
        scratch[_SPREAD + i] = 1.0 / (spread + _UNIFORM_Y**2)
    for k in range(species):
        partial, a = at(cell, (SPECIES + k) * plane), at(scratch, CARRIED + k * ROW)
        for i in range(count):
            a[i] = (a[i] - scratch[_OWN_PART + i]) * scratch[_SPREAD + i]
        for n in range(-reach, reach + 1):
            row = at(own, n * ROW)
            for i in range(count):
                row[i] -= a[i] * partial[i + n * step]


@device
def _add_streams(layout: Layout, count: int, scratch: Pointer, faces: Pointer) -> None:
    """From the rest of `fit_streams` at the faces to the energy there."""
    for half in range(0, ROW, UPPER):
        side = at(faces, half)
        energy = at(side, CARRIED + layout.species * ROW)
        for i in range(count):
            energy[i] -= side[PRESSURE + i]
        for k in range(layout.species):
            a, partial = at(scratch, CARRIED + k * ROW), at(side, CARRIED + k * ROW)
            for i in range(count):
                energy[i] += a[i] * partial[i]


@row_routine
def reconstruct(
    layout: Layout, cell: Pointer, rough: Pointer, repairing: bool, step: int, count: int,
    scratch: Pointer, faces: Pointer,
) -> None:  # fmt: skip
    """Fill a block of face values for `count` cells in a row, with neighbours `step` away.

    While `repairing`, the cells marked in `rough` are first order. The sound speed always is: it
    serves only to bound the wave speeds.
    """
    along_y = step > 1
    for plane in range(SPECIES + layout.carried):
        if plane >= SPECIES:
            offset = CARRIED + (plane - SPECIES) * ROW
        elif plane == P or plane == C:
            offset = PRESSURE if plane == P else SOUND
        else:
            offset = NORMAL if (plane == U) != along_y else TANGENT
        value, face = at(cell, plane * layout.plane), at(faces, offset)
        method = FIRST_ORDER if plane == C else layout.reconstruction
        mixing = plane == SPECIES + layout.species and layout.species > 1
        if mixing:
            fit_streams(layout, cell, step, count, scratch)
        source, stride = (at(scratch, _REST), ROW) if mixing else (value, step)
        _profile(method, source, stride, count, plane == P, face)
        if method == WENO5 and plane == SPECIES + layout.species - 1:
            _bound_species(layout, cell, count, scratch, faces)
        if mixing:
            _add_streams(layout, count, scratch, faces)
        if repairing:
            for i in range(count):
                if rough[i]:
                    face[i] = face[UPPER + i] = value[i]
    for i in range(ROW):
        faces[DENSITY + i] = faces[CARRIED + i]
    for k in range(1, layout.species):
        partial = at(faces, CARRIED + k * ROW)
        for i in range(ROW):
            faces[DENSITY + i] += partial[i]
