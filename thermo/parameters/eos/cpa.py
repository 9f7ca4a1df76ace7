"""The constants of the CPA model. Nothing here loads the compiler.

A species that forms no hydrogen bonds with itself is Soave-Redlich-Kwong's, from its critical
constants. It may still accept a bond from water or an alcohol, as CO2 and benzene do: solvation.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from vleflow._errors import InputError
from vleflow.thermo.parameters.cubic_constants import CUBICS
from vleflow.thermo.parameters.eos.table import Constants
from vleflow.thermo.parameters.species import CpaConstants, Species, read_data
from vleflow.thermo.parameters.volume_shift import volume_shift_of

MAX_BONDING = 24  # species with sites, in one fluid
SRK = CUBICS["soave-redlich-kwong"]
_UNUSED_KEYS = ("Tc", "pc", "omega", "kappa")  # by a species that has constants for CPA


def cpa_data() -> dict[str, Any]:
    """Return the content of cpa.json."""
    return read_data("cpa.json")


def associates(member: Species) -> bool:
    """Return whether a species' molecules bond with each other in this model."""
    if member.cpa is not None:
        return member.cpa.donors > 0
    return member.cas is not None and member.name in cpa_data()["species"]


class OwnConstants(Constants):
    """Gives every species its constants for CPA, in the field `cpa`."""

    def check(self, name: str, member: Species, keys: Sequence[str]) -> None:
        super().check(name, member, [key for key in keys if key != "cpa"])
        unused = [key for key in keys if key in _UNUSED_KEYS]
        if unused and member.cpa is None and associates(member):
            raise InputError(
                f"cpa has its own constants for {name}: remove {', '.join(unused)}, or give `cpa`"
            )

    def adopt(self, names: Sequence[str], members: Sequence[Species]) -> tuple[Species, ...]:
        donors = [member.name for member in members if associates(member)]
        found = tuple(replace(member, cpa=constants_of(member, donors)) for member in members)
        if sum(bool(member.cpa and member.cpa.acceptors) for member in found) > MAX_BONDING:
            raise InputError(f"cpa takes at most {MAX_BONDING} species that form hydrogen bonds")
        return found

    def volume_shift(self, member: Species, omega_a: float | None, omega_b: float | None) -> float:
        """Return the shift in m3/mol: 0 for constants that were fitted to liquid densities."""
        assert member.cpa is not None
        own = member.cpa.b != SRK.constants_of(member)[1]
        if own and member.volume_shift is None:
            return 0.0
        return volume_shift_of(member, SRK, None, None)


def constants_of(member: Species, donors: Sequence[str]) -> CpaConstants:
    """Find a species' constants, in a fluid in which the `donors` offer hydrogen bonds."""
    if member.cpa is not None:
        return member.cpa
    if associates(member):
        row = cpa_data()["species"][member.name]
        return CpaConstants(**{key: value for key, value in row.items() if key != "source"})
    row = cpa_data()["solvation"].get(member.name if member.cas else "", {"by": {}})
    bonds = tuple((name, *bond) for name, bond in row["by"].items() if name in donors)
    acceptors = row["acceptors"] if bonds else 0
    return CpaConstants(*SRK.constants_of(member), acceptors=acceptors, solvation=bonds)
