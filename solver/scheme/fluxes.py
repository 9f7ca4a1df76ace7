"""The inviscid fluxes through a row of faces.

Every flux here carries a quantity q per volume as F[q] = wL qL + wR qR, with weights in m/s. A
Riemann solver gives the weights, and what pressure adds to the fluxes of momentum and energy. It
needs no equation of state, so it serves every energy scheme.

A flux's row routine takes the face values on the `left` and the `right` of `count`
faces. It writes F[p], momentum, F[1], F[kinetic energy] + p u, and the weights.
"""

import math

from vleflow._jit.decorators import device
from vleflow._jit.pointers import Pointer, at
from vleflow._jit.rows import lanes, row_routine
from vleflow.solver.mesh.layout import (
    CARRIED,
    DENSITY,
    LEFT_WEIGHT,
    NORMAL,
    PRESSURE,
    RIGHT_WEIGHT,
    ROW,
    SOUND,
    TANGENT,
    VOLUME,
    WORK,
    Layout,
    larger,
    ramp,
    smaller,
    span,
)

# The blend sets in where p changes by _WEAK_SHOCK rho c^2 over the two cells beside a face,
# as behind a shock of Mach 1.1, and is whole at _STRONG_SHOCK, as behind one of Mach 1.6.
_WEAK_SHOCK, _STRONG_SHOCK = 0.15, 0.45
# A face whose densities differ by more than these ratios is an interface, and is not smeared.
_UNLIKE, _ALIKE = 0.2, 0.5

# Density, normal velocity, pressure and sound speed on one side of a face.
Side = tuple[float, float, float, float]
# wL, wR, the force (Pa) and the work (W/m2).
Solution = tuple[float, float, float, float]


@device
def _central_upwind(left: Side, right: Side) -> Solution:
    """Solve one face as Kurganov, Noelle and Petrova do, SIAM J. Sci. Comput. 23, 707."""
    _, uL, pL, cL = left
    _, uR, pR, cR = right
    fastest = larger(larger(uL + cL, uR + cR), 0.0)
    slowest = smaller(smaller(uL - cL, uR - cR), 0.0)
    share = slowest / (slowest - fastest)  # of the right side
    wL, wR = (1.0 - share) * (uL - slowest), share * (uR - fastest)
    return wL, wR, pL + share * (pR - pL), pL * uL + share * (pR * uR - pL * uL)


@device
def _hllc(left: Side, right: Side) -> Solution:
    """Solve one face by HLLC (Toro, Spruce and Speares, Shock Waves 4, 25) with Davis's speeds."""
    rhoL, uL, pL, cL = left
    rhoR, uR, pR, cR = right
    # A boiling fluid's sound can be slower than the contact. This keeps the waves on either side.
    least = math.sqrt(2.0 * abs(pR - pL) / (rhoL + rhoR))
    cL, cR = larger(cL, least), larger(cR, least)
    SL, SR = smaller(uL - cL, uR - cR), larger(uL + cL, uR + cR)
    mL, mR = rhoL * (SL - uL), rhoR * (SR - uR)
    contact = uL + (pR - pL - mR * (uR - uL)) / (mL - mR)
    from_left = contact >= 0.0
    u, p = (uL, pL) if from_left else (uR, pR)
    S, m = (SL, mL) if from_left else (SR, mR)
    reach = smaller(SL, 0.0) if from_left else larger(SR, 0.0)  # 0 where the flow is supersonic
    compression = (contact - u) / (S - contact)
    w = contact * (1.0 + compression) if reach != 0.0 else u
    force = p + reach * compression * m
    work = p * u + reach * compression * (m * contact + p)
    return (w if from_left else 0.0), (0.0 if from_left else w), force, work


@device
def side(face: Pointer, i: int) -> Side:
    """Read the state on one side of the face i."""
    return face[DENSITY + i], face[NORMAL + i], face[PRESSURE + i], face[SOUND + i]


@device
def store(solution: Solution, left: Pointer, right: Pointer, i: int, flux: Pointer) -> None:
    """Write the rows of the face i, from a Riemann solver's `solution`."""
    wL, wR, force, work = solution
    mL, uL, vL = wL * left[DENSITY + i], left[NORMAL + i], left[TANGENT + i]
    mR, uR, vR = wR * right[DENSITY + i], right[NORMAL + i], right[TANGENT + i]
    flux[PRESSURE + i] = wL * left[PRESSURE + i] + wR * right[PRESSURE + i]
    flux[NORMAL + i] = mL * uL + mR * uR + force
    flux[TANGENT + i] = mL * vL + mR * vR
    flux[VOLUME + i] = wL + wR
    flux[WORK + i] = 0.5 * (mL * (uL * uL + vL * vL) + mR * (uR * uR + vR * vR)) + work
    flux[LEFT_WEIGHT + i], flux[RIGHT_WEIGHT + i] = wL, wR


@row_routine
def central_upwind(left: Pointer, right: Pointer, count: int, flux: Pointer) -> None:
    """Take the flux of two waves, which is robust but smears contacts and shear layers."""
    for i in lanes(count):
        store(_central_upwind(side(left, i), side(right, i)), left, right, i, flux)


@row_routine
def hllc(left: Pointer, right: Pointer, count: int, flux: Pointer) -> None:
    """Take the flux of three waves, which keeps a contact and a shear layer at rest exactly."""
    for i in lanes(count):
        store(_hllc(side(left, i), side(right, i)), left, right, i, flux)


@row_routine
def damp_along_shocks(
    left: Pointer, right: Pointer, p: Pointer, back: int, along: int, count: int, scratch: Pointer,
    flux: Pointer,
) -> None:  # fmt: skip
    """Blend in the central-upwind flux on faces that lie across the front of a strong shock.

    Without it, a flux that keeps contacts lets the front break up into a carbuncle (Quirk's
    odd-even instability). `p` is the pressure of each face's right cell. The left one lies `back`
    from it, and their neighbours beside the face lie `along` from them.
    """
    share = at(scratch, CARRIED)
    for i in lanes(count):
        jump = larger(
            abs(p[i + along] - p[i - along]), abs(p[i - back + along] - p[i - back - along])
        )
        rhoL, _, _, cL = side(left, i)
        rhoR, _, _, cR = side(right, i)
        share[i] = larger(jump - _WEAK_SHOCK * larger(rhoL * cL * cL, rhoR * cR * cR), 0.0)
    first, count = span(share, count)
    if not count:
        return
    left, right, share, flux = at(left, first), at(right, first), at(share, first), at(flux, first)
    for i in lanes(count):
        rhoL, _, _, cL = side(left, i)
        rhoR, _, _, cR = side(right, i)
        strength = _WEAK_SHOCK + share[i] / larger(rhoL * cL * cL, rhoR * cR * cR)
        likeness = ramp(smaller(rhoL, rhoR) / larger(rhoL, rhoR), _UNLIKE, _ALIKE)
        share[i] = likeness * ramp(strength, _WEAK_SHOCK, _STRONG_SHOCK)
    central_upwind(left, right, count, scratch)
    for offset in range(0, CARRIED, ROW):
        for i in lanes(count):
            flux[offset + i] += share[i] * (scratch[offset + i] - flux[offset + i])


@row_routine
def carry(layout: Layout, left: Pointer, right: Pointer, count: int, flux: Pointer) -> None:
    """Write the fluxes of the species, the energy and the scalars, from the two weights."""
    for k in range(layout.carried):
        offset = CARRIED + k * ROW
        qL, qR, carried = at(left, offset), at(right, offset), at(flux, offset)
        for i in lanes(count):
            carried[i] = flux[LEFT_WEIGHT + i] * qL[i] + flux[RIGHT_WEIGHT + i] * qR[i]
