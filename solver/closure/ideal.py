"""The closure of an ideal gas, which is explicit and needs no table."""

import math
from typing import TYPE_CHECKING

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.threads import in_parts
from vleflow.solver.closure.cells import (
    BASIC_PLANES,
    BETA,
    CV,
    ENERGY,
    GRUENEISEN,
    PARTIAL_ENTHALPY,
    PRESSURE,
    SOUND_SPEED,
    TEMPERATURE,
    Cells,
    density,
    remember,
    unchanged,
)
from vleflow.thermo.models.heat_capacity import HEAT_CAPACITY, ideal_gas, pack
from vleflow.thermo.parameters.cp_fit import R

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

_CONVERGED = 1e-13  # relative change of T
_MAX_STEPS = 200


class IdealGasClosure:
    """p = rho R T, with e(T) from the species' heat capacities."""

    def __init__(self, definition: "FluidDefinition", cells: Cells) -> None:
        self.cells = cells
        self.fits = np.array([pack(species) for species in definition.species], HEAT_CAPACITY)
        self.gas_constants = R / definition.molar_masses
        cells.values[BETA] = cells.phases[:] = 1

    def close(self, partial: np.ndarray, given: np.ndarray, active: np.ndarray) -> tuple[int, int]:
        """Close the cells that changed. Returns how many have no state, and 0 failed flashes."""
        data = (self.cells, self.fits, self.gas_constants, partial, given, active)
        return sum(in_parts(_close, lambda _: data, *self.cells.rows())), 0

    def saved(self) -> dict[str, np.ndarray]:
        """It keeps nothing beside the cells."""
        return {}

    def restore(self, saved: dict[str, np.ndarray]) -> None:
        """See `saved`."""


@device
def _caloric(
    fits: np.ndarray, gas_constants: np.ndarray, partial: np.ndarray, j: int, i: int, T: float
) -> tuple[float, float]:
    """rho e and rho cv."""
    energy, cv, lnT = 0.0, 0.0, math.log(T)
    for s in range(len(fits)):
        cp_R, h_RT, _ = ideal_gas(fits[s], T, lnT)
        energy += partial[s, j, i] * gas_constants[s] * (h_RT - 1.0) * T
        cv += partial[s, j, i] * gas_constants[s] * (cp_R - 1.0)
    return energy, cv


@kernel
def _close(
    cells: Cells,
    fits: np.ndarray,
    gas_constants: np.ndarray,
    partial: np.ndarray,
    given: np.ndarray,
    active: np.ndarray,
    bottom: int,
    top: int,
) -> int:
    values, species, failures = cells.values, len(fits), 0
    for j in range(cells.ghosts_y + bottom, cells.ghosts_y + top):
        for i in range(cells.ghosts_x, given.shape[1] - cells.ghosts_x):
            if (active.size and not active[j, i]) or unchanged(
                cells.last, partial, given, j, i, species
            ):
                continue
            rho, rho_R = density(partial, j, i, species), 0.0
            for s in range(species):
                rho_R += partial[s, j, i] * gas_constants[s]
            T = values[TEMPERATURE, j, i] if cells.given_energy else given[j, i] / rho_R
            T = 300.0 if cells.given_energy and not T > 0.0 else T
            energy, cv, converged = 0.0, 0.0, False
            for _ in range(_MAX_STEPS):
                energy, cv = _caloric(fits, gas_constants, partial, j, i, T)
                step = (rho * given[j, i] - energy) / cv if cells.given_energy else 0.0
                # Where the datum dwarfs cv T, the rounding of e limits how well T is known.
                converged = abs(step) <= _CONVERGED * (T + 0.01 * abs(energy) / cv)
                if converged:
                    T += step
                    break
                T = max(T + step, 0.1 * T)
            if not (converged and rho > 0.0 and 0.0 < T < np.inf):
                cells.failed[j, i] = True
                failures += 1
                continue
            p = rho_R * T if cells.given_energy else given[j, i]
            gamma = 1.0 + rho_R / cv
            values[TEMPERATURE, j, i] = T
            values[PRESSURE, j, i] = p
            values[ENERGY, j, i] = given[j, i] if cells.given_energy else energy / rho
            values[SOUND_SPEED, j, i] = math.sqrt(gamma * p / rho)
            values[GRUENEISEN, j, i] = gamma - 1.0
            if len(values) > BASIC_PLANES:
                values[CV, j, i] = cv / rho
                for s in range(species):
                    RT = gas_constants[s] * T
                    values[PARTIAL_ENTHALPY + s, j, i] = ideal_gas(fits[s], T, math.log(T))[1] * RT
                    values[PARTIAL_ENTHALPY + species + s, j, i] = gamma * RT
            remember(cells.last, partial, given, j, i, species)
    return failures
