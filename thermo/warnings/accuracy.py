"""Warns of liquids that a model is known to get far wrong. See docs/models.md."""

from collections.abc import Callable, Iterator
from itertools import permutations
from typing import NamedTuple

import numpy as np

from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.eos.cpa import associates
from vleflow.thermo.parameters.kij.predicted import STAND_INS, fitted_row
from vleflow.thermo.parameters.kij.support import unsupported_pairs
from vleflow.thermo.parameters.species import Species
from vleflow.thermo.parameters.wilson import wilson_pressure
from vleflow.thermo.state import State
from vleflow.thermo.warnings.check import WarningCheck

_LIQUID = 1.7  # a phase colder than its mean Tc is a liquid from this many critical densities on
_PRESENT = 1e-4  # a mole fraction, overall
_MUCH = 0.2  # of a liquid: so much of a species sets what else dissolves there
_POOR_COMPOSITION = 0.3  # an error in a measured composition that counts as poor
_QUANTUM_TC = 50.0  # K: liquids with a lower critical temperature are beyond Chung's method
_AIR_CRICONDENTHERM = 132.7  # K


class Weakness(NamedTuple):
    """A known error in a liquid with more than `share` of the `solvent`, beside the `solute`."""

    solvent: int
    share: float
    solute: int | None
    text: str
    needs_split: bool = False


def checks(definition: FluidDefinition) -> Iterator[WarningCheck]:
    """Yield the checks that the fluid's species and equation of state call for."""
    if definition.equation.ideal:
        yield from _condensing_gases(definition)
        return
    weak = [*_poor_in_water(definition)]
    yield from _check(definition, "water", weak, "{}. Use `eos: auto`, which has them right")
    told = {frozenset((each.solvent, each.solute)) for each in weak}
    guessed = [
        Weakness(solvent, _MUCH, solute, text, needs_split=True)
        for i, j, text in unsupported_pairs(definition)
        if frozenset((i, j)) not in told
        for solvent, solute in ((i, j), (j, i))
    ]
    remedy = ". Give a kij, or find one with `vleflow fit`" * ("kij" in definition.equation.keys)
    yield from _check(definition, "guessed", guessed, "{}: how they part is a guess" + remedy)
    for i, member in enumerate(definition.species):
        if member.name == "air" and member.cas:
            yield WarningCheck("air", lambda p: _AIR_CRICONDENTHERM, _condensing_air(i))


def transport_checks(definition: FluidDefinition, model: str) -> Iterator[WarningCheck]:
    """Yield the checks that a transport model calls for. Both have IAPWS's values for water."""
    from vleflow.thermo.transport.calibration import reference_values

    weak = []
    for i, (name, member) in enumerate(zip(definition.names, definition.species, strict=True)):
        if model == "chung":
            quantum = member.cas and (member.Tc or 0) < _QUANTUM_TC
            poor = quantum or (associates(member) and member.name != "water")
        else:
            poor = "viscosity" not in reference_values(member)
        if poor and not definition.equation.ideal:
            weak.append(Weakness(i, _MUCH, None, name))
    message = {
        "chung": "Chung's viscosity or conductivity can be off by a factor of 2 or more in a liquid"
        " of {}. Use `transport: auto`",
        "auto": "no viscosity of liquid {} is bundled. The estimate from its critical constants is"
        " often 30 % off, and with hydrogen bonds several times too low",
    }
    yield from _check(definition, f"{model} transport", weak, message[model])


def _check(
    definition: FluidDefinition, topic: str, weaknesses: list[Weakness], message: str
) -> Iterator[WarningCheck]:
    if not weaknesses:
        return
    Tc, vc = np.array([(s.Tc, s.vc) for s in definition.species], float).T
    per_mass = np.column_stack([Tc, vc, definition.molar_masses])
    warmest = max(Tc[weak.solvent] for weak in weaknesses)

    def find(states: State) -> str:
        X = states.phase_X
        mean_Tc, mean_vc, M = np.moveaxis(X @ per_mass, -1, 0)
        liquid = (states.phase_rho * mean_vc > _LIQUID * M) & (states.T[:, None] < mean_Tc)
        if not liquid.any():
            return ""
        found = []
        for weak in weaknesses:
            there = (liquid & (X[:, :, weak.solvent] > weak.share)).any(axis=1)
            if weak.solute is not None:
                there &= states.X[:, weak.solute] > _PRESENT
            if (there & (states.phases > weak.needs_split)).any():
                found.append(weak.text)
        return message.format("; ".join(list(dict.fromkeys(found))[:3])) if found else ""

    yield WarningCheck(topic, lambda p: warmest, find)


def _is_water(member: Species) -> bool:
    return member.cas is not None and STAND_INS.get(member.name, member.name) == "water"


def _poor_in_water(definition: FluidDefinition) -> Iterator[Weakness]:
    """Yield the model's known errors with water. A kij that the user chose is not judged."""
    names, members, equation = definition.names, definition.species, definition.equation
    for i, j in permutations(range(len(members)), 2):
        if not _is_water(members[i]) or associates(members[j]):
            continue
        source = definition.origin.kij_sources.get((min(i, j), max(i, j)))
        text = ""
        if equation.constants.is_poor_in_water(members[j]):
            text = (
                f"{equation.name} was not fitted to solubilities in water, and that of {names[j]} "
                "can be off by many powers of ten"
            )
        elif equation.cubic and source in ("tabulated", "E-PPR78", "usual"):
            text = (
                f"the {source} kij is not fitted to solubilities in water, and that of {names[j]} "
                "can be 30 times too small, or far worse"
            )
        elif equation.cubic and source == "fitted":
            error = (fitted_row(equation.name, members[i], members[j]) or {}).get("error_in_gas", 0)
            if error > _POOR_COMPOSITION:
                text = (
                    "a cubic model cannot give both solubilities: with the fitted kij, the water "
                    f"in {names[j]} is off by about {100 * error:.0f} %"
                )
        if text:
            yield Weakness(i, 0.5, j, text)


def _condensing_gases(definition: FluidDefinition) -> Iterator[WarningCheck]:
    """Yield a check that no gas which `eos: auto` made ideal condenses, by Wilson's estimate."""
    real = [i for i, member in enumerate(definition.species) if member.Tc and member.pc]
    if not (real and definition.origin.reason):
        return
    members = [definition.species[i] for i in real]
    Tc, pc, omega = np.array([(s.Tc, s.pc, s.omega or 0.0) for s in members], float).T

    def find(states: State) -> str:
        T = states.T[:, None]
        saturated = wilson_pressure(T, Tc, pc, omega)
        condenses = ((T < Tc) & (states.X[:, real] * states.p[:, None] > saturated)).any(axis=0)
        name = definition.names[real[condenses.argmax()]]
        text = f"{name} would condense, but the fluid is an ideal gas: {definition.origin.reason}"
        return text * bool(condenses.any())

    yield WarningCheck("ideal", lambda p: Tc.max(), find)


def _condensing_air(i: int) -> Callable[[State], str]:
    def find(states: State) -> str:
        cold = (states.T < _AIR_CRICONDENTHERM) & (states.phases > 1) & (states.X[:, i] > 0.5)
        return bool(cold.any()) * (
            "air is one species here, and boils at one temperature; real air boils over about "
            "3 K, and its liquid is richer in oxygen. For that, name N2, O2 and Ar"
        )

    return find
