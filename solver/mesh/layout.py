"""Where each quantity lies in the solver's arrays, and the choices that kernels branch on.

Grid arrays are (plane, J, I), ghost cells included. A kernel works along a row, at most `TILE`
cells at a time, in small blocks of scratch rows that stay in the cache.
"""

from typing import NamedTuple

from vleflow._jit.decorators import device

# Planes of a state: Pa, m/s, m/s, m/s, then the partial densities in kg/m3. The conservative and
# hybrid schemes add a last plane, the sensible internal energy in J/m3.
P, U, V, C, SPECIES = range(5)

# Planes of the frozen model, rho e = (p + K) / G + rho e0, and their changes over the last step.
GRUENEISEN, STIFFNESS, GRUENEISEN_TREND, STIFFNESS_TREND = range(4)
FROZEN_PLANES = 4

# Planes of the medium that stress and heat see: K, K, Pa s and W/m/K.
TEMPERATURE, TEMPERATURE_TREND, VISCOSITY, CONDUCTIVITY = range(4)
MEDIUM_PLANES = 4

TILE = 128
LANES = 8  # numbers in a cache line, and in the widest vector
# A scratch row has two halves, each with room for the cells beside the tile. Reconstruction puts
# a cell's value at its lower face in the first, and that at its upper face in the second.
UPPER = TILE + LANES
ROW = 2 * UPPER

# Offsets in a block of face values. Velocity is split along and across the face's normal.
PRESSURE, NORMAL, TANGENT, SOUND, DENSITY = (k * ROW for k in range(5))
# Offsets in a block of fluxes. PRESSURE holds F[p], and NORMAL and TANGENT hold momentum.
VOLUME, WORK, LEFT_WEIGHT, RIGHT_WEIGHT = (k * ROW for k in range(3, 7))
# In both, the planes from SPECIES on follow here, one to a row.
FIXED_ROWS = 7
CARRIED = FIXED_ROWS * ROW
# A block of changes is laid out like the fluxes across x, from which they come.
MOMENTUM_X, MOMENTUM_Y = NORMAL, TANGENT

FIRST_ORDER, MINMOD, VAN_LEER, MC, WENO5 = range(5)
RECONSTRUCTIONS = ("first-order", "minmod", "van-leer", "mc", "weno5")


class Layout(NamedTuple):
    """The sizes of one rank's arrays, in elements, and the scheme."""

    nx: int
    ny: int
    ghosts_x: int
    ghosts_y: int  # 0 in one dimension
    row: int  # from a cell to the one above it
    plane: int  # from a cell to the same cell in the next plane
    species: int
    carried: int  # the species, and the energy if the state has it
    axisymmetric: bool
    reconstruction: int
    hllc: bool
    conservative: bool
    two_parameters: bool  # the frozen model of double-flux-gamma
    # The edges that use HLLC whatever the flux.
    sharp_left: bool
    sharp_right: bool
    sharp_bottom: bool
    sharp_top: bool


@device
def larger(a: float, b: float) -> float:
    """max(a, b) as one instruction."""
    return a if a > b else b


@device
def smaller(a: float, b: float) -> float:
    """min(a, b) as one instruction."""
    return a if a < b else b


@device
def within(value: float, bound: float) -> float:
    """`value`, limited to [-bound, bound]."""
    return larger(smaller(value, bound), -bound)
