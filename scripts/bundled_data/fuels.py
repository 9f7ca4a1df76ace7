"""Fuels that no one source has whole. What is estimated has a source that says so."""

from typing import Any, NamedTuple

import chemicals
import numpy as np
from build_species import CHEMICALS, rounded
from cp_sources import glenn, glenn_curve
from species_list import Entry, fuel_entries
from species_row import Row
from thermo.group_contribution.joback import Joback

from vleflow.thermo.parameters.cp_fit import T_DATUM, R

FUEL_SOURCES = {
    "rocketprops": "a published value, as RocketProps 0.1.10 lists it",
    "luning-prak": "Luning Prak, Jones, Cowart and Trulove, J. Chem. Eng. Data (2015)",
    "joback": "an estimate from the molecule's groups, by Joback and Reid, with thermo (MIT)",
    "boiling-point": f"an estimate from the normal boiling point and the groups, with {CHEMICALS}",
}
ROOM = 293.15  # K
ISOCETANE_DENSITY = 784.48  # kg/m3, at ROOM


class Propellant(NamedTuple):
    """In SI units. The liquid's density and surface tension are those at ROOM."""

    Tc: float
    pc: float
    omega: float
    Zc: float
    rho: float
    sigma: float


PROPELLANTS = {
    "60-34-4": Propellant(585.37, 8.239e6, 0.2868, 0.2634, 879.8, 0.0343),
    "57-14-7": Propellant(523.15, 5.978e6, 0.3499, 0.2985, 790.4, 0.0246),
}
# Joback's groups, by thermo's numbers: 1 to 4 are CH3 to C, 30 is NH2, 31 NH and 33 N.
JOBACK_GROUPS = {
    "isocetane": {1: 9, 2: 3, 3: 1, 4: 3},
    "methylhydrazine": {1: 1, 30: 1, 31: 1},
    "1,1-dimethylhydrazine": {1: 2, 30: 1, 33: 1},
}
JOBACK_RANGE = [273.0, 1000.0]
ENDO_ISOMER = "6004-38-2"  # of JP-10: it has the same groups


def put_liquid_density(row: Row, rho: float, source: str) -> None:
    """Rackett's equation through the density at ROOM, in the form of DIPPR 105."""
    Tc, pc, molar_mass = (row.values[key] for key in ("Tc", "pc", "molar_mass"))
    A = pc / (R * Tc)
    B = (A * molar_mass / rho) ** (1 / (1 + (1 - ROOM / Tc) ** (2 / 7)))
    coefficients = [rounded(each, 6) for each in (A, B, Tc, 2 / 7)]
    limits = [row.values.get("T_triple", JOBACK_RANGE[0]), Tc]
    row.put("liquid_density", {"T": limits, "coefficients": coefficients}, source)


def put_propellant(row: Row, cas: str) -> None:
    known = PROPELLANTS[cas]
    vc = rounded(known.Zc * R * known.Tc / known.pc, 4)
    for key, value in (("Tc", known.Tc), ("pc", known.pc), ("omega", known.omega), ("vc", vc)):
        row.put(key, value, "rocketprops")
    row.put("T_triple", chemicals.Tt(cas, method="WEBBOOK"), "chemicals:WEBBOOK")
    if tables := chemicals.dipole_moment_methods(cas):
        row.put("dipole", round(chemicals.dipole_moment(cas), 2), f"chemicals:{tables[0]}")
    put_liquid_density(row, known.rho, "rocketprops")


def put_isocetane(row: Row, cas: str) -> None:
    for key, name in {"Tc": "Tc", "pc": "Pc", "omega": "omega", "vc": "Vc"}.items():
        row.put(key, getattr(chemicals, name)(cas, method="YAWS"), "chemicals:YAWS")
    put_liquid_density(row, ISOCETANE_DENSITY, "luning-prak")


def put_jp10(row: Row, cas: str) -> None:
    """Wilson and Jasperson's Tc and pc are the boiling point times a function of the groups."""
    boiling = chemicals.Tb(cas)
    scale = boiling / chemicals.Tb(ENDO_ISOMER)
    Tc, pc = (
        scale * f(ENDO_ISOMER, method="WILSON_JASPERSON") for f in (chemicals.Tc, chemicals.Pc)
    )
    omega, vc = chemicals.LK_omega(boiling, Tc, pc), chemicals.Vc(ENDO_ISOMER, method="JOBACK")
    for key, value in (("Tc", Tc), ("pc", pc), ("omega", omega)):
        row.put(key, rounded(value, 3), "boiling-point")
    row.put("vc", rounded(vc, 3), "joback")


def fuel(entry: Entry) -> dict[str, Any]:
    row = Row(entry.formula, entry.cas, entry.aliases)
    grams = chemicals.molecular_weight(chemicals.simple_formula_parser(entry.formula))
    row.put("molar_mass", rounded(grams / 1e3), "chemicals:elements")
    {"isocetane": put_isocetane, "JP-10": put_jp10}.get(entry.name, put_propellant)(row, entry.cas)
    if entry.nasa:
        datum = glenn(entry.nasa).at(T_DATUM)[1:]
        row.put_cp(glenn_curve(entry), [200.0, 1000.0, 6000.0], "nasa", datum)
    else:
        cp = np.polynomial.Polynomial(Joback.Cpig_coeffs(JOBACK_GROUPS[entry.name])) / R
        row.put_cp(cp, list(JOBACK_RANGE), "joback")
    row.put_diffusion_volume()
    return row.whole()


def fuels() -> dict[str, dict[str, Any]]:
    return {entry.name: fuel(entry) for entry in fuel_entries()}
