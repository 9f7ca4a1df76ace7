"""Rebuild thermo/parameters/data/transport.json. Needs the `peers` extra.

python scripts/bundled_data/build_transport.py

For its viscosity and its conductivity, a species has rows of [T, value] in the dilute `gas`, and of
[T, p, value] in the `dense` fluid. thermo/transport/calibration.py fits the model to them, with the
equation of state in use. The `usual` coefficients, for a species without rows, are fitted here.
"""

import contextlib
from collections.abc import Iterator
from importlib.metadata import version
from itertools import product
from typing import Any

import numpy as np
import thermo
from CoolProp.CoolProp import PropsSI
from data_file import write_data

from vleflow import Fluid, InputError
from vleflow.thermo.parameters.eos.cpa import associates
from vleflow.thermo.parameters.species import Species, bundled_names, find_species
from vleflow.thermo.parameters.wilson import wilson_pressure
from vleflow.thermo.transport import auto, calibration
from vleflow.thermo.transport.calibration import DENSE_RIDGE, SpeciesFit, ridge
from vleflow.thermo.transport.scaling import DENSE_TERMS

THERMO = f"thermo {version('thermo')} (MIT)"
SOURCES = {
    "CoolProp": f"the reference correlations of CoolProp {version('CoolProp')} (MIT)",
    "REFPROP_FIT": f"fits to REFPROP's values for the gas and the liquid, from {THERMO}",
    "DIPPR_PERRY_8E": f"Perry's Chemical Engineers' Handbook, 8th edition, from {THERMO}",
    "Fit 2023": f"fits to measurements, from {THERMO}",
    "VDI_PPDS": f"the VDI Heat Atlas, 2nd edition, from {THERMO}",
}
# Each property's name in CoolProp, and its correlations for the gas and the liquid.
PROPERTIES = {
    "viscosity": ("V", thermo.ViscosityGas, thermo.ViscosityLiquid),
    "conductivity": ("L", thermo.ThermalConductivityGas, thermo.ThermalConductivityLiquid),
}
STAND_INS = {"orthohydrogen": "hydrogen", "paradeuterium": "deuterium"}
STAND_INS["orthodeuterium"] = "deuterium"
UNSOUND = {
    ("ethylene glycol", thermo.ViscosityLiquid, "REFPROP_FIT"),  # it soars below 273 K
    ("nitrogen dioxide", thermo.ThermalConductivityGas, "VDI_PPDS"),  # 0.6 W/m/K at 1000 K
}
GAS_ROWS, LIQUID_ROWS = 7, 7
# Over Tc. Colder vapours were never measured, and some correlations turn negative there.
COLDEST_LIQUID, WARMEST_LIQUID, COLDEST_GAS = 0.3, 0.93, 0.48
WARMEST_GAS = 1000.0  # K, of the handbooks' fits
# Some correlations have a pole in the cold, compressed liquid. Rows beyond these factors on the
# value at saturation are left out.
SOUND = (0.5, 20.0)
HIGHEST_P = 200e6  # Pa
DILUTIONS = (1e-6, 1e-4, 1e-3, 1e-2)  # of the gas, over rho_c: the first that CoolProp can solve
SUPERCRITICAL_TR = (1.04, 1.15, 1.45, 2.4, 6.0, 20.0)
QUANTUM_TC = 50.0  # K
Rows = list[list[float]]


def coldest_gas(s: Species) -> float:
    """In K. A vapour in the open air is covered, however heavy it is."""
    return min(COLDEST_GAS * (s.Tc or 0.0), 273.15)


def coolprop_states(s: Species, name: str) -> Iterator[tuple[float, float]]:
    """T and p of the dense fluid: the liquid from near saturation up, and above Tc."""
    assert s.Tc and s.pc
    low, high, top = (PropsSI(key, name) for key in ("Tmin", "Tmax", "pmax"))
    top = min(top, HIGHEST_P)
    for T in np.geomspace(
        max(1.02 * low, COLDEST_LIQUID * s.Tc), WARMEST_LIQUID * s.Tc, LIQUID_ROWS
    ):
        yield T, max(1.3 * PropsSI("P", "T", T, "Q", 0, name), 1e5)
        yield from ((T, p) for p in np.geomspace(s.pc, top, 4)[1:])
    for T in sorted({min(Tr * s.Tc, high) for Tr in SUPERCRITICAL_TR}):
        if T > 1.03 * s.Tc:
            yield from ((T, p) for p in np.geomspace(0.6 * s.pc * T / s.Tc, top, 5))


def from_coolprop(s: Species, key: str) -> dict[str, Any] | None:
    name = "Air" if s.name == "air" else str(s.cas)
    try:
        low, high = PropsSI("Tmin", name), PropsSI("Tmax", name)
    except ValueError:
        return None
    assert s.Tc and s.vc
    gas, dense, first = [], [], {}
    for T in np.geomspace(max(1.001 * low, coldest_gas(s)), high, GAS_ROWS):
        for dilution in DILUTIONS:
            with contextlib.suppress(ValueError):  # its corresponding states have no solution
                gas.append([T, PropsSI(key, "T|gas", T, "Dmolar", dilution / s.vc, name)])
                break
    for T, p in dict.fromkeys(coolprop_states(s, name)):
        with contextlib.suppress(ValueError):  # a solid
            value = PropsSI(key, "T", T, "P", p, name)
            if T > s.Tc or SOUND[0] < value / first.setdefault(T, value) < SOUND[1]:
                dense.append([T, p, value])
    return {"gas": gas, "dense": dense, "sources": ["CoolProp"]} if gas and dense else None


def from_thermo(s: Species, of_gas: Any, of_liquid: Any) -> dict[str, Any] | None:
    """The liquid's values are at saturation, or at 1 bar."""
    assert s.Tc and s.pc and s.omega is not None
    found: dict[str, Any] = {"gas": [], "dense": [], "sources": []}
    for part, kind, count, coldest, warmest in (
        ("gas", of_gas, GAS_ROWS, coldest_gas(s), WARMEST_GAS),
        ("dense", of_liquid, LIQUID_ROWS, COLDEST_LIQUID * s.Tc, 0.85 * s.Tc),
    ):
        known = kind(CASRN=s.cas)
        methods = (key for key in SOURCES if (s.name, kind, key) not in UNSOUND)
        if method := next((key for key in methods if key in known.all_methods), None):
            low, high = known.T_limits[method]
            low = max(low, coldest, s.T_triple or 0.0)
            found["sources"].append(method)
            for T in np.geomspace(low, min(high, warmest), count if high > low + 1 else 1):
                boiling = wilson_pressure(T, s.Tc, s.pc, s.omega)
                at = [T] if part == "gas" else [T, max(boiling, 1e5)]
                found[part].append([*at, known.calculate(T, method)])
    found["sources"] = list(dict.fromkeys(found["sources"]))
    return found if found["sources"] else None


def rounded(rows: Any) -> Rows:
    return [[float(f"{value:.4g}") for value in row] for row in rows]


def tabulate(s: Species) -> dict[str, Any]:
    entry = {}
    for name, (key, *correlations) in PROPERTIES.items():
        if found := from_coolprop(s, key) or from_thermo(s, *correlations):
            entry[name] = found | {part: rounded(found[part]) for part in ("gas", "dense")}
    return entry


def usual(table: dict[str, Any]) -> dict[str, Rows]:
    """Fitted to all species without hydrogen bonds or quantum effects, in two kinds of model."""
    fits, found = [], {}  # a fit's fluid is kept, since it owns the model behind the workspace
    for s, eos in product(map(find_species, table), ("peng-robinson", "reference")):
        if not (associates(s) or "water" in s.name or (s.Tc or 0) < QUANTUM_TC):
            with contextlib.suppress(InputError):  # it has no reference equation
                fluid, row = Fluid(s.name, eos), np.zeros(1, auto.TRANSPORT)["species"][0, 0]
                member, workspace = fluid.definition.species[0], fluid._engine.workspace()
                fits.append((SpeciesFit(member, table[s.name], row, workspace, 0), fluid))
    for m, name in enumerate(calibration.PROPERTIES):
        systems = [(fit.kind, *discounted(*fit.dense_system(m))) for fit, _ in fits]
        A = np.vstack([np.kron(kind, A) for kind, A, _ in systems])
        b = np.concatenate([b for _, _, b in systems])
        # The coefficients at omega = 0, and their slopes.
        found[name] = ridge(A, b, np.zeros(2 * DENSE_TERMS), DENSE_RIDGE).reshape(2, DENSE_TERMS)
        for fit, _ in fits:
            fit.fit_dense(m, found[name])
    return {name: rounded(rows) for name, rows in found.items()}


def discounted(A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a species' equations, discounted by what its own coefficients can absorb."""
    scatter = np.linalg.cholesky(np.eye(len(b)) + (A / DENSE_RIDGE**2) @ A.T)
    return np.linalg.solve(scatter, A), np.linalg.solve(scatter, b)


def main() -> None:
    members = [find_species(name) for name in bundled_names()]
    table = {s.name: tabulate(find_species(STAND_INS.get(s.name, s.name))) for s in members if s.Tc}
    table = {name: entry for name, entry in table.items() if entry}
    write_data("transport.json", sources=SOURCES, usual=usual(table), species=table)
    lacking = [s.name for s in members if s.Tc and len(table.get(s.name, ())) < len(PROPERTIES)]
    print(f"{len(table)} species; left to the usual coefficients: {', '.join(lacking)}")


if __name__ == "__main__":
    main()
