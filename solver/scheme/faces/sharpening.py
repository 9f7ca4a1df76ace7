"""Keeping the interface between unlike fluids two or three cells wide.

Let a cell's value lie the share s of the way between its two neighbours'. Van Leer's limiter
puts its faces at s^2 and 1 - (1 - s)^2 of that way. An interface gets s^4 and 1 - (1 - s)^4, which
is close to the tanh profile of the THINC method and needs no exponential. Only face values change,
and they stay between the neighbours', so all is conserved, and fractions stay in [0, 1].
"""

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import (
    PRESSURE,
    ROW,
    SPECIES,
    UPPER,
    C,
    Layout,
    P,
    Spacing,
    U,
    V,
    larger,
    ramp,
    row_of,
    smaller,
    span,
)
from vleflow.solver.scheme.faces.streams import UNIFORM_Y

# At an interface, c^2 times the jump of rho is this many jumps of p. In a wave it is one.
_WAVE, _CONTACT = 2.0, 4.0
# Densities that differ by less than this share, over two cells, are not looked at. A limiter
# leaves kinks of that size at the crests of a smooth wave.
_FAINT = 5e-3
# Third differences over first ones: below _SMOOTH for a sine of 12 cells or a layer 8
# cells wide, and above _ROUGH for a layer of 4 cells.
_SMOOTH, _ROUGH = 0.15, 0.35
# Fluids that slip past each other exchange momentum over a few cells. If their species did not mix
# with it, all the friction's heat would stay in the denser one: hydrogen at 2500 m/s would warm
# nitrogen by 300 K. So sharpening fades between these Mach numbers of the slip, in the denser one.
_SLOW_SLIP, _FAST_SLIP = 1.0, 2.0
_SLOWEST_SOUND = 300.0  # m/s. Slower sound is that of boiling, and does not mean little enthalpy
# An interface moves with one speed. In a heated pipe the speed rises as the density falls,
# and the kink where boiling starts is no interface. These are ratios of the two relative changes.
_CARRIED, _EXPANDING = 0.1, 0.3
# Shares of a cell's volume that it may lack of a neighbour's fluid, and still be drawn on for it.
_WHOLE, _OVERDRAWN = 0.02, 0.1

# A gas has rho e / p = 1 / (gamma - 1), which stays below this. A liquid's is not of that kind.
_MOST_ENERGY_PER_P = 30.0

# Offsets in the scratch rows.
_RHO, _CONTRAST, _FIRST, _THIRD, _RISE = (k * ROW for k in range(5))


@device
def _most_steepness(layout: Layout, cell: Pointer, i: int, spacing: Spacing, dt: float) -> float:
    """Limit the steepness s: a face holds up to 2 + 2 s times its cell, and may not drain it."""
    u, v = abs(cell[U * layout.plane + i]), abs(cell[V * layout.plane + i])
    spread = 0.5 * cell[C * layout.plane + i] if layout.smears else 0.0
    courant = dt * ((u + spread) * spacing.per_dx[i] + (v + spread) * spacing.per_dy)
    return larger(0.5 / courant - 1.0, 0.0)


@device
def _slip(layout: Layout, cell: Pointer, step: int, i: int, denser_above: bool) -> float:
    """Rate from 0 to 1 how fast the fluids two cells to either side slip past each other."""
    u, v, c = at(cell, U * layout.plane), at(cell, V * layout.plane), at(cell, C * layout.plane)
    above, below = i + 2 * step, i - 2 * step
    squared = (u[above] - u[below]) ** 2 + (v[above] - v[below]) ** 2
    c_above, c_below = c[above], c[below]
    sound = larger(c_above if denser_above else c_below, _SLOWEST_SOUND)
    return ramp(squared / sound**2, _SLOW_SLIP**2, _FAST_SLIP**2)


@device
def _swelling(layout: Layout, cell: Pointer, i: int, contrast: float, rho: float) -> float:
    """Rate from 0 to 1 how much of the `contrast` of density comes from expansion."""
    u = at(cell, U * layout.plane)
    carried = abs(u[i]) + (cell[C * layout.plane + i] if layout.smears else 0.0)
    return ramp(rho * abs(u[i + 2] - u[i - 2]) / (carried * contrast), _CARRIED, _EXPANDING)


@device
def _shortage(layout: Layout, cell: Pointer, step: int, i: int) -> float:
    """Rate from 0 to 1 how far a cell holds less of a neighbour's fluid than it seems to.

    That can happen where one side has more of every species. A sharp face would go on passing the
    missing fluid, and take the cell beyond the end of its mixing line.
    """
    below = own = above = 0.0
    for k in range(layout.species):
        q = at(cell, (SPECIES + k) * layout.plane + i)
        below, own, above = below + q[-step], own + q[0], above + q[step]
    along, spread, least, most = 0.0, 0.0, 1.0, 0.0
    for k in range(layout.species):
        q = at(cell, (SPECIES + k) * layout.plane + i)
        dY = q[step] / above - q[-step] / below
        along, spread = along + dY * (q[0] / own - q[-step] / below), spread + dY * dY
        if q[step] != q[-step]:
            s = (q[0] - q[-step]) / (q[step] - q[-step])
            least, most = smaller(least, s), larger(most, s)
    if spread < UNIFORM_Y**2:
        return 0.0
    from_above = own * along / spread  # kg/m3 of the cell
    missing = larger(least - from_above / above, 1.0 - most - (own - from_above) / below)
    return ramp(missing, _WHOLE, _OVERDRAWN)


@row_routine
def find_interfaces(
    layout: Layout, cell: Pointer, step: int, count: int, spacing: Spacing, dt: float,
    scratch: Pointer, steepness: Pointer,
) -> None:  # fmt: skip
    """Write each cell's `steepness`: 1 in an unresolved contact, 0 in a wave or a wide layer."""
    plane = layout.plane
    p, c, partial = at(cell, P * plane), at(cell, C * plane), at(cell, SPECIES * plane)
    for i in lanes(count):
        scratch[_RHO + i] = partial[i]
        scratch[_CONTRAST + i] = abs(partial[i + step] - partial[i - step])
    for k in range(1, layout.species):
        partial = at(cell, (SPECIES + k) * plane)
        for i in lanes(count):
            scratch[_RHO + i] += partial[i]
            scratch[_CONTRAST + i] += abs(partial[i + step] - partial[i - step])
    for i in lanes(count):
        slowest = smaller(c[i], smaller(c[i - step], c[i + step]))  # the foot of a boiling wave
        contrast = (scratch[_CONTRAST + i] - _FAINT * scratch[_RHO + i]) * slowest * slowest
        steepness[i] = larger(contrast - _WAVE * abs(p[i + step] - p[i - step]), 0.0)

    first, count = span(steepness, count)
    cell, p, steepness = at(cell, first), at(p, first), at(steepness, first)
    spacing = Spacing(at(spacing.per_dx, first), spacing.per_dy, spacing.per_radius)
    for i in lanes(count):
        scratch[_FIRST + i] = scratch[_THIRD + i] = scratch[_RISE + i] = 0.0
    for k in range(layout.species):
        q = at(cell, (SPECIES + k) * plane)
        for i in lanes(count):
            far_below, below = q[i - step] - q[i - 2 * step], q[i] - q[i - step]
            above, far_above = q[i + step] - q[i], q[i + 2 * step] - q[i + step]
            scratch[_FIRST + i] += abs(far_below) + abs(below) + abs(above) + abs(far_above)
            third = abs(far_below - 2.0 * below + above) + abs(below - 2.0 * above + far_above)
            scratch[_THIRD + i] += third
            scratch[_RISE + i] += q[i + 2 * step] - q[i - 2 * step]
    for i in lanes(count):
        contact = ramp(steepness[i] / abs(p[i + step] - p[i - step]), 0.0, _CONTACT - _WAVE)
        rough = ramp(scratch[_THIRD + i] / scratch[_FIRST + i], _SMOOTH, _ROUGH)
        if layout.piped:
            doubt = _swelling(layout, cell, i, scratch[_FIRST + i], scratch[_RHO + first + i])
        else:
            doubt = _slip(layout, cell, step, i, scratch[_RISE + i] > 0.0)
        wanted = layout.sharpen * contact * rough * (1.0 - doubt)
        steepness[i] = smaller(wanted, _most_steepness(layout, cell, i, spacing, dt))
    if layout.species > 1:
        for i in lanes(count):
            if steepness[i] > 0.0:
                steepness[i] *= 1.0 - _shortage(layout, cell, step, i)


@row_routine
def sharpen(cell: Pointer, step: int, count: int, steepness: Pointer, face: Pointer) -> None:
    """Move one quantity's face values towards those of an interface, by the cells' `steepness`."""
    for i in lanes(count):
        own = cell[i]
        below, above = own - cell[i - step], cell[i + step] - own
        per_way = 1.0 / (below + above)
        behind, ahead = below * per_way, above * per_way  # s and 1 - s, each without cancellation
        lower = own - below * smaller(ahead * (3.0 - ahead * (3.0 - ahead)), 1.0)
        upper = own + above * smaller(behind * (3.0 - behind * (3.0 - behind)), 1.0)
        monotone = below * above > 0.0
        face[i] += steepness[i] * ((lower if monotone else own) - face[i])
        face[UPPER + i] += steepness[i] * ((upper if monotone else own) - face[UPPER + i])


@row_routine
def spare_pressure(
    layout: Layout, cell: Pointer, step: int, count: int, steepness: Pointer, scratch: Pointer,
    faces: Pointer,
) -> None:  # fmt: skip
    """Undo the sharpening of that part of a gas's energy which follows p, since p has none."""
    p, energy = at(cell, P * layout.plane), at(cell, layout.energy * layout.plane)
    plain, face = at(faces, PRESSURE), at(faces, row_of(layout.energy))
    for i in lanes(count):
        scratch[i], scratch[UPPER + i] = plain[i], plain[UPPER + i]
    sharpen(p, step, count, steepness, scratch)
    for i in lanes(count):
        per_p = smaller(larger(energy[i] / p[i], 0.0), _MOST_ENERGY_PER_P)
        face[i] -= per_p * (scratch[i] - plain[i])
        face[UPPER + i] -= per_p * (scratch[UPPER + i] - plain[UPPER + i])
