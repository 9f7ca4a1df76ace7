"""Rebuild thermo/parameters/data/melting.json. Needs the `peers` extra.

python scripts/bundled_data/build_melting.py
"""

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
# CoolProp's own line for these is fitted to gigapascals, and is 5 K too low at 20 MPa.
BORROWED_LINES = {"hydrogen": "ParaHydrogen", "orthohydrogen": "ParaHydrogen"}
INSIDE = 1e-6  # CoolProp refuses the very ends of a line


def melting_line(member: Species, at_zero: float) -> list[float] | None:
    """K at each pressure. Beyond its range, a line keeps its last value.

    It is moved to start at the species' triple point: deuterium's would start 1 K above it.
    """
    if member.cas not in COOLPROP:
        return None
    state = CoolProp.AbstractState("HEOS", BORROWED_LINES.get(member.name, COOLPROP[member.cas]))
    if not state.has_melting_line():
        return None
    lowest, highest = (
        state.melting_line(end, -1, -1) for end in (CoolProp.iP_min, CoolProp.iP_max)
    )
    assert lowest < PRESSURES[1], f"the line of {member.name} starts at {lowest:g} Pa"
    pressures = [(1 + INSIDE) * lowest, *(min(p, (1 - INSIDE) * highest) for p in PRESSURES[1:])]
    start, *line = (state.melting_line(CoolProp.iT, CoolProp.iP, p) for p in pressures)
    return [at_zero, *(round(T + at_zero - start, 2) for T in line)]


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
