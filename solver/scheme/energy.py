"""The energy plane of the conservative and hybrid schemes, and its way to the closure.

The plane holds sensible energy: rho e less a datum for each species. Enthalpies of formation are
far larger, and would otherwise decide what the limiters do to the energy.
"""

from typing import TYPE_CHECKING

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.pointers import Pointer, at
from vleflow.solver.mesh.layout import SPECIES, C, Layout, P, U, V, within
from vleflow.solver.scheme.freeze import Closed
from vleflow.thermo.parameters.cp_fit import T_DATUM, R

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

# The hybrid scheme sees a shock where the flow converges, and the pressures of a cell's neighbours
# differ by more than this share of its rho c^2. The error of double flux grows with that ratio.
SHOCK_STRENGTH = 0.005
# Newton's step changes p by no more than this share. The energy keeps the rest for the next step.
_LARGEST_CORRECTION = 0.5


def energy_datum(fluid: "FluidDefinition") -> np.ndarray:
    """h - cp T of each ideal gas at 298.15 K, in J/kg. For a constant cp it leaves cv T."""
    fits = [species.cp.at(T_DATUM) for species in fluid.species]
    return np.array([h - cp for cp, h, _ in fits]) * R * T_DATUM / fluid.molar_masses


@device
def density_and_datum(layout: Layout, cell: Pointer, datum: np.ndarray) -> tuple[float, float]:
    """rho of a cell, and what its rho e exceeds the sensible energy by."""
    rho, base = 0.0, 0.0
    for k in range(layout.species):
        rho += cell[(SPECIES + k) * layout.plane]
        base += cell[(SPECIES + k) * layout.plane] * datum[k]
    return rho, base


@kernel
def specific_energy(
    layout: Layout, state: np.ndarray, datum: np.ndarray, e: np.ndarray, bottom: int, top: int
) -> None:
    """Write the e (J/kg) of a state with an energy plane."""
    energy = (SPECIES + layout.species) * layout.plane
    for j in range(bottom, top):
        first = (layout.ghosts_y + j) * layout.row + layout.ghosts_x
        for place in range(first, first + layout.nx):
            cell = at(state, place)
            rho, base = density_and_datum(layout, cell, datum)
            at(e, place)[0] = (cell[energy] + base) / rho


@kernel
def conserve_at_shocks(
    layout: Layout, closed: Closed, start: np.ndarray, state: np.ndarray, shocked: np.ndarray,
    bottom: int, top: int,
) -> int:  # fmt: skip
    """The hybrid scheme, on a `state` that is closed at its double-flux pressure.

    A cell that was in a shock at the step's `start` keeps the conserved energy, and its pressure
    takes one Newton step towards it. Any other takes the closure's energy. Returns the number of
    `shocked` cells, which must be closed again.
    """
    plane, row = layout.plane, layout.row if layout.ghosts_y else 0
    energy, count = (SPECIES + layout.species) * plane, 0
    for j in range(bottom, top):
        first = (layout.ghosts_y + j) * layout.row + layout.ghosts_x
        for place in range(first, first + layout.nx):
            cell = at(state, place)
            p, c = at(start, P * plane + place), at(start, C * plane + place)
            u, v = at(start, U * plane + place), at(start, V * plane + place)
            rho, base = density_and_datum(layout, cell, closed.datum)
            real = rho * at(closed.e, place)[0] - base
            jump = abs(p[1] - p[-1]) + abs(p[row] - p[-row])
            converging = u[1] - u[-1] + v[row] - v[-row] <= 0.0
            shock = converging and jump > SHOCK_STRENGTH * rho * c[0] * c[0]
            at(shocked, place)[0] = 1 if shock else 0
            if shock:
                rise = at(closed.G, place)[0] * (cell[energy] - real)
                cell[P * plane] += within(rise, _LARGEST_CORRECTION * cell[P * plane])
                count += 1
            else:
                cell[energy] = real
    return count
