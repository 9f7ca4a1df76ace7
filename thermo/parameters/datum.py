"""Sets a fluid's datum: the reference state of each species' enthalpy and entropy."""

import math
from dataclasses import replace

from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.species import Species

# `formation` is the species' own h and s at 298.15 K and 1 bar. With `zero`, each pure ideal gas
# has h = s = 0 at 298.15 K and P_ZERO, as in the tables of GERG-2008.
DATUMS = FORMATION, ZERO = "formation", "zero"
DATUM_KEYS = ("h_formation", "s_formation")  # of a species
P_ZERO = 101325.0  # Pa


def on_datum(datum: str, species: Species, adopted: Species, gas_constant: float) -> Species:
    """Put a species, as a model has `adopted` it, on the fluid's datum.

    A model that has an ideal gas of its own gives it on the datum `zero`. Its gas constant and
    molar mass may differ from the species' in the last digits, so h and s are matched per kg.
    """
    if (adopted.cp is species.cp) == (datum == FORMATION):
        return adopted
    h_RT, s_R = 0.0, math.log(P_ZERO / 1e5)
    if datum == FORMATION:
        scale = R / species.molar_mass * adopted.molar_mass / gas_constant
        h_RT, s_R = (scale * value for value in species.cp.at(T_DATUM)[1:])
    return replace(adopted, cp=adopted.cp.through(T_DATUM, h_RT, s_R))
