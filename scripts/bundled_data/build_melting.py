"""Rebuild thermo/parameters/data/melting.json. Needs the `peers` extra.

python scripts/bundled_data/build_melting.py
"""

from contextlib import suppress
from importlib.metadata import version
from typing import Any

import chemicals
from CoolProp import CoolProp
from cp_sources import COOLPROP
from data_file import write_data

from vleflow.thermo.parameters.cp_fit import R
from vleflow.thermo.parameters.kij.predicted import STAND_INS
from vleflow.thermo.parameters.species import Species, bundled_names, find_species

PRESSURES = [0.0, 5e6, 20e6, 50e6, 100e6, 208e6, 350e6, 600e6, 1000e6]  # ice turns at 208 MPa
NEVER_SOLID = ("helium",)  # but under pressure, and near absolute zero


def melting_line(member: Species, at_zero: float) -> list[float] | None:
    """K at each pressure. Beyond its range, a line keeps its last value."""
    if member.cas not in COOLPROP:
        return None
    state, line = CoolProp.AbstractState("HEOS", COOLPROP[member.cas]), [at_zero]
    if not state.has_melting_line():
        return None
    for p in PRESSURES[1:]:
        line.append(line[-1])
        with suppress(ValueError):
            if p <= state.melting_line(CoolProp.iP_max, -1, -1):
                line[-1] = round(state.melting_line(CoolProp.iT, CoolProp.iP, p), 2)
    # Only ice melts under pressure; hydrogen's line is fitted to high pressures alone.
    return line if "water" in member.name else [max(T, at_zero) for T in line]


def row(member: Species) -> dict[str, Any] | None:
    """Where sources differ, the choice errs towards the liquid."""
    if member.T_triple is None or member.name in NEVER_SOLID:
        return None
    cas = str(find_species(STAND_INS.get(member.name, member.name)).cas)
    T, melting_point = member.T_triple, chemicals.Tm(cas)
    if melting_point and melting_point < T - 5 and member.name not in STAND_INS:
        T = melting_point  # some equations give their lowest temperature as the triple point
    # No crystal has a much smaller entropy of fusion than R.
    heat = (chemicals.Hfus(cas) or R * T) / R
    return {"T": melting_line(member, T) or T, "H_over_R": round(heat, 1)}


if __name__ == "__main__":
    rows = {name: row(find_species(name)) for name in bundled_names()}
    sources = {
        "T": f"the triple point, and the melting line in CoolProp {version('CoolProp')} (MIT)",
        "H_over_R": f"the heat of fusion over R, in K, from chemicals {version('chemicals')} (MIT)",
    }
    species = {name: found for name, found in rows.items() if found}
    write_data("melting.json", sources=sources, constants={"pressures": PRESSURES}, species=species)
