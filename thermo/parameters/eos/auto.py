"""`eos: auto`: the model that is best supported for a fluid's species. docs/models.md has why."""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from vleflow.thermo.parameters.eos import multifluid
from vleflow.thermo.parameters.eos.cpa import associates
from vleflow.thermo.parameters.eos.table import EQUATIONS, EquationOfState
from vleflow.thermo.parameters.kij.predicted import fitted_row, predicted
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.species_entry import CRITICAL_KEYS

_REFERENCE, _CPA = EQUATIONS["reference"], EQUATIONS["cpa"]
_CUBIC, _IDEAL = EQUATIONS["peng-robinson-1978"], EQUATIONS["ideal-gas"]
# The reference model gives way to a fitted cubic where it misses a measured liquid's composition
# by more than this on average.
_REFERENCE_ERROR = 0.10
# It stays for a fluid such as a natural gas, of whose many pairs at most this share are so weak.
# A pair with no fitted parameters is weak too, unless the cubic has no kij for it either.
# Nor are nitrogen's parameters right for air in a liquid with a critical temperature above this.
_LIQUID_TC = 350.0  # K
_WEAK_PAIRS = 0.3


class Pick(NamedTuple):
    equation: EquationOfState
    reason: str


def pick(
    names: Sequence[str],
    members: Sequence[Species],
    species_keys: Sequence[Sequence[str]],
    fluid_keys: Sequence[str],
) -> Pick:
    """The model for these species. The keys are those that the user gave, which it must take."""
    for name, member in zip(names, members, strict=True):
        if any(getattr(member, key) is None for key in CRITICAL_KEYS):
            return Pick(_IDEAL, f"{name} has no critical constants")
    against = _against_reference(names, members, species_keys, fluid_keys)
    if not against:
        if len(members) == 1:
            return Pick(_REFERENCE, f"{names[0]} has a reference equation")
        air = any(member.name == "air" for member in members)
        reason = "each species has a reference equation, and no other model mixes them better"
        return Pick(_REFERENCE, reason + "; air mixes as nitrogen does" * air)
    bonding = [
        name
        for name, member in zip(names, members, strict=True)
        if member.cpa or _has_hydroxyl(member)
    ]
    own = any(
        associates(member) and not member.cpa and set(keys) & {*CRITICAL_KEYS, "kappa"}
        for member, keys in zip(members, species_keys, strict=True)
    )
    if bonding and not own and set(fluid_keys) <= set(_CPA.keys):
        verb = "forms" if len(bonding) == 1 else "form"
        return Pick(_CPA, f"{' and '.join(bonding)} {verb} hydrogen bonds, and {against}")
    return Pick(_CUBIC, against)


def _against_reference(
    names: Sequence[str],
    members: Sequence[Species],
    species_keys: Sequence[Sequence[str]],
    fluid_keys: Sequence[str],
) -> str:
    """Why the reference equations will not do, or nothing."""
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
        pair = constants.pair(first, second)
        unfitted = f"the reference model has no fitted parameters for {one}/{other}"
        poor = f"the reference model is less accurate for the solubilities of {one}/{other}"
        if pair is None:
            return unfitted
        bonding = _has_hydroxyl(first), _has_hydroxyl(second)
        if any(bonding) and not (all(bonding) and "departure" in pair):
            return poor
        row = fitted_row(_CUBIC.name, first, second) or {}
        heavier = max(first.Tc or 0.0, second.Tc or 0.0)
        borrowed = "air" in (first.name, second.name) and heavier > _LIQUID_TC
        if (borrowed or constants.is_guessed(first, second)) and predicted(_CUBIC, first, second):
            weak.append(unfitted)
        elif row.get("error_reference", 0.0) > _REFERENCE_ERROR:
            weak.append(poor)
    return weak[0] if len(weak) > _WEAK_PAIRS * len(pairs) else ""


def _has_hydroxyl(member: Species) -> bool:
    """Ammonia's bonds are weak: away from water and alcohols, E-PPR78 serves it better."""
    return associates(member) and member.name != "ammonia"
