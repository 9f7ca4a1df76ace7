"""Predicts a pair's kij where the user gives none: from measurements, else from its groups.

E-PPR78 (Jaubert and co-workers) is written for Peng-Robinson's equation of 1978. It gives the
energy E_ij = 2 kij d_i d_j + (d_i - d_j)^2, with d = sqrt(a) / b, as a sum over pairs of groups:

    E_ij = -1/2 sum over k, l of (g_ik - g_jk)(g_il - g_jl) A_kl (298.15 K / T)^(B_kl / A_kl - 1),

where g_ik is group k's share of the groups of molecule i. Another cubic gets the kij with which it
has the same excess energy at infinite pressure. The result is fitted with `formula`.
"""

import math
from itertools import combinations
from typing import Any

import numpy as np

from vleflow.thermo.parameters.cp_fit import T_DATUM
from vleflow.thermo.parameters.cubic_constants import CUBICS, Cubic
from vleflow.thermo.parameters.eos.table import EQUATIONS, EquationOfState
from vleflow.thermo.parameters.kij.estimated import estimated
from vleflow.thermo.parameters.kij.formula import Kij, through
from vleflow.thermo.parameters.species import Species, read_data

Found = tuple[Kij, str] | None  # with its source

# A species without values of its own takes those of the one that it is most like.
STAND_INS = {
    "air": "nitrogen",
    "heavy water": "water",
    **dict.fromkeys(("parahydrogen", "orthohydrogen"), "hydrogen"),
    **dict.fromkeys(("deuterium", "paradeuterium", "orthodeuterium"), "hydrogen"),
}
_GROUP_MODEL = CUBICS["peng-robinson-1978"]
# Where a pair can have two phases and E-PPR78 is followed, over the higher critical temperature.
_REDUCED_RANGE = (0.35, 1.1)
_TOLERANCE = 1e-3  # of the formula against E-PPR78, well below that method's own error
# E-PPR78 passes 1 for cold water with alkanes. This gives them about the water that they hold.
_WATER_IN_OIL = 0.5
_SAMPLES = 31


def pair_key(first: str, second: str) -> str:
    """Return the name of a pair in the bundled tables."""
    return "/".join(sorted((first, second)))


def stand_ins(first: Species, second: Species) -> tuple[str, str]:
    """Return the names of the species whose values these two take."""
    return STAND_INS.get(first.name, first.name), STAND_INS.get(second.name, second.name)


def tabulated(first: Species, second: Species) -> Found:
    """Return ChemSep's constant for Peng-Robinson, or None."""
    value = read_data("kij.json")["kij"].get(pair_key(first.name, second.name))
    return None if value is None else (Kij((value,)), "tabulated")


def fitted_row(table: str, first: Species, second: Species) -> dict[str, Any] | None:
    """Return a pair's row in a model's table of fitted values, or None."""
    if first.cas is None or second.cas is None:
        return None
    for key in (pair_key(first.name, second.name), pair_key(*stand_ins(first, second))):
        for file in ("kij-measured.json", "cpa.json"):
            if row := read_data(file).get(table, {}).get(key):
                return dict(row)
    return None


def predicted(equation: EquationOfState, first: Species, second: Species) -> Found:
    """Return the best kij that is known for a pair and its source, or None."""
    names = stand_ins(first, second)
    if equation.estimates_kij and first.cas and second.cas:
        if names[0] == names[1]:
            return Kij((0.0,)), "alike"
        return estimated(names, max(first.Tc or 0.0, second.Tc or 0.0))
    if row := fitted_row(equation.name, first, second):
        return Kij.from_row(row), row["source"]
    if equation.cubic is None:
        assert equation.plain_cubic is not None
        bonds = any(member.cpa and member.cpa.donors for member in (first, second))
        return None if bonds else predicted(EQUATIONS[equation.plain_cubic], first, second)
    if first.cas is None or second.cas is None:
        return None
    if names[0] == names[1]:
        return Kij((0.0,)), "alike"
    kij = from_groups(equation.cubic, first, second)
    oily = "water" in (first.name, second.name) and (first.is_hydrocarbon or second.is_hydrocarbon)
    if oily and (kij is None or kij.series(T_DATUM)[0] > _WATER_IN_OIL):
        return Kij((_WATER_IN_OIL,)), "usual"
    if kij:
        return kij, "E-PPR78"
    return tabulated(first, second) if equation.cubic.is_peng_robinson else None


def from_groups(cubic: Cubic, first: Species, second: Species) -> Kij | None:
    """Return E-PPR78's kij, or None if it lacks a group or a pair of them, or is implausible."""
    heavier = max(first.Tc or 0.0, second.Tc or 0.0)
    T = np.round(heavier * np.linspace(*_REDUCED_RANGE, _SAMPLES), 1)
    energy = _group_energy(first, second, T)
    if energy is None:
        return None
    energy *= _packing_energy(_GROUP_MODEL) / _packing_energy(cubic)
    d1, d2 = (_cohesion(cubic, member, T) for member in (first, second))
    values = (energy - (d1 - d2) ** 2) / (2 * d1 * d2)
    sound = np.abs(values) < 1
    if 2 * sound.sum() < _SAMPLES or np.ptp(np.flatnonzero(sound)) >= sound.sum():
        return None
    return through(T[sound], values[sound], _TOLERANCE)


def _group_energy(first: Species, second: Species, T: np.ndarray) -> np.ndarray | None:
    """Return E-PPR78's E_ij in Pa, or None if a group or a pair of groups is lacking."""
    data = read_data("eppr78.json")
    shares: dict[str, float] = {}
    for sign, member in ((1, first), (-1, second)):
        groups = data["species"].get(STAND_INS.get(member.name, member.name))
        if groups is None:
            return None
        for group, count in groups.items():
            shares[group] = shares.get(group, 0.0) + sign * count / sum(groups.values())
    energy = np.zeros_like(T)
    for one, other in combinations(shares, 2):
        if (pair := data["pairs"].get(pair_key(one, other))) is None:
            return None
        A, B = pair
        energy -= shares[one] * shares[other] * 1e6 * A * (T_DATUM / T) ** (B / A - 1)
    return energy


def _packing_energy(cubic: Cubic) -> float:
    """Return the factor on E_ij in a cubic model's excess energy at infinite pressure."""
    logarithm = math.log((1 + cubic.delta1) / (1 + cubic.delta2))
    return cubic.omega_b * logarithm / (cubic.delta1 - cubic.delta2)


def _cohesion(cubic: Cubic, member: Species, T: np.ndarray) -> np.ndarray:
    """Return a species' sqrt(a) / b."""
    a, b, kappa, Tc = cubic.constants_of(member)
    return math.sqrt(a) / b * (1 + kappa * (1 - np.sqrt(T / Tc)))
