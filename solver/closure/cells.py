"""The arrays that every closure reads and fills."""

from typing import NamedTuple

import numpy as np

from vleflow._jit.decorators import device

# The planes of `Cells.values`. After these come, where asked for, cv, the partial enthalpies and
# the swellings; then viscosity, conductivity and the diffusivities.
TEMPERATURE, PRESSURE, ENERGY, SOUND_SPEED, GRUENEISEN, BETA, LIQUID_MASS, LIQUID_VOLUME = range(8)
CV = BASIC_PLANES = 8
PARTIAL_ENTHALPY = 9

# A partial density may fall this far below zero, relative to the density, by rounding alone.
ROUND_OFF = 1e-12
# The last mass fraction is 1 less the others. Below this it is their rounding, and counts as 0.
LAST_DIGITS = 1e-15
_CELLS_PER_PART = 256


class Cells(NamedTuple):
    """One rank's cells, ghosts included. The last two axes are always (J, I)."""

    values: np.ndarray  # by plane
    phases: np.ndarray
    last: np.ndarray  # the inputs last closed: partial densities, then p or e
    failed: np.ndarray
    ghosts_y: int
    ghosts_x: int
    given_energy: bool

    def rows(self) -> tuple[int, int]:
        """The number of rows to close, and the fewest that are worth handing to another thread."""
        height, width = self.phases.shape
        return height - 2 * self.ghosts_y, 1 + _CELLS_PER_PART // width


def plane_count(species: int, partials: bool, transport: bool) -> int:
    """The number of planes in `Cells.values`."""
    return BASIC_PLANES + (partials or transport) * (1 + 2 * species) + transport * (2 + species)


@device
def unchanged(
    last: np.ndarray, partial: np.ndarray, given: np.ndarray, j: int, i: int, species: int
) -> bool:
    """Whether a cell's inputs are those that it was last closed with."""
    same = given[j, i] == last[species, j, i]
    for s in range(species):
        same &= partial[s, j, i] == last[s, j, i]
    return same


@device
def remember(
    last: np.ndarray, partial: np.ndarray, given: np.ndarray, j: int, i: int, species: int
) -> None:
    """Note the inputs that a cell has been closed with."""
    last[species, j, i] = given[j, i]
    for s in range(species):
        last[s, j, i] = partial[s, j, i]


@device
def density(partial: np.ndarray, j: int, i: int, species: int) -> float:
    """A cell's density, or NaN if it or a partial density is negative beyond rounding."""
    rho, lowest = 0.0, 0.0
    for s in range(species):
        rho += partial[s, j, i]
        lowest = min(lowest, partial[s, j, i])
    return rho if 0.0 < rho < np.inf and lowest >= -ROUND_OFF * rho else np.nan
