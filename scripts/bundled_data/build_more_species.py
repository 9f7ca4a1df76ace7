"""Rebuild thermo/parameters/data/more-species.json. Needs the `peers` extra.

python scripts/bundled_data/build_more_species.py
"""

import json
from typing import Any

import chemicals
import numpy as np
from build_species import (
    ATOMIC_VOLUMES,
    DEBYE,
    SOURCES,
    build,
    chemsep,
    fit_curve,
    rounded,
    saturation_fits,
)
from CoolProp import CoolProp
from cp_sources import Curve, Reference, coolprop_curve, glenn, glenn_curve
from data_file import write_data
from species_list import MORE_ALIASES, Entry, glycols, heavy_alkanes, reference_fluids

from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.species_entry import estimate_diffusion_volume

MORE_SOURCES = {
    "none": "not known: the ideal gas has h = s = 0 at 298.15 K and 1 bar",
    "estimate": "a power law in the critical volume, fitted to the species of species.json",
}
AIR = Entry("air", "", "132259-10-0", "Air", ())
AIR_DIFFUSION_VOLUME = 19.7  # Fuller's
ISOTOPES = {"HeavyWater": "D2O"} | {f"{spin}Deuterium": "D2" for spin in ("", "Para", "Ortho")}
# K: heat capacities made of vibrations alone hold to here, far beyond their equation of state.
VIBRATIONS_HOLD = 1000.0


class Row:
    """A species' values, each with its source."""

    def __init__(self, formula: str | None, cas: str, aliases: tuple[str, ...]) -> None:
        self.values: dict[str, Any] = {"formula": formula, "cas": cas, "aliases": aliases}
        self.sources: dict[str, Any] = {}

    def put(self, key: str, value: Any, source: str) -> None:
        self.values[key], self.sources[key] = value, source

    def put_cp(self, curve: Curve, joints: list[float], source: str, datum: Any = None) -> None:
        """The datum is h / RT and s / R at 298.15 K, by default from chemicals' tables."""
        cas, known = self.values["cas"], "nasa"
        if datum is None:
            h, s = (chemicals.Hfg(cas), chemicals.S0g(cas)) if cas[-1].isdigit() else (None, None)
            known = "none" if h is None or s is None else "chemicals"
            datum = (0.0, 0.0) if known == "none" else (h / (R * T_DATUM), s / R)
        fit, error = fit_curve(curve, joints, *datum)
        assert error < 5e-3, (cas, error)
        self.put("cp", fit, source)
        self.sources |= {"h298": known, "s298": known}

    def put_diffusion_volume(self) -> None:
        atoms = chemicals.simple_formula_parser(self.values["formula"] or "X")
        if "C" in atoms and set(atoms) <= set(ATOMIC_VOLUMES):
            volume = sum(ATOMIC_VOLUMES[atom] * count for atom, count in atoms.items())
            self.put("diffusion_volume", rounded(volume, 5), "fuller")
        else:
            volume = estimate_diffusion_volume(self.values["vc"])
            self.put("diffusion_volume", rounded(volume, 3), "estimate")

    def whole(self) -> dict[str, Any]:
        return self.values | {"sources": self.sources}


def from_chemsep(entry: Entry) -> dict[str, Any]:
    known, row = chemsep()[entry.cas], Row(entry.formula, entry.cas, entry.aliases)
    for key, name, scale in (
        ("molar_mass", "MolecularWeight", 1e-3),
        ("Tc", "CriticalTemperature", 1),
        ("pc", "CriticalPressure", 1),
        ("omega", "AcentricityFactor", 1),
        ("vc", "CriticalVolume", 1e-3),
        ("T_triple", "TriplePointTemperature", 1),
        ("dipole", "DipoleMoment", 1 / DEBYE),
    ):
        row.put(key, rounded(float(known[name]) * scale, 6), "chemsep")
    for key, name, letters, scale in (
        ("vapor_pressure", "VaporPressure", "ABCDE", 1),
        ("liquid_density", "LiquidDensity", "ABCD", 1e3),
    ):
        first, *rest = (known[name][letter] for letter in letters)
        limits = [known[name]["Tmin"], known[name]["Tmax"]]
        row.put(key, {"T": limits, "coefficients": [rounded(first * scale), *rest]}, "chemsep")
    A, B, C, D, E = (known["IdealGasHeatCapacityCp"][letter] for letter in "ABCDE")
    low, high = (known["IdealGasHeatCapacityCp"][end] for end in ("Tmin", "Tmax"))
    row.put_cp(
        lambda T: (A + np.exp(B / T + C + D * T + E * T**2)) / (1e3 * R),
        [low, 500.0, high],
        "chemsep",
    )
    row.put_diffusion_volume()
    return row.whole()


def from_coolprop(fluid: str, aliases: tuple[str, ...]) -> dict[str, Any]:
    data = json.loads(CoolProp.get_fluid_param_string(fluid, "JSON"))[0]
    eos, cas = data["EOS"][0], AIR.cas if fluid == "Air" else data["INFO"]["CAS"]
    if fluid == "Air" or "Hydrogen" in fluid:
        formula = None if fluid == "Air" else "H2"
    else:
        formula = ISOTOPES.get(fluid) or chemical_formula(data["INFO"])
    row = Row(formula, cas, aliases)
    for key, name in {"molar_mass": "M", "Tc": "Tcrit", "pc": "pcrit"}.items():
        row.put(key, rounded(CoolProp.PropsSI(name, fluid), 7), "coolprop")
    T, pc = 0.7 * row.values["Tc"], row.values["pc"]  # CoolProp's own omega is not always this
    p = CoolProp.PropsSI("P", "T", T, "Q", 0, fluid)
    row.put("omega", round(-1 - float(np.log10(p / pc)), 4), "coolprop")
    row.put("vc", rounded(1 / CoolProp.PropsSI("rhomolar_critical", fluid), 7), "coolprop")
    row.put("T_triple", eos["Ttriple"], "coolprop")
    if cas[-1].isdigit() and (tables := chemicals.dipole_moment_methods(cas)):
        row.put("dipole", round(chemicals.dipole_moment(cas), 2), f"chemicals:{tables[0]}")
    curve, low = coolprop_curve(fluid), float(min(150, 10 * (eos["Ttriple"] // 10)))
    if fluid == "Air":
        both = Reference(curve, glenn_curve(AIR), (300, 500), [])
        row.put_cp(both, [low, 300.0, 1000.0, 6000.0], "coolprop", glenn("Air").at(T_DATUM)[1:])
        row.sources["cp"] = ["coolprop", "nasa"]
        row.put("diffusion_volume", AIR_DIFFUSION_VOLUME, "fuller")
        return row.whole()
    powers = any(part["type"].endswith(("Power", "PolyT")) for part in eos["alpha0"])
    high = float(eos["T_max"] if powers else max(eos["T_max"], VIBRATIONS_HOLD))
    row.put_cp(curve, [low, 300.0, high], "coolprop")
    row.put_diffusion_volume()
    for key, fit in saturation_fits(fluid).items():
        row.put(key, fit, "coolprop")
    return row.whole()


def chemical_formula(info: dict[str, Any]) -> str:
    """In Hill's order. CoolProp's own is sometimes a structure, and its InChI sometimes missing."""
    parts = info.get("INCHI_STRING", "").split("/")
    return parts[1] if len(parts) > 1 else chemicals.search_chemical(info["CAS"]).formula


def main() -> None:
    species = {entry.name: build(entry)[0] for entry in heavy_alkanes()}
    species |= {entry.name: from_chemsep(entry) for entry in glycols()}
    for fluid, (name, aliases) in reference_fluids().items():
        species[name] = from_coolprop(fluid, aliases)
    sources = SOURCES | MORE_SOURCES
    write_data("more-species.json", sources=sources, aliases=MORE_ALIASES, species=species)
    print(f"{len(species)} species")


if __name__ == "__main__":
    main()
