"""`eos: auto`: the model that is best supported for a fluid's species. docs/models.md has why."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from vleflow.thermo.parameters.eos import multifluid
from vleflow.thermo.parameters.eos.corrected import completed
from vleflow.thermo.parameters.eos.cpa import associates
from vleflow.thermo.parameters.eos.table import EQUATIONS, EquationOfState
from vleflow.thermo.parameters.kij.estimated import trusts_reference
from vleflow.thermo.parameters.kij.predicted import stand_ins
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.species_entry import CRITICAL_KEYS

_REFERENCE, _CORRECTED = EQUATIONS["reference"], EQUATIONS["corrected-cpa"]
_CUBIC, _IDEAL = EQUATIONS["peng-robinson-1978"], EQUATIONS["ideal-gas"]
# K. A species with a higher critical temperature may well be a liquid, and is not made an ideal gas
# for another's sake. The corrected model then asks for the constants that are missing.
_PERMANENT_GAS = 310.0
# A dry natural gas keeps the reference model, which was made for it, while at most this share of
# its pairs is weak. Those are the pairs of its traces.
_WEAK_PAIRS_OF_NATURAL_GAS = 0.4


class Pick(NamedTuple):
    equation: EquationOfState
    reason: str


def pick(
    names: Sequence[str],
    members: Sequence[Species],
    species_keys: Sequence[Sequence[str]],
    fluid_keys: Sequence[str],
) -> Pick:
    """Choose the model for these species. The keys are the user's, which it must take."""
    critical = [[getattr(completed(member), key) for key in CRITICAL_KEYS] for member in members]
    perfect = [name for name, own in zip(names, critical, strict=True) if {*own} == {None}]
    if perfect and all((member.Tc or 0.0) < _PERMANENT_GAS for member in members):
        return Pick(_IDEAL, f"{perfect[0]} has no critical constants")
    if cubic := _needs_cubic(names, members, species_keys, fluid_keys):
        return Pick(_CUBIC, cubic)
    if against := _against_reference(names, members, species_keys, fluid_keys):
        return Pick(_CORRECTED, against)
    if len(members) == 1:
        return Pick(_REFERENCE, f"{names[0]} has a reference equation")
    air = any(member.name == "air" for member in members)
    reason = "each species has a reference equation, and no other model mixes them better"
    return Pick(_REFERENCE, reason + "; air mixes as nitrogen does" * air)


def _needs_cubic(
    names: Sequence[str],
    members: Sequence[Species],
    species_keys: Sequence[Sequence[str]],
    fluid_keys: Sequence[str],
) -> str:
    """Say which of the user's keys are a cubic model's, if any is."""
    for name, member, keys in zip(names, members, species_keys, strict=True):
        if associates(member) and not member.cpa and {*keys} & {*CRITICAL_KEYS, "kappa"}:
            return f"{name} has constants of your own, for a cubic model"
    # Without hydrogen bonds, a published kij or kappa is nearly always Peng and Robinson's.
    bonds = any(each.cpa or (associates(each) and each.name != "ammonia") for each in members)
    cubic = ("omega_a", "omega_b") + ("kij", "kappa") * (not bonds)
    given = [key for keys in (fluid_keys, *species_keys) for key in keys if key in cubic]
    return f"you gave {given[0]}, which belongs to a cubic model" if given else ""


def _against_reference(
    names: Sequence[str],
    members: Sequence[Species],
    species_keys: Sequence[Sequence[str]],
    fluid_keys: Sequence[str],
) -> str:
    """Say why the reference equations will not do, if they will not."""
    if fluid_keys:
        return f"the reference equations take no {fluid_keys[0]}"
    known = multifluid.model_data(_REFERENCE.name)["species"]
    for name, member, keys in zip(names, members, species_keys, strict=True):
        if member.cas is None or member.name not in known:
            return f"{name} has no reference equation"
        if set(keys) - set(multifluid.FREE_KEYS):
            return f"{name} has constants of your own"
    if len(members) > multifluid.MAX_SPECIES:
        return f"the reference model takes at most {multifluid.MAX_SPECIES} species"
    constants, weak = multifluid.OwnConstants(_REFERENCE), []
    pairs = list(combinations(zip(names, members, strict=True), 2))
    for (one, first), (other, second) in pairs:
        if constants.pair(first, second) is None:
            return f"the reference model has no parameters for {one}/{other}"
        both = stand_ins(first, second)
        if both[0] != both[1] and not trusts_reference(both):
            weak.append(f"the reference model mixes {one}/{other} less well")
    allowed = _WEAK_PAIRS_OF_NATURAL_GAS * len(pairs) * _is_dry_natural_gas(members)
    return weak[0] if len(weak) > allowed else ""


def _is_dry_natural_gas(members: Sequence[Species]) -> bool:
    names = {member.name for member in members}
    standard = multifluid.model_data("gerg-2008")["species"].keys() - {"water"}
    return {"methane", "ethane", "propane"} <= names <= standard
