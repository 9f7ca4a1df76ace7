"""Reference ideal-gas heat capacities, as cp/R of an array of temperatures."""

import re
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from chemicals.heat_capacity import TRC_gas_data, TRCCp
from CoolProp import CoolProp
from species_list import Entry, entries

from vleflow.thermo.parameters.cp_fit import CpFit, R, nasa

Curve = Callable[[np.ndarray], np.ndarray]

ENTRIES = {entry.name: entry for entry in entries()}
COOLPROP = {CoolProp.get_fluid_param_string(f, "CAS"): f for f in CoolProp.FluidsList()}
# Rigid molecules, whose Planck-Einstein terms in CoolProp hold far below the triple point.
RIGID = {"H2O", "CO2", "NH3", "H2S", "SO2", "N2O", "SF6", "HCl", "Xe"}


class Reference(NamedTuple):
    """One source for low temperatures and one for high, blended between two temperatures."""

    low: Curve
    high: Curve
    blend: tuple[float, float]
    sources: list[str]

    def __call__(self, T: np.ndarray) -> np.ndarray:
        start, end = self.blend
        x = np.clip(np.log(T / start) / np.log(end / start), 0, 1)
        weight = x * x * (3 - 2 * x)
        low, high = self.low(np.minimum(T, end)), self.high(np.maximum(T, start))
        return (1 - weight) * low + weight * high


@cache
def glenn(name: str) -> CpFit:
    """A species of NASA's thermo.inp."""
    lines = (files("pyglenn") / "data" / "thermo.inp").read_text("latin-1").splitlines()
    start = next(k for k, line in enumerate(lines) if line[:18].strip() == name)
    T, rows = [float(lines[start + 2][:11])], []
    for k in range(int(lines[start + 1][:2])):
        head, first, second = lines[start + 2 + 3 * k : start + 5 + 3 * k]
        text = (first[:80] + second[:32] + second[48:80]).replace("D", "E")
        rows.append([float(text[16 * m : 16 * m + 16]) for m in range(9)])
        T.append(float(head[11:22]))
    return nasa(T, rows)


def glenn_curve(entry: Entry) -> Curve:
    assert entry.nasa is not None
    fit = glenn(entry.nasa)
    return np.vectorize(lambda T: fit.at(T)[0])


def trc_curve(entry: Entry) -> Curve:
    row = TRC_gas_data.loc[entry.cas, "a0":"a7"].tolist()
    return np.vectorize(lambda T: TRCCp(T, *row) / R)


def coolprop_curve(fluid: str) -> Curve:
    state = CoolProp.AbstractState("HEOS", fluid)
    state.specify_phase(CoolProp.iphase_gas)

    def cp(T: float) -> float:
        state.update(CoolProp.DmolarT_INPUTS, 1e-9, T)
        return state.cp0molar() / state.gas_constant()

    return np.vectorize(cp)


def carbons(entry: Entry) -> int:
    """The carbon number of an n-alkane from butane on, and 0 for any other species."""
    match = re.fullmatch(r"C(\d+)H\d+", entry.formula)
    return int(match[1]) if match and re.fullmatch(r"n-\w+ane", entry.name) else 0


def homologue(curve: Callable[[Entry], Curve], light: str, heavy: str, n: int) -> Curve:
    """The n-alkane with n carbons, by the step for each CH2 between two others."""
    a, b = ENTRIES[light], ENTRIES[heavy]
    first, second = curve(a), curve(b)
    steps = (n - carbons(b)) / (carbons(b) - carbons(a))
    return lambda T: second(T) + steps * (second(T) - first(T))


def reference(entry: Entry) -> Reference:
    """The curve that a bundled species is fitted to."""
    n = carbons(entry)
    fluid = COOLPROP.get(entry.cas)
    if n > 12:  # their own TRC fits fall away below 200 K
        low, low_source = homologue(trc_curve, "n-hexane", "n-dodecane", n), "trc-series"
    elif fluid and (CoolProp.PropsSI("Tmin", fluid) <= 150 or entry.formula in RIGID):
        low, low_source = coolprop_curve(fluid), "coolprop"
    else:
        low, low_source = trc_curve(entry), "trc"
    if entry.nasa:
        return Reference(low, glenn_curve(entry), (300, 500), [low_source, "nasa"])
    if n:
        high = homologue(glenn_curve, "n-pentane", "n-octane", n)
        return Reference(low, high, (700, 1000), [low_source, "nasa-series"])
    return Reference(low, trc_curve(entry), (300, 500), sorted({low_source, "trc"}))
