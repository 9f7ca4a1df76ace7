"""Chung's viscosity and conductivity beside CoolProp's, from gas to liquid. Needs `peers`.

    python benchmarks verification.transport_errors

Prints mean and worst errors in per cent, at CoolProp's density and at Peng-Robinson's.
"""

import itertools
import warnings

import numpy as np
from CoolProp.CoolProp import PropsSI

import vleflow
from vleflow.thermo.parameters.definition import define_fluid
from vleflow.thermo.transport import mixture as transport

SPECIES = ("N2", "CO2", "CH4", "n-hexane", "H2O")
REDUCED_T = (0.5, 0.6, 0.7, 0.75, 0.8, 0.9, 0.95, 1.05, 1.1, 1.2, 1.5, 2.0)
REDUCED_P = (0.01, 0.03, 0.1, 0.3, 0.7, 1.5, 2.0, 3.0, 5.0, 10.0)


def reference(name):
    """Rows of T, p, molar volume, viscosity and conductivity, and the region of each."""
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
        rows.append((T, p, 1 / rho, mu, k))
        regions.append("gas" if rho * s.vc < 0.3 else "liquid" if Tr < 1 else "supercritical")
    return np.array(rows), np.array(regions)


def chung(name, T, p, v):
    record = transport.pack(define_fluid([name]))[0]
    values = []
    for state in zip(T, p, v, strict=True):
        transport.evaluate(record, *state[:2], 1, np.ones(1), np.array(state[2:]), np.ones((1, 1)))
        values.append((record["viscosity"], record["conductivity"]))
    return np.array(values)


def main():
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    print("| species | region | states | viscosity | conductivity", end="")
    print(" | viscosity, PR | conductivity, PR | viscosity, shifted | conductivity, shifted |")
    print("|---" * 9 + "|")
    for name in SPECIES:
        rows, regions = reference(name)
        T, p, v = rows.T[:3]
        volumes = [v]
        for shifted in (False, True):
            fluid = vleflow.Fluid([name], volume_shift=shifted)
            volumes.append(fluid.molar_masses[0] / fluid.flash(T=T, p=p, X=[1.0]).rho)
        errors = np.hstack([100 * np.abs(chung(name, T, p, v) / rows[:, 3:] - 1) for v in volumes])
        for region in ("gas", "supercritical", "liquid"):
            part = errors[regions == region]
            cells = " | ".join(f"{e.mean():.0f} ({e.max():.0f})" for e in part.T)
            print(f"| {name} | {region} | {len(part)} | {cells} |")


if __name__ == "__main__":
    main()
