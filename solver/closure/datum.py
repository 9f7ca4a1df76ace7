"""The datum of sensible energy.

The solver carries e less a constant for each species. Enthalpies of formation are far larger, and
would otherwise decide what the limiters do to the energy, and how the table's records lie.
"""

from typing import TYPE_CHECKING

import numpy as np

from vleflow.thermo.parameters.cp_fit import T_DATUM, R

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition


def energy_datum(fluid: "FluidDefinition") -> np.ndarray:
    """Return h - cp T of each ideal gas at 298.15 K, in J/kg. A constant cp then leaves cv T."""
    fits = [species.cp.at(T_DATUM) for species in fluid.species]
    scale = fluid.gas_constant / R  # h is over the model's own gas constant
    return np.array([scale * h - cp for cp, h, _ in fits]) * R * T_DATUM / fluid.molar_masses
