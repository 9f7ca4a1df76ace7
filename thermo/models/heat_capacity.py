"""Ideal-gas heat capacity, enthalpy and entropy of one species, for kernels.

`ideal_gas(fit, T, lnT)` gives cp/R, h/(R T) and s/R at 1 bar; `cp_slope(fit, T)` gives
T d(cp/R)/dT. `fit` is one HEAT_CAPACITY record.
"""

from typing import TYPE_CHECKING

from vleflow._jit.decorators import Record, device
from vleflow.thermo.parameters.cp_formula import HEAT_CAPACITY, evaluate, evaluate_slope

if TYPE_CHECKING:
    from vleflow.thermo.parameters.species import Species

__all__ = ["HEAT_CAPACITY", "cp_slope", "ideal_gas", "pack"]

ideal_gas = device(evaluate)
cp_slope = device(evaluate_slope)


def pack(species: "Species") -> Record:
    """The HEAT_CAPACITY record of a species."""
    return species.cp.record()
