"""One row of more-species.json, and the rows that ChemSep has whole."""

from typing import Any

import chemicals
import numpy as np
from build_species import ATOMIC_VOLUMES, DEBYE, chemsep, chemsep_saturation, fit_curve, rounded
from cp_sources import Curve
from species_list import Entry

from vleflow.thermo.parameters.cp_fit import T_DATUM, R
from vleflow.thermo.parameters.species_entry import estimate_diffusion_volume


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
    for key, fit in chemsep_saturation(entry.cas).items():
        row.put(key, fit, "chemsep")
    A, B, C, D, E = (known["IdealGasHeatCapacityCp"][letter] for letter in "ABCDE")
    low, high = (known["IdealGasHeatCapacityCp"][end] for end in ("Tmin", "Tmax"))
    row.put_cp(
        lambda T: (A + np.exp(B / T + C + D * T + E * T**2)) / (1e3 * R),
        [low, 500.0, high],
        "chemsep",
    )
    row.put_diffusion_volume()
    return row.whole()
