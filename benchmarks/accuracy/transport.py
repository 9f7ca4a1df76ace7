"""`transport: auto` beside CoolProp's correlations and Cantera's kinetic theory. Needs `peers`.

    python benchmarks accuracy.transport

Prints errors in per cent. The states are random, so the model was fitted to none of them.
"""

import contextlib
import itertools
import warnings
from dataclasses import replace

import cantera
import numpy as np
from CoolProp.CoolProp import PropsSI

import vleflow
from vleflow.thermo.parameters.species import bundled_names, find_species

PROPERTIES = {"viscosity": "V", "conductivity": "L"}
MODELS = ("reference", "corrected-cpa", "cpa", "peng-robinson", "estimated")
STATES, HIGHEST_P = 300, 200e6
GASES = ("H2", "He", "N2", "O2", "Ar", "CO", "CO2", "CH4", "C2H6", "C3H8")
GAS_T, GAS_X = (300.0, 600.0, 1000.0), (0.1, 0.3, 0.5, 0.7, 0.9)


def reference(s, key):
    """Rows of T, p and CoolProp's value: from 0.3 Tc to 5 Tc or 500 K, and 0.01 pc to 200 MPa."""
    name, rows, random = "Air" if s.name == "air" else s.cas, [], np.random.default_rng(1)
    with contextlib.suppress(ValueError):  # CoolProp lacks the fluid
        low, high, top = (PropsSI(limit, name) for limit in ("Tmin", "Tmax", "pmax"))
        least = np.log([max(low, 0.3 * s.Tc), 0.01 * s.pc])
        most = np.log([min(high, max(5 * s.Tc, 500)), min(top, HIGHEST_P)])
        for T, p in np.exp(random.uniform(least, most, (STATES, 2))):
            with contextlib.suppress(ValueError):  # a solid, or no correlation
                # A cubic model may be on the other side of saturation.
                boiling = T < s.Tc and abs(p / PropsSI("P", "T", T, "Q", 0, name) - 1) < 0.2
                critical = abs(T / s.Tc - 1) < 0.05 and abs(p / s.pc - 1) < 0.3
                if not (boiling or critical) and (value := PropsSI(key, "T", T, "P", p, name)) > 0:
                    rows.append((T, p, value))
    return np.array(rows)


def fluid_of(name, model):
    """An `estimated` one has Peng-Robinson's model, and no bundled values, like a user's own."""
    if model != "estimated":
        return vleflow.Fluid(name, model)
    known = vleflow.Fluid(name, "peng-robinson").definition
    return vleflow.Fluid.from_definition(
        replace(known, species=(replace(*known.species, cas=None),))
    )


def pure_fluids():
    members = [s for s in map(find_species, bundled_names()) if s.Tc]
    print("| property | model | fluids | states | median | 95th percentile | worst fluids' 95th |")
    print("|---" * 7 + "|")
    for name, key in PROPERTIES.items():
        tables = {s.name: rows for s in members if len(rows := reference(s, key))}
        for model in MODELS:
            errors = {}
            for species, rows in tables.items():
                with contextlib.suppress(vleflow.InputError):  # the model lacks the species
                    state = fluid_of(species, model).flash(T=rows[:, 0], p=rows[:, 1])
                    errors[species] = 100 * np.abs(getattr(state, name) / rows[:, 2] - 1)
            every = np.concatenate(list(errors.values()))
            tails = sorted((np.percentile(e, 95), species) for species, e in errors.items())
            worst = ", ".join(f"{species} {tail:.0f}" for tail, species in tails[:-6:-1])
            print(
                f"| {name} | {model} | {len(errors)} | {len(every)} "
                f"| {np.median(every):.1f} | {np.percentile(every, 95):.1f} | {worst} |"
            )


def kinetic_theory():
    """Cantera's gas, with its multicomponent transport, for GASES and water."""
    names = [name.upper() for name in (*GASES, "H2O")]
    files = ("example_data/ammonia-CO-H2-Alzueta-2023.yaml", "gri30.yaml")
    known = {s.name.upper(): s for file in files for s in cantera.Species.list_from_file(file)}
    species = [known[name] for name in names]
    return cantera.Solution(thermo="ideal-gas", species=species, transport_model="multicomponent")


def dilute_binaries():
    gas, errors = kinetic_theory(), {}
    for (i, first), (j, second) in itertools.combinations(enumerate((*GASES, "H2O")), 2):
        fluid, rows = vleflow.Fluid([first, second], eos="ideal-gas"), []
        for T, x in itertools.product(GAS_T, GAS_X):
            gas.TPX = T, 1e5, {gas.species_name(i): x, gas.species_name(j): 1 - x}
            state = fluid.flash(T=T, p=1e5, X=[x, 1 - x])
            theirs = gas.viscosity, gas.thermal_conductivity, gas.binary_diff_coeffs[i, j]
            rows.append(
                np.divide((state.viscosity, state.conductivity, state.diffusivity[0]), theirs)
            )
        errors[f"{first}/{second}"] = 100 * np.abs(np.array(rows) - 1)
    print("\n| property | pairs | median | 95th percentile | worst pairs |\n" + "|---" * 5 + "|")
    for (n, name), wet in itertools.product(enumerate((*PROPERTIES, "diffusivity")), (False, True)):
        chosen = {pair: e[:, n] for pair, e in errors.items() if ("H2O" in pair) == wet}
        every = np.concatenate(list(chosen.values()))
        largest = sorted((e.max(), pair) for pair, e in chosen.items())
        worst = ", ".join(f"{pair} {error:.1f}" for error, pair in largest[:-4:-1])
        print(
            f"| {name} | {len(chosen)} {'with' if wet else 'without'} water "
            f"| {np.median(every):.1f} | {np.percentile(every, 95):.1f} | {worst} |"
        )


def main():
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    pure_fluids()
    dilute_binaries()


if __name__ == "__main__":
    main()
