"""The constants of the corrected CPA model. Nothing here loads the compiler."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vleflow.thermo.parameters.eos import cpa
from vleflow.thermo.parameters.species import Species, find_species, read_data

_FILE = "corrections.json"
# Pa. The corrections are fitted up to this. Above it, a liquid's sound speed soon grows too fast.
HIGHEST_PRESSURE = 120e6
# J/mol, of a bond with water. The first follows modified UNIFAC's activities best, and the second
# lets a solution be nearly ideal.
_WEAK_BOND, _STRONG_BOND = 12e3, 15e3
LIKE_WATER = ("hydrazine", "methylhydrazine", "1,1-dimethylhydrazine", "hydrogen peroxide")
_BONDS_WITH_WATER = {
    **dict.fromkeys(("acetone", "dimethyl carbonate", "tetrahydrofuran"), _WEAK_BOND),
    **dict.fromkeys(("dimethyl ether", "diethyl ether", "ethylene oxide"), _WEAK_BOND),
    **dict.fromkeys(LIKE_WATER, _STRONG_BOND),
}


def _row(member: Species) -> dict[str, Any] | None:
    """Return a species' correction, or None. It suits only the bundled constants."""
    row: dict[str, Any] | None = read_data(_FILE)["species"].get(member.name if member.cas else "")
    if row is None:
        return None
    own, bundled = member.cpa, cpa.constants_of(completed(find_species(member.name)), ())
    plain = own and replace(own, acceptors=bundled.acceptors, solvation=())
    return row if plain == bundled else None


def completed(member: Species) -> Species:
    """Give a radical its Lennard-Jones fluid's critical point, and heavy water water's bonds."""
    if member.cas and member.Tc is None:
        return replace(member, **read_data(_FILE)["radicals"].get(member.name, {}))
    if member.cas and member.name == "heavy water" and member.cpa is None:
        return replace(member, cpa=cpa.constants_of(find_species("water"), ()))
    return member


def _hydrated(member: Species) -> Species:
    """Let a polar species accept hydrogen bonds from water, without which they would not mix."""
    if not (member.cas and member.cpa is None and member.name in _BONDS_WITH_WATER):
        return member
    bond = "water", _BONDS_WITH_WATER[member.name], cpa.cpa_data()["species"]["water"]["beta"]
    return replace(
        member, cpa=replace(cpa.constants_of(member, ()), acceptors=2, solvation=(bond,))
    )


class OwnConstants(cpa.OwnConstants):
    """CPA's constants, and the volume shift that goes with each species' correction."""

    def check(self, name: str, member: Species, keys: Sequence[str]) -> None:
        super().check(name, completed(member), keys)

    def adopt(self, names: Sequence[str], members: Sequence[Species]) -> tuple[Species, ...]:
        wet = any(member.name == "water" for member in members)
        members = [completed(member) for member in members]
        return super().adopt(names, [_hydrated(member) if wet else member for member in members])

    def volume_shift(self, member: Species, omega_a: float | None, omega_b: float | None) -> float:
        row = _row(member)
        if row is None or member.volume_shift is not None:
            return super().volume_shift(member, omega_a, omega_b)
        return float(row["volume_shift"])

    def correction(self, member: Species) -> np.ndarray | None:
        row = _row(member)
        return (
            None
            if row is None
            else np.multiply(row["terms"], read_data(_FILE)["constants"]["unit"])
        )

    def valid_range(self, members: Sequence[Species]) -> tuple[float, float, float] | None:
        return (0.0, math.inf, HIGHEST_PRESSURE) if any(map(_row, members)) else None
