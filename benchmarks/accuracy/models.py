"""The models beside CoolProp's equations and IAPWS's solubilities. Needs `peers`.

    python benchmarks accuracy.models

Prints the figures of docs/models.md, and the first check of docs/multifluid.md.
"""

import itertools
import warnings

import numpy as np
from CoolProp import CoolProp
from iapws._iapws import _Henry
from support.measuring import row

import vleflow
from vleflow.thermo.parameters.eos.multifluid import model_data

COOLPROP = {CoolProp.get_fluid_param_string(f, "CAS"): f for f in CoolProp.FluidsList()}
LIQUIDS = (
    ("water", 296, 1e5),
    ("water", 600, 15e6),
    ("methanol", 296, 1e5),
    ("ammonia", 280, 2e6),
    ("H2", 23, 2e6),
    ("N2", 80, 1e6),
    ("CO2", 298, 12e6),
    ("n-hexane", 311, 20e6),
    ("n-dodecane", 363, 6e6),
)
MODELS = {
    "`peng-robinson`": {"eos": "PR"},
    "with `volume_shift`": {"eos": "PR", "volume_shift": True},
    "`cpa` with `volume_shift`": {"eos": "cpa", "volume_shift": True},
    "`corrected-cpa`": {"eos": "corrected-cpa"},
}
GASES = ("N2", "O2", "H2", "CH4", "CO2")
WET_MODELS = {
    "`peng-robinson`": {"eos": "PR"},
    "`gerg-2008`": {"eos": "gerg-2008"},
    "`reference`": {"eos": "reference"},
    "`cpa`": {"eos": "cpa"},
    "`corrected-cpa`": {"eos": "corrected-cpa"},
}
ROOM_T, GAS_PRESSURE = 298.15, 101325.0


def against_coolprop(name: str) -> tuple[float, float]:
    """The largest errors: of rho, cp, cv and c in one phase; of p and rho at saturation."""
    fluid = vleflow.Fluid(name, "reference")
    peer = CoolProp.AbstractState("HEOS", COOLPROP.get(fluid.definition.species[0].cas, name))
    Tc, pc, coldest = peer.T_critical(), peer.p_critical(), peer.Ttriple()
    below = coldest + (Tc - coldest) * np.array([0.3, 0.5, 0.7, 0.9, 0.99])
    one_phase, saturated = [], [0.0]
    for T, p in itertools.product([*below, 1.02 * Tc, 1.3 * Tc], pc * np.array([0.01, 0.6, 3])):
        peer.update(CoolProp.PT_INPUTS, p, T)
        state = fluid.flash(T=T, p=p)
        theirs = peer.rhomass(), peer.cpmass(), peer.cvmass(), peer.speed_sound()
        one_phase += [*np.divide((state.rho, state.cp, state.cv, state.c), theirs) - 1]
    for T in below if name != "air" else ():  # CoolProp's air has separate dew and bubble lines
        peer.update(CoolProp.QT_INPUTS, 0.0, T)
        state = fluid.flash(T=T, beta=0.5)
        theirs = peer.p(), peer.saturated_vapor_keyed_output(CoolProp.iDmass), peer.rhomass()
        saturated += [*np.divide((state.p, *state.phase_rho[:2]), theirs) - 1]
    return np.abs(one_phase).max(), np.abs(saturated).max()


def reference_equations() -> None:
    names = list(model_data("reference")["species"])
    errors = np.array([against_coolprop(name) for name in names])
    for where, column in zip(("in one phase", "at saturation"), errors.T, strict=True):
        print(f"{len(names)} fluids {where}: at worst {column.max():.1e}, {names[column.argmax()]}")


def liquids() -> None:
    """Errors of rho, c and cp in per cent, against the reference equations."""
    row("liquid", *MODELS, heading=True)
    for name, T, p in LIQUIDS:
        true, *others = (
            np.array([state.rho, state.c, state.cp])
            for keys in ({"eos": "reference"}, *MODELS.values())
            for state in [vleflow.Fluid(name, **keys).flash(T=T, p=p)]
        )
        cells = (", ".join(f"{100 * e:+z.0f}" for e in each / true - 1) for each in others)
        row(f"{name}, {T} K, {p / 1e6:g} MPa", *cells)


def corrected_fluids() -> None:
    """Errors of `corrected-cpa` at random states of every fluid that has a reference equation."""
    random, errors = np.random.default_rng(0), []
    for name, own in model_data("reference")["species"].items():
        coldest, hottest = own["T_range"]
        T = random.uniform(max(coldest, 0.45 * own["Tc"]), min(hottest, 2 * own["Tc"]), 100)
        p = np.exp(random.uniform(np.log(1e5), np.log(min(own["p_max"], 1e8)), 100))
        true, state = (
            vleflow.Fluid(name, eos).flash(T=T, p=p, errors="mask")
            for eos in ("reference", "corrected-cpa")
        )
        errors.append([getattr(state, key) / getattr(true, key) - 1 for key in ("rho", "c", "cp")])
    for share in (50, 95):
        found = 100 * np.nanpercentile(np.abs(errors), share, axis=(0, 2))
        print(f"corrected-cpa, percentile {share} of rho, c and cp: {found.round(2)} %")


def solubilities() -> None:
    """The model's mole fraction in water over that of Henry's law."""
    row("gas", *WET_MODELS, heading=True)
    p = GAS_PRESSURE + vleflow.Fluid("water").vapor_pressure(ROOM_T)[0]
    for gas in GASES:
        true = GAS_PRESSURE / (1e6 * _Henry(ROOM_T, gas))
        found = (
            vleflow.Fluid([gas, "water"], **keys).flash(T=ROOM_T, p=p, X=[0.5, 0.5]).phase_X[1, 0]
            for keys in WET_MODELS.values()
        )
        row(gas, *(f"{x / true:.2g}" for x in found))


if __name__ == "__main__":
    warnings.simplefilter("ignore", vleflow.VleflowWarning)
    for part in (reference_equations, liquids, corrected_fluids, solubilities):
        part()
        print()
