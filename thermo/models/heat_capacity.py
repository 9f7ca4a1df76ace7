"""Compiles a species' ideal-gas heat capacity, enthalpy and entropy for kernels.

`ideal_gas(fit, T, lnT)` gives cp/R, h/(R T) and s/R at 1 bar. `fit` is one HEAT_CAPACITY record.
"""

from vleflow._jit.decorators import device
from vleflow.thermo.parameters.cp_formula import HEAT_CAPACITY, evaluate

__all__ = ["HEAT_CAPACITY", "ideal_gas"]

ideal_gas = device(evaluate)
