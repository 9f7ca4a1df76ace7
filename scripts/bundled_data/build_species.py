"""Rebuild thermo/parameters/data/species.json and kij.json. Needs the `peers` extra.

python scripts/bundled_data/build_species.py
"""

import json
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree

import chemicals
import numpy as np
from chemicals.vapor_pressure import Psat_data_Perrys2_8
from chemicals.volume import rho_data_Perry_8E_105_l
from CoolProp.CoolProp import PropsSI
from cp_sources import COOLPROP, Curve, glenn, reference
from data_file import write_data
from scipy.linalg import null_space
from species_list import IDEAL_GAS_ONLY, Entry, entries

from vleflow.thermo.parameters.cp_fit import MAX_RANGES, T_DATUM, R, nasa

CHEMICALS = f"chemicals {version('chemicals')} (MIT)"
SOURCES = {
    "nasa": f"NASA Glenn thermo.inp, a US government work, from pyglenn {version('pyglenn')} (MIT)",
    "nasa-series": "nasa's n-octane, with its step for each CH2 from n-pentane",
    "trc": f"TRC, Thermodynamics of Organic Compounds in the Gas State, from {CHEMICALS}",
    "trc-series": "trc's n-dodecane, with its step for each CH2 from n-hexane",
    "coolprop": f"the reference equation of state in CoolProp {version('CoolProp')} (MIT)",
    "perry": f"Perry's Chemical Engineers' Handbook, 8th edition, from {CHEMICALS}",
    "chemsep": f"ChemSep 8.32, by Kooijman and Taylor (Artistic-2.0), from {CHEMICALS}",
    "chemicals": f"{CHEMICALS}; its name for the table follows the colon",
    "fuller": "Fuller, Ensley and Giddings' (1969) sum of atomic diffusion volumes",
    "chung": "Chung, Ajlan, Lee and Starling (1988)",
}

CP_TOLERANCE = 1e-3  # ranges are added until the fit is this close to its reference
POWERS = np.arange(-2, 5)
DEBYE = 3.33564e-30  # C m
ATOMIC_VOLUMES = {"C": 15.9, "H": 2.31, "O": 6.11, "N": 4.54, "F": 14.7, "Cl": 21.0, "S": 22.9}
ASSOCIATION = {
    "methanol": 0.215,
    "ethanol": 0.175,
    "1-propanol": 0.143,
    "2-propanol": 0.143,
    "1-butanol": 0.132,
    "water": 0.076,
}


def rounded(value: float, digits: int = 12) -> float:
    return float(f"{value:.{digits}g}")


def fit_ranges(curve: Curve, joints: list[float]) -> tuple[np.ndarray, list[float]]:
    """NASA-9 rows with continuous cp and slope, by least squares, and each range's worst error."""
    count = len(joints) - 1
    scales = [np.sqrt(low * high) for low, high in pairwise(joints)]
    design = np.zeros((count, 60, count, 7))
    for k, (low, high) in enumerate(pairwise(joints)):
        T = np.sqrt(low * high) * (high / low) ** (np.cos(np.linspace(0, np.pi, 60)) / 2)
        design[k, :, k] = (T[:, None] / scales[k]) ** POWERS / curve(T)[:, None]
    smooth = np.zeros((count - 1, 2, count, 7))
    for k, T in enumerate(joints[1:-1]):
        for side, sign in ((k, 1), (k + 1, -1)):
            smooth[k, :, side] = sign * (T / scales[side]) ** POWERS * [np.ones(7), POWERS]
    free = null_space(smooth.reshape(-1, 7 * count))
    matrix = design.reshape(-1, 7 * count)
    a = free @ np.linalg.lstsq(matrix @ free, np.ones(len(matrix)))[0]
    errors = np.abs(matrix @ a - 1).reshape(count, -1).max(axis=1)
    return a.reshape(count, 7) / np.array(scales)[:, None] ** POWERS, errors.tolist()


def heat_capacity(entry: Entry, T_triple: float | None) -> tuple[dict[str, Any], list[str], float]:
    curve = reference(entry)
    lowest = 50.0 if T_triple and T_triple < 150 and curve.sources[0] == "coolprop" else 150.0
    lowest = 10.0 if entry.name == "hydrogen" else lowest
    highest = 6000.0 if entry.nasa else 3000.0
    if entry.nasa:
        _, h, s = glenn(entry.nasa).at(T_DATUM)
    else:
        h, s = chemicals.Hfg(entry.cas) / (R * T_DATUM), chemicals.S0g(entry.cas) / R
    fit, error = fit_curve(curve, [lowest, 300.0, 1000.0, highest], h, s)
    return fit, curve.sources, error


def fit_curve(
    curve: Curve, joints: list[float], h: float, s: float
) -> tuple[dict[str, Any], float]:
    """NASA-9 ranges with h / RT and s / R at 298.15 K, and their largest error."""
    if np.allclose(curve(np.array([150.0, joints[-1]])), 2.5, rtol=1e-5):  # atoms
        joints, rows, errors = [1.0, 6000.0], 2.5 * (POWERS == 0)[None], [0.0]
    else:
        rows, errors = fit_ranges(curve, joints)
    while max(errors) > CP_TOLERANCE and len(rows) < MAX_RANGES:
        k = int(np.argmax(errors))
        joints.insert(k + 1, rounded(np.sqrt(joints[k] * joints[k + 1]), 2))
        rows, errors = fit_ranges(curve, joints)
    fit = nasa(joints, [[*map(rounded, row), 0.0, 0.0] for row in rows]).through(T_DATUM, h, s)
    coefficients = [[rounded(a) for a in piece] for piece in fit.pieces[1:-1]]
    return {"T": joints, "coefficients": coefficients}, max(errors)


@cache
def chemsep() -> dict[str, dict[str, Any]]:
    """By CAS number: each constant as text, and each correlation as numbers by name."""
    root = ElementTree.fromstring((files("chemicals") / "Misc" / "ChemSep8.32.xml").read_bytes())
    compounds = [
        {
            item.tag: {part.tag: float(part.get("value", "")) for part in item}
            if item.find("eqno") is not None
            else item.get("value")
            for item in compound
        }
        for compound in root
    ]
    return {str(compound.get("CAS")): compound for compound in compounds}


def chemsep_saturation(cas: str) -> dict[str, dict[str, list[float]]]:
    """ChemSep's DIPPR 101 and 105, in SI units and moles."""
    known, fits = chemsep()[cas], {}
    for key, name, letters, scale in (
        ("vapor_pressure", "VaporPressure", "ABCDE", 1),
        ("liquid_density", "LiquidDensity", "ABCD", 1e3),
    ):
        first, *rest = (known[name][letter] for letter in letters)
        limits = [known[name]["Tmin"], known[name]["Tmax"]]
        fits[key] = {"T": limits, "coefficients": [rounded(first * scale), *rest]}
    return fits


def saturation_fits(fluid: str) -> dict[str, dict[str, list[float]]]:
    """The forms of DIPPR 101 and 105, fitted to CoolProp's saturation line."""
    low, Tc = PropsSI("Ttriple", fluid), PropsSI("Tcrit", fluid)
    T = np.linspace(low, 0.97 * Tc, 80)
    p, rho = (PropsSI(key, "T", T, "Q", 0, fluid) for key in ("P", "Dmolar"))
    basis = np.stack([T**0, Tc / T, np.log(T), (T / Tc) ** 2], axis=1)
    A, B, C, D = np.linalg.lstsq(basis, np.log(p))[0]
    # Equation 105 is made to end at the critical density. It cannot follow water all the way there.
    top = 0.7 * Tc if fluid == "Water" else Tc
    rhoc, fitted = PropsSI("rhomolar_critical", fluid), T <= top
    d, ln_b = np.polyfit(np.log(1 - T[fitted] / Tc), np.log(np.log(rho[fitted] / rhoc)), 1)
    b = np.exp(-np.exp(ln_b))
    fits = {
        "vapor_pressure": (Tc, [A, B * Tc, C, D / Tc**2, 2]),
        "liquid_density": (top, [rhoc * b, b, Tc, d]),
    }
    return {
        key: {
            "T": [rounded(low, 6), rounded(high, 7)],
            "coefficients": [rounded(x, 7) for x in row],
        }
        for key, (high, row) in fits.items()
    }


def fluid_constants(entry: Entry, put: Callable[[str, Any, str], None]) -> None:
    """All that a species with a critical point has besides its ideal gas."""
    cas = entry.cas
    for key, name in {
        "Tc": "Tc",
        "pc": "Pc",
        "omega": "omega",
        "vc": "Vc",
        "T_triple": "Tt",
    }.items():
        table = getattr(chemicals, name + "_methods")(cas)[0]
        put(key, rounded(getattr(chemicals, name)(cas, method=table), 7), f"chemicals:{table}")
    known = chemsep().get(cas, {})
    if known.get("DipoleMoment"):
        put("dipole", round(float(str(known["DipoleMoment"])) / DEBYE, 2), "chemsep")
    elif tables := chemicals.dipole_moment_methods(cas):
        put("dipole", round(chemicals.dipole_moment(cas), 2), f"chemicals:{tables[0]}")
    if entry.name in ASSOCIATION:
        put("association", ASSOCIATION[entry.name], "chung")
    if known.get("FullerVolume"):
        put("diffusion_volume", float(str(known["FullerVolume"])), "chemsep")
    else:
        atoms = chemicals.simple_formula_parser(entry.formula)
        volume = sum(ATOMIC_VOLUMES[atom] * count for atom, count in atoms.items())
        put("diffusion_volume", rounded(volume, 5), "fuller")
    for key, table, last in (
        ("vapor_pressure", Psat_data_Perrys2_8, "C5"),
        ("liquid_density", rho_data_Perry_8E_105_l, "C4"),
    ):
        if cas in table.index:
            row = table.loc[cas]
            fit = {"T": [row.Tmin, row.Tmax], "coefficients": [rounded(x) for x in row["C1":last]]}
            put(key, fit, "perry")
        elif cas in COOLPROP:
            put(key, saturation_fits(COOLPROP[cas])[key], "coolprop")
    if entry.formula == "N2O4":  # estimates from the reacting mixture's constants are far off
        put("T_triple", float(str(known["TriplePointTemperature"])), "chemsep")
        for key, fit in chemsep_saturation(cas).items():
            put(key, fit, "chemsep")


def build(entry: Entry) -> tuple[dict[str, Any], float]:
    row: dict[str, Any] = {"formula": entry.formula, "cas": entry.cas, "aliases": entry.aliases}
    sources: dict[str, Any] = {}

    def put(key: str, value: Any, source: Any) -> None:
        row[key], sources[key] = value, source

    grams = chemicals.molecular_weight(chemicals.simple_formula_parser(entry.formula))
    put("molar_mass", rounded(grams / 1e3), "chemicals:elements")
    if entry.name not in IDEAL_GAS_ONLY:
        fluid_constants(entry, put)
    fit, cp_sources, error = heat_capacity(entry, row.get("T_triple"))
    put("cp", fit, cp_sources)
    for key, methods in (("h298", chemicals.Hfg_methods), ("s298", chemicals.S0g_methods)):
        sources[key] = "nasa" if entry.nasa else f"chemicals:{methods(entry.cas)[0]}"
    return {**row, "sources": sources}, error


def interaction_parameters() -> dict[str, float]:
    path = files("thermo") / "Interaction Parameters" / "ChemSep" / "pr.json"
    names = {entry.cas: entry.name for entry in entries()}
    table = {}
    for pair, row in json.loads(path.read_text("utf-8"))["data"].items():
        if all(cas in names for cas in pair.split()):
            table["/".join(sorted(names[cas] for cas in pair.split()))] = row["kij"]
    return dict(sorted(table.items()))


def main() -> None:
    species, errors = {}, {}
    for entry in entries():
        species[entry.name], errors[entry.name] = build(entry)
    write_data("species.json", sources=SOURCES, species=species)
    kij = interaction_parameters()
    source = f"ChemSep's Peng-Robinson table (Artistic-2.0), from thermo {version('thermo')} (MIT)"
    write_data("kij.json", sources={"kij": source}, kij=kij)
    worst = max(errors, key=errors.__getitem__)
    print(f"{len(species)} species, {len(kij)} pairs")
    print(f"largest error of a cp fit against its reference: {errors[worst]:.2%}, {worst}")


if __name__ == "__main__":
    main()
