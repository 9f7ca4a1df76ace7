"""Which cautions a fluid calls for, and looking for them among its states."""

from functools import cached_property
from typing import TYPE_CHECKING

from vleflow.thermo.cautions import accuracy, solids
from vleflow.thermo.cautions.caution import Caution

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition
    from vleflow.thermo.state import State


class Watch:
    """A fluid's cautions. Each is looked for until it has been given once."""

    def __init__(self, definition: "FluidDefinition") -> None:
        self._definition = definition

    @cached_property
    def _cautions(self) -> list[Caution]:
        return [*accuracy.cautions(self._definition), *solids.cautions(self._definition)]

    def due(self, T_min: float, p_max: float) -> list[Caution]:
        """Those that states within these bounds may call for."""
        given = self._definition._warned
        return [c for c in self._cautions if c.topic not in given and T_min < c.below(p_max)]

    def look(self, cautions: list[Caution], states: "State") -> None:
        """Give those of the cautions that these states call for."""
        for caution in cautions:
            if message := caution.find(states):
                self._definition.warn_once(caution.topic, message)

    def rest(self) -> None:
        """Look for nothing from now on."""
        self._cautions = []
