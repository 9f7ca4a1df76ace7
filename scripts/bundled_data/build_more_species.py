"""Rebuild thermo/parameters/data/more-species.json. Needs the `peers` extra.

python scripts/bundled_data/build_more_species.py
"""

import json
from typing import Any

import chemicals
import numpy as np
from build_species import SOURCES, build, rounded, saturation_fits
from CoolProp import CoolProp
from cp_sources import Reference, coolprop_curve, glenn, glenn_curve
from data_file import write_data
from fuels import FUEL_SOURCES, fuels
from species_list import MORE_ALIASES, Entry, chemsep_entries, more_entries, reference_fluids
from species_row import Row, from_chemsep

from vleflow.thermo.parameters.cp_fit import T_DATUM

MORE_SOURCES = {
    "none": "not known: the ideal gas has h = s = 0 at 298.15 K and 1 bar",
    "estimate": "a power law in the critical volume, fitted to the species of species.json",
}
AIR = Entry("air", "", "132259-10-0", "Air", ())
AIR_DIFFUSION_VOLUME = 19.7  # Fuller's
ISOTOPES = {"HeavyWater": "D2O"} | {f"{spin}Deuterium": "D2" for spin in ("", "Para", "Ortho")}
# K: heat capacities made of vibrations alone hold to here, far beyond their equation of state.
VIBRATIONS_HOLD = 1000.0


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
    species = {entry.name: build(entry)[0] for entry in more_entries()}
    species |= {entry.name: from_chemsep(entry) for entry in chemsep_entries()}
    species |= fuels()
    for fluid, (name, aliases) in reference_fluids().items():
        species[name] = from_coolprop(fluid, aliases)
    sources = SOURCES | MORE_SOURCES | FUEL_SOURCES
    write_data("more-species.json", sources=sources, aliases=MORE_ALIASES, species=species)
    print(f"{len(species)} species")


if __name__ == "__main__":
    main()
