"""Chung's viscosity and conductivity beside CoolProp's, from gas to liquid. Needs `peers`.

    python benchmarks accuracy.transport

Prints mean and worst errors in per cent, with the reference equations and with Peng-Robinson's.
"""

import itertools
import warnings

import numpy as np
from CoolProp.CoolProp import PropsSI

import vleflow
from vleflow.thermo.parameters.definition import define_fluid

SPECIES = ("N2", "CO2", "CH4", "H2", "n-hexane", "n-dodecane", "R134a", "NH3", "methanol", "H2O")
MODELS = ({"eos": "reference"}, {"eos": "PR"}, {"eos": "PR", "volume_shift": True})
REDUCED_T = (0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 1.05, 1.1, 1.2, 1.5, 2.0)
REDUCED_P = (0.01, 0.03, 0.1, 0.3, 0.7, 1.5, 2.0, 3.0, 5.0, 10.0)


def reference(name):
    """Rows of T, p, viscosity and conductivity, and the region of each."""
    s = define_fluid([name]).species[0]
    rows, regions = [], []
    for Tr, pr in itertools.product(REDUCED_T, REDUCED_P):
        T, p = Tr * s.Tc, pr * s.pc
        if not PropsSI("Ttriple", s.cas) < T < PropsSI("Tmax", s.cas):
            continue
        if Tr < 1 and abs(p / PropsSI("P", "T", T, "Q", 0, s.cas) - 1) < 0.2:
            continue  # a cubic model may be on the other side of saturation
        try:
            rho, mu, k = PropsSI(["Dmolar", "V", "L"], "T", T, "P", p, s.cas)
        except ValueError:
            continue  # a solid
        rows.append((T, p, mu, k))
        regions.append("gas" if rho * s.vc < 0.3 else "liquid" if Tr < 1 else "supercritical")
    return np.array(rows), np.array(regions)


def main():
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    print("| species | region | states | viscosity | conductivity", end="")
    print(" | viscosity, PR | conductivity, PR | viscosity, shifted | conductivity, shifted |")
    print("|---" * 9 + "|")
    for name in SPECIES:
        rows, regions = reference(name)
        states = [vleflow.Fluid(name, **keys).flash(T=rows[:, 0], p=rows[:, 1]) for keys in MODELS]
        found = np.column_stack([value for s in states for value in (s.viscosity, s.conductivity)])
        errors = 100 * np.abs(found / np.tile(rows[:, 2:], len(MODELS)) - 1)
        for region in ("gas", "supercritical", "liquid"):
            part = errors[regions == region]
            cells = " | ".join(f"{e.mean():.0f} ({e.max():.0f})" for e in part.T)
            print(f"| {name} | {region} | {len(part)} | {cells} |")


if __name__ == "__main__":
    main()
