"""The constants of the corrected CPA model. Nothing here loads the compiler."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from vleflow.thermo.parameters.eos import cpa
from vleflow.thermo.parameters.species import Species, find_species, read_data


@cache
def _data() -> dict[str, Any]:
    return read_data("corrections.json")


def _row(member: Species) -> dict[str, Any] | None:
    """A species' correction. It was fitted beside the bundled constants, and suits no others."""
    row: dict[str, Any] | None = _data()["species"].get(member.name if member.cas else "")
    if row is None:
        return None
    own, bundled = member.cpa, cpa.constants_of(find_species(member.name), ())
    plain = own and replace(own, acceptors=bundled.acceptors, solvation=())
    return row if plain == bundled else None


def with_critical_point(member: Species) -> Species:
    """Give a bundled radical the critical point of its Lennard-Jones fluid."""
    row = _data()["radicals"].get(member.name) if member.cas and member.Tc is None else None
    return member if row is None else replace(member, **row)


class OwnConstants(cpa.OwnConstants):
    """CPA's constants, and the volume shift that goes with each species' correction."""

    def check(self, name: str, member: Species, keys: Sequence[str]) -> None:
        super().check(name, with_critical_point(member), keys)

    def adopt(self, names: Sequence[str], members: Sequence[Species]) -> tuple[Species, ...]:
        return super().adopt(names, [with_critical_point(member) for member in members])

    def volume_shift(self, member: Species, omega_a: float | None, omega_b: float | None) -> float:
        row = _row(member)
        if row is None or member.volume_shift is not None:
            return super().volume_shift(member, omega_a, omega_b)
        return float(row["volume_shift"])

    def correction(self, member: Species) -> np.ndarray | None:
        row = _row(member)
        return None if row is None else np.multiply(row["terms"], _data()["constants"]["unit"])
