"""Collects the checks that a fluid calls for, and applies them to its states."""

from functools import cached_property
from typing import TYPE_CHECKING

from vleflow.thermo.cautions import accuracy, phases, solids
from vleflow.thermo.cautions.caution import Caution

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition
    from vleflow.thermo.state import State


class Watch:
    """Applies a fluid's checks to its states, each until it has given its warning once."""

    def __init__(self, definition: "FluidDefinition", flowing: bool = False) -> None:
        self._definition, self._flowing = definition, flowing

    @cached_property
    def _cautions(self) -> list[Caution]:
        definition = self._definition
        return [
            *accuracy.cautions(definition),
            *solids.cautions(definition, self._flowing),
            *phases.cautions(definition),
        ]

    @cached_property
    def _of_transport(self) -> dict[str | None, list[Caution]]:
        models = ("auto", "chung")
        return {model: [*accuracy.transport_cautions(self._definition, model)] for model in models}

    def due(self, T_min: float, p_max: float, transport: str | None = None) -> list[Caution]:
        """Return the checks that states within these bounds may fail, with `transport`'s."""
        given = self._definition._warned
        cautions = (
            self._cautions + self._of_transport.get(transport, []) if transport else self._cautions
        )
        return [c for c in cautions if c.topic not in given and T_min < c.below(p_max)]

    def look(self, cautions: list[Caution], states: "State") -> None:
        """Apply these checks to the states, and warn of what they find."""
        for caution in cautions:
            if message := caution.find(states):
                self._definition.warn_once(caution.topic, message)

    def rest(self) -> None:
        """Switch all checks off."""
        self._cautions, self._of_transport = [], {}
