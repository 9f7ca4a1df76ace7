"""Finds the pairs of a fluid that lack support from measurements."""

from collections.abc import Iterator
from itertools import combinations
from typing import TYPE_CHECKING

from vleflow.thermo.parameters.kij.estimated import GUESS, fitted
from vleflow.thermo.parameters.kij.predicted import stand_ins
from vleflow.thermo.parameters.kij.reading import LACKING

if TYPE_CHECKING:
    from vleflow.thermo.parameters.definition import FluidDefinition

_POOR_FIT = 0.15  # the median error of a pair's bubble pressures


def unsupported_pairs(fluid: "FluidDefinition") -> Iterator[tuple[int, int, str]]:
    """Yield the positions of each unsupported pair, and what is wrong with it."""
    equation, constants = fluid.equation, fluid.equation.constants
    for i, j in combinations(range(len(fluid.names)), 2):
        pair, both = f"{fluid.names[i]}/{fluid.names[j]}", (fluid.species[i], fluid.species[j])
        source = fluid.origin.kij_sources.get((i, j))
        if constants.is_guessed(*both):
            yield i, j, f"{fluid.eos} has no fitted parameters for {pair}"
        elif source == LACKING:
            yield i, j, f"no kij is known for {pair}, so 0 is used"
        elif source == GUESS:
            yield i, j, f"no measurement supports the kij of {pair}"
        elif source == "fitted" and equation.estimates_kij:
            error = (fitted(stand_ins(*both)) or {}).get("error", 0.0)
            if error > _POOR_FIT:
                yield i, j, f"the measured bubble pressures of {pair} are missed by {error:.0%}"
