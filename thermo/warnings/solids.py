"""Warns where a solid would form. No model here has one, so the fluid stays supercooled.

A pure solid is stable where the species' fugacity exceeds the solid's, which is

    f_solid = f_liquid exp(-(H_fusion / R) (1 / T - 1 / T_melt(p))),

with f_liquid that of the model's pure supercooled liquid. So a dissolved species, or a vapour, is
warned of only once it is saturated. Hydrates and solid solutions are not looked for.
"""

from bisect import bisect

import numpy as np

from vleflow.thermo.parameters.definition import FluidDefinition
from vleflow.thermo.parameters.species import read_data
from vleflow.thermo.state import State
from vleflow.thermo.warnings.check import WarningCheck

_SUPERCOOLING = 0.1  # K: less is within the error of a melting point
_FLOW_SUPERCOOLING = 2.0  # K: less is within that of a flow's T, and slow to nucleate
_TRACE = 1e-6  # a mole fraction: less would make no solid to speak of
# In a flow, so small a mass fraction of water is a mist. Its drops have nothing to freeze on, and
# stay liquid until ice nucleates by itself, about so many kelvins below the melting point.
_MIST, _MIST_SUPERCOOLING = 0.1, 38.0


def checks(definition: FluidDefinition, flowing: bool) -> list[WarningCheck]:
    """Return the check for solids, or none if no species has a known melting point."""
    data = read_data("melting.json")
    rows = [data["species"].get(s.name if s.cas else "") for s in definition.species]
    if definition.equation.ideal or not any(rows):
        return []
    pressures = data["constants"]["pressures"]
    # A species without a melting line melts at its triple point, which errs towards silence.
    lines = np.array([np.broadcast_to(row["T"] if row else 0.0, len(pressures)) for row in rows])
    highest = np.maximum.accumulate(lines.max(axis=0)).tolist()
    may_be_mist = np.array([flowing and member.name == "water" for member in definition.species])
    mist_supercooling = _MIST_SUPERCOOLING if definition.max_phases > 1 else np.inf  # none forms
    least = _FLOW_SUPERCOOLING if flowing else _SUPERCOOLING

    def find(states: State) -> str:
        from vleflow.thermo.warnings.activity import pure_activities

        melts = np.column_stack([np.interp(states.p, pressures, line) for line in lines])
        allowed = np.where(may_be_mist & (states.Y < _MIST), mist_supercooling, least)
        cold = (states.T[:, None] < melts - allowed) & (states.X > _TRACE)
        if not cold.any():
            return ""
        ln_activity = np.where(cold, 0.0, -np.inf)
        pure_activities(states.fluid._engine.workspace(), states._rows, ln_activity)
        heat = np.array([row["H_over_R"] if row else 0.0 for row in rows])
        excess = ln_activity + heat * (1 / (states.T[:, None] + _SUPERCOOLING) - 1 / (melts + 1e-9))
        solid = cold & (excess > 0)
        if not solid.any():
            return ""
        at, i = np.unravel_index(np.argmax(solid * states.T[:, None]), solid.shape)  # the warmest
        return (
            f"solid {definition.names[i]} would form at {states.T[at]:.5g} K and "
            f"{states.p[at] / 1e6:.4g} MPa, where it melts at {melts[at, i]:.5g} K. No model here "
            "has solids, so the answer is that of a supercooled fluid"
        )

    def below(p: float) -> float:
        return highest[min(bisect(pressures, p), len(pressures) - 1)] - _SUPERCOOLING

    return [WarningCheck("solid", below, find)]
