"""The closure of an ideal gas, which is explicit and needs no table."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vleflow._jit.decorators import device, kernel
from vleflow._jit.shortcuts import Shortcuts
from vleflow._jit.tape.operations import tapeable
from vleflow.solver.closure import outputs
from vleflow.solver.closure.cells import DONE, DUE, FAILED, Answers, Cells, Inputs, density
from vleflow.solver.closure.datum import energy_datum
from vleflow.solver.closure.pressure import next_pressure
from vleflow.solver.problem.methods import BY_ENERGY, BY_ENTHALPY, BY_PRESSURE
from vleflow.thermo.models.heat_capacity import HEAT_CAPACITY, ideal_gas
from vleflow.thermo.parameters.cp_fit import R

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

_CONVERGED = 1e-7  # relative change of T; the step that is then taken leaves its square
_ROUNDING = 1e-14
_MAX_STEPS = 200

_COST = 0.5  # as `Cells.work` counts


class _Gases(NamedTuple):
    fits: np.ndarray
    R: np.ndarray  # J/kg/K
    datum: np.ndarray  # J/kg


class IdealGasClosure:
    """p = rho R T, with e(T) from the species' heat capacities."""

    def __init__(self, definition: "FluidDefinition") -> None:
        fits = np.array([species.cp.record() for species in definition.species], HEAT_CAPACITY)
        self._gases = _Gases(fits, R / definition.molar_masses, energy_datum(definition))
        self._kernels = Shortcuts()

    def new_starts(self, shape: tuple[int, int]) -> np.ndarray:
        """Return no warm starts, since the cells' last temperatures are all that is needed."""
        return np.zeros(0)

    @tapeable
    def close(self, cells: Cells, inputs: Inputs) -> tuple[int, int]:
        """Close the cells that are due. Returns how many have no state, and 0 failed flashes."""
        cells.add_work(DUE, _COST)
        data = (self._gases, cells.answers, inputs)
        return sum(self._kernels.in_parts(_close, lambda _: data, *cells.rows())), 0


@device
def _caloric(gases: _Gases, partial: np.ndarray, j: int, i: int, T: float) -> tuple[float, float]:
    """Return rho e, with the datum, and rho cv of a cell at the temperature T."""
    energy, cv, lnT = 0.0, 0.0, math.log(T)
    for s in range(len(gases.R)):
        cp_R, h_RT, _ = ideal_gas(gases.fits[s], T, lnT)
        energy += partial[s, j, i] * gases.R[s] * (h_RT - 1.0) * T
        cv += partial[s, j, i] * gases.R[s] * (cp_R - 1.0)
    return energy, cv


@device
def _write_partials(
    gases: _Gases, values: np.ndarray, j: int, i: int, T: float, gamma: float
) -> None:
    species = len(gases.R)
    first = outputs.cv_at(species) + 1
    for s in range(species):
        RT = gases.R[s] * T
        values[first + s, j, i] = ideal_gas(gases.fits[s], T, math.log(T))[1] * RT
        values[first + species + s, j, i] = gamma * RT


@kernel
def _close(gases: _Gases, answers: Answers, inputs: Inputs, bottom: int, top: int) -> int:
    values, marks, query, partial = answers.values, answers.marks, answers.query, inputs.partial
    species, failures = len(gases.R), 0
    for j in range(answers.ghosts_y + bottom, answers.ghosts_y + top):
        for i in range(answers.ghosts_x, marks.shape[1] - answers.ghosts_x):
            if marks[j, i] != DUE:
                continue
            rho, rho_R, datum = density(partial, j, i, species), 0.0, 0.0
            for s in range(species):
                rho_R += partial[s, j, i] * gases.R[s]
                datum += partial[s, j, i] * gases.datum[s]
            p, wanted = inputs.p[j, i], inputs.energy[j, i] + datum
            rounding = _ROUNDING * abs(datum)  # which may dwarf the sensible energy
            T = values[outputs.TEMPERATURE, j, i] if query == BY_ENERGY else p / rho_R
            T = 300.0 if query == BY_ENERGY and not T > 0.0 else T
            energy, cv, converged, moved = 0.0, 0.0, False, False
            for _ in range(_MAX_STEPS):
                energy, cv = _caloric(gases, partial, j, i, T)
                step = 0.0 if query == BY_PRESSURE else (wanted - energy) / cv
                if query == BY_ENTHALPY:
                    step = (wanted + p - energy - rho_R * T) / (cv + rho_R)
                converged = abs(step) <= _CONVERGED * T + rounding / cv
                T = max(T + step, 0.1 * T)
                if converged and query == BY_ENTHALPY:
                    c = math.sqrt((1.0 + rho_R / cv) * rho_R * T / rho)
                    lowest, highest = inputs.lowest_p[j, i], inputs.highest_p[j, i]
                    v = rho_R * T / (rho * p)
                    new = next_pressure(p, rho, (v, c, 0.0), lowest, highest, rounding / p, moved)
                    T += (new - p) / (cv + rho_R)
                    p, converged, moved = new, new == p, True
                if converged:
                    break
            # However unmixed, a cell holds more energy than it would at 0 K.
            converged &= query != BY_ENTHALPY or (cv + rho_R) * T > p
            if not (
                converged and rho > 0.0 and 0.0 < T < np.inf and (query == BY_ENERGY or p > 0.0)
            ):
                marks[j, i] = FAILED
                failures += 1
                continue
            gamma, marks[j, i] = 1.0 + rho_R / cv, DONE
            if query == BY_ENTHALPY:
                inputs.p[j, i], values[outputs.CONJUGATE, j, i] = p, rho_R * T / (rho * p)
            else:
                e = (energy - datum) / rho
                values[outputs.CONJUGATE, j, i] = rho_R * T if query == BY_ENERGY else e
            values[outputs.TEMPERATURE, j, i] = T
            values[outputs.PHASES, j, i] = values[outputs.BETA, j, i] = 1.0
            values[outputs.SOUND_SPEED, j, i] = math.sqrt(gamma * rho_R * T / rho)
            values[outputs.GRUENEISEN, j, i] = gamma - 1.0
            if len(values) > outputs.cv_at(species):
                values[outputs.cv_at(species), j, i] = cv / rho
                _write_partials(gases, values, j, i, T, gamma)
    return failures
